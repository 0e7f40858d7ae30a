#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// The terms that have come, gone or faded since a fit last followed the posterior.
class Novelty {
 public:
  static constexpr double kNewtonReach = 2;  ///< Past this novelty, a Newton step is no guide.

  [[nodiscard]] bool empty() const { return !any_; }

  /// For a term with this leverage, and this gradient at the fit's mean.
  void add(double leverage, const Eigen::VectorXd& gradient) {
    note(leverage, -1 / (1 + leverage), gradient);
  }

  void remove(double leverage, const Eigen::VectorXd& gradient) {
    constexpr double kMostLeverage = 0.5;  // Past this, the fit is made anew in any case.
    note(leverage, 1 / (1 - std::fmin(leverage, kMostLeverage)), gradient);
  }

  void fade(double factor) {
    fading_ *= factor;
    any_ = true;
  }

  /// Moves the fit, and the chain with it, by a Newton step. Returns the novelty: the terms' leverage, plus
  /// the square of their pull.
  template <class Model>
  double apply(OracleCalls<Model>& calls, GaussianFit& gaussian) {
    white_.resize(calls.dimension());
    if (fading_ < 1) {
      // At the mean, the terms pull as hard as the prior does, and the other way.
      copy_head(white_, gaussian.mean());
      const double lost = 1 - fading_;
      note(lost * std::sqrt(static_cast<double>(calls.dimension())), -lost, calls.prior(white_));
    }
    gaussian.pull(pull_, white_);
    const double novelty = leverage_ + squared_norm(white_);
    if (novelty < kNewtonReach) {
      gaussian.stretch(white_, pull_);
      gaussian.add_shift(white_, pull_);
      gaussian.add_movement(leverage_ * leverage_);
    }
    clear(calls.dimension());
    return novelty;
  }

  /// The Newton step of the last `apply`, whitened.
  [[nodiscard]] const Eigen::VectorXd& step() const { return white_; }

  void clear(Eigen::Index dimension) {
    set_zero(pull_, dimension);
    leverage_ = 0;
    fading_ = 1;
    any_ = false;
  }

  template <class Archive>
  void archive(Archive& archive, bool in_use) {
    archive(pull_, leverage_, fading_, any_);
    archive.require(!in_use || pull_.size() == archive.dimension(), "the novelty");
  }

 private:
  void note(double leverage, double scale, const Eigen::VectorXd& gradient) {
    leverage_ += leverage;
    add_scaled(pull_, scale, gradient);
    any_ = true;
  }

  Eigen::VectorXd pull_, white_;
  double leverage_ = 0;
  double fading_ = 1;
  bool any_ = false;
};

}  // namespace sagald::detail
