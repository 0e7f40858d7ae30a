#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/errors.hpp>
#include <utility>

namespace sagald::detail {

/// Finds where a density lies along one line, and how wide it is, from slopes alone. It reads the slope about
/// 1.4 sd either side, not the curvature at the mode, which says nothing of a wall nearby.
class LineFit {
 public:
  /// In multiples of the direction.
  struct Span {
    double middle = 0;
    double sd = 1;
  };

  /// The gradient must be finite at `origin`.
  Span fit(const OracleField& field, const Eigen::VectorXd& origin, const Eigen::VectorXd& direction) {
    const Line line{field, origin, direction};
    Span span;
    if (confirm(line, span)) return span;
    if (span.sd > 0 && confirm(line, span)) return span;

    const Span searched = search_span(line);
    span = searched;
    return confirm(line, span) ? span : searched;
  }

  /// The change of the gradient across the last span, up to a factor.
  [[nodiscard]] const Eigen::VectorXd& secant() const { return secant_; }

  [[noreturn]] static void refuse_unbounded() {
    throw ImproperPosterior(
        "the posterior is improper: the prior and the terms so far leave a direction unbounded, or too "
        "wide for double precision; add rows, use a proper prior, or centre and rescale the columns");
  }

 private:
  /// Slope times distance at the ends of a span: the square of their distance in sds, for a Gaussian.
  static constexpr double kRise = 2;
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();
  static constexpr int kMostReads = 200;      // Enough to span the range of doubles.
  static constexpr double kFarthest = 1e156;  // Its square overflows.
  static constexpr double kLongestLeap = 1e4;
  static constexpr double kAlike = 2.5;        // Two spans agree if their rises do within this factor,
  static constexpr double kCloseEnough = 1.5;  // and a search ends within this one,
  static constexpr double kAtWall = 1.15;      // or when its bracket has closed to this.
  static constexpr double kLeastRise = 1e-2;  // A span that is outside these three is no use even as a guess.
  static constexpr double kMostRise = 1e3;
  static constexpr double kMostImbalance = 30;
  static constexpr double kNarrowest = 1e-200;

  struct Line {
    const OracleField& field;
    const Eigen::VectorXd& origin;
    const Eigen::VectorXd& direction;
  };

  /// Distances known to be too near and too far, and the next one to try.
  struct Bracket {
    double inner = 0;
    double outer = kInfinity;
    double leap = 2;

    double next() {
      if (inner > 0 && outer < kInfinity) {
        return outer > 2 * inner ? std::sqrt(inner) * std::sqrt(outer) : 0.5 * (inner + outer);
      }
      const double factor = std::exchange(leap, std::min(leap * leap, kLongestLeap));
      return inner > 0 ? inner * factor : outer / factor;
    }
  };

  /// The slope at `at`. A gradient that is not finite counts as a wall.
  double read(const Line& line, double at, Eigen::VectorXd& gradient) {
    point_ = line.origin;
    add_scaled(point_, at, line.direction);
    if (!(largest_size(point_) < kFarthest)) refuse_unbounded();
    const double slope = line.field(point_, gradient) ? dot(gradient, line.direction) : kInfinity;
    return std::isfinite(slope) ? slope : std::copysign(kInfinity, at);
  }

  /// Replaces `span` with the Gaussian through the slopes at its ends, and says whether the two are alike.
  /// Leaves an sd of 0 if that Gaussian is no use even as a guess.
  bool confirm(const Line& line, Span& span) {
    const double half = std::sqrt(kRise) * span.sd;
    const double fall = -half * read(line, span.middle - half, low_);
    const double rise = half * read(line, span.middle + half, high_);
    const double total = fall + rise;
    if (!(total > kLeastRise && total < kMostRise && std::abs(fall - rise) < kMostImbalance * total)) {
      span.sd = 0;
      return false;
    }
    span = {span.middle + half * (fall - rise) / total, half * std::sqrt(2 / total)};
    if (std::min(fall, rise) < kRise / kAlike || std::max(fall, rise) > kRise * kAlike) return false;
    secant_ = high_;
    add_scaled(secant_, -1, low_);
    return true;
  }

  /// A point whose energy is within 1 of the least on the line. Leaves its gradient in `bottom_`.
  double search_bottom(const Line& line) {
    const double start = read(line, 0, bottom_);
    const double sign = start > 0 ? -1 : 1;
    Bracket bracket;
    double descent = std::abs(start);
    for (int i = 0; i < kMostReads && descent > 0 && descent * (bracket.outer - bracket.inner) > 1; ++i) {
      const double distance = i == 0 ? 1 : bracket.next();
      if (distance <= bracket.inner || distance >= bracket.outer) break;
      const double slope = sign * read(line, sign * distance, high_);
      if (slope > 0) {
        bracket.outer = distance;
      } else {
        bracket.inner = distance;
        descent = -slope;
        std::swap(bottom_, high_);
      }
    }
    return sign * bracket.inner;
  }

  /// How far from `bottom` slope times distance reaches `kRise`, with the last finite gradient read.
  double search_side(const Line& line, double bottom, double sign, Eigen::VectorXd& gradient) {
    Bracket bracket;
    gradient = bottom_;
    double distance = std::sqrt(kRise);
    bool beyond = false;
    for (int i = 0; i < kMostReads; ++i) {
      const double rise = distance * sign * read(line, bottom + sign * distance, trial_);
      const bool too_near = rise < kRise / kCloseEnough;
      if (std::isfinite(rise) && !(too_near && beyond)) {
        std::swap(gradient, trial_);
        beyond = !too_near;
      }
      if (!too_near && rise < kRise * kCloseEnough) break;
      (too_near ? bracket.inner : bracket.outer) = distance;
      if (bracket.outer < kAtWall * bracket.inner || bracket.outer < kNarrowest) break;
      distance = bracket.next();
    }
    return distance;
  }

  Span search_span(const Line& line) {
    const double bottom = search_bottom(line);
    const double below = search_side(line, bottom, -1, low_);
    const double above = search_side(line, bottom, 1, high_);
    const double half = 0.5 * (below + above);
    // A wall's gradient counts no more than a Gaussian's would, or it alone would set the secant.
    const auto tame = [&](Eigen::VectorXd& side) {
      add_scaled(side, -1, bottom_);
      multiply(side, std::min(1.0, kRise / (half * std::abs(dot(side, line.direction)))));
    };
    tame(low_);
    tame(high_);
    secant_ = high_;
    add_scaled(secant_, -1, low_);
    return {bottom + 0.5 * (above - below), half / std::sqrt(kRise)};
  }

  Eigen::VectorXd point_, low_, high_, bottom_, trial_, secant_;
};

}  // namespace sagald::detail
