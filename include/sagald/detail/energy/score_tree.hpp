#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/bits.hpp>
#include <sagald/detail/base/chunked.hpp>
#include <utility>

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
  static constexpr double kUnitMass = std::uint64_t{1} << kUnitBits;

  /// A heavy term counts as a score of 64, which no batch can pass over.
  static std::uint64_t mass(int level) {
    static constexpr auto kMasses = [] {
      constexpr std::uint64_t kWhole = std::uint64_t{1} << kUnitBits;
      constexpr std::uint64_t kRootHalf = 48592008000;
      std::array<std::uint64_t, kHeavy + 1> masses{};
      for (unsigned below = kUnitLevel - 1; below > kUnitLevel - kHeavy; --below)
        masses[kUnitLevel - below] = (below % 2 == 0 ? kWhole : kRootHalf) >> (below / 2);
      masses[kHeavy] = kUnitLevel * kWhole;
      return masses;
    }();
    return kMasses[static_cast<std::size_t>(level)];
  }

  static double score(int level) { return real(mass(level)) / kUnitMass; }

  static int level_of(double score) {
    // The exponent of the square counts half octaves; the factor rounds to the nearest.
    constexpr double kRootTwo = 1.4142135623730951;
    const std::uint64_t bits = bits_of(score * score * kRootTwo);
    return std::clamp(static_cast<int>(bits >> 52U) - 1023 + kUnitLevel, 1, kHeavy);
  }

  [[nodiscard]] std::size_t size() const { return levels_.size(); }
  [[nodiscard]] int level(std::size_t k) const { return levels_.view()[k]; }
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
    for (std::size_t layer = 0; layer < kLayers && sums_[layer].size() <= rows >> shift(layer); ++layer)
      sums_[layer].resize((rows >> shift(layer)) + 1);
    counts_[0] += rows - size();
    levels_.resize(rows);
  }

  void set(std::size_t k, int level) {
    const int before = std::exchange(levels_.view()[k], static_cast<std::uint8_t>(level));
    --counts_[static_cast<std::size_t>(before)];
    ++counts_[static_cast<std::size_t>(level)];
    light_mass_ += real(mass(level == kHeavy ? 0 : level) - mass(before == kHeavy ? 0 : before));
    const std::uint64_t change = mass(level) - mass(before);  // Wraps when negative, as does the sum.
    for (std::size_t layer = 0; layer < kLayers; ++layer) sums_[layer].view()[k >> shift(layer)] += change;
  }

  /// The first row from `k` on at which the masses add up to more than `gap`; `size()` if none.
  [[nodiscard]] SAGALD_SHARED std::size_t skip_mass(std::size_t k, std::uint64_t gap) const {
    // `k` counts nodes at this height. It climbs while they are passed whole, then descends into one.
    for (std::size_t height = 0; k << (kBranchBits * height) < size();) {
      const std::uint64_t weight = height == 0 ? mass(level(k)) : sums_[height - 1].view()[k];
      if (weight > gap) {
        if (height-- == 0) return k;
        k <<= kBranchBits;
        continue;
      }
      gap -= weight;
      if (++k % kBranches > 0 || height == kLayers) continue;
      ++height;
      k >>= kBranchBits;
    }
    return size();
  }

  /// The first row from `k` on, and before `end`, of at least level `least`; `end` if none.
  [[nodiscard]] std::size_t next_at_least(std::size_t k, std::size_t end, int least) const {
    while (k < end && level(k) < least) k += widest_span(k, mass(least));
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
  static constexpr std::size_t kBranches = std::size_t{1} << kBranchBits;
  static constexpr std::size_t shift(std::size_t layer) { return kBranchBits * (layer + 1); }

  /// The rows of the largest node that starts at row `k` and weighs under `limit`, or else 1.
  [[nodiscard]] SAGALD_SHARED std::size_t widest_span(std::size_t k, std::uint64_t limit) const {
    std::size_t rows = 1;
    for (const Chunked<std::uint64_t>& sums : sums_) {
      if (k % kBranches != 0 || sums.view()[k /= kBranches] >= limit) break;
      rows *= kBranches;
    }
    return rows;
  }

  /// Signed numbers convert faster.
  static double real(std::uint64_t mass) { return static_cast<double>(static_cast<std::int64_t>(mass)); }

  Chunked<std::uint8_t> levels_;
  std::array<Chunked<std::uint64_t>, kLayers> sums_;
  std::array<std::size_t, kHeavy + 1> counts_{};
  double light_mass_ = 0;
};

}  // namespace sagald::detail
