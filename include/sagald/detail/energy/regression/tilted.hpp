#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row.hpp>

namespace sagald::detail {

/// The tilted density of expectation propagation (Minka, 2001):
/// a row's predictor under the fit, with the row's true loss in place of its quadratic. The density is
/// log-concave, but the loss may be a wall 1e100 times as sharp as the rest, so its mode and its ends are
/// found by cutting brackets in eight, which needs no sense of scale.
template <class Loss>
class Tilted {
 public:
  Tilted(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old)
      : loss_(loss),
        y_(Lanes::Constant(row.y)),
        weight_(row.weight),
        cavity_{marginal.mean, -old.slope_at(marginal.mean),
                std::max(1 - old.curvature * marginal.variance, kLeastCavity) / marginal.variance} {}

  /// The energy of all but this row.
  [[nodiscard]] const Quadratic& cavity() const { return cavity_; }

  Marginal moments() {
    find_mode();
    const std::array<double, 2> reach{find_reach(-1), find_reach(1)};
    const double unit = std::max(-reach[0], reach[1]);
    if (!(unit > 0)) return {mode_, 0};

    // Two panels of Gauss and Legendre's rule on each side.
    const Lanes nodes(0.0198550717512319, 0.1016667612931866, 0.2372337950418355, 0.4082826787521751,
                      0.5917173212478249, 0.7627662049581645, 0.8983332387068134, 0.9801449282487681);
    const Lanes weights(0.0506142681451881, 0.1111905172266872, 0.1568533229389436, 0.1813418916891810,
                        0.1813418916891810, 0.1568533229389436, 0.1111905172266872, 0.0506142681451881);
    double mass = 0;
    double first = 0;
    double second = 0;
    for (const double side : reach) {
      for (const double panel : {0.0, 1.0}) {
        const Lanes at = (nodes + panel) * (0.5 * side / unit);
        const Lanes density = std::abs(side / unit) * weights *
                              (-rise(mode_ + unit * at)).max(-kWidestRise).min(kWidestRise).bounded_exp();
        mass += density.sum();
        first += (density * at).sum();
        second += (density * at.square()).sum();
      }
    }
    first /= mass;
    return {mode_ + unit * first, unit * (second / mass - first * first) * unit};
  }

 private:
  static constexpr int kMostCuts = 700;  // Enough to close any bracket of doubles.
  static constexpr double kFarthest = 1e300;
  static constexpr double kLeastCavity = 1e-9;       // A smaller share of the precision is lost to rounding.
  static constexpr double kModeSlack = 0.05;         // Nats above the least that still count as the mode.
  static constexpr double kEndRise = 14;             // Past this, the density adds nothing to a variance.
  static constexpr double kEndSlack = 6;             // An end may overshoot by this much,
  static constexpr double kNarrowestBracket = 3e-3;  // or, at a wall, by this share of its distance.
  static constexpr double kFirstReach = 6;   // In sds of the cavity, which alone rises past `kEndRise` there.
  static constexpr double kWidestRise = 50;  // Keeps the weights positive and finite.

  /// A stretch of z whose `outer` end is past a crossing and whose `inner` end is not.
  struct Bracket {
    double inner;
    double outer;
    double inner_value;
    double outer_value;

    [[nodiscard]] double width() const { return std::abs(outer - inner); }

    /// Keeps the eighth in which `function` first passes `level`. False if it could not shrink.
    template <class Function>
    bool cut(const Function& function, double level) {
      const double before = width();
      Lanes z = inner + (outer - inner) * Lanes(0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1);
      z[kLanes - 1] = outer;
      const Lanes values = function(z);
      Eigen::Index i = 0;
      for (; i + 1 < kLanes && values[i] < level; ++i) {
        inner = z[i];
        inner_value = values[i];
      }
      outer = z[i];
      outer_value = values[i];
      return width() < before;
    }
  };

  [[nodiscard]] Lanes slopes(const Lanes& z) const {
    return weight_ * loss_slopes(loss_, z, y_) + cavity_.slope + cavity_.curvature * (z - cavity_.centre);
  }

  /// The energy above the mode's.
  [[nodiscard]] Lanes rise(const Lanes& z) const {
    const Lanes gap = z - mode_;
    return weight_ * (loss_values(loss_, z, y_) - mode_loss_) +
           gap * (cavity_.slope_at(mode_) + 0.5 * cavity_.curvature * gap);
  }

  void find_mode() {
    const double start = cavity_.centre;
    const double slope = slopes(Lanes::Constant(start))[0];
    const double way = slope > 0 ? -1 : 1;
    const double farthest = start + way * std::min(std::abs(slope) / cavity_.curvature, kFarthest);
    Bracket bracket{start, farthest, -std::abs(slope), HUGE_VAL};
    const auto uphill = [&](const Lanes& z) -> Lanes { return way * slopes(z); };
    // By convexity, slope times width bounds how outer an end's energy is above the least.
    for (int cut = 0; cut < kMostCuts; ++cut) {
      if (!(std::min(-bracket.inner_value, bracket.outer_value) * bracket.width() > kModeSlack)) break;
      if (!bracket.cut(uphill, 0)) break;
    }
    mode_ = -bracket.inner_value < bracket.outer_value ? bracket.inner : bracket.outer;
    mode_loss_ = loss_value(loss_, mode_, y_[0]);
  }

  /// The signed distance from the mode at which the density has died away.
  [[nodiscard]] double find_reach(double way) const {
    Bracket bracket{mode_, mode_ + way * kFirstReach / std::sqrt(cavity_.curvature), 0, HUGE_VAL};
    for (int cut = 0; cut < kMostCuts; ++cut) {
      if (!bracket.cut([this](const Lanes& z) { return rise(z); }, kEndRise)) break;
      if (bracket.outer_value < kEndRise + kEndSlack ||
          bracket.width() < kNarrowestBracket * std::abs(bracket.outer - mode_))
        break;
    }
    return bracket.outer - mode_;
  }

  const Loss& loss_;
  Lanes y_;
  double weight_;
  Quadratic cavity_;
  double mode_ = 0;
  double mode_loss_ = 0;
};

}  // namespace sagald::detail
