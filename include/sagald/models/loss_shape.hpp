#pragma once

#include <cmath>
#include <sagald/models/losses.hpp>
#include <type_traits>

// What the default policy knows of the built-in losses. It needs none of it to be right, only to be fast.
namespace sagald::detail {

/// A quadratic loss makes the fit the posterior itself.
template <class Loss>
inline constexpr bool kIsQuadratic = std::is_same_v<Loss, GaussianLoss>;

/// For a loss that dies away on one side, that side: +1 or -1. Otherwise 0.
template <class Loss>
double open_side(const Loss& /*loss*/, double /*y*/) {
  return 0;
}

inline double open_side(const LogisticLoss& /*loss*/, double y) {
  return static_cast<double>(y == 1) - static_cast<double>(y == 0);
}

inline double open_side(const PoissonLoss& /*loss*/, double y) { return y == 0 ? -1 : 0; }

/// How far the predictor can go from `z`, away from the open side, before the loss has risen by `rise`.
template <class Loss>
double room(const Loss& /*loss*/, double /*z*/, double /*y*/, double /*rise*/) {
  return HUGE_VAL;
}

inline double room(const LogisticLoss& loss, double z, double y, double rise) {
  const double depth = -open_side(loss, y) * z;
  if (depth > 36) return rise;
  const double level = rise + (depth < -60 ? 0 : std::log1p(std::exp(depth)));
  return (level > 36 ? level : std::log(std::expm1(level))) - depth;
}

inline double room(const PoissonLoss& /*loss*/, double z, double /*y*/, double rise) {
  return z > 0 ? std::log1p(rise * std::exp(-z)) : std::log(rise + PoissonLoss::mean(z)) - z;
}

}  // namespace sagald::detail
