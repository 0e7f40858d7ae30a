#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "reading/cells.hpp"
#include "reporting/csv.hpp"

namespace logistic {

using Grid = std::vector<std::vector<std::string>>;

/// Names to the left and numbers to the right, in aligned columns.
inline std::string aligned(const Grid& grid) {
  std::vector<std::size_t> widths(grid[0].size());
  for (const auto& row : grid) {
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width_of(row[j]));
  }
  std::string text;
  for (const auto& row : grid) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::string padding(widths[j] - width_of(row[j]), ' ');
      text += j == 0 ? row[j] + padding : "  " + padding + row[j];
    }
    text += "\n";
  }
  return text;
}

inline std::string csv_line(const std::vector<std::string>& cells) {
  std::string line;
  for (std::size_t j = 0; j < cells.size(); ++j)
    line += (j > 0 ? "," : "") + (plain_number(cells[j]) ? cells[j] : csv_text(cells[j]));
  return line + "\n";
}

inline std::string grid_text(const Grid& grid, bool csv) {
  if (!csv) return aligned(grid);
  std::string text;
  for (const auto& row : grid) text += csv_line(row);
  return text;
}

}  // namespace logistic
