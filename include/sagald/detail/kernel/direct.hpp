#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// The rejection-sampling chain (Tierney, 1994), for a posterior that is close to its fit. Draws from the fit
/// are thinned under an envelope, and a Metropolis test corrects for where that fails. So about 99 moves in
/// 100 owe nothing to their start. The envelope learns from proposals alone, never from the chain.
class DirectMove {
 public:
  /// The variance of the residual energy under the fit; infinite until enough has been seen.
  [[nodiscard]] double roughness() const { return memory_ < kLeastEvidence ? HUGE_VAL : variance_; }

  /// Learns from a draw of the fit, which it leaves in `there`.
  template <class Model, class Target>
  void propose(Context<Model>& context, Target& target, Point& there) {
    context.random.fill_normal(there.white.data(), target.gaussian().dimension());
    there.locate(target.gaussian());
    target.energy(context, there);
    const double energy = there.energy + there.walls;
    const double gap = energy - mean_ < kWidestGap ? std::max(energy - mean_, -kWidestGap) : kWidestGap;
    memory_ = std::min(memory_ + 1, kLongestMemory);
    mean_ += gap / memory_;
    variance_ += (gap * gap * (1 - 1 / memory_) - variance_) / memory_;
  }

  /// Returns whether it moved. `there` is workspace.
  template <class Model, class Target>
  bool move(Context<Model>& context, Target& target, Point& here, Point& there) {
    // For normal energies, this level leaves the chain in its place at most about once in 100 moves.
    constexpr double kDepthInSds = 1.2;
    constexpr int kMostTries = 32;
    const double sd = std::sqrt(std::min(variance_, kRough));
    const double level = mean_ - sd * (kDepthInSds + 2 * sd);
    for (int tries = 0; tries < kMostTries; ++tries) {
      propose(context, target, there);
      const double found = there.energy + there.walls;
      if (!(found - level < context.random.exponential())) continue;
      const double error = std::min(found, level) - std::min(here.energy + here.walls, level);
      if (error > 0 && error >= context.random.exponential()) return false;
      std::swap(here, there);
      return true;
    }
    return false;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(mean_, variance_, memory_);
    archive.require(std::isfinite(mean_) && variance_ >= 0 && memory_ >= 0, "the envelope");
  }

 private:
  static constexpr double kRough = 0.5;        // The envelope allows for no larger a variance.
  static constexpr double kWidestGap = 3;      // One wild proposal counts for no more.
  static constexpr double kLeastEvidence = 8;  // In proposals, as is the next.
  static constexpr double kLongestMemory = 128;

  double mean_ = 0;
  double variance_ = kRough;
  double memory_ = 0;
};

}  // namespace sagald::detail
