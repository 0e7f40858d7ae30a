#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>

namespace sagald::detail {

/// What draws have cost, which says what expansions and sweeps may cost. Neither is needed for a right draw.
class Upkeep {
 public:
  /// A draw made these `calls`, in so many `gradients` of a posterior with so many `terms`. A new expansion
  /// might have spared it the `late` heavy ones.
  void record_draw(std::uint64_t calls, std::uint64_t gradients, std::size_t terms, std::size_t late) {
    constexpr double kRepaidShare = 0.25;  // Bounds what failed expansions add to reading every term.
    const auto spent = static_cast<double>(calls);
    const double saved = static_cast<double>(gradients) * static_cast<double>(terms) - spent;
    debt_ = std::max(debt_ - std::max(saved, kRepaidShare * spent), 0.0);
    last_draw_ = spent;
    since_expansion_ += spent + (kTimesOver - 1) * static_cast<double>(gradients) * static_cast<double>(late);
    since_sweep_ += static_cast<double>(gradients);
  }

  /// An expansion begins, and will take so many calls.
  void record_expansion(double calls) {
    debt_ += calls;
    since_expansion_ = 0;
  }

  void record_sweep() { since_sweep_ = 0; }

  /// False until earlier expansions have saved what they cost, as they may not while the posterior races.
  [[nodiscard]] bool affords_subsampling() const { return debt_ == 0; }

  /// Whether one that is not yet due, and takes so many calls, would add little to the draws since the last,
  /// or costs no more than it might have spared them.
  [[nodiscard]] bool affords_early_expansion(double calls) const {
    return since_expansion_ > kTimesOver * calls;
  }

  /// With few coefficients a sweep costs no more than a hard draw. With many, draws must pay for it first.
  [[nodiscard]] bool affords_sweep(Eigen::Index dimension) const {
    constexpr double kGradientsPerDimension = 16;  // About five times what a sweep takes.
    return kGradientsPerDimension * static_cast<double>(dimension - kCheapSweep) <= since_sweep_;
  }

  [[nodiscard]] double last_draw() const { return last_draw_; }

  template <class Archive>
  void archive(Archive& archive) {
    archive(debt_, since_expansion_, since_sweep_, last_draw_);
    constexpr double kMostCalls = 1e18;
    archive.require(debt_ >= 0 && since_sweep_ >= 0 && last_draw_ >= 0 && last_draw_ < kMostCalls,
                    "the upkeep");
  }

  /// The most coefficients for which that holds.
  static constexpr Eigen::Index kCheapSweep = 16;

 private:
  static constexpr double kTimesOver = 4;  // That draws must pay for an early expansion.

  double debt_ = 0;  // In calls, as are the next two.
  double since_expansion_ = 0;
  double last_draw_ = 0;
  double since_sweep_ = 0;  // In gradients.
};

}  // namespace sagald::detail
