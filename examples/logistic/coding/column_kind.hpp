#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "coding/values.hpp"

// Tells columns of numbers from columns of categories, and both from what is neither.
namespace logistic {

/// A number with a currency before it or a unit after it, or in the other decimal style.
inline bool is_nearly_number(std::string_view word) {
  for (const std::string_view sign : {"-", "$", "€", "£", "¥", " "}) {
    if (word.substr(0, sign.size()) == sign) word.remove_prefix(sign.size());
  }
  const std::size_t unit = std::min(word.find_first_not_of("0123456789., "), word.size());
  return unit > 0 && is_digit(word[0]) && std::none_of(word.begin() + unit, word.end(), is_digit);
}

inline std::string ignore_advice(const std::string& name) {
  const bool plain = name.find_first_of(" $&;|<>()*?\"") == std::string::npos;
  return "leave it out with --ignore " + (plain ? name : shown(name));
}

/// True for numbers and false for categories; throws for a mixture or an identifier.
/// If more rows are to come, a few distinct words are not yet an identifier.
inline bool holds_numbers(const Table& table, std::size_t column, const Rows& rows, char decimal,
                          bool complete) {
  std::size_t numbers = 0;
  Rows words;
  for (const std::size_t row : rows) {
    const std::string_view cell = table.cell(row, column);
    if (read_number(cell, decimal)) {
      ++numbers;
    } else if (!is_missing(cell)) {
      words.push_back(row);
    }
  }
  if (words.empty()) return true;

  const std::string& name = table.names()[column];
  const auto refuse_word = [&] {
    const std::size_t row = words.front();
    throw Failure(table.about(row, column) +
                  " is not a number, in a column of numbers. Mend the cell (NA marks a missing value), " +
                  (any_number(table.cell(row, column)) ? "see --decimal, " : "") +
                  (row == 0 ? "see --skip if this row is not data, " : "") +
                  "name the column in --categorical if it holds categories, or " + ignore_advice(name));
  };
  if (numbers >= words.size()) refuse_word();
  const std::vector<Level> levels = levels_of(table, column, rows);
  const auto numeric = static_cast<std::size_t>(std::count_if(
      levels.begin(), levels.end(), [](const Level& level) { return is_nearly_number(level.name); }));
  if (numeric > 12 && 2 * numeric > levels.size()) refuse_word();

  const std::size_t cells = numbers + words.size();
  const bool all_differ = complete && levels.size() == cells && cells >= 8;
  if (all_differ || (levels.size() > (complete ? 20 : 100) && 2 * levels.size() > cells)) {
    throw Failure(table.place(words.front(), column) + ": this looks like an identifier, with " +
                  counted(levels.size(), "different value") + " in " + counted(cells, "row") + "; " +
                  ignore_advice(name) + ", or keep it with --categorical");
  }
  return false;
}

/// Whole numbers that all differ, and either count the rows or bear an identifier's name.
inline bool is_numeric_identifier(const Table& table, std::size_t column, const Rows& rows, char decimal) {
  std::vector<double> values;
  for (const std::size_t row : rows) {
    const auto value = read_number(table.cell(row, column), decimal);
    if (value && *value != std::floor(*value)) return false;
    if (value) values.push_back(*value);
  }
  std::sort(values.begin(), values.end());
  if (values.size() < 8 || std::adjacent_find(values.begin(), values.end()) != values.end()) return false;
  const std::string& name = table.names()[column];
  const std::string last_word = folded(name.substr(name.find_last_of(" _.-") + 1));
  return values.back() - values.front() < static_cast<double>(values.size()) ||
         is_one_of(last_word, {"id", "index", "key", "no", "nr", "number", "customerid", "userid"}) ||
         (name.size() > 2 && is_one_of(name.substr(name.size() - 2), {"Id", "ID"}));
}

}  // namespace logistic
