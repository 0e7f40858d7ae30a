#pragma once

#include <cmath>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// The reset of `Auto`. A start that is too far out goes to the fit's mean, which is inside every wall.
struct CentreReset {
  template <class Model, class Target>
  bool apply(Context<Model>& context, const Target& target) const {
    const GaussianFit& gaussian = target.gaussian();
    if (context.inverse_temperature < 1 || squared_norm(gaussian.white()) < limit(gaussian)) return false;
    copy_head(context.position, gaussian.mean());
    return true;
  }

 private:
  /// In squared sds. A draw may be far out in a long tail. But a start that was set, or left over from
  /// another fit, need not be kept, and would come in from there by only about an sd a trajectory.
  static double limit(const GaussianFit& gaussian) {
    constexpr double kFarthestDraw = 400;
    constexpr double kFarthestDrawPerDimension = 10;
    constexpr double kStandardErrors = 3;  // With the next, of a chi-square.
    constexpr double kSlack = 8;
    const auto dimension = static_cast<double>(gaussian.dimension());
    if (std::isfinite(gaussian.movement())) return kFarthestDraw + kFarthestDrawPerDimension * dimension;
    return dimension + kStandardErrors * std::sqrt(2 * dimension) + kSlack;
  }
};

}  // namespace sagald::detail
