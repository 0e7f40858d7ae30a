#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/oracle/quadrature.hpp>
#include <sagald/detail/energy/point.hpp>

namespace sagald::detail {

/// The straight legs along which a rise is integrated. Any path gives the same rise, and at a trajectory's
/// own points the forces are already paid for.
class Route {
 public:
  /// Each point needs its force.
  void begin(const Point& start) {
    if (points_[0].white.size() != start.white.size()) points_.fill(start);  // So that `add` never allocates.
    count_ = 0;
    add(start);
  }

  void add(const Point& point) {
    if (count_ < points_.size()) points_[count_] = point;
    ++count_;
  }

  /// False where one straight line is better. Very many legs are dear to refine, and among few coefficients
  /// a leg may turn back along the last, which hides its error from the extrapolation.
  [[nodiscard]] bool useful() const {
    constexpr Eigen::Index kLeastDimension = 4;
    return count_ <= points_.size() && points_[0].white.size() >= kLeastDimension;
  }

  /// The rise of the residual. `gradient()` points to the whole energy's at `theta`, or is null outside the
  /// support.
  template <class Gradient>
  AdaptiveSimpson::Integral integrate(const Gradient& gradient, Eigen::VectorXd& theta, double threshold,
                                      double tolerance) {
    measure_legs();
    if (legs() > 1) guess_corrections();
    const double misfit = legs() > 1 ? shared_curvature(theta.size()) : 0;
    const double exact = take_out(misfit);
    const auto slope = [&](std::size_t k, double share) {
      set_step(&Point::theta, k, k + 1);
      copy_head(theta, points_[k].theta);
      add_scaled(theta, share, step_);
      const Eigen::VectorXd* found = gradient();
      return found != nullptr ? dot(*found, step_) - (offsets_[k] + share * legs_[k].length) : HUGE_VAL;
    };
    AdaptiveSimpson::Integral integral =
        quadrature_.integrate(slope, legs_.data(), legs(), threshold - exact, tolerance);
    integral.value += exact;
    return integral;
  }

 private:
  static constexpr std::size_t kMostLegs = AdaptiveSimpson::kMostLegs;

  [[nodiscard]] std::size_t legs() const { return count_ - 1; }

  void set_step(Eigen::VectorXd Point::*place, std::size_t from, std::size_t to) {
    step_ = points_[to].*place;
    add_scaled(step_, -1, points_[from].*place);
  }

  void measure_legs() {
    for (std::size_t k = 0; k < legs(); ++k) {
      set_step(&Point::white, k, k + 1);
      offsets_[k] = dot(points_[k].white, step_);
      legs_[k] = {dot(points_[k].force, step_), dot(points_[k + 1].force, step_), squared_norm(step_)};
    }
  }

  /// Richardson's extrapolation: across a corner, the trapezoid rule errs 8 times as much as on one leg.
  void guess_corrections() {
    // Corrections count so many times as error. A smooth energy needs far less, but this covers a kink
    // anywhere.
    constexpr double kInnerDoubt = 1.25;
    constexpr double kEndDoubt = 2.5;
    const auto correction = [&](std::size_t corner) {
      set_step(&Point::white, corner - 1, corner + 1);
      const double across = dot(points_[corner - 1].force, step_) + dot(points_[corner + 1].force, step_);
      const double around =
          legs_[corner - 1].first + legs_[corner - 1].last + legs_[corner].first + legs_[corner].last;
      return (around - across) / 12;
    };
    double before = correction(1);
    for (std::size_t k = 0; k < legs(); ++k) {
      const bool inner = k > 0 && k + 1 < legs();
      const double after = inner ? correction(k + 1) : before;
      legs_[k].correction = 0.5 * (before + after);
      legs_[k].error = (inner ? kInnerDoubt : kEndDoubt) * 0.5 * (std::abs(before) + std::abs(after));
      before = after;
    }
  }

  /// Of the residual, over the fit's. Among many coefficients, a fit that is a little too wide makes every
  /// leg's slopes vary by many nats, and hides nothing. Among few, legs may agree by chance.
  [[nodiscard]] double shared_curvature(Eigen::Index dimension) const {
    constexpr double kHalfTrusted = 100;  // A dimension.
    double rise = 0;
    double length = 0;
    for (std::size_t k = 0; k < legs(); ++k) {
      rise += legs_[k].last - legs_[k].first;
      length += legs_[k].length;
    }
    const double odds = kHalfTrusted / static_cast<double>(dimension);
    return length > 0 ? std::clamp(rise / length, -1.0, 1.0) / (1 + odds * odds) : 0;
  }

  /// Moves this much `curvature` from the residual into the fit, and returns its rise.
  double take_out(double curvature) {
    double rise = 0;
    for (std::size_t k = 0; k < legs(); ++k) {
      AdaptiveSimpson::Leg& leg = legs_[k];
      leg.first -= curvature * offsets_[k];
      leg.last -= curvature * (offsets_[k] + leg.length);
      rise += curvature * (offsets_[k] + 0.5 * leg.length);
      offsets_[k] *= 1 + curvature;
      leg.length *= 1 + curvature;
    }
    return rise;
  }

  std::array<Point, kMostLegs + 1> points_;
  std::size_t count_ = 0;
  std::array<AdaptiveSimpson::Leg, kMostLegs> legs_{};
  std::array<double, kMostLegs> offsets_{};  // The fit's slope at the start of each leg.
  Eigen::VectorXd step_;
  AdaptiveSimpson quadrature_;
};

}  // namespace sagald::detail
