#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <sagald/detail/base/chunked.hpp>

namespace sagald::detail {

/// Each term's score, rounded to a level of half an octave, under a tree of sums. It finds the terms of a
/// batch without a scan. A score is the typical size of a term's residual, in nats. The sums are whole
/// numbers, so they never drift. Level 0 marks a term that has no residual to read.
class ScoreTree {
 public:
  static constexpr int kUnitLevel = 64;          ///< Would be a score of 1.
  static constexpr int kHeavy = 57;              ///< Such a term is no parabola, and is in every batch.
  static constexpr double kHeavyScore = 0.0743;  ///< The least that rounds to that level.
  static constexpr int kUnitBits = 36;           ///< A mass is a score times 2 to this power.

  /// A heavy term counts as a score of 64, which no batch can pass over.
  static constexpr std::uint64_t mass(int level) {
    constexpr std::uint64_t kWhole = std::uint64_t{1} << kUnitBits;
    constexpr std::uint64_t kRootHalf = 48592008000;
    const auto below = static_cast<unsigned>(kUnitLevel - level);
    if (level == kHeavy) return kUnitLevel * kWhole;
    return level == 0 ? 0 : (below % 2 == 0 ? kWhole : kRootHalf) >> (below / 2);
  }

  static double score(int level) {
    return static_cast<double>(mass(level)) / (std::uint64_t{1} << kUnitBits);
  }

  static int level_of(double score) {
    // The exponent of the square counts half octaves; the factor rounds to the nearest.
    constexpr double kRootTwo = 1.4142135623730951;
    const double square = score * score * kRootTwo;
    std::uint64_t bits = 0;
    std::memcpy(&bits, &square, sizeof bits);
    return std::clamp(static_cast<int>(bits >> 52U) - 1023 + kUnitLevel, 1, kHeavy);
  }

  [[nodiscard]] std::size_t size() const { return levels_.size(); }
  [[nodiscard]] int level(std::size_t k) const { return *levels_[k]; }
  [[nodiscard]] std::size_t count(int level) const { return counts_[static_cast<std::size_t>(level)]; }
  [[nodiscard]] std::size_t scored() const { return size() - count(0); }
  [[nodiscard]] double light_mass() const { return light_mass_; }

  /// Keeps the memory.
  void clear() {
    levels_.resize(0);
    for (Chunked<std::uint64_t>& sums : sums_) sums.resize(0);
    counts_ = {};
    light_mass_ = 0;
  }

  void grow(std::size_t rows) {
    for (std::size_t layer = 0; layer < kLayers; ++layer) sums_[layer].resize((rows >> shift(layer)) + 1);
    counts_[0] += rows - size();
    levels_.resize(rows);
  }

  void set(std::size_t k, int level) {
    const int before = *levels_[k];
    *levels_[k] = static_cast<std::uint8_t>(level);
    --counts_[static_cast<std::size_t>(before)];
    ++counts_[static_cast<std::size_t>(level)];
    light_mass_ += static_cast<double>(mass(level % kHeavy)) - static_cast<double>(mass(before % kHeavy));
    const std::uint64_t change = mass(level) - mass(before);  // Wraps when negative, as does the sum.
    for (std::size_t layer = 0; layer < kLayers; ++layer) *sums_[layer][k >> shift(layer)] += change;
  }

  /// The first row from `k` on at which the masses add up to more than `gap`; `size()` if none.
  [[nodiscard]] std::size_t skip_mass(std::size_t k, std::uint64_t gap) const {
    while (k < size() && mass(level(k)) <= gap) {
      const Span span = widest_span(k, gap);
      gap -= span.mass;
      k += span.rows;
    }
    return std::min(k, size());
  }

  /// The first row from `k` on, and before `end`, of at least level `least`; `end` if none.
  [[nodiscard]] std::size_t next_at_least(std::size_t k, std::size_t end, int least) const {
    while (k < end && level(k) < least) k += widest_span(k, mass(least) - 1).rows;
    return std::min(k, end);
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(levels_);
    if constexpr (Archive::kLoading) {
      const Chunked<std::uint8_t> levels = std::move(levels_);
      archive.require(levels.width() == 1, "the scores");
      *this = ScoreTree();
      grow(levels.size());
      for (std::size_t k = 0; k < size(); ++k) {
        archive.require(*levels[k] <= kHeavy, "a score");
        set(k, *levels[k]);
      }
    }
    archive(light_mass_);
  }

 private:
  static constexpr std::size_t kLayers = 4;
  static constexpr std::size_t kBranchBits = 5;
  static constexpr std::size_t shift(std::size_t layer) { return kBranchBits * (layer + 1); }

  struct Span {
    std::size_t rows;
    std::uint64_t mass;
  };

  /// The largest node that starts at row `k` and weighs at most `limit`, or else the row alone.
  [[nodiscard]] Span widest_span(std::size_t k, std::uint64_t limit) const {
    Span span{1, mass(level(k))};
    for (std::size_t layer = 0; layer < kLayers; ++layer) {
      const std::size_t rows = std::size_t{1} << shift(layer);
      if ((k & (rows - 1)) != 0 || *sums_[layer][k >> shift(layer)] > limit) break;
      span = {rows, *sums_[layer][k >> shift(layer)]};
    }
    return span;
  }

  Chunked<std::uint8_t> levels_;
  std::array<Chunked<std::uint64_t>, kLayers> sums_;
  std::array<std::size_t, kHeavy + 1> counts_{};
  double light_mass_ = 0;
};

}  // namespace sagald::detail
