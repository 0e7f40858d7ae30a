#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/score_tree.hpp>

namespace sagald::detail {

/// Poisson sampling by score, for Horvitz and Thompson's weights (1952): each term is taken, independently,
/// with chance 1 - exp(-rate * score). Heavy terms always are. Scores are given as `ScoreTree`'s levels.
struct SamplingRate {
  // A term expects 2^((steps + 2 level - kOneHit) / 4) hits.
  static constexpr int kOneHit = 2 * ScoreTree::kUnitLevel + 4;
  static constexpr int kMostSteps = kOneHit + 20;  ///< Even the lowest level is then all but certain.

  int steps = 0;  ///< Quarter octaves up from a rate of ½.

  /// Of the light terms that a sample holds.
  struct Forecast {
    double terms = 0;
    double variance = 0;  ///< Of their weighted scores' sum.
  };

  [[nodiscard]] double chance(int level) const { return odds(level).chance; }

  /// The level that expects 2^(`hits` / 4) hits.
  [[nodiscard]] int level_with_hits(int hits) const { return (kOneHit + hits - steps) / 2; }

  /// The mean gap between hits, along the summed masses of a `ScoreTree`.
  [[nodiscard]] double mean_gap() const { return std::exp2(ScoreTree::kUnitBits + 1 - steps / 4.0); }

  /// `scores.count(level)` is how many terms there are at each level.
  template <class Scores>
  [[nodiscard]] SAGALD_SHARED Forecast forecast(const Scores& scores) const {
    Forecast total;
    for (int level = 1; level < ScoreTree::kHeavy; ++level) {
      const auto count = static_cast<double>(scores.count(level));
      if (count == 0) continue;
      total.terms += count * odds(level).chance;
      total.variance += count * ScoreTree::score(level) * ScoreTree::score(level) * odds(level).against;
    }
    return total;
  }

  /// Becomes the least rate whose forecast is `enough`.
  template <class Scores, class Enough>
  void choose(const Scores& scores, const Enough& enough) {
    while (steps > 0 && enough(SamplingRate{steps - 1}.forecast(scores))) --steps;
    while (steps < kMostSteps && !enough(forecast(scores))) ++steps;
  }

 private:
  struct Odds {
    double chance;
    double against;  // (1 - chance) / chance
  };

  using Table = std::array<Odds, kMostSteps + 2 * ScoreTree::kHeavy + 1>;

  SAGALD_COLD static Table all_odds() {
    Table all{};
    for (std::size_t i = 0; i < all.size(); ++i) {
      const double hits = std::exp2((static_cast<double>(i) - kOneHit) / 4);
      all[i] = {-std::expm1(-hits), std::exp(-hits) / -std::expm1(-hits)};
    }
    return all;
  }

  [[nodiscard]] const Odds& odds(int level) const {
    static const Table table = all_odds();
    const int index = (level == ScoreTree::kHeavy ? kMostSteps : steps) + 2 * level;
    return table[static_cast<std::size_t>(index)];
  }
};

}  // namespace sagald::detail
