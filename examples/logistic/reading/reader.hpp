#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <optional>
#include <string>
#include <vector>

#include "reading/decoder.hpp"
#include "reading/layout.hpp"
#include "reading/source.hpp"
#include "reading/splitter.hpp"
#include "reading/table.hpp"
#include "reporting/console.hpp"
#include "settings.hpp"

namespace logistic {

/// Fills a table from a file or a pipe.
class Reader {
 public:
  /// Reads all of a file. Of a pipe it waits for one row, and takes those that follow at once.
  /// `known` are names that the header may hold.
  Reader(const std::string& path, const Settings& settings, const std::vector<std::string>& known,
         Table& table)
      : source_(path), decoder_(source_.name(), settings.skip), table_(table) {
    read_head(settings, known);
    constexpr std::size_t kMostAhead = 10000;
    const Clock::time_point start = Clock::now();
    while (!ended_ && !silent_) {
      if (is_pipe() && (table_.size() >= kMostAhead || seconds_since(start) > 0.1)) break;
      read_more();
      console.progress("reading", table_.size(), 0);
    }
  }

  [[nodiscard]] bool is_pipe() const { return source_.is_pipe(); }
  [[nodiscard]] bool ended() const { return ended_; }

  /// Waits a moment at most. The rows before a bad one are handed over first, and the next call throws.
  void read_more() {
    if (error_) std::rethrow_exception(error_);
    std::string text;
    std::vector<Record> records;
    const auto attempt = [this](const auto& step) {
      try {
        step();
      } catch (const Failure&) {
        error_ = std::current_exception();
      }
    };
    attempt([&] { read_text(text); });
    attempt([&] { split(text, records); });
    attempt([&] { store(records, 0); });
    if (error_) ended_ = false;
  }

 private:
  void read_text(std::string& text) {
    const auto bytes = source_.read();
    silent_ = !bytes;
    if (silent_) return;
    decoder_.decode(*bytes, text);
    ended_ = bytes->empty();
  }

  void split(const std::string& text, std::vector<Record>& records) {
    splitter_->split(text, records);
    if (ended_) splitter_->finish(records);
  }

  /// True once a pipe has brought what can only be a row of data.
  static bool shows_a_row(const std::vector<Record>& records) {
    if (records.empty()) return false;
    const std::vector<std::string>& last = records.back().cells;
    if (std::all_of(last.begin(), last.end(), is_number)) return true;
    const Width width = usual_width(records);
    return width.cells == last.size() && width.records >= (width.cells > 1 ? 2 : 10);
  }

  void read_head(const Settings& settings, const std::vector<std::string>& known) {
    constexpr std::size_t kEnoughRecords = 200;
    std::string head;
    std::vector<Record> records;
    std::size_t examined = 0;
    while (!ended_ && records.size() < kEnoughRecords &&
           (head.size() < 8 * kLongestLine || records.empty())) {
      read_text(head);
      if (head.size() > examined || ended_) {
        examined = head.size();
        const std::string& name = source_.name();
        splitter_.emplace(name, settings.delimiter != 0 ? settings.delimiter
                                                        : find_delimiter(name, ended_ ? head + "\n" : head));
        records.clear();
        split(head, records);
      }
      if (is_pipe() && shows_a_row(records)) break;
    }
    if (records.empty()) throw Failure(source_.name() + " is empty");

    const auto sampled = static_cast<std::ptrdiff_t>(std::min(records.size(), kEnoughRecords));
    const std::vector<Record> sample(records.begin(), records.begin() + sampled);
    layout_ = LayoutFinder(source_.name(), sample, known).find(settings.header);
    if (layout_.has_header) header_ = records[layout_.first_row - 1].cells;
    if (const std::size_t above = layout_.first_row - (layout_.has_header ? 1 : 0); above > 0) {
      console.say("note: " + at_line(source_.name(), records[above].line) +
                  ": the table starts here; what is above it is taken for a title");
    }
    table_ = Table(source_.name(), splitter_->delimiter(), layout_.has_header, layout_.names);
    store(records, layout_.first_row);
  }

  void store(const std::vector<Record>& records, std::size_t first) {
    const std::size_t skipped = layout_.has_row_names ? 1 : 0;
    const std::size_t width = skipped + layout_.names.size();
    for (std::size_t i = first; i < records.size(); ++i) {
      const Record& record = records[i];
      if (record.cells == header_) continue;  // Files were joined.
      if (record.cells.size() < width || record.used() > width) {
        throw Failure(at_line(source_.name(), record.line) + ": the row starting " + shown(record.cells[0]) +
                      " has " + counted(record.cells.size(), "cell") + ", but the table has " +
                      counted(width, "column") +
                      "; mend the row, or give --delimiter or --skip N if the table was misread");
      }
      table_.append(record.line, record.cells.data() + skipped);
    }
  }

  Source source_;
  Decoder decoder_;
  Table& table_;
  std::optional<Splitter> splitter_;
  Layout layout_;
  std::vector<std::string> header_;
  std::exception_ptr error_;
  bool silent_ = false;
  bool ended_ = false;
};

}  // namespace logistic
