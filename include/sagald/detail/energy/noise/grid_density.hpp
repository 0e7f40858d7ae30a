#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace sagald::detail {

/// A density on an interval, with its energy linear between knots, to draw from by inversion.
class GridDensity {
 public:
  /// Halves each cell that may hold mass until its energy is straight. A cell beside a dip is always halved,
  /// for a narrow mode may hide in it.
  template <class Energy>
  void fit(const Energy& energy, double low, double high) {
    constexpr int kFirstCells = 24;
    constexpr int kMostHalvings = 40;
    constexpr double kNegligible = 18;  // Nats above the least.
    constexpr double kStraight =
        0.02;  // A sag of this many nats is a quarter of that once the cell is halved.
    knots_.clear();
    for (int i = 0; i <= kFirstCells; ++i) {
      const double at = low + (high - low) * i / kFirstCells;
      knots_.push_back({at, energy(at), false, 0});
    }
    for (int halving = 0; halving < kMostHalvings; ++halving) {
      const double least = mode_knot().energy;
      const auto dips = [&](std::size_t i) {
        return i > 0 && i + 1 < knots_.size() &&
               knots_[i].energy < std::min(knots_[i - 1].energy, knots_[i + 1].energy);
      };
      finer_.clear();
      for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
        const Knot& left = knots_[i];
        const Knot& right = knots_[i + 1];
        finer_.push_back(left);
        if (left.straight ||
            !(std::min(left.energy, right.energy) < least + kNegligible || dips(i) || dips(i + 1)))
          continue;
        const double at = 0.5 * (left.at + right.at);
        const double middle = energy(at);
        finer_.back().straight = !(std::abs(middle - 0.5 * (left.energy + right.energy)) >
                                   kStraight + kRounding * std::abs(middle));
        finer_.push_back({at, middle, finer_.back().straight, 0});
      }
      finer_.push_back(knots_.back());
      knots_.swap(finer_);
      if (knots_.size() == finer_.size() || knots_.size() > kMostKnots) break;
    }
    const double least = mode_knot().energy;
    for (std::size_t i = 1; i < knots_.size(); ++i) {
      const Knot& left = knots_[i - 1];
      const double rise = std::max(std::abs(knots_[i].energy - left.energy), kRounding);
      const double peak = std::exp(least - std::min(left.energy, knots_[i].energy));
      knots_[i].mass = left.mass + (knots_[i].at - left.at) * peak * -std::expm1(-rise) / rise;
    }
  }

  [[nodiscard]] double mode() const { return mode_knot().at; }
  [[nodiscard]] bool sound() const { return knots_.back().mass > 0 && knots_.size() <= kMostKnots; }

  [[nodiscard]] double quantile(double chance) const {
    const double mass = chance * knots_.back().mass;
    const auto right = std::partition_point(knots_.begin() + 1, knots_.end() - 1,
                                            [&](const Knot& knot) { return knot.mass <= mass; });
    const Knot& left = *(right - 1);
    const bool rising = right->energy > left.energy;
    const double share = (rising ? mass - left.mass : right->mass - mass) / (right->mass - left.mass);
    const double rise = std::max(std::abs(right->energy - left.energy), kRounding);
    const double way = std::fmin(-std::log1p(share * std::expm1(-rise)) / rise, 1);
    return left.at + (right->at - left.at) * (rising ? way : 1 - way);
  }

 private:
  static constexpr double kRounding = 1e-14;
  static constexpr std::size_t kMostKnots = 4096;  // A smooth energy needs about 200.

  struct Knot {
    double at;
    double energy;
    bool straight;  // Of the cell to its right.
    double mass;    // To its left.
  };

  [[nodiscard]] const Knot& mode_knot() const {
    return *std::min_element(knots_.begin(), knots_.end(),
                             [](const Knot& a, const Knot& b) { return a.energy < b.energy; });
  }

  std::vector<Knot> knots_, finer_;
};

}  // namespace sagald::detail
