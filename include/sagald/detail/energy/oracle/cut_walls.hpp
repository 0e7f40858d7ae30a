#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/parameters.hpp>

namespace sagald::detail {

/// Gives `walls` a row for each gap between rising parameters that a trajectory may well close, as it may at
/// a level with few rows or none. One that closes any other gap is rejected.
inline void find_cut_walls(const Parameters& parameters, const GaussianFit& gaussian, Tiles& walls) {
  constexpr double kReach = 3.5;  // In sds.
  const Eigen::Index size = gaussian.dimension();
  walls.reset(0, size);
  if (parameters.layout().support != Support::rising) return;
  for (Eigen::Index j = parameters.first_shared() + 1; j < size; ++j) {
    double variance = 0;
    for (Eigen::Index i = 0; i < size; ++i)
      variance += std::pow(gaussian.root()(j, i) - gaussian.root()(j - 1, i), 2);
    if (gaussian.mean()[j] - gaussian.mean()[j - 1] > kReach * std::sqrt(variance)) continue;
    const Eigen::Index wall = walls.append();
    walls(wall, j) = 1;
    walls(wall, j - 1) = -1;
  }
}

}  // namespace sagald::detail
