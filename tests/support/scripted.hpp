#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <sagald/policy/policy.hpp>
#include <sagald/statistics.hpp>
#include <vector>

// A loss, a model and a schedule that are given at run time, so that many cases share one compiled sampler.

namespace sagald::testing {

struct ScriptedLoss {
  std::function<double(double, double)> value, slope, curvature;
};

/// `steepness` times Huber's loss.
inline ScriptedLoss huber_loss(double steepness = 1) {
  return {[=](double z, double y) {
            return steepness * (std::abs(z - y) < 1 ? 0.5 * (z - y) * (z - y) : std::abs(z - y) - 0.5);
          },
          [=](double z, double y) { return steepness * std::clamp(z - y, -1.0, 1.0); },
          [=](double z, double y) { return std::abs(z - y) < 1 ? steepness : 0; }};
}

/// Each observation is one number. Both gradients are handed an `out` of zeros.
struct ScriptedModel {
  Eigen::Index coefficients;
  std::function<void(const Eigen::VectorXd& theta, Eigen::VectorXd& out)> prior;
  std::function<void(double y, std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out)> term;
  std::vector<double> observations{};

  [[nodiscard]] Eigen::Index dimension() const { return coefficients; }
  [[nodiscard]] std::size_t size() const { return observations.size(); }
  void add(double y) { observations.push_back(y); }
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    prior(theta, out.setZero(coefficients));
  }
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    term(observations[k], k, theta, out.setZero(coefficients));
  }
};

struct FixedPlan {
  Plan fixed;

  template <class Model, class Cache>
  Plan plan(Context<Model>& /*context*/, Cache& /*cache*/) const {
    return fixed;
  }
};

/// Whether one of so many draws has this health, and a reason for it.
template <class Sampler>
bool ever_flags(Sampler& sampler, Health health, int draws) {
  for (int i = 0; i < draws; ++i) {
    sampler.draw();
    if (sampler.statistics().health == health) return *sampler.statistics().reason() != '\0';
  }
  return false;
}

}  // namespace sagald::testing
