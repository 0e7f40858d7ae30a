#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "reading/cells.hpp"

namespace logistic {

/// The rows read so far, as text: what a cell means depends on the rest of its column.
class Table {
 public:
  Table() = default;

  Table(std::string file, char delimiter, bool has_header, std::vector<std::string> names)
      : file_(std::move(file)), delimiter_(delimiter), has_header_(has_header), columns_(names.size()) {
    rename(std::move(names));
  }

  void rename(std::vector<std::string> names) {
    names_ = std::move(names);
    positions_.clear();
    for (std::size_t j = 0; j < names_.size(); ++j) {
      const auto [other, fresh] = positions_.emplace(folded(names_[j]), j);
      if (!fresh) other->second = kRepeated;
    }
  }

  /// Takes as many cells as there are columns.
  void append(std::size_t line, const std::string* cells) {
    for (Column& column : columns_) {
      column.text += *cells++;
      column.ends.push_back(column.text.size());
    }
    lines_.push_back(line);
  }

  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] bool has_header() const { return has_header_; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::size_t size() const { return lines_.size(); }
  [[nodiscard]] std::size_t line(std::size_t row) const { return lines_[row]; }

  [[nodiscard]] std::string_view cell(std::size_t row, std::size_t column) const {
    const Column& cells = columns_[column];
    return std::string_view(cells.text).substr(cells.ends[row], cells.ends[row + 1] - cells.ends[row]);
  }

  /// The start of a message about a cell.
  [[nodiscard]] std::string place(std::size_t row, std::size_t column) const {
    return at_line(file_, line(row)) + ", column " + shown(names_[column]);
  }

  [[nodiscard]] std::string about(std::size_t row, std::size_t column) const {
    return place(row, column) + ": " + shown(cell(row, column));
  }

  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const {
    const auto found = positions_.find(folded(cleaned(name)));
    if (found == positions_.end()) return std::nullopt;
    if (found->second == kRepeated) {
      throw Failure(file_ + ": more than one column is named " + shown(name) +
                    "; rename one, or --ignore them all by position");
    }
    return found->second;
  }

  /// The column that a flag names, by its name or else by its position from 1.
  [[nodiscard]] std::size_t named_by(const std::string& flag, const std::string& name) const {
    if (const auto column = find(name)) return *column;
    const double position = plain_number(name).value_or(0);
    if (position >= 1 && position <= static_cast<double>(names_.size()) && position == std::floor(position)) {
      return static_cast<std::size_t>(position) - 1;
    }
    throw Failure(flag + ": " + file_ + " has no column " + shown(name) + "; its columns are " +
                  listed(names_) +
                  (has_header_ ? "" : " (it seems to have no header; --header overrules that)") +
                  (names_.size() > 1 ? "" : " (see --delimiter)"));
  }

  /// The same for lists such as A,B, in which a name may itself hold commas.
  [[nodiscard]] std::vector<bool> listed_by(const std::string& flag,
                                            const std::vector<std::string>& lists) const {
    std::vector<bool> chosen(names_.size());
    for (const std::string& list : lists) {
      const bool one_name = find(list).has_value();
      for (std::size_t start = 0; start < list.size();) {
        const std::size_t end = one_name ? list.size() : std::min(list.find(',', start), list.size());
        chosen[named_by(flag, list.substr(start, end - start))] = true;
        start = end + 1;
      }
    }
    return chosen;
  }

 private:
  static constexpr std::size_t kRepeated = ~std::size_t{0};

  struct Column {
    std::string text;
    std::vector<std::size_t> ends = {0};
  };

  std::string file_;
  char delimiter_ = ',';
  bool has_header_ = false;
  std::vector<Column> columns_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> positions_;
  std::vector<std::size_t> lines_;
};

}  // namespace logistic
