#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "coding/values.hpp"

// The formats of cells that stand for numbers. Each is settled for a whole column by `settle_format`, and
// read by `value_of`.
namespace logistic {

inline std::string ignore_advice(const std::string& name) {
  return "leave it out with --ignore " + as_argument(name);
}

/// For a word among numbers or dates. A `predictor` has more remedies than a label or a weight.
[[noreturn]] inline void refuse_word(const Table& table, std::size_t column, const Word& word,
                                     const std::string& noun, bool predictor) {
  throw Failure(table.about(word, column) + " is not a " + noun + ", in a column of " + noun +
                "s. Mend the cell, name it in --missing " + as_argument(word.text) +
                " if it marks a missing value" + (any_number(word.text) ? ", see --decimal" : "") +
                (word.row == 0 ? ", see --skip if this row is not data" : "") +
                (predictor ? ", name the column in --categorical if it holds categories, or " +
                                 ignore_advice(table.names()[column])
                           : ""));
}

/// Throws unless all are numbers of one unit, and returns that.
inline std::string check_numbers(const Rows& rows, std::size_t column, char decimal, bool predictor) {
  const Table& table = rows.table;
  const Word* marked = nullptr;
  const Word* bare = nullptr;
  std::string unit;
  bool noted = false;
  rows.for_each_word(column, [&](const Word& word) {
    const Amount amount = amount_in(word.text);
    const auto value = read_number(amount.number, decimal);
    if (!value) refuse_word(table, column, word, "number", predictor);
    if (amount.unit.empty() && *value != 0 && bare == nullptr) bare = &word;
    if (!amount.unit.empty() && marked == nullptr) {
      marked = &word;
      unit = amount.unit;
    }
    // Beside $5 a bare 7 is $7, but beside 15% a bare 0.2 may be either.
    const Word* other = !amount.unit.empty() && amount.unit != unit ? &word : unit == "%" ? bare : nullptr;
    if (other != nullptr) {
      throw Failure(table.about(*other, column) + " is not in the unit of " + shown(marked->text) +
                    " on line " + std::to_string(marked->line) + "; write the whole column in one");
    }
    if (amount.number != word.text && !std::exchange(noted, true)) {
      console.note("column " + shown(table.names()[column]) + " holds amounts: " + shown(word.text) +
                   " is read as the number " + formatted("%.15g", *value));
    }
  });
  return unit;
}

/// The order that reads all of a column's dates. `usual` settles a doubt; without it, that throws.
inline DateOrder check_dates(const Rows& rows, std::size_t column, DateOrder given, DateOrder usual) {
  const Table& table = rows.table;
  const auto unread = [&](DateOrder order) {
    return rows.words_where(column, [order](const std::string& text) { return !read_date(text, order); });
  };
  DateOrder best = given;
  std::vector<const Word*> left = unread(given);
  if (given == DateOrder::unknown && !left.empty()) {
    const Word& first = *left[0];
    std::vector<DateOrder> sound;
    for (const DateOrder order : {DateOrder::dmy, DateOrder::mdy, DateOrder::ymd}) {
      const std::vector<const Word*> others = unread(order);
      if (others.empty()) sound.push_back(order);
      if (others.size() >= left.size()) continue;
      left = others;
      best = order;
    }
    if (std::find(sound.begin(), sound.end(), usual) != sound.end()) return usual;
    if (sound.size() > 1) {
      throw Failure(
          table.about(first, column) +
          " does not show which number is the day and which the month; give --dates dmy or --dates mdy"
          " (or ymd), or name the column in --categorical");
    }
  }
  if (!left.empty()) refuse_word(table, column, *left[0], "date", true);
  return best;
}

inline DateOrder order_named(const std::string& name) {
  return name == "dmy"   ? DateOrder::dmy
         : name == "mdy" ? DateOrder::mdy
         : name == "ymd" ? DateOrder::ymd
                         : DateOrder::unknown;
}

struct Years {
  int first = kLastYear;
  int last = 0;

  void add(int year) {
    first = std::min(first, year);
    last = std::max(last, year);
  }

  [[nodiscard]] bool any() const { return first <= last; }
  [[nodiscard]] int century_around() const { return (first + last) / 2 - 50; }
};

/// The start of the hundred years that a column's short years lie in, with room for a later file's on both
/// sides.
inline int find_century(const Rows& rows, std::size_t column, DateOrder order) {
  Years whole;
  Years shortened;  // As a spreadsheet reads them.
  std::vector<std::pair<const Word*, int>> doubtful;
  rows.for_each_word(column, [&](const Word& word) {
    const Date date = *read_date(word.text, order);
    (date.short_year ? shortened : whole).add(date.year);
    if (date.short_year) doubtful.emplace_back(&word, date.year);
  });
  // Where the two conventions agree, they hold.
  const int start =
      std::clamp((whole.any() ? whole : shortened).century_around(), kSpreadsheetCentury, kPosixCentury);
  if (!shortened.any()) return whole.any() ? start : 0;
  // Years such as 98, 99, 00 and 01 run on so plainly that neither turning point matters.
  constexpr int kPlainGap = 5;
  const auto comes_near = [&](int year) {
    return std::any_of(doubtful.begin(), doubtful.end(),
                       [&](const auto& one) { return one.second >= year && one.second < year + kPlainGap; });
  };
  const bool runs_on = comes_near(2000 - kPlainGap) && comes_near(2000);
  const auto side = [&](int year) { return year < kPosixCentury ? 0 : year < 2000 || runs_on ? 1 : 2; };
  for (const auto& [word, year] : doubtful) {
    if (whole.any() ? full_year(year % 100, whole.century_around()) == year
                    : side(year) == side(shortened.last))
      continue;
    throw Failure(
        rows.table.about(*word, column) +
        " has a year of two digits, and the column does not show its century; give the first of the "
        "hundred years that the dates lie in, as --century-start 1930 does for 1930 to 2029");
  }
  return start;
}

inline void settle_dates(const Rows& rows, std::size_t column, const Settings& settings, bool says,
                         Variable& variable) {
  const DateOrder order = check_dates(rows, column, order_named(settings.dates), variable.order);
  if (order != DateOrder::unknown) variable.order = order;
  if (settings.century_start != 0) {
    variable.century_start = settings.century_start;
    return;
  }
  if (variable.century_start == 0) variable.century_start = find_century(rows, column, order);
  Years shortened;
  rows.for_each_word(column, [&](const Word& word) {
    const auto date = read_date(word.text, order, variable.century_start);
    if (date && date->short_year) shortened.add(date->year);
  });
  if (!says || !shortened.any()) return;
  console.note(rows.table.file() + ": column " + shown(variable.name) +
               " has years of two digits, which are read as " + std::to_string(shortened.first) + " to " +
               std::to_string(shortened.last) +
               "; to choose their century, fit the model with --century-start");
}

/// Checks the cells of a variable of numbers or dates, and takes from them what its format has left open.
inline void settle_format(const Rows& rows, std::size_t column, const Settings& settings, char decimal,
                          bool says, Variable& variable) {
  if (variable.kind == Kind::date) return settle_dates(rows, column, settings, says, variable);
  variable.unit = check_numbers(rows, column, decimal, true);
}

/// `variable` is null for a column with a role.
inline std::optional<double> value_of(const std::string& text, const Variable* variable, char decimal) {
  if (variable == nullptr || variable->kind != Kind::date) return read_amount(text, decimal);
  const auto date = read_date(text, variable->order, variable->century_start);
  return date ? std::optional(date->days) : std::nullopt;
}

}  // namespace logistic
