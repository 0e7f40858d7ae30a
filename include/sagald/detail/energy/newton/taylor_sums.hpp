#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <vector>

namespace sagald::detail {

/// Where rows are expanded, and the coordinates u of their sums: theta = point + W u.
struct Frame {
  Eigen::VectorXd point;
  Eigen::MatrixXd root;      ///< W, upper triangular.
  bool design_only = false;  ///< As if every row had unit curvature, and no slope.
};

/// The summed Taylor quadratics of some rows. It is one array, so shards add by one all-reduce.
class TaylorSums {
 public:
  /// A derived class may ask for `extra` sums of its own.
  explicit TaylorSums(Eigen::Index dimension = 0, std::size_t extra = 0)
      : dimension_(dimension), values_(at_hessian(dimension, 0) + extra) {}

  std::vector<double>& values() { return values_; }

  double& energy() { return values_[0]; }
  [[nodiscard]] double energy() const { return values_[0]; }

  /// The sum of the fourth powers of the predictors' sds, which bounds the widest.
  double& width() { return values_[1]; }
  [[nodiscard]] double widest_sd() const { return std::sqrt(std::sqrt(values_[1])); }

  double& gradient(Eigen::Index i) { return values_[at(0, i)]; }
  [[nodiscard]] double gradient(Eigen::Index i) const { return values_[at(0, i)]; }

  /// Of raw column `i`, Σ curvature * x² and Σ |slope * x|. They bound the rounding errors of the other sums.
  double& raw_curvature(Eigen::Index i) { return values_[at(1, i)]; }
  [[nodiscard]] double raw_curvature(Eigen::Index i) const { return values_[at(1, i)]; }
  double& raw_slope(Eigen::Index i) { return values_[at(2, i)]; }
  [[nodiscard]] double raw_slope(Eigen::Index i) const { return values_[at(2, i)]; }

  /// Row `i` of the Hessian, as far as the diagonal.
  double* hessian_row(Eigen::Index i) { return &values_[at_hessian(i, 0)]; }

  [[nodiscard]] Eigen::MatrixXd hessian() const {
    Eigen::MatrixXd matrix(dimension_, dimension_);
    for (Eigen::Index i = 0; i < dimension_; ++i) {
      for (Eigen::Index j = 0; j <= i; ++j) matrix(i, j) = matrix(j, i) = values_[at_hessian(i, j)];
    }
    return matrix;
  }

  /// Becomes `keep` times itself, plus `other`.
  void blend(double keep, const TaylorSums& other) {
    for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = keep * values_[i] + other.values_[i];
  }

 protected:
  double* extra() { return values_.data() + at_hessian(dimension_, 0); }
  [[nodiscard]] const double* extra() const { return values_.data() + at_hessian(dimension_, 0); }

 private:
  [[nodiscard]] std::size_t at(Eigen::Index vector, Eigen::Index i) const {
    return static_cast<std::size_t>(2 + vector * dimension_ + i);
  }

  [[nodiscard]] std::size_t at_hessian(Eigen::Index i, Eigen::Index j) const {
    return at(3, i * (i + 1) / 2 + j);
  }

  Eigen::Index dimension_;
  std::vector<double> values_;
};

}  // namespace sagald::detail
