#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// Measures one term over the bulk of a fit, in six gradient calls.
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
    central_ = calls.term(k, centre_);
    const double length = find_direction(calls, gaussian, k, random);
    if (length == 0) return {};
    if (!std::isfinite(length)) return {HUGE_VAL, HUGE_VAL};
    multiply(white_, widening / length);
    gaussian.stretch(white_, direction_);
    const auto secant = [&](double distance) {
      return dot(change_at(calls, k, distance), direction_) / distance;
    };
    const double close_above = secant(kCloseReach);
    const double close_below = secant(-kCloseReach);
    const double local = 0.5 * (close_above + close_below);
    const double above = secant(kReach);
    const double below = secant(-kReach);
    if (!std::isfinite(local + above + below)) return {HUGE_VAL, HUGE_VAL};
    // A kink by the centre would wreck the term's differences. It shows as a bend far too sharp for so short
    // a way.
    const double wide_bend = std::max(std::abs(above - local), std::abs(below - local));
    const double close_bend = std::abs(close_above - local) * kReach / kCloseReach;
    const double score = kScorePerBend * std::max(wide_bend, close_bend) / kReach;
    return {std::max(std::abs(above), std::abs(below)), score,
            close_bend > kKinkRatio * wide_bend && score > kCloseReach};
  }

  /// The last term's gradient at the centre.
  [[nodiscard]] const Eigen::VectorXd& central_gradient() const { return central_; }

 private:
  static constexpr double kReach = 4;                            // In sds.
  static constexpr double kCloseReach = 30 * kOracleDifference;  // As far as any draw's differences go.
  static constexpr double kKinkRatio = 20;                       // A smooth term's two bends are alike.
  static constexpr double kScorePerBend = 1.73;  // A cubic c z³ scores 3√3 c, and bends the secant by 3 c z.

  template <class Model>
  const Eigen::VectorXd& change_at(OracleCalls<Model>& calls, std::size_t k, double distance) {
    point_ = centre_;
    add_scaled(point_, distance, direction_);
    change_ = calls.term(k, point_);
    add_scaled(change_, -1, central_);
    return change_;
  }

  /// Leaves in `white_` a direction that the term depends on, and returns its length. A term that is flat
  /// near the centre may be a wall further out, so the search widens.
  template <class Model>
  double find_direction(OracleCalls<Model>& calls, GaussianFit& gaussian, std::size_t k, Random& random) {
    for (const double distance : {2.0, -2.0, 16.0, -16.0, 128.0, -128.0}) {
      if (distance > 0) {
        random.fill_normal(white_);
        gaussian.stretch(white_, direction_);
      }
      if (!all_finite(change_at(calls, k, distance))) return HUGE_VAL;
      const double largest = largest_size(change_);
      if (largest < std::numeric_limits<double>::min()) continue;
      multiply(change_, 1 / largest);
      gaussian.pull(change_, white_);
      return std::sqrt(squared_norm(white_));
    }
    return 0;
  }

  Eigen::VectorXd centre_, central_, white_, direction_, point_, change_;
};

}  // namespace sagald::detail
