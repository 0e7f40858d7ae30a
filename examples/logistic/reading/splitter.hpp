#pragma once

#include <csv.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <exception>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "reading/decoder.hpp"
#include "reading/text.hpp"

namespace logistic {

inline constexpr std::size_t kMostColumns = 10000;

/// The cells up to the last that is not empty.
template <class Cells>
std::size_t cells_used(const Cells& cells) {
  std::size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty()) --count;
  return count;
}

/// A record's cleaned cells, or why it has none. The views hold only while it is being handed over.
struct Cut {
  std::size_t line = 1;  ///< Where it starts.
  std::vector<std::string_view> cells;
  std::string fault;
  bool swallows_rows = false;  ///< A quoted cell has line breaks, and as many delimiters as rows would.
};

/// Puts together whole lines from text that is cut anywhere.
class Lines {
 public:
  template <class Action>
  void for_each(std::string_view text, const Action& action) {
    for (std::size_t end = text.find('\n'); end != std::string_view::npos; end = text.find('\n')) {
      std::string_view line = text.substr(0, end);
      text.remove_prefix(end + 1);
      if (!unfinished_.empty()) line = unfinished_ += line;
      action(line, ++count_);
      unfinished_.clear();
    }
    unfinished_ += text;
  }

 private:
  std::string unfinished_;
  std::size_t count_ = 0;
};

/// Cuts decoded text into records, and leaves out the blank ones. libcsv takes each line that has a quote.
class Splitter {
 public:
  using Sink = std::function<void(const Cut&)>;

  Splitter(std::string name, char delimiter) : name_(std::move(name)), delimiter_(delimiter) {
    csv_init(&parser_, kStrict);
    csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
    csv_set_blk_size(&parser_, 65536);
  }

  Splitter(const Splitter&) = delete;
  Splitter& operator=(const Splitter&) = delete;
  ~Splitter() { csv_free(&parser_); }

  /// Hands over each record that `text` completes.
  void split(std::string_view text, const Sink& sink) {
    lines_.for_each(text, [&](std::string_view line, std::size_t number) {
      if (open_length_ == 0) begin_record(number);
      if (open_length_ == 0 && line.find('"') == std::string_view::npos) {
        split_plain(line);
      } else if (!split_quoted(line)) {
        return;
      }
      if (cut_.cells.size() > kMostColumns)
        fail("there are more than the limit of " + counted(kMostColumns, "column"));
      if (cells_used(cut_.cells) > 0 || !cut_.fault.empty()) sink(cut_);
    });
  }

  /// After the last line end.
  void finish(const Sink& sink) {
    if (open_length_ == 0) return;
    abandon("a quote opens here and is never closed");
    sink(cut_);
  }

 private:
  static constexpr unsigned char kStrict = CSV_REPALL_NL | CSV_STRICT;

  void begin_record(std::size_t line) {
    cut_.line = line;
    cut_.cells.clear();
    cut_.fault.clear();
    cut_.swallows_rows = false;
    copies_.clear();
    inner_delimiters_ = inner_breaks_ = 0;
    stray_quote_ = complete_ = false;
  }

  /// Most cells are too short to repay a call, so the first eight bytes are searched as one word.
  [[nodiscard]] std::size_t cell_end(std::string_view line, std::size_t start) const {
    constexpr std::uint64_t kEachByte = 0x0101010101010101U;
    std::uint64_t eight = 0;
    if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && start + sizeof eight <= line.size()) {
      std::memcpy(&eight, line.data() + start, sizeof eight);
      eight ^= kEachByte * static_cast<unsigned char>(delimiter_);
      const std::uint64_t zeros = (eight - kEachByte) & ~eight & (kEachByte * 0x80U);
      if (zeros != 0) return start + static_cast<std::size_t>(__builtin_ctzll(zeros)) / 8;
    }
    return std::min(line.find(delimiter_, start), line.size());
  }

  void split_plain(std::string_view line) {
    // With no early exit, this loop is vectorised.
    unsigned char unusual = 0;
    const auto delimiter = static_cast<unsigned char>(delimiter_);
    for (const char letter : line) {
      const auto byte = static_cast<unsigned char>(letter);
      unusual |=
          static_cast<unsigned char>(static_cast<unsigned char>(byte - '!') > '~' - '!' && byte != delimiter);
    }
    for (std::size_t start = 0; start <= line.size();) {
      const std::size_t end = cell_end(line, start);
      std::string_view cell(line.data() + start, end - start);
      start = end + 1;
      if (unusual != 0) {
        if (!cell.empty() && cell[0] == ' ') cell.remove_prefix(1);
        if (!is_clean(cell)) cell = copies_.emplace_back(cleaned(cell));
      }
      cut_.cells.emplace_back(cell.data(), cell.size());
    }
  }

  /// False if the record goes on in the next line.
  bool split_quoted(std::string_view line) {
    const bool continued = open_length_ > 0;
    feed(line);
    feed("\n");
    open_length_ = complete_ ? 0 : open_length_ + line.size() + 1;
    // Within one line a stray quote, such as an inch mark, does no harm that the count of cells would not
    // show.
    if (stray_quote_ && (continued || !complete_)) {
      abandon(
          "a quote is out of place, so this row would swallow the next; write \"\" for a quote inside a "
          "quoted cell, and close each that opens");
      return true;
    }
    if (open_length_ > kLongestLine) {
      fail("a quote opens here and is not closed within the limit of " + counted(kLongestLine, "byte"));
    }
    cut_.swallows_rows = inner_breaks_ > 0 && cut_.cells.size() > 1 &&
                         inner_delimiters_ == inner_breaks_ * (cut_.cells.size() - 1);
    return complete_;
  }

  void feed(std::string_view text) {
    const auto parse = [&](std::size_t count) {
      text.remove_prefix(csv_parse(&parser_, text.data(), count, end_cell, end_record, this));
      if (error_) std::rethrow_exception(error_);
    };
    for (parse(text.size()); !text.empty(); parse(text.size())) {
      if (csv_error(&parser_) != CSV_EPARSE) fail(csv_strerror(csv_error(&parser_)));
      stray_quote_ = true;
      csv_set_opts(&parser_, CSV_REPALL_NL);
      parse(1);
      csv_set_opts(&parser_, kStrict);
    }
  }

  static void end_cell(void* bytes, std::size_t count, void* data) {
    auto& self = *static_cast<Splitter*>(data);
    const std::string_view cell(static_cast<const char*>(bytes), count);
    if (const auto breaks = std::count(cell.begin(), cell.end(), '\n'); breaks > 0) {
      self.inner_breaks_ += static_cast<std::size_t>(breaks);
      self.inner_delimiters_ +=
          static_cast<std::size_t>(std::count(cell.begin(), cell.end(), self.delimiter_));
    }
    try {
      self.cut_.cells.push_back(self.copies_.emplace_back(cleaned(cell)));
    } catch (...) {  // An exception must not pass through C.
      self.error_ = std::current_exception();
    }
  }

  static void end_record(int /*terminator*/, void* data) { static_cast<Splitter*>(data)->complete_ = true; }

  /// Gives up the record, so that the next line starts another.
  void abandon(const std::string& problem) {
    csv_fini(&parser_, nullptr, nullptr, nullptr);
    open_length_ = 0;
    cut_.cells.clear();
    cut_.fault = at_line(name_, cut_.line) + ": " + problem;
  }

  [[noreturn]] void fail(const std::string& problem) const {
    throw Failure(at_line(name_, cut_.line) + ": " + problem);
  }

  std::string name_;
  char delimiter_;
  Lines lines_;
  csv_parser parser_{};
  Cut cut_;
  std::deque<std::string> copies_;  // Of the cells that are not in the text as they stand.
  std::size_t open_length_ = 0;     // Of a record that goes on in the next line.
  std::size_t inner_breaks_ = 0;
  std::size_t inner_delimiters_ = 0;
  bool stray_quote_ = false;
  bool complete_ = false;
  std::exception_ptr error_;
};

}  // namespace logistic
