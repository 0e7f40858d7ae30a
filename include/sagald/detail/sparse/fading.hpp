#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/sparse/lag.hpp>
#include <sagald/detail/sparse/state.hpp>

// When the oldest row has been forgotten so far that it may be dropped.
namespace sagald::detail::sparse {

/// By the prior alone, which needs no chain: wherever that has mass, the row's energy changes by under a
/// billionth. However light it is, a row may be a wall there.
template <class Loss>
bool oldest_is_spent(const Design& design, const Loss& loss) {
  constexpr double kNothing = 1e-9;
  constexpr double kPriorSds = 6;
  if (design.size() == 0 || design.faded(design.first()) > kNothing) return false;
  const RowNumber k = design.first();
  double variance = 0;
  for (const Cell& cell : design.cells(k))
    variance += std::pow(cell.value * design.groups()[cell.group].scale, 2);
  const Label& label = design.label(k);
  const auto at = [&](double sds) {
    return loss_value(loss, design.offset(k) + sds * std::sqrt(variance), label.y);
  };
  double rise = std::abs(at(kPriorSds) - at(0)) + std::abs(at(-kPriorSds) - at(0));
  if constexpr (kLearnsNoise<Loss>) rise = 1 + rise / std::pow(loss.noise().prior_sd, 2);
  if (std::isnan(rise)) throw_bad_loss();
  return design.weight(k) == 0 || design.weight(k) * rise <= kNothing;
}

/// By the chains, which must be at the posterior: this row and all the rows dropped before it, at their
/// present weights, shift none of its coefficients by more than the tolerance, nor change an sd by more.
template <class = Lazy>
class BasicDropped {
 public:
  /// If the oldest row may go, books it and returns true.
  template <class Loss>
  bool admit_oldest(const Target<Loss>& target, State& state, const Lag& lag) {
    constexpr double kTailSds = 3;  // A wall that no lane is near may still cut a tail.
    // Rows count for more at a lower noise sd. With a half-normal's spread, this reaches its 0.01% quantile.
    constexpr double kLogDepth = 15;
    const Design& design = target.design;
    const RowNumber k = design.first();
    if (k >= state.chains.end() || design.faded(k) > target.tolerance) return false;
    const double gain =
        target.typical_gain() *
        (kLearnsNoise<Loss> ? std::exp(2 * kLogDepth * std::sqrt(lag.spread(design.groups().size()))) : 1);
    const auto variance = [&](const Cell& cell) {
      return 1 / (gain * state.ledger.open(target, cell.id, cell.group).curvature() +
                  state.chains.typical_precision(cell.group));
    };
    double row_variance = 0;
    for (const Cell& cell : design.cells(k)) row_variance += cell.value * cell.value * variance(cell);
    const Derivatives at = target.derivatives(k);
    const Lanes sides(-1, 1, -1, 1, -1, 1, -1, 1);
    const Lanes tails = state.chains.predict(design, k) + kTailSds * std::sqrt(row_variance) * sides;
    const Lanes walls = derivatives_at(target.loss, stored_form<Loss>(tails), design.label(k).y).curvature;
    const double slope = at.slope.mean();
    const double curvature = at.curvature.max(design.weight(k) * walls).mean();
    if (kLearnsNoise<Loss> && gain * at.slope.square().mean() > target.tolerance * curvature) return false;

    sums_.resize(design.ids());
    for (const Cell& cell : design.cells(k)) {
      Sums& sums = *sums_[cell.id];
      const double kept = std::exp(sums.age - state.ledger.age());
      sums = {kept * sums.slope, kept * sums.curvature, state.ledger.age()};
      const double shift = gain * std::abs(sums.slope + cell.value * slope) * std::sqrt(variance(cell));
      const double widening =
          0.5 * gain * (sums.curvature + cell.value * cell.value * curvature) * variance(cell);
      if (!(shift <= target.tolerance && widening <= target.tolerance)) return false;
    }
    for (const Cell& cell : design.cells(k)) {
      sums_[cell.id]->slope += cell.value * slope;
      sums_[cell.id]->curvature += cell.value * cell.value * curvature;
    }
    return true;
  }

  void release(Id id) {
    if (id < sums_.size()) *sums_[id] = {};
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, sums_, [&](Sums* sums) { archive(sums->slope, sums->curvature, sums->age); });
  }

 private:
  /// Of all of an id's rows that were dropped.
  struct Sums {
    double slope = 0;
    double curvature = 0;
    double age = 0;
  };

  Chunked<Sums> sums_;  ///< By id. Only a stream that forgets pays for these.
};

using Dropped = BasicDropped<>;

}  // namespace sagald::detail::sparse
