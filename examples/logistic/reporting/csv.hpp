#pragma once

#include <array>
#include <charconv>
#include <cmath>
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
  std::string cells;
  std::array<char, 32> text{};
  cells.reserve(numbers.size() * text.size());
  for (const double value : numbers) {
    cells += ',';
    if (std::isnan(value)) {
      cells += "NA";
    } else {
      cells.append(text.data(),
                   static_cast<std::size_t>(std::to_chars(text.data(), text.data() + text.size(), value).ptr -
                                            text.data()));
    }
  }
  return cells;
}

}  // namespace logistic
