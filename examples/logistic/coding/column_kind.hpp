#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "coding/values.hpp"

// Tells columns of numbers, dates and categories apart, and all three from what is none of them.
namespace logistic {

inline std::string ignore_advice(const std::string& name) {
  return "leave it out with --ignore " + as_argument(name);
}

/// A number with a unit after it, or in the other decimal style.
inline bool is_nearly_number(std::string_view cell) {
  const std::string text = amount_in(cell).number;
  const std::string_view word = std::string_view(text).substr(text.rfind('-', 0) == 0 ? 1 : 0);
  const std::size_t unit = std::min(word.find_first_not_of("0123456789., "), word.size());
  return unit > 0 && is_digit(word[0]) && std::none_of(word.begin() + unit, word.end(), is_digit);
}

/// What people and programs put where a number is wanting: a dash, an infinity, a spreadsheet's error.
inline bool is_placeholder(std::string_view cell) {
  const std::u32string letters = letters_of(cell);
  const std::string word = folded(cell.substr(cell[0] == '-' || cell[0] == '+' ? 1 : 0));
  return std::none_of(letters.begin(), letters.end(), is_letter_or_digit) || is_usual_marker(cell) ||
         is_one_of(word, {"inf", "infinity", "1.#inf", "nil", "none", "missing", "n.a.", "n.d.", "nd"}) ||
         (cell[0] == '#' && (cell.back() == '!' || cell.back() == '?'));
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

/// What a column would hold if its odd cells were mended.
inline Kind kind_of(const Rows& rows, std::size_t column, char decimal) {
  const Column& cells = rows.table.column(column);
  const auto is_word = [decimal](const std::string& text) { return !read_amount(text, decimal); };
  const std::vector<const Word*> words = rows.words_where(column, is_word);
  if (cells.keeping() == Column::Keeping::numbers) return Kind::number;
  if (words.empty()) {
    const auto count_where = [&](bool date) {
      return rows
          .words_where(
              column, [date](const std::string& text) { return read_compact_date(text).has_value() == date; })
          .size();
    };
    return count_where(true) > 1 && count_where(false) == 0 ? Kind::date : Kind::number;
  }

  const std::vector<std::size_t> counts = rows.tally(column);
  std::size_t values = 0;
  std::size_t filled = 0;
  rows.for_each_word(column, [&](const Word& word) {
    ++values;
    filled += counts[static_cast<std::size_t>(&word - cells.words().data())];
  });
  std::size_t word_cells = 0;
  std::size_t dates = 0;
  std::size_t placeholders = 0;
  std::size_t with_units = 0;
  for (const Word* word : words) {
    word_cells += counts[static_cast<std::size_t>(word - cells.words().data())];
    if (is_date(word->text)) {
      ++dates;
      continue;
    }
    if (is_placeholder(word->text)) ++placeholders;
    if (is_nearly_number(word->text)) ++with_units;
  }
  if (2 * dates > values - placeholders) return Kind::date;
  const std::size_t numbers = values - words.size();
  constexpr std::size_t kMostSizes = 12;  // So few values with a unit, such as 36 months, may be categories.
  const bool numeric = 2 * word_cells <= filled || (numbers > 0 && numbers > words.size() - placeholders) ||
                       (with_units > kMostSizes && 2 * (numbers + with_units) > values);
  return numeric ? Kind::number : Kind::category;
}

/// Whole numbers that all differ, and either count the rows or bear an identifier's name.
inline bool is_numeric_identifier(const Rows& rows, std::size_t column, char decimal) {
  const Table& table = rows.table;
  std::vector<double> values;
  for (std::size_t row = 0; row < rows.count; ++row) {
    const Cell cell = table.cells(row)[column];
    if (cell.is_missing()) continue;
    const Word* word = cell.is_word() ? &table.column(column).words()[cell.word()] : nullptr;
    const auto value = word == nullptr ? cell.number() : read_number(word->text, decimal);
    if (!value || *value != std::floor(*value) || (word != nullptr && word->row != row)) return false;
    values.push_back(*value);
  }
  std::sort(values.begin(), values.end());
  if (values.size() < 8 || std::adjacent_find(values.begin(), values.end()) != values.end()) return false;
  const std::string& name = table.names()[column];
  const std::string last_word = folded(name.substr(name.find_last_of(" _.-") + 1));
  return values.back() - values.front() < static_cast<double>(values.size()) ||
         is_one_of(last_word, {"id", "index", "key", "no", "nr", "number", "customerid", "userid"}) ||
         (name.size() > 2 && is_one_of(name.substr(name.size() - 2), {"Id", "ID"}));
}

/// True if no two cells are the same.
inline bool all_differ(const Rows& rows, std::size_t column) {
  const std::vector<std::size_t> counts = rows.tally(column);
  return std::all_of(counts.begin(), counts.end(), [](std::size_t count) { return count <= 1; });
}

}  // namespace logistic
