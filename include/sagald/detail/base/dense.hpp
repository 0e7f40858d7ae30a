#pragma once

#include <Eigen/Core>
#include <cmath>

// Factorisations for cold paths. Eigen's blocked ones would double the compile time of every user's program.
namespace sagald::detail {

/// Overwrites the upper triangle of a symmetric matrix with U, where UᵀU is the matrix. False if some pivot
/// is not above `floor` times its diagonal entry.
inline bool factor_upper(Eigen::MatrixXd& matrix, double floor = 0) {
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    auto column = matrix.col(j);
    for (Eigen::Index i = 0; i < j; ++i) {
      column[i] = (column[i] - matrix.col(i).head(i).dot(column.head(i))) / matrix(i, i);
    }
    const double pivot = column[j] - column.head(j).squaredNorm();
    if (!(pivot > floor * column[j] && std::isfinite(pivot))) return false;
    column[j] = std::sqrt(pivot);
  }
  return true;
}

/// Multiplies `matrix` on the right by the inverse of the upper triangle of `upper`.
inline void divide_by_upper(Eigen::MatrixXd& matrix, const Eigen::MatrixXd& upper) {
  for (Eigen::Index j = 0; j < upper.cols(); ++j) {
    for (Eigen::Index i = 0; i < j; ++i) matrix.col(j) -= upper(i, j) * matrix.col(i);
    matrix.col(j) /= upper(j, j);
  }
}

/// The solution of `matrixᵀ * solution = target`, by elimination with partial pivoting.
inline Eigen::VectorXd solve_transposed(Eigen::MatrixXd matrix, Eigen::VectorXd target) {
  const Eigen::Index size = target.size();
  // Each column is an equation. Scaled alike, they compete fairly to be the pivot.
  for (Eigen::Index j = 0; j < size; ++j) {
    const double scale = matrix.col(j).cwiseAbs().maxCoeff();
    matrix.col(j) /= scale;
    target[j] /= scale;
  }
  for (Eigen::Index i = 0; i < size; ++i) {
    Eigen::Index pivot = 0;
    matrix.row(i).tail(size - i).cwiseAbs().maxCoeff(&pivot);
    matrix.col(i).swap(matrix.col(i + pivot));
    std::swap(target[i], target[i + pivot]);
    for (Eigen::Index j = i + 1; j < size; ++j) {
      const double factor = matrix(i, j) / matrix(i, i);
      matrix.col(j).tail(size - i) -= factor * matrix.col(i).tail(size - i);
      target[j] -= factor * target[i];
    }
  }
  for (Eigen::Index i = size - 1; i >= 0; --i) {
    target[i] = (target[i] - matrix.col(i).tail(size - i - 1).dot(target.tail(size - i - 1))) / matrix(i, i);
  }
  return target;
}

}  // namespace sagald::detail
