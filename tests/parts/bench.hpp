#pragma once

#include <sagald/sagald.hpp>

#include "support/streams.hpp"

// A target with a known answer, on which to run the kernel and the schedule alone.
namespace sagald::testing {

/// The log of a gamma variate in each of two coordinates, under a fit that is only roughly right.
class LogGammaTarget {
 public:
  static constexpr bool kHasEnergy = true;
  static constexpr double kShape = 4;

  LogGammaTarget() { fit_.start(Eigen::Vector2d(1.2, 1.4), Eigen::Vector2d(0.6, 0.5).asDiagonal()); }

  detail::GaussianFit& gaussian() { return fit_; }
  [[nodiscard]] const detail::GaussianFit& gaussian() const { return fit_; }
  static bool is_gaussian() { return false; }
  static bool any_heavy() { return true; }
  static bool same_batch() { return false; }
  static bool has_walls() { return false; }
  static void raise_walls(Context<int>& /*context*/, const detail::Point& /*point*/) {}
  static bool fly(Context<int>& /*context*/, Eigen::VectorXd& /*white*/, Eigen::VectorXd& /*momentum*/,
                  double /*time*/) {
    return false;
  }
  static void enter(Context<int>& context, detail::Point& point) { energy(context, point); }
  static void record_draw(Context<int>& /*context*/, const detail::Point& /*point*/) {}

  static double energy(Context<int>& /*context*/, detail::Point& point) {
    const auto theta = point.theta.head(2).array();
    return point.energy = (theta.exp() - kShape * theta).sum() - 0.5 * point.white.squaredNorm() + 3;
  }

  static double rise(Context<int>& context, detail::Point& from, detail::Point& to, double /*threshold*/) {
    return energy(context, to) - energy(context, from);
  }

  bool find_force(Context<int>& /*context*/, detail::Point& point) {
    fit_.pull(point.theta.head(2).array().exp() - kShape, point.force);
    point.force -= point.white;
    return true;
  }

 private:
  detail::GaussianFit fit_;
};

struct Bench {
  int model = 0;
  Options options;
  Random random{1};
  Statistics statistics;
  Eigen::VectorXd position = Eigen::VectorXd::Zero(2);
  Context<int> context{model, options, random, statistics, position, 1, Driver::online};
  LogGammaTarget target;
};

}  // namespace sagald::testing
