#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace sagald::detail {

/// Running autocorrelation of each coefficient, from pairs of consecutive points in units of the fit.
class OracleLagMeter {
 public:
  [[nodiscard]] double count() const { return count_; }

  /// Lets what it has seen count for at most `pairs`.
  void forget(double pairs) { count_ = std::min(count_, pairs); }

  void add(const Eigen::VectorXd& before, const Eigen::VectorXd& after) {
    if (mean_.size() == 0) mean_ = square_ = jump_ = Eigen::VectorXd::Zero(after.size());
    count_ = std::min(count_ + 1, kMemory);
    const double gain = 1 / count_;
    for (Eigen::Index j = 0; j < after.size(); ++j) {
      const double a = before[j];
      const double b = after[j];
      mean_[j] += gain * (0.5 * (a + b) - mean_[j]);
      square_[j] += gain * (0.5 * (a * a + b * b) - square_[j]);
      jump_[j] += gain * (0.5 * (a - b) * (a - b) - jump_[j]);
    }
  }

  /// The mean variance: 1 if the fit is as wide as the posterior.
  [[nodiscard]] double spread() const {
    return count_ > 0 ? (square_.sum() - mean_.squaredNorm()) / static_cast<double>(mean_.size()) : 1;
  }

  /// The worst coefficient's absolute autocorrelation, less what chance explains, or else the average one.
  [[nodiscard]] double lag() const {
    if (count_ < 2) return 0;
    const auto dimension = static_cast<double>(mean_.size());
    const double chance = std::sqrt((1 + 2 * std::log(dimension)) / count_);
    double worst = 0;
    double sum = 0;
    for (Eigen::Index j = 0; j < mean_.size(); ++j) {
      const double variance = square_[j] - mean_[j] * mean_[j];
      const double own = variance > 0 ? std::clamp(1 - jump_[j] / variance, -1.0, 1.0) : 1;
      sum += own;
      worst = std::max(worst, std::abs(own) - chance * std::sqrt(1 - own * own));
    }
    return std::max(worst, sum / dimension - 1 / std::sqrt(count_ * dimension));
  }

  template <class Archive>
  void archive_fields(Archive& archive) {
    archive(mean_, square_, jump_, count_);
    const Eigen::Index size = mean_.size();
    archive.require((size == archive.dimension() || (size == 0 && count_ == 0)) && square_.size() == size &&
                        jump_.size() == size && count_ >= 0 && count_ <= kMemory &&
                        std::isfinite(mean_.squaredNorm() + square_.sum() + jump_.sum()),
                    "the measured autocorrelation");
  }

 private:
  static constexpr double kMemory = 2000;

  Eigen::VectorXd mean_, square_, jump_;
  double count_ = 0;
};

}  // namespace sagald::detail
