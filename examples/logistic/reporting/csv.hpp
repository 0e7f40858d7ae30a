#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <string>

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
template <class Numbers>
std::string csv_numbers(const Numbers& numbers) {
  std::string cells;
  std::array<char, 32> text{};
  for (const double value : numbers) {
    cells += ',';
    if (std::isnan(value)) {
      cells += "NA";
    } else {
      cells.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr);
    }
  }
  return cells;
}

}  // namespace logistic
