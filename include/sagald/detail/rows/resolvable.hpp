#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/validate.hpp>

namespace sagald::detail {

/// A row that no fit could hold in double precision must not get in. `sd` are its coefficients' prior sds.
inline void require_resolvable(const double* x, const double* sd, Eigen::Index length) {
  Lanes lanes = Lanes::Zero();
  Eigen::Index j = 0;
  for (; j + kLanes <= length; j += kLanes) lanes += (lanes_at(x + j) * lanes_at(sd + j)).square();
  double variance = lanes.sum();
  for (; j < length; ++j) variance += (x[j] * sd[j]) * (x[j] * sd[j]);
  if (std::isfinite(variance)) return;
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  refuse("the largest size in x", std::abs(*std::max_element(x, x + length, smaller)),
         "have a square that does not overflow when scaled by the prior's sd");
}

}  // namespace sagald::detail
