#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace sagald::detail {

/// An energy difference from slopes alone: adaptive Simpson's rule. A Metropolis test needs only to know on
/// which side of a threshold the integral lies, so most need one slope or none.
class AdaptiveSimpson {
 public:
  struct Integral {
    double value = 0;  ///< Not finite if a slope was not.
    double error = 0;
    bool decided = true;  ///< Clear of the threshold, or within the tolerance.
  };

  /// A straight part of a path. Its slopes are less the fit's, and are per unit of the share of the way.
  struct Leg {
    double first = 0, last = 0;  ///< Reading the ends is what finds a wall close to one.
    double length = 0;           ///< Squared, in the fit's sds.
    double correction = 0;       ///< A guess at what the trapezoid rule leaves out,
    double error = HUGE_VAL;     ///< and its error, which is infinite if there is no guess.
  };

  static constexpr std::size_t kMostLegs = 16;

  /// Calls `slope(leg, share)` only where the legs leave it unclear.
  template <class Slope>
  Integral integrate(const Slope& slope, const Leg* legs, std::size_t count, double threshold,
                     double tolerance) {
    for (std::size_t k = 0; k < count; ++k) panels_[k] = begin(slope, k, legs[k]);
    for (const std::size_t most = count + kMostSplits;;) {
      Integral total;
      std::size_t worst = 0;
      double largest = 0;
      for (std::size_t i = 0; i < count; ++i) {
        total.value += panels_[i].area();
        const double error = panels_[i].error + panels_[i].unseen();
        total.error += error;
        if (error > largest) worst = i;
        largest = std::max(largest, error);
      }
      if (!(total.error > tolerance && std::abs(total.value - threshold) < 2 * total.error)) return total;
      if (panels_[worst].guessed) {
        read_middle(slope, panels_[worst]);
      } else if (count == most) {
        return {total.value, total.error, false};
      } else {
        split(slope, panels_[worst], panels_[count++]);
      }
    }
  }

 private:
  static constexpr std::size_t kMostSplits = 47;   // Enough to corner a wall or two.
  static constexpr double kRangeShare = 0.05;      // Of the slopes' range, and
  static constexpr double kBendShare = 0.1;        // of a panel's bend, that count as error.
  static constexpr double kUsualVariation = 3;     // In nats.
  static constexpr double kUsualCurvature = 0.25;  // Of the residual, over the fit's.

  struct Panel {
    std::size_t leg;
    double length, begin, width, first, middle, last;
    double error = 0;
    bool guessed = false;  // Its middle slope has not been read.

    [[nodiscard]] double area() const { return width * (first + 4 * middle + last) / 6; }
    /// The steps of a staircase can fall so that its slopes lie in line. So their variation counts as error,
    /// past what a posterior that is close to its fit would show. A plateau varies much from its fit, but
    /// hides nothing: the whole energy's slope can only rise.
    [[nodiscard]] double unseen() const {
      const double fitted = length * width;  // The rise of the fit's own slope.
      const double from_fit = variation(0) - kUsualCurvature * fitted;
      return std::max(0.0, width * std::min(from_fit, variation(fitted)) - kUsualVariation) / 6;
    }
    /// Of the slopes, once a line that rises by `rise` is added.
    [[nodiscard]] double variation(double rise) const {
      return std::abs(middle - first + rise / 2) + std::abs(last - middle + rise / 2);
    }
    /// The gap to the trapezoid rule.
    [[nodiscard]] double bend() const { return width * std::abs(first - 2 * middle + last) / 3; }
  };

  template <class Slope>
  static Panel begin(const Slope& slope, std::size_t index, const Leg& leg) {
    const bool guessed = leg.error < HUGE_VAL;
    const double middle = guessed ? 0.5 * (leg.first + leg.last) + 1.5 * leg.correction : slope(index, 0.5);
    Panel panel{index, leg.length, 0, 1, leg.first, middle, leg.last, 0, guessed};
    // Three slopes can lie in line by chance, so their range counts too.
    panel.error = (guessed ? leg.error : panel.bend()) + kRangeShare * std::abs(leg.last - leg.first);
    return panel;
  }

  template <class Slope>
  static void read_middle(const Slope& slope, Panel& panel) {
    const double guess = panel.area();
    panel.middle = slope(panel.leg, 0.5);
    panel.guessed = false;
    panel.error = std::abs(panel.area() - guess) + kBendShare * panel.bend();
  }

  template <class Slope>
  static void split(const Slope& slope, Panel& left, Panel& right) {
    const Panel whole = left;
    const double half = whole.width / 2;
    const auto part = [&](double begin, double first, double last) {
      return Panel{whole.leg, whole.length, begin, half, first, slope(whole.leg, begin + 0.5 * half), last};
    };
    left = part(whole.begin, whole.first, whole.middle);
    right = part(whole.begin + half, whole.middle, whole.last);
    const double change = std::abs(left.area() + right.area() - whole.area());
    const double bends = left.bend() + right.bend();
    const double share = bends > 0 ? left.bend() / bends : 0.5;
    left.error = share * change + kBendShare * left.bend();
    right.error = (1 - share) * change + kBendShare * right.bend();
  }

  std::array<Panel, kMostLegs + kMostSplits> panels_{};
};

}  // namespace sagald::detail
