#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "failure.hpp"
#include "reading/cells.hpp"
#include "reading/splitter.hpp"

// Finds the table in the first records of a file: its delimiter, where it starts, and its names.
namespace logistic {

struct Layout {
  std::vector<std::string> names;
  std::size_t first_row = 0;  ///< Of the data, among the records.
  bool has_header = false;
  bool has_row_names = false;  ///< In a first cell, which `names` leaves out.
};

struct Record {
  std::size_t line = 1;  ///< Where it starts.
  std::vector<std::string> cells;

  [[nodiscard]] std::size_t used() const { return cells_used(cells); }
};

/// The layout is judged by this many records.
inline constexpr std::size_t kSampledRecords = 200;

inline std::vector<Record> first_records(const std::string& name, std::string_view text, char delimiter) {
  std::vector<Record> records;
  Splitter(name, delimiter).split(text, [&records](const Cut& cut) {
    if (cut.fault.empty() && records.size() < kSampledRecords) {
      records.push_back({cut.line, {cut.cells.begin(), cut.cells.end()}});
    }
  });
  return records;
}

struct Width {
  std::size_t cells = 0;
  std::size_t records = 0;
};

/// The commonest number of cells in a record; the larger on a tie.
inline Width usual_width(const std::vector<Record>& records) {
  std::map<std::size_t, std::size_t> counts;
  for (const Record& record : records) ++counts[record.cells.size()];
  Width usual;
  for (const auto& [cells, count] : counts) {
    if (count >= usual.records) usual = {cells, count};
  }
  return usual;
}

/// The delimiter that splits the most records alike. A comma loses a tie, for it may be a decimal mark.
inline char find_delimiter(const std::string& name, const std::string& text) {
  char best = ',';
  std::size_t most = 0;
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    if (text.find(delimiter) == std::string::npos) continue;
    const std::vector<Record> records = first_records(name, text, delimiter);
    const Width width = usual_width(records);
    // R's write.table leaves the header one cell short.
    const bool short_header =
        !records.empty() && width.cells > 2 && records[0].cells.size() + 1 == width.cells;
    const std::size_t alike = width.records + (short_header ? 1 : 0);
    if (width.cells > 1 && alike > most) {
      best = delimiter;
      most = alike;
    }
  }
  return best;
}

class LayoutFinder {
 public:
  /// A record that holds one of the `known` names is the header.
  LayoutFinder(const std::string& name, const std::vector<Record>& records,
               const std::vector<std::string>& known)
      : name_(name), records_(records), width_(usual_width(records).cells) {
    const auto is_known = [&known](const std::string& cell) {
      return !any_number(cell) && !cell.empty() &&
             std::any_of(known.begin(), known.end(),
                         [&](const auto& other) { return same_name(cell, other); });
    };
    for (top_ = 0; top_ < records.size(); ++top_) {
      const std::vector<std::string>& cells = records[top_].cells;
      const auto found = std::find_if(cells.begin(), cells.end(), is_known);
      if (found == cells.end() || is_title(records[top_])) continue;
      // It may be a value rather than a name, or both, as in a column y of y and n.
      named_ = !recurs(static_cast<std::size_t>(found - cells.begin())) ||
               (top_ == 0 && std::none_of(cells.begin(), cells.end(), is_number));
      if (named_) return;
      break;
    }
    top_ = 0;
    while (top_ + 1 < records.size() && is_title(records[top_])) ++top_;
  }

  /// `more` says that rows may follow which the records do not show.
  [[nodiscard]] Layout find(std::optional<bool> header, bool more) const {
    Layout layout;
    layout.has_header = header ? *header : named_ || looks_like_header();
    layout.first_row = top_ + (layout.has_header ? 1 : 0);
    std::size_t used = 0;
    for (std::size_t i = layout.first_row; i < records_.size(); ++i) {
      if (records_[i].cells.size() == width_) used = std::max(used, records_[i].used());
    }
    std::vector<std::string>& names = layout.names;
    if (layout.has_header) {
      names = records_[top_].cells;
      const bool short_header = names.size() + 1 == width_ && used == width_ && first_cells_differ();
      if (short_header) names.insert(names.begin(), "");
      while (names.size() > used && names.back().empty()) names.pop_back();
      const bool unnamed = names.size() > 1 &&
                           is_one_of(folded(names[0]), {"", "unnamed: 0", "...1", "rownames", "row.names"});
      layout.has_row_names = short_header || (unnamed && first_cells_are_names(more));
      if (layout.has_row_names) names.erase(names.begin());
    } else {
      names.resize(used);
    }
    for (std::size_t j = 0; j < names.size(); ++j) {
      if (names[j].empty()) names[j] = "V" + std::to_string(j + 1);
    }
    return layout;
  }

 private:
  /// Too short for the table, or padded to its width by a spreadsheet.
  [[nodiscard]] bool is_title(const Record& record) const {
    const auto filled = [](const Record& other) {
      return std::count_if(other.cells.begin(), other.cells.end(),
                           [](const auto& cell) { return !cell.empty(); });
    };
    const std::string& first = record.cells[0];
    if (any_number(first)) return false;
    const bool sparse = 2 * filled(record) <= filled(records_.back()) && !(first.empty() && width_ == 2);
    return sparse || record.cells.size() + 1 < width_ || first.rfind("# ", 0) == 0 ||
           (record.cells.size() > width_ && record.used() > width_ && !heads_short_rows(record));
  }

  /// True if a record wider than the table still lies right above numbers, and so is a header that they miss.
  [[nodiscard]] bool heads_short_rows(const Record& record) const {
    if (&record == &records_.back()) return true;
    const std::vector<std::string>& below = (&record + 1)->cells;
    return std::any_of(below.begin(), below.end(), is_number);
  }

  /// True if a cell of the top record comes again below it. A whole header may, where files were joined.
  [[nodiscard]] bool recurs(std::size_t column) const {
    const std::vector<std::string>& top = records_[top_].cells;
    return std::any_of(
        records_.begin() + static_cast<std::ptrdiff_t>(top_), records_.end(), [&](const Record& other) {
          return column < other.cells.size() && other.cells[column] == top[column] && other.cells != top;
        });
  }

  [[nodiscard]] bool first_cells_differ() const {
    std::map<std::string, int> seen;
    return std::all_of(records_.begin() + static_cast<std::ptrdiff_t>(top_), records_.end(),
                       [&](const Record& record) {
                         return record.cells == records_[top_].cells || ++seen[record.cells[0]] == 1;
                       });
  }

  /// Row names all differ, and are not measurements. An empty column, left of a table, goes with them.
  [[nodiscard]] bool first_cells_are_names(bool more) const {
    std::size_t empty = 0;
    std::size_t fractions = 0;
    std::size_t words = 0;
    for (std::size_t i = top_ + 1; i < records_.size(); ++i) {
      const std::string& cell = records_[i].cells[0];
      const auto value = any_number(cell);
      if (cell.empty()) ++empty;
      if (!value) ++words;
      if (value && (*value < 0 || *value != std::floor(*value))) ++fractions;
    }
    const std::size_t rows = records_.size() - top_ - 1;
    constexpr std::size_t kFewestTelling = 8;  // So few words may differ by chance.
    if (empty == rows) return true;
    return first_cells_differ() && 2 * fractions <= rows && !(more && words > 0 && rows < kFewestTelling);
  }

  /// pandas names the columns of a bare array 0, 1, 2, ..., after the empty name of its index.
  [[nodiscard]] bool counts_columns() const {
    const std::vector<std::string>& cells = records_[top_].cells;
    const std::size_t first = cells[0].empty() ? 1 : 0;
    for (std::size_t j = first; j < cells.size(); ++j) {
      if (cells[j] != std::to_string(j - first)) return false;
    }
    return cells.size() > 3 || (first == 1 && cells.size() > 2);
  }

  [[nodiscard]] bool looks_like_header() const {
    const Record& top = records_[top_];
    if (counts_columns()) {
      if (top.cells[0].empty()) return true;
      throw Failure(
          at_line(name_, top.line) +
          ": 0, 1, 2, ... may be the columns' names or a row of data; give --header or --no-header");
    }
    std::optional<std::size_t> word_over_numbers;
    bool like_data = false;
    for (std::size_t j = 0; j < top.cells.size(); ++j) {
      if (is_usual_marker(top.cells[j])) continue;
      std::size_t numbers = 0;
      for (std::size_t i = top_ + 1; i < records_.size(); ++i) {
        if (j < records_[i].cells.size() && any_number(records_[i].cells[j])) ++numbers;
      }
      if (any_number(top.cells[j]) || recurs(j)) {
        like_data = true;
      } else if (2 * numbers >= records_.size() - top_ && !word_over_numbers) {
        word_over_numbers = j;
      }
    }
    if (like_data && word_over_numbers) {
      throw Failure(at_line(name_, top.line) + ", column " + std::to_string(*word_over_numbers + 1) + ": " +
                    shown(top.cells[*word_over_numbers]) +
                    " looks like a name, but other cells of this row look like data; give --header, "
                    "--no-header or --skip N");
    }
    return !like_data;
  }

  const std::string& name_;
  const std::vector<Record>& records_;
  std::size_t width_;
  std::size_t top_ = 0;
  bool named_ = false;
};

}  // namespace logistic
