#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "coding/coding.hpp"
#include "coding/moments.hpp"

namespace logistic {

/// Whether the level of one term fixes that of a group, in all rows so far.
struct Nesting {
  std::uint32_t inner;
  std::uint32_t outer;
  bool holds = true;
  std::unordered_map<std::uint32_t, std::uint32_t> outer_of{};
};

/// What all of a table's rows show at a glance.
class Census {
 public:
  explicit Census(const Coding& coding) : class_mass(coding.classes.size()), coding_(coding) {
    const auto& terms = coding.terms;
    for (std::uint32_t outer = 0; outer < terms.size(); ++outer) {
      for (std::uint32_t inner = 0; terms[outer].grouped && inner < terms.size(); ++inner) {
        if (inner != outer && coding.is_indicator(terms[outer]) && coding.is_indicator(terms[inner]))
          nestings.push_back({inner, outer});
      }
    }
  }

  void add(const Row& row) {
    ++rows;
    weight += coding_.shares ? row.trials : row.weight;
    mass += row.mass();
    label_sum += row.weight * row.y;
    labels.add(coding_.family == Family::linear ? row.y - row.offset : row.y);
    offsets.add(row.offset);
    fractions = fractions || row.y != std::floor(row.y);
    if (!class_mass.empty()) class_mass[static_cast<std::size_t>(row.y)] += row.weight;
    if (!nestings.empty()) follow_nestings(row);
  }

  [[nodiscard]] bool nested(std::uint32_t inner, std::uint32_t outer) const {
    return std::any_of(nestings.begin(), nestings.end(), [&](const Nesting& one) {
      return one.inner == inner && one.outer == outer && one.holds;
    });
  }

  std::size_t rows = 0;
  double weight = 0;
  double mass = 0;
  double label_sum = 0;
  bool fractions = false;
  Range labels;
  Range offsets;
  std::vector<double> class_mass;
  std::vector<Nesting> nestings;

 private:
  void follow_nestings(const Row& row) {
    levels_.assign(coding_.terms.size(), kNone);
    for (const auto& [j, value] : row.x) {
      if (const std::uint32_t term = coding_.coefficients[j].term; term != kNone)
        levels_[term] = static_cast<std::uint32_t>(j);
    }
    for (auto& [inner, outer, holds, outer_of] : nestings)
      holds = holds && outer_of.try_emplace(levels_[inner], levels_[outer]).first->second == levels_[outer];
  }

  const Coding& coding_;
  std::vector<std::uint32_t> levels_;  // Each term's coefficient in the current row; none at a baseline.
};

}  // namespace logistic
