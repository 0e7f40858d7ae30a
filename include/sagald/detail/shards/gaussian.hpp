#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/reductions.hpp>

namespace sagald::detail::shards {

struct Gaussian {
  Eigen::VectorXd mean;
  Eigen::MatrixXd root;  ///< An upper triangular W, where WWᵀ is the covariance.
};

/// Makes W upper triangular, and keeps WWᵀ.
inline void triangulate(Eigen::MatrixXd& root) {
  for (Eigen::Index i = root.rows() - 1; i > 0; --i) {
    for (Eigen::Index j = 0; j < i; ++j) rotate(&root(0, i), &root(0, j), i + 1, i);
  }
}

/// Whether every eigenvalue of a symmetric matrix is under `bound`.
inline bool is_below(Eigen::MatrixXd matrix, double bound) {
  matrix *= -1;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) matrix(j, j) += bound;
  return factor_upper(matrix);
}

/// Whether `inner`'s mean is at most `reach` of `outer`'s sds from `outer`'s, and it is in no direction over
/// `widening` times as wide.
inline bool lies_within(const Gaussian& inner, const Gaussian& outer, double reach, double widening) {
  const Eigen::Index dimension = inner.mean.size();
  Eigen::MatrixXd white(dimension + 1, dimension);  // Each row is to be whitened by `outer`.
  white << inner.root.transpose(), (inner.mean - outer.mean).transpose();
  for (Eigen::Index j = dimension - 1; j >= 0; --j) {
    white.col(j) /= outer.root(j, j);
    for (Eigen::Index i = 0; i < j; ++i) white.col(i) -= outer.root(i, j) * white.col(j);
  }
  const Eigen::MatrixXd root = white.topRows(dimension);
  return norm_of(Eigen::VectorXd(white.row(dimension))) <= reach &&
         is_below(transposed_product(root, root), widening * widening);
}

}  // namespace sagald::detail::shards
