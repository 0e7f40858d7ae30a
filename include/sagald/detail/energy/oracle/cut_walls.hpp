#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/parameters.hpp>

namespace sagald::detail {

/// Adds the gradient of a log barrier on each gap between rising parameters, as from half a row at its level.
inline void add_cut_barriers(const Parameters& parameters, const Eigen::VectorXd& theta,
                             Eigen::VectorXd& out) {
  constexpr double kRows = 0.5;
  if (parameters.layout().support != PredictorLayout::rising) return;
  for (Eigen::Index j = parameters.first_shared() + 1; j < theta.size(); ++j) {
    const double force = theta[j] > theta[j - 1] ? kRows / (theta[j] - theta[j - 1]) : 0;
    out[j - 1] += force;
    out[j] -= force;
  }
}

/// Gives `walls` a row for each gap between rising parameters that a trajectory may well close, as it may at
/// a level with few rows or none. One that closes any other gap is rejected.
inline void find_cut_walls(const Parameters& parameters, const GaussianFit& gaussian, Tiles& walls) {
  constexpr double kReach = 3.5;  // In sds.
  const Eigen::Index size = gaussian.dimension();
  walls.reset(0, size);
  if (parameters.layout().support != PredictorLayout::rising) return;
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
