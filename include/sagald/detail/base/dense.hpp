#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/vectors.hpp>

// Factorisations for cold paths. Eigen's LLT and PartialPivLU would add nearly as much as the whole library
// does to the compile time of every file that uses a sampler; docs/benchmarks.md has the figures.

namespace sagald::detail {

inline double* column(Eigen::MatrixXd& matrix, Eigen::Index j) { return matrix.data() + j * matrix.rows(); }
inline const double* column(const Eigen::MatrixXd& matrix, Eigen::Index j) {
  return matrix.data() + j * matrix.rows();
}

inline void set_zero(Eigen::MatrixXd& matrix, Eigen::Index rows, Eigen::Index columns) {
  matrix.resize(rows, columns);
  std::fill_n(matrix.data(), matrix.size(), 0.0);
}

SAGALD_COLD inline Eigen::MatrixXd diagonal_matrix(const Eigen::VectorXd& diagonal) {
  Eigen::MatrixXd matrix;
  set_zero(matrix, diagonal.size(), diagonal.size());
  for (Eigen::Index j = 0; j < diagonal.size(); ++j) matrix(j, j) = diagonal[j];
  return matrix;
}

inline Eigen::MatrixXd identity_matrix(Eigen::Index size) {
  Eigen::VectorXd ones(size);
  std::fill_n(ones.data(), size, 1.0);
  return diagonal_matrix(ones);
}

/// A pivot under this share of its diagonal entry is mostly rounding.
inline constexpr double kLeastPivot = 1e-12;

/// Cholesky: overwrites the upper triangle of a symmetric matrix with U, where UᵀU is the matrix. A pivot
/// that is not above `floor` times its diagonal entry leaves a row of zeros, and makes the result false.
SAGALD_COLD inline bool factor_upper(Eigen::MatrixXd& matrix, double floor = 0) {
  bool definite = true;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    double* entries = column(matrix, j);
    for (Eigen::Index i = 0; i < j; ++i) {
      entries[i] = matrix(i, i) > 0 ? (entries[i] - dot(column(matrix, i), entries, i)) / matrix(i, i) : 0;
    }
    const double pivot = entries[j] - dot(entries, entries, j);
    const bool positive = pivot > floor * entries[j] && std::isfinite(pivot);
    entries[j] = positive ? std::sqrt(pivot) : 0;
    definite = definite && positive;
  }
  return definite;
}

/// Cholesky's factor of a matrix that may be singular to rounding, under the least ridge that serves
/// (Levenberg and Marquardt). Returns the ridge as a share of the diagonal: 0 if the matrix is definite, and
/// infinity if it is not finite, or far from semidefinite.
SAGALD_COLD inline double factor_with_ridge(const Eigen::MatrixXd& matrix, Eigen::MatrixXd& upper) {
  constexpr double kGrowth = 100;
  constexpr double kMostRidge = 1000;
  if (factor_upper(upper = matrix, kLeastPivot)) return 0;
  for (double ridge = kLeastPivot; ridge < kMostRidge; ridge *= kGrowth) {
    upper = matrix;
    for (Eigen::Index j = 0; j < upper.cols(); ++j)
      upper(j, j) += ridge * (upper(j, j) > 0 ? upper(j, j) : 1);
    if (factor_upper(upper)) return ridge;
  }
  return HUGE_VAL;
}

/// Givens' rotation of two vectors of length `count`, which leaves `emptied[pivot]` zero.
inline void rotate(double* kept, double* emptied, Eigen::Index count, Eigen::Index pivot) {
  if (emptied[pivot] == 0) return;
  const double length = std::hypot(kept[pivot], emptied[pivot]);
  const double cosine = kept[pivot] / length;
  const double sine = emptied[pivot] / length;
  for (Eigen::Index j = 0; j < count; ++j) {
    const double before = kept[j];
    kept[j] = cosine * before + sine * emptied[j];
    emptied[j] = cosine * emptied[j] - sine * before;
  }
  emptied[pivot] = 0;
}

/// Multiplies `matrix` on the right by the inverse of the upper triangle of `upper`.
SAGALD_COLD inline void divide_by_upper(Eigen::MatrixXd& matrix, const Eigen::MatrixXd& upper) {
  for (Eigen::Index j = 0; j < upper.cols(); ++j) {
    double* entries = column(matrix, j);
    for (Eigen::Index i = 0; i < j; ++i) combine(entries, 1, -upper(i, j), column(matrix, i), matrix.rows());
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) entries[i] /= upper(j, j);
  }
}

/// The solution of `matrixᵀ * solution = target`, by elimination with partial pivoting.
SAGALD_COLD inline Eigen::VectorXd solve_transposed(Eigen::MatrixXd matrix, Eigen::VectorXd target) {
  const Eigen::Index size = target.size();
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  // Each column is an equation. Scaled alike, they compete fairly to be the pivot.
  for (Eigen::Index j = 0; j < size; ++j) {
    const double scale = std::abs(*std::max_element(column(matrix, j), column(matrix, j) + size, smaller));
    for (Eigen::Index i = 0; i < size; ++i) matrix(i, j) /= scale;
    target[j] /= scale;
  }
  for (Eigen::Index i = 0; i < size; ++i) {
    Eigen::Index pivot = i;
    for (Eigen::Index j = i + 1; j < size; ++j) pivot = smaller(matrix(i, pivot), matrix(i, j)) ? j : pivot;
    for (Eigen::Index row = i; row < size; ++row) std::swap(matrix(row, i), matrix(row, pivot));
    std::swap(target[i], target[pivot]);
    for (Eigen::Index j = i + 1; j < size; ++j) {
      const double factor = matrix(i, j) / matrix(i, i);
      combine(column(matrix, j) + i, 1, -factor, column(matrix, i) + i, size - i);
      target[j] -= factor * target[i];
    }
  }
  for (Eigen::Index i = size - 1; i >= 0; --i) {
    target[i] =
        (target[i] - dot(column(matrix, i) + i + 1, target.data() + i + 1, size - i - 1)) / matrix(i, i);
  }
  return target;
}

}  // namespace sagald::detail
