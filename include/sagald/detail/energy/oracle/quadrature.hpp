#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace sagald::detail {

/// An energy difference from slopes alone: adaptive Simpson's rule over [0, 1]. A Metropolis test needs only
/// to know on which side of a threshold the integral lies, so most stop after one slope.
class AdaptiveSimpson {
 public:
  struct Integral {
    double value = 0;  ///< Not finite if a slope was not.
    double error = 0;
    bool decided = true;  ///< Clear of the threshold, or within the tolerance.
  };

  /// `first` and `last` are `slope(0)` and `slope(1)`. Reading the ends is what finds a wall close to one.
  /// The slopes are less the fit's, and `length` is the path's squared length, in the fit's sds.
  template <class Slope>
  Integral integrate(const Slope& slope, double first, double last, double length, double threshold,
                     double tolerance) {
    Panel& whole = panels_[0];
    whole = {0, 1, first, slope(0.5), last, 0};
    // Three slopes can lie in line by chance, so their range counts too.
    whole.error = whole.bend() + kRangeShare * std::abs(last - first);
    for (std::size_t count = 1;; ++count) {
      Integral total;
      std::size_t worst = 0;
      double largest = 0;
      for (std::size_t i = 0; i < count; ++i) {
        total.value += panels_[i].area();
        const double error = panels_[i].error + panels_[i].unseen(length);
        total.error += error;
        if (error > largest) worst = i;
        largest = std::max(largest, error);
      }
      if (!(total.error > tolerance && std::abs(total.value - threshold) < 2 * total.error)) return total;
      if (count == panels_.size()) return {total.value, total.error, false};
      split(slope, panels_[worst], panels_[count]);
    }
  }

 private:
  static constexpr std::size_t kMostPanels = 48;   // Enough to corner a wall or two.
  static constexpr double kRangeShare = 0.05;      // Of the slopes' range, and
  static constexpr double kBendShare = 0.1;        // of a panel's bend, that count as error.
  static constexpr double kUsualVariation = 3;     // In nats.
  static constexpr double kUsualCurvature = 0.25;  // Of the residual, over the fit's.

  struct Panel {
    double begin, width, first, middle, last, error;

    [[nodiscard]] double area() const { return width * (first + 4 * middle + last) / 6; }
    /// The steps of a staircase can fall so that its slopes lie in line. So their variation counts as error,
    /// past what a posterior that is close to its fit would show. A plateau varies much from its fit, but
    /// hides nothing: the whole energy's slope can only rise.
    [[nodiscard]] double unseen(double length) const {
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
  static void split(const Slope& slope, Panel& left, Panel& right) {
    const Panel whole = left;
    const double half = whole.width / 2;
    left = {whole.begin, half, whole.first, slope(whole.begin + 0.5 * half), whole.middle, 0};
    right = {whole.begin + half, half, whole.middle, slope(whole.begin + 1.5 * half), whole.last, 0};
    const double change = std::abs(left.area() + right.area() - whole.area());
    const double bends = left.bend() + right.bend();
    const double share = bends > 0 ? left.bend() / bends : 0.5;
    left.error = share * change + kBendShare * left.bend();
    right.error = (1 - share) * change + kBendShare * right.bend();
  }

  std::array<Panel, kMostPanels> panels_{};
};

}  // namespace sagald::detail
