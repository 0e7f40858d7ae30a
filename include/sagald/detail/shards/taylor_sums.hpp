#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/shards/gaussian.hpp>
#include <vector>

namespace sagald::detail::shards {

/// Each row's quadratic is its Taylor expansion at `point`, so none needs storing. Its residual is scored
/// over `region`, which also gives the coordinates u of all sums: theta = point + W u.
struct Anchor {
  Eigen::VectorXd point;
  Gaussian region;
};

/// The summed quadratics of some rows, and their scores by size. It is one array, so shards add by one
/// all-reduce.
class TaylorSums {
 public:
  /// Half an octave each, down from a score of 1; the last takes all that are smaller.
  static constexpr int kBins = 96;

  explicit TaylorSums(Eigen::Index dimension = 0)
      : dimension_(dimension), values_(at_hessian(dimension, 0)) {}

  std::vector<double>& values() { return values_; }

  /// How many ranks could not do their part.
  double& failures() { return values_[0]; }
  double& energy() { return values_[1]; }
  [[nodiscard]] double energy() const { return values_[1]; }

  /// The sum of the fourth powers of the predictors' sds, which bounds the widest.
  double& width() { return values_[2]; }
  [[nodiscard]] double widest_sd() const { return std::sqrt(std::sqrt(values_[2])); }

  Eigen::Map<Eigen::VectorXd> gradient() { return {&values_[kGradient], dimension_}; }
  [[nodiscard]] Eigen::Map<const Eigen::VectorXd> gradient() const {
    return {&values_[kGradient], dimension_};
  }

  /// Row `i` of the Hessian, as far as the diagonal.
  double* hessian_row(Eigen::Index i) { return &values_[at_hessian(i, 0)]; }

  [[nodiscard]] Eigen::MatrixXd hessian() const {
    Eigen::MatrixXd matrix(dimension_, dimension_);
    for (Eigen::Index i = 0; i < dimension_; ++i) {
      for (Eigen::Index j = 0; j <= i; ++j) matrix(i, j) = matrix(j, i) = values_[at_hessian(i, j)];
    }
    return matrix;
  }

  void count_score(double score) {
    constexpr double kLeastSquare = 0x1p-96;  // The last bin's lower edge.
    const int bin = std::max(-1 - std::ilogb(std::max(score * score, kLeastSquare)), 0);
    values_[kScores + static_cast<std::size_t>(bin)] += score;
  }

  /// The largest threshold at which sampling each row with chance score / threshold, and weighting it by the
  /// inverse, leaves the energy a variance of at most `variance`. A row adds under score * threshold to that.
  [[nodiscard]] double threshold_for(double variance) const {
    double threshold = 0;
    double mass = 0;
    for (int bin = kBins - 1; bin >= 0; --bin) {
      mass += values_[kScores + static_cast<std::size_t>(bin)];
      const double edge = std::exp2(-0.5 * bin);
      if (mass * edge > variance) return std::max(threshold, variance / mass);
      threshold = edge;
    }
    return threshold;
  }

  /// Becomes `keep` times itself, plus `other`.
  void blend(double keep, const TaylorSums& other) {
    for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = keep * values_[i] + other.values_[i];
  }

 private:
  static constexpr std::size_t kScores = 3;
  static constexpr std::size_t kGradient = kScores + kBins;

  [[nodiscard]] std::size_t at_hessian(Eigen::Index i, Eigen::Index j) const {
    return kGradient + static_cast<std::size_t>(dimension_ + i * (i + 1) / 2 + j);
  }

  Eigen::Index dimension_;
  std::vector<double> values_;
};

}  // namespace sagald::detail::shards
