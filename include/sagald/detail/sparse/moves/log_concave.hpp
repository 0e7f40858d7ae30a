#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/sparse/chains.hpp>

// Exact draws from one log-concave density in each lane, however far its mass lies from zero. Newton's method
// finds the mode. Then comes rejection under a flat top between two tangents (Devroye, Non-Uniform Random
// Variate Generation, chapter 7), which rejected points tighten (Gilks and Wild, 1992).
namespace sagald::detail::sparse {

template <class Energy>
class LogConcave {
 public:
  /// `energy(t)` gives an `Expansion`, whose curvature is positive.
  explicit LogConcave(const Energy& energy) : energy_(energy) {}

  /// False if double precision could not resolve some lane, which then gets the best point found.
  bool draw(Random& random, const Lanes& guess, Lanes& result) {
    mode_ = guess;
    at_mode_ = energy_(mode_);
    double nearness = kNearness;
    do {
      find_mode(nearness);
      nearness *= kNearness;
    } while (!build_envelope() && nearness > kLeastNearness);
    result = mode_;
    return reject(random, result);
  }

  [[nodiscard]] const Lanes& mode() const { return mode_; }
  [[nodiscard]] const Lanes& curvature() const { return at_mode_.curvature; }

 private:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();
  static constexpr double kNearness = 0.02;  // Squared sds from the mode, which waste a sixth of the trials.
  static constexpr double kLeastNearness = 1e-30;    // Rounding hides a slope below this.
  static constexpr double kMostSlack = 0.5;          // How far the flat top may lie under the mode's energy.
  static constexpr double kReach = 1.4142135623731;  // In sds. Tangents there waste least under a Gaussian.
  static constexpr int kMostSearches = 1200;  // Enough to halve or double across all of a double's range.
  static constexpr int kMostTrials = 200;

  /// The envelope on one side of the mode: flat for `width`, then rising by `rise` a unit.
  struct Side {
    double width = 0;
    double rise = 0;
    [[nodiscard]] double mass() const { return width + 1 / rise; }
  };

  static double sign(std::size_t side) { return side == 0 ? -1 : 1; }

  /// Where Newton's steps do not shrink, as on a wall, it doubles them or halves its bracket.
  void find_mode(double nearness) {
    Lanes low = Lanes::Constant(-kInfinity);
    Lanes high = Lanes::Constant(kInfinity);
    Lanes last = high;
    for (int search = 0; search < kMostSearches; ++search) {
      bool moved = false;
      for (int lane = 0; lane < kLanes; ++lane) {
        const double slope = at_mode_.slope[lane];
        const double from = mode_[lane];
        // Where a user's loss overflows, the way out is towards the start.
        const bool inside = std::isfinite(slope + at_mode_.value[lane]);
        if (inside && !(slope * slope > nearness * at_mode_.curvature[lane])) continue;
        ((inside ? slope : from) > 0 ? high : low)[lane] = from;
        const double step = inside ? -slope / at_mode_.curvature[lane] : -from;
        const bool slow = std::abs(step) > 0.5 * last[lane];
        double to = from + step;
        if (high[lane] - low[lane] < kInfinity) {
          if (slow || !(to > low[lane] && to < high[lane])) to = 0.5 * (low[lane] + high[lane]);
        } else if (slow) {
          to = from + std::copysign(std::max(std::abs(step), 2 * last[lane]), step);
        }
        if (to == from || !std::isfinite(to)) continue;
        last[lane] = std::abs(to - from);
        mode_[lane] = to;
        moved = true;
      }
      if (!moved) return;
      at_mode_ = energy_(mode_);
    }
  }

  /// False if the top is so low that the mode should be found more closely.
  bool build_envelope() {
    std::array<Lanes, 2> distance;
    std::array<Expansion, 2> outer;
    Lanes slack = Lanes::Zero();
    for (std::size_t side = 0; side < 2; ++side) {
      distance[side] = kReach * at_mode_.curvature.sqrt().inverse();
      // A tangent must rise, and must not have overflowed. The two factors never undo each other.
      for (int search = 0; search < kMostSearches; ++search) {
        outer[side] = energy_(mode_ + sign(side) * distance[side]);
        const Lanes rise = sign(side) * outer[side].slope;
        const Lanes factor =
            (rise + outer[side].value).abs().if_less(kInfinity, Lanes(0.0).if_less(rise, 1.0, 2.0), 0.7);
        if ((factor - 1.0).abs().sum() == 0) break;
        distance[side] *= factor;
      }
      slack = slack.max(-sign(side) * at_mode_.slope * distance[side]);
    }
    top_ = at_mode_.value - slack;
    for (std::size_t side = 0; side < 2; ++side) {
      for (int lane = 0; lane < kLanes; ++lane) {
        envelope(side, lane) = tangent(side, lane, distance[side][lane], outer[side]);
      }
    }
    return slack.maxCoeff() <= kMostSlack;
  }

  Side& envelope(std::size_t side, int lane) { return sides_[side][static_cast<std::size_t>(lane)]; }

  [[nodiscard]] Side tangent(std::size_t side, int lane, double distance, const Expansion& there) const {
    const double rise = sign(side) * there.slope[lane];
    return {std::max(0.0, distance - (there.value[lane] - top_[lane]) / rise), rise};
  }

  bool reject(Random& random, Lanes& result) {
    unsigned open = (1U << kLanes) - 1;
    const auto is_open = [&open](int lane) { return (open >> lane & 1U) != 0; };
    for (int trial = 0; trial < kMostTrials && open != 0; ++trial) {
      Lanes above_top = random.exponentials();
      const Lanes allowed = random.exponentials();
      Lanes offset = Lanes::Zero();
      for (int lane = 0; lane < kLanes; ++lane) {
        if (!is_open(lane)) continue;
        const double left = envelope(0, lane).mass();
        const double place = random.uniform() * (left + envelope(1, lane).mass()) - left;
        const Side& side = envelope(place < 0 ? 0 : 1, lane);
        const bool flat = std::abs(place) < side.width;
        offset[lane] = flat ? place : std::copysign(side.width + above_top[lane] / side.rise, place);
        if (flat) above_top[lane] = 0;
      }
      const Expansion there = energy_(mode_ + offset);
      for (int lane = 0; lane < kLanes; ++lane) {
        if (!is_open(lane)) continue;
        if (there.value[lane] - top_[lane] - above_top[lane] <= allowed[lane]) {
          result[lane] += offset[lane];
          open &= ~(1U << lane);
          continue;
        }
        const std::size_t side = offset[lane] < 0 ? 0 : 1;
        const Side tighter = tangent(side, lane, std::abs(offset[lane]), there);
        if (tighter.rise > 0 && std::isfinite(tighter.rise + there.value[lane]) &&
            tighter.mass() < envelope(side, lane).mass())
          envelope(side, lane) = tighter;
      }
    }
    return open == 0;
  }

  const Energy& energy_;
  Lanes mode_ = Lanes::Zero();
  Expansion at_mode_;
  Lanes top_ = Lanes::Zero();
  std::array<std::array<Side, kLanes>, 2> sides_{};
};

}  // namespace sagald::detail::sparse
