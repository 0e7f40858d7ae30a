#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "coding/formats.hpp"

// Tells columns of numbers, dates and categories apart, and all three from what is none of them.
namespace logistic {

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
  std::string word = folded(cell);
  word.erase(0, word.find_first_not_of("+-(<["));
  word.erase(word.find_last_not_of(")>]") + 1);
  for (const std::string_view start : {"not ", "nan(", "1.#", "#n/a"}) {
    if (word.rfind(start, 0) == 0) return true;
  }
  return std::none_of(letters.begin(), letters.end(), is_letter_or_digit) || is_usual_marker(cell) ||
         is_one_of(word, {"inf", "infinity", "nan", "nat", "nil", "none", "null", "undefined", "error"}) ||
         is_one_of(word,
                   {"na", "n/a", "n.a", "n.a.", "nd", "n/d", "n.d.", "nr", "k.a.", "unk", "dk", "tbd"}) ||
         is_one_of(word, {"missing", "unknown", "blank", "refused", "don't know", "no answer", "no data"}) ||
         (cell[0] == '#' && (cell.back() == '!' || cell.back() == '?'));
}

/// True for a few whole numbers and some `words`, as in 0, 1, 2, 3+. Until the table is `complete`, the
/// numbers may yet come again.
inline bool are_codes(const Rows& rows, std::size_t column, const std::vector<const Word*>& words,
                      const std::vector<std::size_t>& counts, bool complete) {
  constexpr std::size_t kMostCodes = 20;
  std::vector<double> codes;
  bool whole = true;
  rows.for_each_word(column, [&](const Word& word) {
    const auto value = read_amount(word.text, 0);
    if (value) codes.push_back(*value);
    whole = whole && (value ? *value == std::floor(*value)
                            : !read_amount(word.text, '.') && !read_amount(word.text, ','));
  });
  if (!whole || codes.empty() || codes.size() > kMostCodes || (complete && rows.count < 2 * codes.size()))
    return false;
  const double low = *std::min_element(codes.begin(), codes.end());
  const double high = *std::max_element(codes.begin(), codes.end());
  return std::all_of(words.begin(), words.end(), [&](const Word* word) {
    const std::string& text = word->text;
    if (is_placeholder(text)) return false;
    // A bound far from the codes is a limit of detection, and a word that comes once may be a slip.
    if (text[0] == '<' || text[0] == '>') {
      const auto bound = any_number(text.substr(std::min(text.find_first_not_of("<>= "), text.size())));
      if (bound) return *bound >= 2 * low - high - 1 && *bound <= 2 * high - low + 1;
    }
    return text.back() == '+' || (is_digit(text[0]) && text.find(" or ") != std::string::npos) ||
           counts[static_cast<std::size_t>(word - rows.table.column(column).words().data())] > 1;
  });
}

/// What a column would hold if its odd cells were mended.
inline Kind kind_of(const Rows& rows, std::size_t column, char decimal, bool complete) {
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
  if (!numeric) return Kind::category;
  if (!are_codes(rows, column, words, counts, complete)) return Kind::number;
  if (complete) {
    console.note("column " + shown(rows.table.names()[column]) + " has a few numbers and " +
                 shown(words[0]->text) +
                 ", so each value is read as a level; if that marks a missing value, name it in --missing");
  }
  return Kind::category;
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
