#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/frame.hpp>
#include <sagald/detail/target/oracle/line_fit.hpp>

namespace sagald::detail {

/// Fits a frame to a density by conjugate directions. One sweep is exact for a Gaussian, and unlike a Hessian
/// from differences it gives a valid frame whatever the density is, even if the model throws half way.
class WhitenedSweep {
 public:
  /// Sweeps until the frame stops changing; false if it never does. The centre's gradient must be finite.
  bool settle(const OracleField& field, WhitenedFrame& frame) {
    for (int count = 0; count < kMostSweeps; ++count) {
      start_ = frame.centre;
      const double change = sweep(field, frame);
      if (!(frame.elongation() < kMostElongation)) refuse_unbounded_oracle();
      // Far from a Gaussian no frame is a fixed point, so ask for less each time.
      if (change < std::min(0.7 + 0.1 * count, 2.0)) return true;
      follow_valley(field, frame);
    }
    return false;
  }

  /// Separable data under a flat prior is unbounded in a cone that the frame's axes can all miss, but that
  /// holds the centre.
  void require_bounded(const OracleField& field, const WhitenedFrame& frame) {
    frame.whiten(start_.setZero(frame.dimension()), white_);
    const double length = white_.norm();
    if (!(length > 1e-3)) return;
    direction_ = frame.centre * (3 / length);
    line_.require_bounded(field, frame.centre, direction_);
  }

 private:
  static constexpr int kMostSweeps = 50;
  /// Beyond this, rounding in the long direction is what bounds it.
  static constexpr double kMostElongation = 1e13;

  /// Returns the largest change to an axis, where 1 is a move of 2 sd or a factor of e in width.
  double sweep(const OracleField& field, WhitenedFrame& frame) {
    const Eigen::Index dimension = frame.dimension();
    shear_.setZero(dimension);
    double change = 0;
    for (Eigen::Index j = 0; j < dimension; ++j) {
      direction_ = frame.root.col(j);
      const OracleLineFit::Span span = line_.fit(field, frame.centre, direction_);
      frame.centre += span.middle * direction_;
      if (span.sd * direction_[j] > 1e-250) frame.root.col(j) *= span.sd;
      change = std::max({change, std::abs(std::log(span.sd)), 0.5 * std::abs(span.middle) / span.sd,
                         0.5 * std::sqrt(shear_[j])});

      const auto axis = frame.root.col(j).head(j + 1);
      const double curvature = line_.secant().head(j + 1).dot(axis);
      if (!(curvature > 0)) continue;
      for (Eigen::Index later = j + 1; later < dimension; ++later) {
        auto other = frame.root.col(later).head(later + 1);
        const double overlap = line_.secant().head(later + 1).dot(other) / curvature;
        if (!std::isfinite(overlap)) continue;
        other.head(j + 1) -= overlap * axis;
        shear_[later] += overlap * overlap;
      }
    }
    return change;
  }

  /// Goes on in the direction that the last sweep took, which one axis at a time would take many sweeps.
  void follow_valley(const OracleField& field, WhitenedFrame& frame) {
    frame.whiten(start_, white_);
    const double length = white_.norm();
    if (!(length > 1 && std::isfinite(length))) return;
    direction_ = (frame.centre - start_) / length;
    frame.centre += line_.fit(field, frame.centre, direction_).middle * direction_;
  }

  OracleLineFit line_;
  Eigen::VectorXd direction_, start_, white_, shear_;
};

}  // namespace sagald::detail
