#pragma once

#include <cmath>
#include <sagald/detail/lanes.hpp>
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

/// How far the predictor can go from `z` into the wall of `label` before that has risen by `rise`.
inline double room(const LogisticLoss& /*loss*/, double z, double label, double rise) {
  const double depth = label > 0 ? -z : z;
  if (depth > 36) return rise;
  const double level = rise + (depth < -60 ? 0 : std::log1p(std::exp(depth)));
  return (level > 36 ? level : std::log(std::expm1(level))) - depth;
}

inline double room(const PoissonLoss& /*loss*/, double z, double /*label*/, double rise) {
  return z > 0 ? std::log1p(rise * std::exp(-z)) : std::log(rise + PoissonLoss::mean(z)) - z;
}

}  // namespace sagald::detail
