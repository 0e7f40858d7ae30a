#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "reading/table.hpp"

// What the values of whole columns show.
namespace logistic {

using Rows = std::vector<std::size_t>;

inline Rows first_rows(std::size_t count) {
  Rows rows(count);
  for (std::size_t i = 0; i < count; ++i) rows[i] = i;
  return rows;
}

struct Level {
  std::string name;  ///< Its commonest spelling.
  std::size_t count = 0;
  std::size_t first_row = 0;
};

/// A column's distinct values: numbers by size, then words by the alphabet.
inline std::vector<Level> levels_of(const Table& table, std::size_t column, const Rows& rows) {
  std::unordered_map<std::string_view, std::size_t> positions;
  std::vector<Level> spellings;
  for (const std::size_t row : rows) {
    const std::string_view cell = table.cell(row, column);
    const auto [position, fresh] = positions.try_emplace(cell, spellings.size());
    if (fresh) spellings.push_back({std::string(cell), 0, row});
    ++spellings[position->second].count;
  }
  std::stable_sort(spellings.begin(), spellings.end(),
                   [](const auto& a, const auto& b) { return a.count > b.count; });

  std::map<std::tuple<bool, double, std::string, std::string>, Level> sorted;
  for (const Level& spelling : spellings) {
    if (is_missing(spelling.name)) continue;
    const std::string key = level_key(spelling.name);
    const auto number = plain_number(key);
    const Level first{number ? key : spelling.name, 0, spelling.first_row};
    Level& level =
        sorted.try_emplace({!number, number.value_or(0), unaccented(key), key}, first).first->second;
    level.count += spelling.count;
    level.first_row = std::min(level.first_row, spelling.first_row);
  }
  std::vector<Level> levels;
  levels.reserve(sorted.size());
  for (const auto& entry : sorted) levels.push_back(entry.second);
  return levels;
}

inline std::vector<std::string> names_of(const std::vector<Level>& levels) {
  std::vector<std::string> names;
  names.reserve(levels.size());
  for (const Level& level : levels) names.push_back(level.name);
  return names;
}

/// The decimal mark that most cells of these columns need; 0 if none needs one.
inline char find_decimal(const Table& table, const std::vector<std::size_t>& columns, std::size_t count) {
  char fallback = 0;
  std::size_t points = 0;
  std::size_t commas = 0;
  std::string doubt;
  for (const std::size_t column : columns) {
    for (std::size_t row = 0; row < count; ++row) {
      const std::string_view cell = table.cell(row, column);
      if (cell.find_first_of(".,") == std::string_view::npos) continue;
      const bool as_point = read_number(cell, '.').has_value();
      const bool as_comma = read_number(cell, ',').has_value();
      if (as_point != as_comma) ++(as_point ? points : commas);
      // Files with points between thousands come with semicolons, so elsewhere 1.234 is in no doubt.
      const bool doubtful = table.delimiter() == ';' || cell.find(',') != std::string_view::npos;
      if (as_point && as_comma && doubtful && doubt.empty()) doubt = table.about(row, column);
      if (as_point && as_comma && !doubtful) fallback = '.';
    }
  }
  if (points + commas > 0) return points >= commas ? '.' : ',';
  if (doubt.empty()) return fallback;
  throw Failure(doubt +
                " may have a decimal mark or a thousands separator; give --decimal point or --decimal comma");
}

}  // namespace logistic
