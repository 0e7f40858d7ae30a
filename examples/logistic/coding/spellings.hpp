#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "coding/values.hpp"
#include "reporting/console.hpp"

// Tells of spellings that are taken for one level, and of those that might have been.
namespace logistic {

inline void warn_of_merged_spellings(const std::string& name, const std::vector<Level>& levels) {
  constexpr std::size_t kMostSets = 200;
  std::string text;
  std::size_t sets = 0;
  bool numbers = false;
  for (const Level& level : levels) {
    if (level.spellings.size() == 1 || ++sets > kMostSets) continue;
    numbers = numbers || is_number(level.name);
    std::vector<std::string> spellings;
    for (const Word* word : level.spellings) spellings.push_back(word->text);
    text += (sets > 1 ? "; " : "") + listed(spellings);
  }
  if (sets > kMostSets) text += "; and " + counted(sets - kMostSets, "more set");
  if (sets > 0)
    warn_of_column(name, "has spellings that differ only in letter case" +
                             std::string(numbers ? " or in how a number is written" : "") +
                             ", and each set is taken for one level: " + text +
                             ". --exact-levels keeps them apart");
}

/// Levels that differ only in accents or a final point are neighbours in the order, as a rule.
inline void warn_of_typing_slips(const std::string& name, const std::vector<Level>& levels) {
  const auto stem = [](const Level& level) {
    return unaccented(level.name.substr(0, level.name.find_last_not_of(".,;") + 1));
  };
  std::vector<std::string> alike;
  for (std::size_t k = 1; k < levels.size(); ++k) {
    if (stem(levels[k]) == stem(levels[k - 1]) && !is_number(levels[k].name))
      alike.insert(alike.end(), {levels[k - 1].name, levels[k].name});
  }
  if (!alike.empty()) warn_of_column(name, "has levels that look alike but are kept apart: " + listed(alike));
}

inline void note_equal_numbers(const std::string& name, const std::vector<Level>& levels) {
  std::vector<std::string> equal;
  for (std::size_t k = 1; k < levels.size() && is_number(levels[k].name); ++k) {
    if (value_key(levels[k].name) != value_key(levels[k - 1].name)) continue;
    if (equal.empty() || equal.back() != levels[k - 1].name) equal.push_back(levels[k - 1].name);
    equal.push_back(levels[k].name);
  }
  if (equal.empty()) return;
  console.note("column " + shown(name) +
               " has levels that are equal as numbers, but are kept apart as typed: " + listed(equal));
}

}  // namespace logistic
