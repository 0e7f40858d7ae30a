#pragma once

#include <csv.h>

#include <cstddef>
#include <exception>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "reading/decoder.hpp"
#include "reading/text.hpp"

namespace logistic {

inline constexpr std::size_t kMostColumns = 10000;

struct Record {
  std::size_t line = 1;  ///< Where it starts.
  std::vector<std::string> cells;

  /// The cells up to the last that is not empty.
  [[nodiscard]] std::size_t used() const {
    std::size_t count = cells.size();
    while (count > 0 && cells[count - 1].empty()) --count;
    return count;
  }
};

/// Cuts decoded text into records of cleaned cells with libcsv, and leaves out the blank ones.
class Splitter {
 public:
  Splitter(std::string name, char delimiter) : name_(std::move(name)), delimiter_(delimiter) {
    csv_init(&parser_, CSV_REPALL_NL);
    csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
    csv_set_blk_size(&parser_, 65536);
  }

  Splitter(const Splitter&) = delete;
  Splitter& operator=(const Splitter&) = delete;
  ~Splitter() { csv_free(&parser_); }

  /// Appends each record that `text` completes.
  void split(std::string_view text, std::vector<Record>& records) {
    // A line at a time, so that each record knows its own.
    while (!text.empty()) {
      const std::string_view piece = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
      text.remove_prefix(piece.size());
      if (csv_parse(&parser_, piece.data(), piece.size(), end_cell, end_record, this) != piece.size()) {
        fail(csv_strerror(csv_error(&parser_)));
      }
      if (error_) std::rethrow_exception(error_);
      if (record_.cells.size() > kMostColumns)
        fail("there are more than the limit of " + counted(kMostColumns, "column"));
      length_ += piece.size();
      if (piece.back() == '\n') ++line_;
      if (std::exchange(complete_, false)) {
        if (record_.used() > 0) records.push_back(record_);
        record_.cells.clear();
        record_.line = line_;
        length_ = 0;
      } else if (line_ > record_.line && length_ > kLongestLine) {
        fail("a quote opens here and is not closed within the limit of " + counted(kLongestLine, "byte"));
      }
    }
  }

  void finish(std::vector<Record>& records) {
    split("\n", records);
    if (length_ > 0) fail("a quote opens here and is never closed");
  }

  [[nodiscard]] char delimiter() const { return delimiter_; }

 private:
  static void end_cell(void* bytes, std::size_t count, void* data) {
    auto& self = *static_cast<Splitter*>(data);
    try {
      self.record_.cells.push_back(cleaned({static_cast<const char*>(bytes), count}));
    } catch (...) {  // An exception must not pass through C.
      self.error_ = std::current_exception();
    }
  }

  static void end_record(int /*terminator*/, void* data) { static_cast<Splitter*>(data)->complete_ = true; }

  [[noreturn]] void fail(const std::string& problem) const {
    throw Failure(at_line(name_, record_.line) + ": " + problem);
  }

  std::string name_;
  char delimiter_;
  csv_parser parser_{};
  Record record_;
  std::size_t line_ = 1;
  std::size_t length_ = 0;
  bool complete_ = false;
  std::exception_ptr error_;
};

}  // namespace logistic
