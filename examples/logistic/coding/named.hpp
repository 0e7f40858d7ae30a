#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "reading/table.hpp"
#include "settings.hpp"

namespace logistic {

using Pair = std::pair<std::size_t, std::size_t>;

/// The columns that the flags name.
struct Named {
  std::vector<std::size_t> chosen;
  std::vector<std::size_t> ignored;
  std::vector<std::size_t> categorical;
  std::vector<std::size_t> grouped;
  std::vector<Pair> grouped_pairs;
  std::vector<Pair> interactions;
  std::vector<std::size_t> kept;

  Named(const Table& table, const Settings& settings, Faults& faults)
      : chosen(table.listed_by("--columns", settings.columns, faults)),
        ignored(table.listed_by("--ignore", settings.ignore, faults)),
        categorical(table.listed_by("--categorical", settings.categorical, faults)) {
    for (const std::string& name : names_in(settings.group, table.names())) {
      faults.attempt([&] {
        if (name.find(':') == std::string::npos || table.find(name))
          return grouped.push_back(table.named_by("--group", name));
        const Pair pair = pair_in(table, "--group", name);
        if (pair.first == pair.second)
          throw Failure("--group is " + shown(name) + ", but a pair needs two columns");
        if (!has(grouped_pairs, pair)) grouped_pairs.push_back(pair);
      });
    }
    for (const std::string& list : settings.interact) {
      const bool one_pair = std::count(list.begin(), list.end(), ':') == 1;
      for (const std::string& text : one_pair ? std::vector{list} : pieces_of(list, ',')) {
        faults.attempt([&] {
          const Pair pair = pair_in(table, "--interact", text);
          if (!has(interactions, pair) && !has(grouped_pairs, pair)) interactions.push_back(pair);
        });
      }
    }
    Faults only_in_new_rows;
    kept = table.listed_by("--keep", settings.keep, only_in_new_rows);
  }

  [[nodiscard]] bool in_group(std::size_t column) const {
    return contains(grouped, column) || is_in(grouped_pairs, column);
  }

  [[nodiscard]] bool as_category(std::size_t column) const {
    return contains(categorical, column) || in_group(column);
  }

  /// True if a flag asks for the column as a predictor.
  [[nodiscard]] bool wants(std::size_t column) const { return asks_for_effect(column) || in_group(column); }

  /// As in lme4, a pair in --group brings no effect of either column by itself.
  [[nodiscard]] bool has_main_effect(std::size_t column) const {
    return asks_for_effect(column) || !is_in(grouped_pairs, column);
  }

 private:
  [[nodiscard]] bool asks_for_effect(std::size_t column) const {
    return contains(chosen, column) || contains(grouped, column) || is_in(interactions, column);
  }

  static bool is_in(const std::vector<Pair>& pairs, std::size_t column) {
    return std::any_of(pairs.begin(), pairs.end(),
                       [column](const Pair& pair) { return pair.first == column || pair.second == column; });
  }

  static bool has(const std::vector<Pair>& pairs, const Pair& pair) {
    return std::any_of(pairs.begin(), pairs.end(), [&pair](const Pair& other) {
      return other == pair || other == Pair(pair.second, pair.first);
    });
  }

  static Pair pair_in(const Table& table, const std::string& flag, const std::string& text) {
    // A name may itself hold a colon.
    std::size_t colon = text.find(':');
    while (colon < text.rfind(':') && !table.find(text.substr(0, colon))) colon = text.find(':', colon + 1);
    const std::string rest = text.substr(colon + 1);
    if (colon == std::string::npos || (colon != text.find(':') && !table.find(text.substr(0, colon))) ||
        (rest.find(':') != std::string::npos && !table.find(rest))) {
      throw Failure(flag + " is " + shown(text) + ", but must name two columns, as A:B");
    }
    return {table.named_by(flag, text.substr(0, colon)), table.named_by(flag, rest)};
  }
};

}  // namespace logistic
