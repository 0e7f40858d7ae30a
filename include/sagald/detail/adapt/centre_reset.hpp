#pragma once

#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/parts.hpp>

namespace sagald::detail {

/// The reset of `Auto`. A start that is farther out than any draw can be, as only one that was set or left
/// over from another posterior is, goes to the fit's mean, which is inside every wall.
struct CentreReset {
  static constexpr Start kStart = Start::unseen;

  template <class Model, class Target>
  bool apply(Context<Model>& context, const Target& target) const {
    constexpr double kFarthest = 400;  // With the next, in squared sds.
    constexpr double kFarthestPerDimension = 10;
    const GaussianFit& gaussian = target.gaussian();
    const double limit = kFarthest + kFarthestPerDimension * static_cast<double>(gaussian.dimension());
    const double* white = gaussian.white().data();
    if (context.inverse_temperature < 1 || padded_dot(white, white, gaussian.white().size()) < limit)
      return false;
    copy_head(context.position, gaussian.mean());
    return true;
  }
};

}  // namespace sagald::detail
