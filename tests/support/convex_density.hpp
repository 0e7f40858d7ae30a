#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

namespace sagald::testing {

/// The density of a convex energy on the line, of any place and width. Chords stand for the energy, to within
/// a few thousandths of a nat, and their exponentials are integrated exactly.
class ConvexDensity {
 public:
  using Energy = std::function<double(double)>;

  explicit ConvexDensity(const Energy& energy) {
    const double mode = find_mode(energy);
    const double least = energy(mode);
    const Energy rise = [&](double z) { return energy(z) - least; };
    const auto end = [&](double step) {
      while (rise(mode + step) < kDepth) step *= 2;
      return Knot{mode + step, rise(mode + step), 0};
    };
    knots_.push_back(end(-kLeastWidth));
    extend(rise, {mode, 0, 0});
    extend(rise, end(kLeastWidth));
  }

  [[nodiscard]] double cdf(double z) const {
    const auto before = [](double at, const Knot& knot) { return at < knot.at; };
    const auto right = std::upper_bound(knots_.begin(), knots_.end(), z, before);
    if (right == knots_.begin() || right == knots_.end()) return z < knots_[0].at ? 0 : 1;
    const Knot& left = *(right - 1);
    const double share = (z - left.at) / (right->at - left.at);
    return below(left, {z, left.rise + share * (right->rise - left.rise), 0}) / knots_.back().below;
  }

 private:
  struct Knot {
    double at, rise, below;
  };

  static constexpr double kDepth = 30;  // In nats: the mass further out is nothing.
  static constexpr double kSag = 0.002;
  static constexpr double kLeastWidth = 1e-6;

  static double find_mode(const Energy& energy) {
    double low = -1;
    double high = 1;
    while (energy(low) <= energy(low / 2)) low *= 2;
    while (energy(high) <= energy(high / 2)) high *= 2;
    for (int i = 0; i < 80; ++i) {
      const double third = (high - low) / 3;
      if (energy(low + third) < energy(high - third)) {
        high -= third;
      } else {
        low += third;
      }
    }
    return low;
  }

  static double below(const Knot& left, const Knot& right) {
    const double gap = std::abs(right.rise - left.rise);
    const double mean = gap > 0 ? -std::expm1(-gap) / gap : 1;
    return left.below + (right.at - left.at) * std::exp(-std::min(left.rise, right.rise)) * mean;
  }

  /// Adds knots as far as `last`. The energy must be monotone up to there.
  void extend(const Energy& rise, const Knot& last) {
    for (std::vector<Knot> waiting{last}; !waiting.empty();) {
      const Knot left = knots_.back();
      const Knot right = waiting.back();
      const double middle = (left.at + right.at) / 2;
      const double height = rise(middle);
      if (std::min(left.rise, right.rise) < kDepth && (left.rise + right.rise) / 2 - height > kSag) {
        waiting.push_back({middle, height, 0});
      } else {
        knots_.push_back({right.at, right.rise, below(left, right)});
        waiting.pop_back();
      }
    }
  }

  std::vector<Knot> knots_;
};

}  // namespace sagald::testing
