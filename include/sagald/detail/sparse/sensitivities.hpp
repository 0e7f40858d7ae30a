#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/sparse/questions.hpp>
#include <sagald/detail/sparse/lag.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// A learned sd that is off by a share r puts a predictor's mean or sd off by r times a sensitivity, in sds.
/// So a scale's lag need be taken off only when a question turns on it.
template <class = Lazy>
class BasicSensitivities {
 public:
  /// Each learned sd's, squared: the largest over the rows that are asked about.
  template <class Loss>
  const std::vector<double>& of(const Target<Loss>& target, const State& state, const Lag& lag,
                                const Questions& questions) {
    largest_.assign(target.sds(), 0);
    largest_.back() = 1;  // The noise's.
    if (target.design.learned_groups() == 0) return largest_;
    priors_.resize(target.design.groups().size());
    for (std::uint32_t group = 0; group < priors_.size(); ++group)
      priors_[group] =
          target.sd_id(group) == kNone ? 1 / state.chains.typical_precision(group) : lag.square(group);
    totals_.assign(questions.size(), 0);
    parts_.clear();
    const auto add = [&](std::size_t row, std::uint32_t group, double value, double curvature) {
      const double variance = 1 / (curvature + 1 / priors_[group]);
      // The cell's variance grows with the prior's share of its precision, and its mean is shrunk less.
      const double share = variance / priors_[group];
      const double square = value * value;
      totals_[row] += square * variance;
      parts_.push_back(
          {row, group, square * variance * share, 4 * share * share * square * (priors_[group] - variance)});
    };
    for (std::size_t row = 0; row < questions.size(); ++row) {
      for (const Cell& cell : questions.known(row))
        add(row, cell.group, cell.value, target.typical_gain() * state.ledger[cell.id].curvature());
    }
    questions.for_each_unseen(
        [&](std::size_t row, std::uint32_t group, double value) { add(row, group, value, 0); });
    // A row's cells of one group mostly lie side by side.
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const Part& part = parts_[i];
      if (i + 1 < parts_.size() && parts_[i + 1].row == part.row && parts_[i + 1].group == part.group) {
        parts_[i + 1].spread += part.spread;
        parts_[i + 1].shift += part.shift;
      }
      const double total = totals_[part.row];
      largest_[part.group] =
          std::max(largest_[part.group], (part.spread * part.spread / total + part.shift) / total);
    }
    return largest_;
  }

 private:
  struct Part {
    std::size_t row;
    std::uint32_t group;
    double spread;
    double shift;  ///< Squared.
  };

  std::vector<double> largest_;  ///< Squared.
  std::vector<double> priors_;   ///< Variances, by group.
  std::vector<double> totals_;   ///< Variances, by row.
  std::vector<Part> parts_;
};

using Sensitivities = BasicSensitivities<>;

}  // namespace sagald::detail::sparse
