#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace sagald::detail {

/// Holds the measured variance of a batch's energy to what the tolerance allows. The terms' scores only
/// predict it: they run low for a term of high rank, and far too high when many small terms make up a wall.
class OracleNoise {
 public:
  /// Sets the variance that is allowed. The bias that it causes is shared among the coefficients.
  void allow(double tolerance, Eigen::Index dimension) {
    allowed_ = tolerance * (1 + 0.25 * static_cast<double>(dimension));
  }

  /// The predicted variance to choose a batch for.
  [[nodiscard]] double for_batch() const { return allowed_ / caution_; }

  /// The predicted variance to divide heavy terms from light ones for.
  [[nodiscard]] double for_division() const { return allowed_ / std::min(caution_, 1.0); }

  /// Takes the scores at their word again, since the posterior is not the one that was measured.
  void distrust() { caution_ = std::max(caution_, 1.0); }

  /// Records a batch's variance; false if the batch should be drawn again, larger. What was measured says
  /// little of the heavy terms, so trust grows by a bounded factor from one division to the next.
  bool record(double variance, double divided_for) {
    const double excess = std::fmin(variance / allowed_, kOutrage);
    const double least = std::clamp(allowed_ / (kGain * divided_for), kLeastCaution, 1.0);
    // Rare large values make up much of the mean, so a caution under 1 has to be earned with room to spare.
    const double aim = caution_ < 1 ? 0.5 : 1;
    caution_ = std::clamp(caution_ * std::exp(0.02 * (excess - aim)), least, kMostCaution);
    return excess < kOutrage;
  }

  template <class Archive>
  void archive_fields(Archive& archive) {
    archive(caution_);
    archive.require(caution_ >= kLeastCaution && caution_ <= kMostCaution, "the batch's size");
  }

 private:
  static constexpr double kOutrage = 50;
  static constexpr double kGain = 4;
  static constexpr double kLeastCaution = 1e-4;
  static constexpr double kMostCaution = 1e12;

  double allowed_ = 0;
  double caution_ = 1;  // Measured variance over predicted.
};

}  // namespace sagald::detail
