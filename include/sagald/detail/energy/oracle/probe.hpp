#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// Measures one term over the bulk of a fit, in seven gradient calls.
class OracleProbe {
 public:
  /// Both are infinite if a gradient was not finite.
  struct Reading {
    double leverage = 0;  ///< Its curvature, where the whole fit's is 1.
    double score = 0;     ///< See `ScoreTree`.
    bool kinked = false;
  };

  /// Takes the fit to be `widening` times as wide as it is.
  template <class Model>
  Reading read(OracleCalls<Model>& calls, GaussianFit& gaussian, std::size_t k, Random& random,
               double widening = 1) {
    for (Eigen::VectorXd* vector : {&centre_, &white_, &direction_}) vector->resize(gaussian.dimension());
    copy_head(centre_, gaussian.mean());
    const double length = find_direction(calls, gaussian, k, random, std::min(widening, 1.0));
    if (length == 0) return {};
    if (!std::isfinite(length)) return {HUGE_VAL, HUGE_VAL};
    multiply(white_, widening / length);
    gaussian.stretch(white_, direction_);
    constexpr std::array<double, 4> kDistances{kCloseReach, -kCloseReach, kReach, -kReach};
    const auto rises = calls.rises(k, centre_, direction_, kDistances, gradients_[0], gradients_[1]);
    const auto secant = [&](std::size_t i) { return rises[i] / kDistances[i]; };
    const double close_above = secant(0);
    const double local = 0.5 * (close_above + secant(1));
    const double above = secant(2);
    const double below = secant(3);
    if (!std::isfinite(local + above + below)) return {HUGE_VAL, HUGE_VAL};
    // A kink by the centre would wreck the term's differences. It shows as a bend far too sharp for so short
    // a way.
    const double wide_bend = std::max(std::abs(above - local), std::abs(below - local));
    const double close_bend = std::abs(close_above - local) * kReach / kCloseReach;
    const double score = kScorePerBend * std::max(wide_bend, close_bend) / kReach;
    return {std::max(std::abs(above), std::abs(below)), std::max(score, random_score_),
            close_bend > kKinkRatio * wide_bend && score > kCloseReach};
  }

  /// The term's leverage, read closer in if the prior's support ends within reach: past that, even a term
  /// that weighs nothing may be infinite.
  template <class Model>
  double inner_leverage(OracleCalls<Model>& calls, GaussianFit& gaussian, std::size_t k, Random& random) {
    constexpr double kNarrowing = 4;
    constexpr double kLeastWidth = 0.01;
    for (double width = 1;; width /= kNarrowing) {
      const double leverage = read(calls, gaussian, k, random, width).leverage;
      if (std::isfinite(leverage) || width < kLeastWidth ||
          (supported(calls, kReach) && supported(calls, -kReach)))
        return leverage / (width * width);
    }
  }

  /// The last term's gradient at the centre.
  [[nodiscard]] const Eigen::VectorXd& central_gradient() const { return gradients_[0]; }

 private:
  static constexpr double kReach = 4;                            // In sds.
  static constexpr double kCloseReach = 30 * kOracleDifference;  // As far as any draw's differences go.
  static constexpr double kKinkRatio = 20;                       // A smooth term's two bends are alike.
  static constexpr double kScorePerBend = 1.73;  // A cubic c z³ scores 3√3 c, and bends the secant by 3 c z.
  // A term of several predictors bends in many directions, and a random one shows their sum. For that cubic,
  // the slopes either side then sum to 24 c times a normal's cube, whose root mean square is √15.
  static constexpr double kRandomReach = 2;
  static constexpr double kScorePerRandomBend = 0.056;

  template <class Model>
  bool supported(OracleCalls<Model>& calls, double distance) {
    gradients_[1] = centre_;
    add_scaled(gradients_[1], distance, direction_);
    return all_finite(calls.prior(gradients_[1]));
  }

  /// Takes the central gradient off this one.
  Eigen::VectorXd& change(std::size_t i) {
    add_scaled(gradients_[i], -1, gradients_[0]);
    return gradients_[i];
  }

  /// Leaves in `white_` a direction that the term depends on, and returns its length. A term that is flat
  /// near the centre may be a wall further out, so the search widens.
  template <class Model>
  double find_direction(OracleCalls<Model>& calls, GaussianFit& gaussian, std::size_t k, Random& random,
                        double scale) {
    random_score_ = 0;
    for (const double distance : {kRandomReach, 16.0, 128.0}) {
      random.fill_normal(white_);
      if (scale < 1) multiply(white_, scale);
      gaussian.stretch(white_, direction_);
      calls.along(k, centre_, direction_, std::array<double, 3>{0, distance, -distance}, gradients_.data());
      Eigen::VectorXd& above = change(1);
      Eigen::VectorXd& below = change(2);
      if (!all_finite(above) || !all_finite(below)) return HUGE_VAL;
      const double rise = dot(above, direction_);
      const double fall = dot(below, direction_);
      if (distance == kRandomReach) random_score_ = kScorePerRandomBend * std::abs(rise + fall);
      Eigen::VectorXd& steeper = rise > -fall ? above : below;
      const double largest = largest_size(steeper);
      if (largest < std::numeric_limits<double>::min()) continue;
      multiply(steeper, 1 / largest);
      gaussian.pull(steeper, white_);
      return std::sqrt(squared_norm(white_));
    }
    return 0;
  }

  Eigen::VectorXd centre_, white_, direction_;
  std::array<Eigen::VectorXd, 3> gradients_;  // The first is at the centre.
  double random_score_ = 0;
};

}  // namespace sagald::detail
