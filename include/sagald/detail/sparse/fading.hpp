#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/sparse/repair.hpp>
#include <sagald/detail/sparse/state.hpp>

// When the oldest row has been forgotten so far that it may be dropped.
namespace sagald::detail::sparse {

/// By the prior alone, which needs no chain: the row could shift nothing by a billionth of an sd.
template <class Loss>
bool oldest_is_spent(const Design& design, const Loss& loss) {
  constexpr double kNothing = 1e-9;
  if (design.size() == 0 || design.faded(design.first()) > kNothing) return false;
  const RowNumber k = design.first();
  double variance = 0;
  for (const Cell& cell : design.cells(k))
    variance += std::pow(cell.value * design.groups()[cell.group].scale, 2);
  const Label& label = design.label(k);
  double pull = std::abs(loss.slope(design.offset(k), label.y)) * std::sqrt(variance) +
                loss.curvature(design.offset(k), label.y) * variance;
  if constexpr (kLearnsNoise<Loss>) pull = 1 + pull / std::pow(loss.noise().prior_sd, 2);
  return !(label.weight * design.fade() * pull > kNothing);
}

/// By the chains: this row and all the rows dropped before it, at their present weights, shift none of its
/// coefficients by more than the tolerance, nor change an sd by more. If so, it is booked as lost.
template <class Loss>
bool lose_oldest(const Target<Loss>& target, State& state) {
  constexpr double kTailSds = 3;  // A wall that no lane is near may still cut a tail.
  const Design& design = target.design;
  const RowNumber k = design.first();
  if (k >= state.chains.end() || design.faded(k) > target.tolerance) return false;
  const double gain = lane_mean(target.gain());
  const auto variance = [&](const Cell& cell) {
    return conditional_variance(target.chains, state.ledger[cell.id], cell.group, gain);
  };
  double row_variance = 0;
  for (const Cell& cell : design.cells(k)) row_variance += cell.value * cell.value * variance(cell);
  const Label& label = design.label(k);
  const Lanes& z = state.chains.predictor(k);
  const Derivatives at = loss_derivatives(target.loss, z, label.y);
  const Lanes sides(-1, 1, -1, 1, -1, 1, -1, 1);
  const Lanes tails =
      loss_derivatives(target.loss, z + kTailSds * std::sqrt(row_variance) * sides, label.y).curvature;
  const double slope = label.weight * lane_mean(at.slope);
  const double curvature = label.weight * lane_mean(at.curvature.max(tails));
  for (const Cell& cell : design.cells(k)) {
    const Lost& lost = state.ledger.lost(cell.id);
    const double shift = gain * std::abs(lost.pull + cell.value * slope) * std::sqrt(variance(cell));
    const double widening = 0.5 * gain * (lost.bend + cell.value * cell.value * curvature) * variance(cell);
    if (!(shift <= target.tolerance && widening <= target.tolerance)) return false;
  }
  for (const Cell& cell : design.cells(k)) {
    state.ledger.lost(cell.id).pull += cell.value * slope;
    state.ledger.lost(cell.id).bend += cell.value * cell.value * curvature;
  }
  return true;
}

}  // namespace sagald::detail::sparse
