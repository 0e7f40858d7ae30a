#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>

namespace sagald::detail {

/// A row's predictor under the fit, with the row's true loss in place of its quadratic. The density is
/// log-concave, but the loss may be a wall 1e100 times as sharp as the rest, so its mode and its ends are
/// found by cutting brackets in eight, which needs no sense of scale.
template <class Loss>
class Tilted {
 public:
  Tilted(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old)
      : loss_(loss),
        y_(Lanes::Constant(row.y)),
        weight_(row.weight),
        rest_{marginal.mean, -old.slope_at(marginal.mean),
              std::max(1 - old.curvature * marginal.variance, 1e-9) / marginal.variance} {}

  /// The energy of all but this row.
  [[nodiscard]] const Quadratic& rest() const { return rest_; }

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
        const Lanes density =
            std::abs(side / unit) * weights * (-rise(mode_ + unit * at)).max(-50.0).min(50.0).exp();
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
  static constexpr double kEndRise = 14;

  /// A stretch of z whose `far` end is past a crossing and whose `near` end is not.
  struct Bracket {
    double near;
    double far;
    double near_value;
    double far_value;

    [[nodiscard]] double width() const { return std::abs(far - near); }

    /// Keeps the eighth in which `function` first passes `level`. False if it could not shrink.
    template <class Function>
    bool cut(const Function& function, double level) {
      const double before = width();
      Lanes z = near + (far - near) * Lanes(0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1);
      z[kLanes - 1] = far;
      const Lanes values = function(z);
      Eigen::Index i = 0;
      for (; i + 1 < kLanes && values[i] < level; ++i) {
        near = z[i];
        near_value = values[i];
      }
      far = z[i];
      far_value = values[i];
      return width() < before;
    }
  };

  SAGALD_KERNEL Lanes slopes(const Lanes& z) const {
    return weight_ * loss_slopes(loss_, z, y_) + rest_.slope + rest_.curvature * (z - rest_.centre);
  }

  /// The energy above the mode's.
  SAGALD_KERNEL Lanes rise(const Lanes& z) const {
    const Lanes gap = z - mode_;
    return weight_ * (loss_values(loss_, z, y_) - mode_loss_) +
           gap * (rest_.slope_at(mode_) + 0.5 * rest_.curvature * gap);
  }

  void find_mode() {
    const double start = rest_.centre;
    const double slope = slopes(Lanes::Constant(start))[0];
    const double way = slope > 0 ? -1 : 1;
    const double farthest = start + way * std::min(std::abs(slope) / rest_.curvature, 1e300);
    Bracket bracket{start, farthest, -std::abs(slope), HUGE_VAL};
    const auto uphill = [&](const Lanes& z) -> Lanes { return way * slopes(z); };
    // By convexity, slope times width bounds how far an end's energy is above the least.
    for (int cut = 0; cut < kMostCuts; ++cut) {
      if (!(std::min(-bracket.near_value, bracket.far_value) * bracket.width() > 0.05)) break;
      if (!bracket.cut(uphill, 0)) break;
    }
    mode_ = -bracket.near_value < bracket.far_value ? bracket.near : bracket.far;
    mode_loss_ = loss_.value(mode_, y_[0]);
  }

  /// The signed distance from the mode at which the density has died away.
  [[nodiscard]] double find_reach(double way) const {
    Bracket bracket{mode_, mode_ + way * 6 / std::sqrt(rest_.curvature), 0, HUGE_VAL};
    for (int cut = 0; cut < kMostCuts; ++cut) {
      if (!bracket.cut([this](const Lanes& z) { return rise(z); }, kEndRise)) break;
      if (bracket.far_value < kEndRise + 6 || bracket.width() < 3e-3 * std::abs(bracket.far - mode_)) break;
    }
    return bracket.far - mode_;
  }

  const Loss& loss_;
  Lanes y_;
  double weight_;
  Quadratic rest_;
  double mode_ = 0;
  double mode_loss_ = 0;
};

}  // namespace sagald::detail
