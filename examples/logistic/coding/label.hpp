#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include "coding/column_kind.hpp"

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

/// The share that a cell such as 0.25 or 25% stands for.
inline double share_in(std::string_view text, double value) {
  return text.back() == '%' ? value / 100 : value;
}

/// True if the column's numbers all lie from 0 to 1, and more lie between than a slip among 0s and 1s would
/// explain.
inline bool are_shares(const Rows& rows, std::size_t column) {
  const std::vector<std::size_t> counts = rows.tally(column);
  std::size_t between = 0;
  std::size_t ones = 0;
  bool beyond = false;
  rows.for_each_word(column, [&](const Word& word) {
    const auto value = any_number(amount_in(word.text).number);
    const double share = value ? share_in(word.text, *value) : 0;
    const std::size_t count =
        counts[static_cast<std::size_t>(&word - rows.table.column(column).words().data())];
    if (share > 0 && share <= 1) (share < 1 ? between : ones) += count;
    beyond = beyond || share < 0 || share > 1;
  });
  constexpr std::size_t kMostSlips = 3;
  constexpr std::size_t kOnesForEachSlip = 5;
  return !beyond && between > 0 && (between > kMostSlips || kOnesForEachSlip * between > ones);
}

/// Beyond this, a label's values are hardly classes, and the draws take too long.
inline constexpr std::size_t kMostClasses = 200;

/// What could fit a label with these values, which are over two.
inline std::string families_for(const std::vector<Level>& levels, bool shares) {
  const auto all = [&levels](const auto& test) {
    return std::all_of(levels.begin(), levels.end(), [&](const Level& level) {
      return test(any_number(amount_in(level.name).number).value_or(NAN));
    });
  };
  if (!all([](double value) { return !std::isnan(value); }))
    return "--family softmax for classes, or --family ordinal with --order for levels that rise";
  std::string ways = shares ? "--weights with the totals of these shares, " : "";
  if (all([](double value) { return value >= 0 && value == std::floor(value); }))
    ways += "--family poisson or negbin for counts, --trials for the successes in a number of trials, ";
  if (levels.size() <= kManyLevels)
    ways += "--family ordinal for ratings, --family softmax for codes of classes, ";
  return ways + (ways.empty() ? "" : "or ") + "--family linear for amounts";
}

/// The classes of a softmax or the levels of an ordinal label, given those that the rows have.
inline std::vector<std::string> list_classes(const Table& table, std::size_t column,
                                             const std::vector<Level>& levels, const Settings& settings) {
  const Family family = family_named(settings.family);
  std::vector<std::string> names = names_of(levels);
  if (!settings.classes.empty()) {
    names = names_in(settings.classes, names);
    std::unordered_set<std::string> keys;
    for (std::string& name : names) {
      name = cleaned(name);
      if (!keys.insert(settings.exact_levels && !table.holds_features() ? name : value_key(name)).second)
        throw Failure(classes_flag(family) + " has " + shown(name) + " twice");
    }
    if (names.size() < 2)
      throw Failure(classes_flag(family) + " must list all of the label's values, and so two or more");
  } else if (family == Family::ordinal && !is_number(names.back())) {
    throw Failure(
        table.about(*levels.back().spellings[0], column) +
        " is not a number, so the label's order is not known; list its levels from the lowest to the highest "
        "with --order A,B,C. It has " +
        listed(names));
  }
  if (names.size() <= kMostClasses) return names;
  throw Failure(table.file() + ": the label " + shown(table.names()[column]) + " has " +
                counted(names.size(), "different value") + ", and --family " + settings.family + " takes " +
                std::to_string(kMostClasses) +
                " at most; for counts or amounts, see --family negbin and linear");
}

/// Adds the label to the columns that may show the decimal mark, if its classes are all numbers.
inline std::vector<std::size_t> with_numbered_classes(std::vector<std::size_t> columns, const Rows& rows,
                                                      const Coding& coding) {
  const auto label = coding.traits().labels == Labels::classes ? rows.table.find(coding.label) : std::nullopt;
  if (label && rows.words_where(*label, [](const std::string& text) { return !is_number(text); }).empty())
    columns.push_back(*label);
  return columns;
}

/// For a label whose classes were not declared.
inline void check_class_count(const Coding& coding, const std::vector<Level>& levels, bool complete) {
  constexpr std::size_t kManyClasses = 30;
  if (levels.size() <= kManyClasses) return;
  std::size_t rows = 0;
  for (const Level& level : levels) rows += level.count;
  const std::string fact = "the label " + shown(coding.label) + " has " +
                           counted(levels.size(), "different value") + " in " + counted(rows, "row");
  const std::string others = "; for counts or amounts, see --family negbin and linear";
  if (coding.weights.empty() && complete && 2 * levels.size() > rows)
    throw Failure(fact + ", so they are hardly classes" + others + ", or else list them with " +
                  classes_flag(coding.family));
  if (complete) console.note(fact + ", and so many classes make the draws slow" + others);
}

/// Any value would become a class, so this names those that may be a slip, or a marker such as 99 for
/// "refused".
inline void note_odd_classes(const std::string& label, const std::vector<Level>& levels) {
  std::vector<std::string> odd;
  const auto value = [&levels](std::size_t k) { return any_number(levels[k].name).value_or(NAN); };
  const std::size_t last = levels.size() - 1;
  for (std::size_t k = 0; k <= last; ++k) {
    constexpr std::size_t kFewestToCompare = 3;
    const bool far = last >= kFewestToCompare &&
                     ((k == 0 && value(1) - value(0) >= value(last) - value(1)) ||
                      (k == last && value(last) - value(last - 1) >= value(last - 1) - value(0)));
    if (far || levels[k].count == 1 || is_placeholder(levels[k].name)) odd.push_back(levels[k].name);
  }
  if (odd.empty()) return;
  console.note("the label " + shown(label) + " has " + listed(odd) +
               ", which may be a slip or mark a missing value, but is fitted as an outcome; see --missing");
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
                  " is a third value, but a logistic regression's label must have two; it has " + values +
                  ". Mend the cell, choose another --label, or give " +
                  families_for(levels, are_shares(rows, column)));
  }
  if (positive.empty()) {
    if (const auto classes = customary_classes(levels)) return *classes;
    throw Failure(table.place(levels[0].spellings[0]->row, column) + ": the label has the values " + values +
                  "; say which one to predict with --positive" +
                  (are_shares(rows, column) ? ", or if they are shares give their totals as --weights" : ""));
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
