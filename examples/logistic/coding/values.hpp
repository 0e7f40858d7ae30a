#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "coding/coding.hpp"
#include "reading/table.hpp"

// What the values of whole columns show.
namespace logistic {

/// The first `count` rows of a table.
struct Rows {
  const Table& table;
  std::size_t count;

  /// Calls `action` on each of the column's words that is not missing.
  template <class Action>
  void for_each_word(std::size_t column, const Action& action) const {
    for (const Word& word : table.column(column).words()) {
      if (word.row < count && !word.missing) action(word);
    }
  }

  template <class Test>
  [[nodiscard]] std::vector<const Word*> words_where(std::size_t column, const Test& test) const {
    std::vector<const Word*> found;
    for_each_word(column, [&](const Word& word) {
      if (test(word.text)) found.push_back(&word);
    });
    return found;
  }

  /// How often each word comes in the rows that are not `dropped`.
  [[nodiscard]] std::vector<std::size_t> tally(std::size_t column,
                                               const std::vector<bool>& dropped = {}) const {
    std::vector<std::size_t> counts(table.column(column).words().size());
    for (std::size_t row = 0; row < count; ++row) {
      if (!dropped.empty() && dropped[row]) continue;
      if (table.holds_features(column)) {
        for (auto [feature, end] = table.features(row); feature != end; ++feature) ++counts[feature->word];
      } else if (const Cell cell = table.cells(row)[column]; cell.is_word()) {
        ++counts[cell.word()];
      }
    }
    return counts;
  }
};

struct Level {
  std::string name;  ///< Its commonest spelling.
  std::size_t count = 0;
  std::vector<const Word*> spellings;  ///< As they came.
};

/// A column's different values: numbers by size, then words by the alphabet.
inline std::vector<Level> levels_of(const Rows& rows, std::size_t column, Matching matching,
                                    const std::vector<bool>& dropped = {}, char decimal = 0) {
  const std::vector<Word>& words = rows.table.column(column).words();
  const std::vector<std::size_t> counts = rows.tally(column, dropped);
  using Rank = std::tuple<bool, double, std::string, std::string>;
  std::vector<std::pair<Rank, std::size_t>> ranked;
  for (std::size_t k = 0; k < words.size(); ++k) {
    if (counts[k] == 0 || words[k].missing) continue;
    std::string key = key_of(cleaned(words[k].text), matching, decimal);
    const auto number = any_number(key);
    std::string plain = unaccented(matching == Matching::exact ? folded(key) : key);
    ranked.emplace_back(Rank(!number, number.value_or(0), std::move(plain), std::move(key)), k);
  }
  std::sort(ranked.begin(), ranked.end());

  std::vector<Level> levels;
  std::size_t commonest = 0;
  for (std::size_t i = 0; i < ranked.size(); ++i) {
    const auto& [rank, k] = ranked[i];
    if (i == 0 || rank != ranked[i - 1].first) levels.emplace_back();
    Level& level = levels.back();
    if (level.count == 0 || counts[k] > commonest) {
      const bool as_number = matching == Matching::any_case_or_number && !std::get<0>(rank);
      level.name = as_number ? std::get<3>(rank) : cleaned(words[k].text);
      commonest = counts[k];
    }
    level.count += counts[k];
    level.spellings.push_back(&words[k]);
  }
  return levels;
}

inline std::vector<std::string> names_of(const std::vector<Level>& levels) {
  std::vector<std::string> names;
  names.reserve(levels.size());
  for (const Level& level : levels) names.push_back(level.name);
  return names;
}

/// What one column shows of the decimal mark.
struct MarkEvidence {
  std::size_t points = 0;  ///< Words that only a decimal point explains.
  std::size_t commas = 0;
  std::size_t whole = 0;
  std::vector<const Word*> either;  ///< Such as 1.234 and 1,234.

  MarkEvidence(const Rows& rows, std::size_t column) {
    rows.for_each_word(column, [&](const Word& word) {
      const auto as_point = read_amount(word.text, '.');
      const auto as_comma = read_amount(word.text, ',');
      if (as_point && as_comma && as_point != as_comma) either.push_back(&word);
      if (as_point && as_point == as_comma) ++whole;
      if (as_point.has_value() != as_comma.has_value()) ++(as_point ? points : commas);
    });
  }
};

/// The decimal mark that most words of these columns need; 0 if none needs one.
inline char find_decimal(const Rows& rows, const std::vector<std::size_t>& columns) {
  char fallback = 0;
  std::size_t points = 0;
  std::size_t commas = 0;
  std::string doubt;
  std::string grouped;
  for (const std::size_t column : columns) {
    const MarkEvidence seen(rows, column);
    points += seen.points;
    commas += seen.commas;
    if (seen.either.empty()) continue;
    const std::string first = rows.table.about(*seen.either[0], column);
    const bool with_comma = std::any_of(seen.either.begin(), seen.either.end(), [](const Word* word) {
      return word->text.find(',') != std::string::npos;
    });
    // Whatever writes three decimals for each fraction would write 845 as 845.000, so beside it 2.845 is in
    // doubt.
    if (doubt.empty() && (rows.table.delimiter() == ';' || with_comma || seen.whole > 0)) doubt = first;
    constexpr std::size_t kBeyondChance = 100;  // One fraction in ten ends in a 0, and would be shorter.
    if (!with_comma && seen.whole > 0 && seen.points == 0 && seen.either.size() >= kBeyondChance)
      grouped = first;
    fallback = '.';
  }
  if (commas > points) return ',';
  if (points > 0 && grouped.empty()) return '.';
  if (doubt.empty()) return fallback;
  throw Failure((grouped.empty() ? doubt : grouped) +
                " may have a decimal mark or a thousands separator; give --decimal point or --decimal comma");
}

}  // namespace logistic
