#pragma once

#include <algorithm>
#include <cmath>

namespace sagald::detail {

/// A level that the residual energy of a draw from the fit seldom falls below, measured from the batch's
/// constant. It learns from proposals alone, never from the chain, so its adaptation adds no bias.
class Envelope {
 public:
  /// For normal energies, this leaves the chain in its place at most about once in 100 moves.
  [[nodiscard]] double level() const {
    const double sd = std::sqrt(std::min(variance_, 0.5));
    return mean_ - sd * (1.2 + 2 * sd);
  }

  void learn(double energy) {
    const double gap = energy - mean_ < 3 ? std::max(energy - mean_, -3.0) : 3;  // NaN counts as high.
    memory_ = std::min(memory_ + 1, 128.0);
    const double share = 1 / memory_;
    mean_ += share * gap;
    variance_ += share * (gap * gap - variance_);
  }

  /// Makes it quick to follow a posterior that has changed.
  void loosen() { memory_ = std::min(memory_, 8.0); }

  template <class Archive>
  void archive(Archive& archive) {
    archive(mean_, variance_, memory_);
    archive.require(std::isfinite(mean_) && variance_ >= 0 && memory_ >= 1, "the envelope");
  }

 private:
  double mean_ = 0;
  double variance_ = 0.1;
  double memory_ = 4;
};

}  // namespace sagald::detail
