#pragma once

#include <sagald/detail/base/dual_functions.hpp>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/rows/loss_traits.hpp>

// The one way to call a loss, for a row or a vector of them. Each function comes from the loss's vector
// member if it has one; or else from its plain member, lane by lane; or else from its templated `value`.

namespace sagald::detail {

struct Derivatives {
  Lanes slope;
  Lanes curvature;
};

template <class Function>
Lanes lane_by_lane(const Lanes& z, const Lanes& y, const Function& function) {
  Lanes out;
  for (Eigen::Index i = 0; i < kLanes; ++i) out[i] = function(z[i], y[i]);
  return out;
}

// Inlined whole, each of these three loses the arithmetic that its result does not need.
template <class Loss>
SAGALD_KERNEL Lanes derived_values(const Loss& loss, const Lanes& z, const Lanes& y) {
  return loss.value(Dual::variable(z), Dual::constant(y)).value;
}

template <class Loss>
SAGALD_KERNEL Lanes derived_slopes(const Loss& loss, const Lanes& z, const Lanes& y) {
  return loss.value(Dual::variable(z), Dual::constant(y)).slope;
}

template <class Loss>
SAGALD_KERNEL Derivatives derived_derivatives(const Loss& loss, const Lanes& z, const Lanes& y) {
  // Terms that cancel, as far out in log(1 + exp(z)), can leave a convex loss this far below 0.
  constexpr double kRounding = 1e-12;
  const Dual at = loss.value(Dual::variable(z), Dual::constant(y));
  return {at.slope, at.curvature.if_less(-kRounding, at.curvature, at.curvature.max(0.0))};
}

template <class Loss>
double loss_value(const Loss& loss, double z, double y) {
  if constexpr (kIsDerived<Loss>) {
    return derived_values(loss, z, y)[0];
  } else {
    return loss.value(z, y);
  }
}

template <class Loss>
double loss_slope(const Loss& loss, double z, double y) {
  if constexpr (kDetected<SlopeCall, Loss>) {
    return loss.slope(z, y);
  } else {
    return derived_slopes(loss, z, y)[0];
  }
}

template <class Loss>
double loss_curvature(const Loss& loss, double z, double y) {
  if constexpr (kDetected<CurvatureCall, Loss>) {
    return loss.curvature(z, y);
  } else {
    return derived_derivatives(loss, z, y).curvature[0];
  }
}

template <class Loss>
SAGALD_INLINE Lanes loss_values(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, ValuesCall>) {
    return loss.values(z, y);
  } else if constexpr (kIsDerived<Loss>) {
    return derived_values(loss, z, y);
  } else {
    return lane_by_lane(z, y, [&](double at, double label) { return loss.value(at, label); });
  }
}

template <class Loss>
SAGALD_INLINE Lanes loss_slopes(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, SlopesCall>) {
    return loss.slopes(z, y);
  } else if constexpr (kDetected<SlopeCall, Loss>) {
    return lane_by_lane(z, y, [&](double at, double label) { return loss.slope(at, label); });
  } else {
    return derived_slopes(loss, z, y);
  }
}

/// Once inlined, the two share their exponential.
template <class Loss>
SAGALD_INLINE Derivatives loss_derivatives(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, CurvaturesCall>) {
    return {loss_slopes(loss, z, y), loss.curvatures(z, y)};
  } else if constexpr (kDetected<CurvatureCall, Loss>) {
    return {loss_slopes(loss, z, y),
            lane_by_lane(z, y, [&](double at, double label) { return loss.curvature(at, label); })};
  } else if constexpr (kDeclares<Loss, SlopesCall> || kDetected<SlopeCall, Loss>) {
    return {loss_slopes(loss, z, y), derived_derivatives(loss, z, y).curvature};
  } else {
    return derived_derivatives(loss, z, y);
  }
}

}  // namespace sagald::detail
