#pragma once

#include <sagald/detail/base/lanes.hpp>
#include <sagald/models/losses.hpp>
#include <type_traits>
#include <utility>

// What the default policy knows of the built-in losses. It needs none of it to be right, only to be fast.
namespace sagald::detail {

template <class Model>
using LossOf = std::decay_t<decltype(std::declval<const Model&>().loss())>;

/// A quadratic loss makes the fit the posterior itself.
template <class Loss>
inline constexpr bool kIsQuadratic = std::is_same_v<Loss, GaussianLoss>;

/// These losses are a wall plus a line: loss(z, y) = loss(z, label) + (label - y) * z, where the first term
/// dies away upwards for label 1 and downwards for label 0.
template <class Loss>
inline constexpr bool kHasWall = std::is_same_v<Loss, LogisticLoss> || std::is_same_v<Loss, PoissonLoss>;

/// The label whose wall leaves room for a predictor near `z`. An outlier is often on the wrong side of its
/// own label, where that label's wall would hem the chain in.
inline Lanes wall_label(const LogisticLoss& /*loss*/, const Lanes& z) { return unit_step(z); }
inline Lanes wall_label(const PoissonLoss& /*loss*/, const Lanes& /*z*/) { return Lanes::Zero(); }

/// log(1 + gain * exp(-depth)), without overflow.
inline Lanes log_gain(const Lanes& gain, const Lanes& depth) {
  const Lanes capped = depth.min(kExponentLimit);
  return ((gain + capped.max(-kExponentLimit).exp()).log() - capped).max(0.0);
}

/// How much deeper than `depth` a predictor can go into its wall before that has risen by `rise`.
inline Lanes room(const LogisticLoss& /*loss*/, const Lanes& depth, const Lanes& rise) {
  // 1 - exp(-rise), with the series where that cancels.
  const Lanes gain = (1.0 - (-rise.min(kExponentLimit)).exp()).max(rise * (1.0 - 0.5 * rise));
  return rise + log_gain(gain, depth);
}

inline Lanes room(const PoissonLoss& /*loss*/, const Lanes& depth, const Lanes& rise) {
  return log_gain(rise, depth);
}

}  // namespace sagald::detail
