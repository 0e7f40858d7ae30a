#pragma once

#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/rows/loss_traits.hpp>

// Any loss over a vector of rows. One without vector members is called lane by lane.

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

template <class Loss>
SAGALD_INLINE Lanes loss_values(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, ValuesCall>) {
    return loss.values(z, y);
  } else {
    return lane_by_lane(z, y, [&](double at, double label) { return loss.value(at, label); });
  }
}

template <class Loss>
SAGALD_INLINE Lanes loss_slopes(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, SlopesCall>) {
    return loss.slopes(z, y);
  } else {
    return lane_by_lane(z, y, [&](double at, double label) { return loss.slope(at, label); });
  }
}

/// Once inlined, the two share their exponential.
template <class Loss>
SAGALD_INLINE Derivatives loss_derivatives(const Loss& loss, const Lanes& z, const Lanes& y) {
  if constexpr (kDeclares<Loss, CurvaturesCall>) {
    return {loss_slopes(loss, z, y), loss.curvatures(z, y)};
  } else {
    return {loss_slopes(loss, z, y),
            lane_by_lane(z, y, [&](double at, double label) { return loss.curvature(at, label); })};
  }
}

}  // namespace sagald::detail
