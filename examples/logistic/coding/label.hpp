#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "coding/values.hpp"

namespace logistic {

struct Classes {
  std::string negative;
  std::string positive;
};

/// The classes of one or two values that need no --positive.
inline std::optional<Classes> customary_classes(const std::vector<Level>& levels) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kPairs = {{{"0", "1"},
                                                                                    {"-1", "1"},
                                                                                    {"no", "yes"},
                                                                                    {"n", "y"},
                                                                                    {"false", "true"},
                                                                                    {"f", "t"},
                                                                                    {"negative", "positive"},
                                                                                    {"neg", "pos"}}};
  for (const auto& [negative, positive] : kPairs) {
    Classes classes{"", std::string(positive)};
    std::size_t matched = 0;
    for (const Level& level : levels) {
      const std::string key = folded(level.name);
      if (key != negative && key != positive) continue;
      (key == positive ? classes.positive : classes.negative) = level.name;
      ++matched;
    }
    if (matched == levels.size() && matched > 0) return classes;
  }
  return std::nullopt;
}

/// Without --label: the column with a label's name, or else the only one with a label's values.
inline std::size_t guess_label(const Rows& rows, bool two_classes) {
  const Table& table = rows.table;
  for (const char* name : {"y", "label", "target", "outcome", "class"}) {
    if (const auto column = table.find(name)) return *column;
  }
  std::vector<std::string> two_valued;
  bool customary = false;
  for (std::size_t j = 0; two_classes && j < table.names().size(); ++j) {
    if (table.column(j).keeping() == Column::Keeping::numbers) continue;
    const std::vector<Level> levels = levels_of(rows, j, Matching::any_case_or_number);
    if (levels.size() != 2) continue;
    two_valued.push_back(table.names()[j]);
    customary = customary_classes(levels).has_value();
  }
  if (two_valued.size() == 1 && customary) return *table.find(two_valued[0]);
  throw Failure(table.file() + ": say which column is the outcome with --label; " +
                (two_valued.empty() ? "the columns are " + listed(table.names())
                                    : "those with two values are " + listed(two_valued)));
}

/// `positive` is the value of --positive, if any.
inline Classes find_classes(const Rows& rows, std::size_t column, const std::string& positive) {
  const Table& table = rows.table;
  std::vector<Level> levels = levels_of(rows, column, Matching::any_case_or_number);
  if (levels.empty()) return {};
  const std::string values = listed(names_of(levels));
  if (levels.size() > 2) {
    std::stable_sort(levels.begin(), levels.end(),
                     [](const auto& a, const auto& b) { return a.count > b.count; });
    throw Failure(table.about(*levels[2].spellings[0], column) +
                  " is a third value, but the label must have two; it has " + values +
                  ". Mend the cell, or choose another --label" +
                  (is_number(levels[2].name) ? "; for counts or amounts, see --trials and --family" : ""));
  }
  if (positive.empty()) {
    if (const auto classes = customary_classes(levels)) return *classes;
    throw Failure(table.place(levels[0].spellings[0]->row, column) + ": the label has the values " + values +
                  "; say which one to predict with --positive");
  }
  Classes classes{"", cleaned(positive)};
  const std::string key = value_key(classes.positive);
  for (const Level& level : levels) {
    if (value_key(level.name) == key) {
      classes.positive = level.name;
    } else if (classes.negative.empty()) {
      classes.negative = level.name;
    } else {
      throw Failure(table.file() + ": --positive is " + shown(positive) + ", but column " +
                    shown(table.names()[column]) + " has the values " + values);
    }
  }
  return classes;
}

}  // namespace logistic
