#pragma once

#include <cstddef>
#include <sagald/detail/sparse/lag.hpp>
#include <sagald/detail/sparse/state.hpp>

// What one row says of the learned sds: the slope of its log predictive density in the log of each.
namespace sagald::detail::sparse {

/// The site of an id's other rows.
struct Cavity {
  double pull;
  double curvature;
};

/// Books row `k` times `sign`, from chains that have taken it in. `cavity(i, at)` is that of cell i. Each
/// score has a mean of zero while the model holds, so that a long stream gathers no false lag.
template <class Loss, class Cavities>
void book_scores(const Target<Loss>& target, const State& state, Lag& lag, RowNumber k, double sign,
                 const Cavities& cavity) {
  const Design& design = target.design;
  const Derivatives at = target.derivatives(k);
  const Lanes gain = target.gain();
  Lanes noise = kLearnsNoise<Loss> ? gain * at.slope.square() / at.curvature - at.curvature : 0.0;
  // One trial cannot tell a wider id from smaller fixed effects, which take up that part of the score.
  const bool absorbed = kIsLogistic<Loss> && design.weight(k) <= 1 && state.block.size() > 0;
  const Cells cells = design.cells(k);
  for (std::size_t i = 0; i < cells.count; ++i) {
    const Cell& cell = cells.first[i];
    const bool learned = design.groups()[cell.group].learned();
    if (!learned && !kLearnsNoise<Loss>) continue;
    const Cavity other = cavity(i, at);
    const Lanes& prior = state.chains.precision(cell.group);
    const Lanes precision = gain * other.curvature + prior;
    const Lanes variance = precision.inverse();
    const Lanes mean = gain * other.pull * variance;
    const Lanes curvature = gain * cell.value * cell.value * at.curvature;
    // By Stein's identity the row's slope in the id, and the cavity's, have opposite means. This blend of
    // them has the least noise, however much the row outweighs the cavity.
    const Lanes light = precision / (precision + curvature.mean());
    const Lanes slope = light * gain * cell.value * at.slope -
                        (1.0 - light) * precision * (state.chains.value(cell.id) - mean);
    const Lanes second =
        absorbed ? 0.0 : slope.square() - light.square() * curvature - (1.0 - light).square() * precision;
    // The score has two parts: by the cavity's variance, and by its mean.
    const Lanes share = prior * variance;
    if (learned)
      lag.push(state, cell.group, sign * (share * (variance * second - 2.0 * mean * slope)).mean());
    if constexpr (kLearnsNoise<Loss>) noise += (1.0 - share) * variance * second + 2.0 * share * mean * slope;
  }
  if (kLearnsNoise<Loss> && design.weight(k) > 0)
    lag.push(state, design.groups().size(), sign * noise.mean());
}

}  // namespace sagald::detail::sparse
