#pragma once

#include <cstddef>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "reporting/console.hpp"
#include "reporting/csv.hpp"
#include "reporting/output_file.hpp"

namespace logistic {

/// The draw after each row, as CSV.
class Trace {
 public:
  /// A resumed run keeps the lines of its `held` rows.
  Trace(std::string path, std::size_t held) : path_(std::move(path)), held_(held) {
    if (wanted() && is_standard_output(path_) && isatty(STDOUT_FILENO) != 0) console.forgo_bar();
  }

  [[nodiscard]] bool wanted() const { return !path_.empty(); }

  void set_names(const std::vector<std::string>& names) {
    header_ = "row";
    for (const std::string& name : names) header_ += "," + csv_text(name);
  }

  void write(std::size_t row, const std::vector<double>& draw) {
    if (!file_) open();
    if (header_ != written_header_) {
      console.warn(
          "a new level or class changed the coefficients, so the draws go on under a new header line");
      write_header();
    }
    file_->write(std::to_string(row));
    file_->write(csv_numbers(draw));
    file_->write("\n");
  }

  void publish() {
    if (file_) file_->publish();
  }

  void finish() {
    if (wanted() && !file_) open();
    publish();
  }

 private:
  void open() {
    file_.emplace(path_);
    if (held_ > 0 && is_plain_file(path_)) keep_old_lines();
    if (header_ != written_header_) write_header();
  }

  /// A run that was killed may have traced rows that its checkpoint lacks. Those lines go.
  void keep_old_lines() {
    std::ifstream old(path_);
    for (std::string line; std::getline(old, line) && !old.eof();) {
      if (line.rfind("row,", 0) == 0) written_header_ = line;
      if (written_header_.empty() || std::strtoull(line.c_str(), nullptr, 10) > held_) return;
      file_->write(line + "\n");
    }
  }

  void write_header() {
    file_->write(header_ + "\n");
    written_header_ = header_;
  }

  std::string path_;
  std::size_t held_;
  std::string header_;
  std::string written_header_;
  std::optional<OutputFile> file_;
};

}  // namespace logistic
