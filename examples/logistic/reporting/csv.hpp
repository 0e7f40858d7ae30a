#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

namespace logistic {

/// A name as a cell that a spreadsheet takes for text, never for a formula.
inline std::string csv_text(std::string name) {
  if (name.find_first_of("=+-@") == 0) name.insert(0, "'");
  if (name.find_first_of(",;\"#") == std::string::npos) return name;
  std::string cell = "\"";
  for (const char letter : name) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + "\"";
}

/// Each number after a comma, in the fewest digits that read back as it.
inline std::string csv_numbers(const std::vector<double>& numbers) {
  constexpr std::size_t kWidestCell = 25;  // As is ,-2.2250738585072014e-308.
  std::string cells(numbers.size() * kWidestCell, ',');
  char* end = cells.data();
  for (const double value : numbers) {
    end = std::isnan(value) ? std::copy_n("NA", 2, end + 1)
                            : std::to_chars(end + 1, end + kWidestCell, value).ptr;
  }
  cells.resize(static_cast<std::size_t>(end - cells.data()));
  return cells;
}

}  // namespace logistic
