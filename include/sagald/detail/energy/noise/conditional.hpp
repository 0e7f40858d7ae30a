#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/noise/squares.hpp>
#include <sagald/detail/energy/prior_factor.hpp>
#include <sagald/errors.hpp>
#include <utility>

namespace sagald::detail {

/// The Gaussian posterior of a linear regression's coefficients, at every noise sd at once.
///
/// In coordinates u that whiten it at a reference sd, the prior's precision is M and the rows' is I - M. At
/// another sd the rows count τ times as much, so the precision is τI + (1 - τ)M. Householder reflections make
/// M tridiagonal in O(d³). After that the evidence for any sd costs O(d), and a draw O(d²).
class NoiseConditional {
 public:
  NoiseConditional() = default;

  NoiseConditional(const SumOfSquares& rows, const GaussianPrior& prior, double reference_sd)
      : weight_(rows.weight) {
    const Eigen::Index size = prior.dimension();
    SumOfSquares joint = rows;
    joint.multiply(1 / (reference_sd * reference_sd));
    Eigen::VectorXd x;
    for_each_prior_row(prior, x, [&](double y) { joint.add(x.data(), size, y, 1); });
    solve(joint, prior.proper());

    // The prior's rows and misfits, whitened, give M and the prior's slope, which the rows' cancels.
    Eigen::MatrixXd share;
    set_zero(share, size, size);
    set_zero(slope_, size);
    Eigen::VectorXd white(size);
    Eigen::Index first = 0;  // The row's entries before this are zero.
    for_each_prior_row(prior, x, [&](double y) {
      for (Eigen::Index j = 0; j < size; ++j) white[j] = dot(column(root_, j), x.data(), j + 1);
      add_scaled(slope_, dot(x, mean_) - y, white);
      for (Eigen::Index j = first++; j < size; ++j)
        combine(column(share, j), 1, white[j], white.data(), size);
    });
    for (Eigen::Index i = 0; i < size; ++i) {
      const double residual =
          (dot(column(rows.lower, i), mean_.data(), size) - rows.lower(size, i)) / reference_sd;
      misfit_ += residual * residual;
    }
    misfit_ += std::pow(rows.lower(size, size) / reference_sd, 2);
    tridiagonalise(share);
  }

  [[nodiscard]] const Eigen::VectorXd& mean() const {
    return mean_;
  }  ///< At the reference sd, as is the next.
  [[nodiscard]] const Eigen::MatrixXd& root() const { return root_; }

  /// Minus the log evidence, up to a constant, at exp(`log_ratio`) times the reference sd.
  double energy(double log_ratio) {
    const double tau = std::exp(-2 * log_ratio);
    const double log_determinant = factor(tau);
    return weight_ * log_ratio + 0.5 * (tau * misfit_ - squared_norm(solved_) + log_determinant);
  }

  /// Overwrites the head of `theta`.
  void draw(double log_ratio, Random& random, Eigen::VectorXd& theta) {
    factor(std::exp(-2 * log_ratio));
    copy_head(theta, mean_);
    double next = 0;
    for (Eigen::Index j = mean_.size() - 1; j >= 0; --j) {
      next = (solved_[j] + random.normal() - below_[j] * next) / pivots_[j];
      combine(theta.data(), 1, next, column(root_, j), mean_.size());
    }
  }

 private:
  void solve(const SumOfSquares& joint, bool proper) {
    constexpr double kLeastShare = 1e-13;  // Of its column: a smaller one is rounding.
    const Eigen::Index size = joint.dimension();
    Eigen::MatrixXd upper;
    set_zero(upper, size, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      for (Eigen::Index i = 0; i <= j; ++i) upper(i, j) = joint.lower(j, i);
      if (proper || upper(j, j) > kLeastShare * std::sqrt(dot(column(upper, j), column(upper, j), size)))
        continue;
      throw ImproperPosterior(
          "the posterior is improper: the prior is flat and the rows are too few, or their columns "
          "collinear; add rows or use a proper prior");
    }
    root_ = identity_matrix(size);
    divide_by_upper(root_, upper);
    set_zero(mean_, size);
    for (Eigen::Index j = 0; j < size; ++j)
      combine(mean_.data(), 1, joint.lower(size, j), column(root_, j), size);
  }

  /// Turns the root and the slope along with the matrix.
  void tridiagonalise(Eigen::MatrixXd& matrix) {
    const Eigen::Index size = matrix.rows();
    set_zero(diagonal_, size);
    set_zero(beside_, size);
    Eigen::VectorXd normal, image(size), turned;
    for (Eigen::Index k = 0; k < size; ++k) {
      diagonal_[k] = matrix(k, k);
      set_zero(normal, size);
      std::copy(column(matrix, k) + k + 1, column(matrix, k) + size, normal.data() + k + 1);
      const double norm = std::sqrt(squared_norm(normal));
      constexpr double kNegligible = 1e-100;  // Beside 1, and safe to square.
      if (!(norm > kNegligible)) continue;
      beside_[k] = -std::copysign(norm, normal[k + 1]);
      normal[k + 1] -= beside_[k];
      multiply(normal, 1 / std::sqrt(squared_norm(normal)));
      for (Eigen::Index j = 0; j < size; ++j)
        image[j] = j > k ? dot(column(matrix, j), normal.data(), size) : 0;
      add_scaled(image, -dot(image, normal), normal);
      set_zero(turned, size);
      for (Eigen::Index j = k + 1; j < size; ++j) {
        combine(column(matrix, j), 1, -2 * normal[j], image.data(), size);
        combine(column(matrix, j), 1, -2 * image[j], normal.data(), size);
        combine(turned.data(), 1, normal[j], column(root_, j), size);
      }
      for (Eigen::Index j = k + 1; j < size; ++j)
        combine(column(root_, j), 1, -2 * normal[j], turned.data(), size);
      add_scaled(slope_, -2 * dot(slope_, normal), normal);
    }
  }

  /// The bidiagonal Cholesky factor L of the precision, and L⁻¹ times the push on u. Returns the log
  /// determinant.
  double factor(double tau) {
    for (Eigen::VectorXd* vector : {&pivots_, &below_, &solved_}) vector->resize(mean_.size());
    constexpr double kWidest = 1e100;  // The product is folded into the log long before it can overflow.
    double log_determinant = 0;
    double product = 1;
    double last_below = 0;
    double last_solved = 0;
    for (Eigen::Index j = 0; j < mean_.size(); ++j) {
      // No eigenvalue, and so no pivot, is under the lesser of τ and 1.
      const double pivot =
          std::max(tau + (1 - tau) * diagonal_[j] - last_below * last_below, std::min(tau, 1.0));
      pivots_[j] = std::sqrt(pivot);
      last_solved = solved_[j] = ((tau - 1) * slope_[j] - last_below * last_solved) / pivots_[j];
      last_below = below_[j] = (1 - tau) * beside_[j] / pivots_[j];
      product *= pivot;
      if (product > kWidest || product * kWidest < 1) log_determinant += std::log(std::exchange(product, 1));
    }
    return log_determinant + std::log(product);
  }

  double weight_ = 0;
  double misfit_ = 0;  // The rows' sum of squares at the mean, in reference variances.
  Eigen::VectorXd mean_, slope_, diagonal_, beside_;
  Eigen::MatrixXd root_;
  Eigen::VectorXd pivots_, below_, solved_;
};

}  // namespace sagald::detail
