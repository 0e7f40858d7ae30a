#pragma once

#include <Eigen/Core>
#include <cmath>

#include "moments.hpp"

namespace sagald::testing {

/// A density on an even grid.
struct Density {
  Density(const Eigen::ArrayXd& points, const Eigen::ArrayXd& energy)
      : grid(points), mass((energy.minCoeff() - energy).exp()) {
    mass /= mass.sum();
    mean = (mass * grid).sum();
    sd = std::sqrt((mass * (grid - mean).square()).sum());
  }

  [[nodiscard]] double cdf(double x) const {
    return (mass * ((x - grid) / (grid[1] - grid[0]) + 0.5).max(0.0).min(1.0)).sum();
  }

  [[nodiscard]] Moments moments() const {
    return exact_moments(Eigen::VectorXd::Constant(1, mean), Eigen::VectorXd::Constant(1, sd));
  }

  Eigen::ArrayXd grid;
  Eigen::ArrayXd mass;
  double mean;
  double sd;
};

/// The midpoints of `count` equal cells.
inline Eigen::ArrayXd grid_of(double low, double high, Eigen::Index count) {
  const double half = 0.5 * (high - low) / static_cast<double>(count);
  return Eigen::ArrayXd::LinSpaced(count, low + half, high - half);
}

}  // namespace sagald::testing
