#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/frame.hpp>

namespace sagald::detail {

/// The length, in sds, of the difference that stands for a term's Hessian.
inline constexpr double kOracleDifference = 1e-3;

/// Measures one term over the bulk of a fit, in five gradient calls.
class OracleProbe {
 public:
  /// Both are infinite if a gradient was not finite.
  struct Reading {
    double leverage = 0;  ///< Its curvature, where the whole fit's is 1.
    double residual = 0;  ///< The typical size of what a quadratic leaves of its energy.
  };

  template <class Model>
  Reading read(OracleCalls<Model>& calls, const WhitenedFrame& frame, std::size_t k, Random& random) {
    central_ = calls.term(k, frame.centre);
    const double length = find_direction(calls, frame, k, random);
    if (length == 0) return {};
    if (!std::isfinite(length)) return kUnbounded;
    white_ /= length;
    frame.stretch(white_, direction_);

    const auto secant = [&](double distance) {
      point_ = frame.centre + distance * direction_;
      return (calls.term(k, point_) - central_).dot(direction_) / distance;
    };
    const double local = secant(kOracleDifference);
    const double above = secant(kReach);
    const double below = secant(-kReach);
    if (!std::isfinite(local + above + below)) return kUnbounded;
    // A cubic c z³ has sd 3.9 c, and moves the secant by 3 c kReach.
    const double bend = std::max(std::abs(above - local), std::abs(below - local));
    return {std::max(std::abs(above), std::abs(below)), 1.3 * bend / kReach};
  }

  /// The last term's gradient at the centre.
  [[nodiscard]] const Eigen::VectorXd& central_gradient() const { return central_; }

 private:
  static constexpr double kReach = 4;
  static constexpr Reading kUnbounded{std::numeric_limits<double>::infinity(),
                                      std::numeric_limits<double>::infinity()};

  /// Leaves in `white_` a direction that the term depends on, and returns its length. A term that is flat
  /// near the centre may be a wall further out, so the search widens.
  template <class Model>
  double find_direction(OracleCalls<Model>& calls, const WhitenedFrame& frame, std::size_t k,
                        Random& random) {
    white_.resize(frame.dimension());
    for (const double distance : {2.0, -2.0, 16.0, -16.0, 128.0, -128.0}) {
      if (distance > 0) {
        random.fill_normal(white_);
        frame.stretch(white_, direction_);
      }
      point_ = frame.centre + distance * direction_;
      change_ = calls.term(k, point_) - central_;
      const double largest = change_.cwiseAbs().maxCoeff();
      if (!std::isfinite(change_.sum())) return kUnbounded.residual;
      if (largest < std::numeric_limits<double>::min()) continue;
      change_ /= largest;
      frame.pull(change_, white_);
      return white_.norm();
    }
    return 0;
  }

  Eigen::VectorXd central_, white_, direction_, point_, change_;
};

}  // namespace sagald::detail
