#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "reading/column.hpp"
#include "reporting/console.hpp"

namespace logistic {

/// One of a row's svmlight features: a word of the column `kFeatureColumn`, and its value.
struct Feature {
  std::size_t word;
  double value;
};

inline constexpr std::size_t kFeatureColumn = 1;

/// The rows that have been read and are still needed. A row keeps its number when earlier ones are released.
class Table {
 public:
  Table() = default;

  Table(std::string file, char delimiter, bool has_header, std::vector<std::string> names)
      : file_(std::move(file)), delimiter_(delimiter), has_header_(has_header), columns_(names.size()) {
    rename(std::move(names));
  }

  /// For an svmlight file.
  static Table of_features(std::string file) {
    Table table(std::move(file), ' ', true, {"label", "features"});
    table.columns_[kFeatureColumn].keep(Column::Keeping::text);
    return table;
  }

  void rename(std::vector<std::string> names) {
    names_ = std::move(names);
    positions_.clear();
    for (std::size_t j = 0; j < names_.size(); ++j) {
      const auto [other, fresh] = positions_.emplace(folded(names_[j]), j);
      if (!fresh) other->second = kRepeated;
    }
  }

  // These two come before the first row.
  void set_markers(const std::vector<std::string>& markers) { markers_ = Markers(markers); }
  void keep(std::size_t column, Column::Keeping keeping) {
    if (!holds_features(column)) columns_[column].keep(keeping);
  }

  /// Takes as many cells as there are columns.
  void append(std::size_t line, const std::string_view* texts) {
    Cell* cells = new_row(line);
    for (Column& column : columns_) *cells++ = column.take(*texts++, markers_, size_, line);
    ++size_;
  }

  void append(std::size_t line, std::string_view label, double weight,
              const std::vector<std::pair<std::string_view, double>>& features) {
    Cell* cells = new_row(line);
    std::vector<Feature>& held = blocks_.back().features;
    cells[0] = columns_[0].take(label, markers_, size_, line);
    for (const auto& [name, value] : features) {
      held.push_back({columns_[kFeatureColumn].take(name, no_markers_, size_, line).word(), value});
    }
    cells[kFeatureColumn] = Cell(held.size());
    blocks_.back().weights.push_back(weight);
    ++size_;
  }

  void release_before(std::size_t row) {
    for (; (released_blocks_ + 1) * kBlockRows <= row; ++released_blocks_) blocks_.erase(blocks_.begin());
  }

  /// Lets go of the words too. No row so far may be looked at again.
  void forget_words() {
    for (Column& column : columns_) column.forget_words();
  }

  [[nodiscard]] const std::string& file() const { return file_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] bool has_header() const { return has_header_; }
  [[nodiscard]] bool holds_features(std::size_t column = kFeatureColumn) const {
    return delimiter_ == ' ' && column == kFeatureColumn;
  }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const Column& column(std::size_t j) const { return columns_[j]; }
  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] const Cell* cells(std::size_t row) const {
    return block_of(row).cells.get() + row % kBlockRows * (columns_.size() + 1) + 1;
  }

  [[nodiscard]] std::size_t line(std::size_t row) const {
    return static_cast<std::size_t>(cells(row)[-1].bits());
  }

  /// The first, and the one past the last.
  [[nodiscard]] std::pair<const Feature*, const Feature*> features(std::size_t row) const {
    const Feature* held = block_of(row).features.data();
    return {held + (row % kBlockRows == 0 ? 0 : cells(row - 1)[kFeatureColumn].bits()),
            held + cells(row)[kFeatureColumn].bits()};
  }

  /// The one that an svmlight line gives itself.
  [[nodiscard]] double weight(std::size_t row) const {
    return holds_features() ? block_of(row).weights[row % kBlockRows] : 1;
  }

  [[nodiscard]] std::string text(std::size_t row, std::size_t column) const {
    const Cell cell = cells(row)[column];
    return cell.is_word() ? columns_[column].words()[cell.word()].text : formatted("%.15g", cell.number());
  }

  // The starts of messages about a cell.
  [[nodiscard]] std::string place(std::size_t row, std::size_t column) const { return at(line(row), column); }
  [[nodiscard]] std::string about(std::size_t row, std::size_t column) const {
    return place(row, column) + ": " + shown(text(row, column));
  }
  [[nodiscard]] std::string about(const Word& word, std::size_t column) const {
    return at(word.line, column) + ": " + shown(word.text);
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
  [[nodiscard]] std::vector<std::size_t> listed_by(const std::string& flag,
                                                   const std::vector<std::string>& lists,
                                                   Faults& faults) const {
    std::vector<std::size_t> chosen;
    for (const std::string& name : names_in(lists, names_))
      faults.attempt([&] { chosen.push_back(named_by(flag, name)); });
    return chosen;
  }

  bool label_weights = false;  ///< Some svmlight line began with LABEL:WEIGHT.

 private:
  static constexpr std::size_t kRepeated = ~std::size_t{0};
  static constexpr std::size_t kBlockRows = 1024;

  struct Block {
    std::unique_ptr<Cell[]> cells;  // For each row its line, then its cells.
    std::vector<Feature> features;
    std::vector<double> weights;
  };

  [[nodiscard]] const Block& block_of(std::size_t row) const {
    return blocks_[row / kBlockRows - released_blocks_];
  }

  [[nodiscard]] std::string at(std::size_t line, std::size_t column) const {
    return at_line(file_, line) + ", column " + shown(names_[column]);
  }

  Cell* new_row(std::size_t line) {
    const std::size_t width = columns_.size() + 1;
    // Not `make_unique`, which would touch every page.
    if (size_ % kBlockRows == 0)
      blocks_.push_back({std::unique_ptr<Cell[]>(new Cell[kBlockRows * width]), {}, {}});
    Cell* cells = blocks_.back().cells.get() + size_ % kBlockRows * width;
    *cells = Cell(line);
    return cells + 1;
  }

  std::string file_;
  char delimiter_ = ',';
  bool has_header_ = false;
  Markers markers_;
  Markers no_markers_{std::vector<std::string>(1)};
  std::vector<Column> columns_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> positions_;
  std::vector<Block> blocks_;
  std::size_t released_blocks_ = 0;
  std::size_t size_ = 0;
};

inline bool contains(const std::vector<std::size_t>& columns, std::size_t column) {
  return std::find(columns.begin(), columns.end(), column) != columns.end();
}

}  // namespace logistic
