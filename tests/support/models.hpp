#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/models/regression.hpp>
#include <sagald/options.hpp>

namespace sagald::testing {

/// A regression as a user's own model: it offers gradients and nothing else.
template <class Loss>
class GradientsOnly {
 public:
  GradientsOnly(Eigen::Index dimension, double prior_sd) : hidden_(dimension, prior_sd) {}

  [[nodiscard]] Eigen::Index dimension() const { return hidden_.dimension(); }
  [[nodiscard]] std::size_t size() const { return hidden_.size(); }
  void add(const Eigen::Ref<const Eigen::VectorXd>& x, double y) { hidden_.add(x, y); }

  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden_.prior_gradient(theta, out);
  }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden_.gradient(k, theta, out);
  }

 private:
  Regression<Loss> hidden_;
};

/// The pseudo-Huber loss, whose tails are exponential.
struct RobustLoss {
  static double value(double z, double y) { return std::hypot(1, z - y); }
  static double slope(double z, double y) { return (z - y) / std::hypot(1, z - y); }
  static double curvature(double z, double y) { return std::pow(std::hypot(1, z - y), -3); }
};

inline Options seeded(std::uint64_t seed, double tolerance = Options().tolerance) {
  Options options;
  options.seed = seed;
  options.tolerance = tolerance;
  return options;
}

}  // namespace sagald::testing
