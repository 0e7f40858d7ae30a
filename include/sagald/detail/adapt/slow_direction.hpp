#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/vectors.hpp>

namespace sagald::detail {

/// Tracks the direction in which consecutive draws are most alike, which may show in no one coefficient. It
/// is the leading eigenvector of their cross-covariance, by incremental power iteration (Weng, Zhang and
/// Hwang, 2003), in O(d) a draw. Each draw is measured along the direction that the earlier ones chose, so
/// the search does not flatter its own result.
class SlowDirection {
 public:
  /// Starts a new window of `lag`, and keeps the direction.
  void restart() { window_ = products_ = squares_ = 0; }

  /// Takes a whitened, padded draw.
  SAGALD_SHARED void add(const Eigen::VectorXd& white) {
    if (last_.size() != white.size()) {
      for (Eigen::VectorXd* vector : {&mean_, &last_, &direction_}) set_zero(*vector, white.size());
      count_ = 0;
    }
    count_ = std::min(count_ + 1, kLongestMean);
    centred_ = white;
    add_scaled(centred_, -1, mean_);
    add_scaled(mean_, 1 / count_, centred_);
    const double length = std::sqrt(squared_norm(direction_));
    const double place = length > 0 ? dot(direction_, centred_) / length : 0;
    const double last_place = length > 0 ? dot(direction_, last_) / length : 1;
    const double kept = 1 - 1 / (kMemoryPerDimension * static_cast<double>(white.size()));
    combine(direction_, kept, last_place, centred_);
    add_scaled(direction_, place, last_);
    last_.swap(centred_);
    window_ += 1;
    products_ += place * last_place;
    squares_ += place * place;
  }

  /// The autocorrelation in that direction, less what chance often gives.
  [[nodiscard]] double lag() const {
    constexpr double kStandardErrors = 1.5;
    return squares_ > 0 ? products_ / squares_ - kStandardErrors / std::sqrt(window_) : -1;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(mean_, last_, direction_, count_, window_, products_, squares_);
    archive.require(mean_.size() == last_.size() && direction_.size() == last_.size() && count_ >= 0,
                    "the slow direction");
  }

 private:
  static constexpr double kLongestMean = 256;        // In draws: adds under 0.01 to an autocorrelation.
  static constexpr double kMemoryPerDimension = 32;  // Draws enough to keep a direction of lag-1 0.2.

  Eigen::VectorXd mean_, last_;
  Eigen::VectorXd direction_;  // The cross-covariance times the direction, summed.
  double count_ = 0;
  double window_ = 0, products_ = 0, squares_ = 0;
  Eigen::VectorXd centred_;
};

}  // namespace sagald::detail
