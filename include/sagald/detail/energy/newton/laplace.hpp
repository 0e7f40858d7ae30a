#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/energy/newton/taylor_sums.hpp>
#include <sagald/detail/energy/prior_factor.hpp>

namespace sagald::detail {

/// Laplace's approximation: the Gaussian of the prior and the summed quadratics. Lengths are in its sds.
struct Laplace {
  Eigen::VectorXd step;  ///< From the frame's point to the mean.
  Eigen::VectorXd mean;
  Eigen::MatrixXd root;        ///< Upper triangular.
  double ridge = 0;            ///< See `factor_with_ridge`.
  double decrement = 0;        ///< The step's length.
  double mismatch = 0;         ///< The Hessian's distance from the identity: 0 if the frame has its shape.
  double decrement_error = 0;  ///< Under a flat prior, a bound on the decrement's rounding error,
  double row_error = 0;        ///< and on how far rounding moves the rows.

  SAGALD_COLD Laplace(const GaussianPrior& prior, const Frame& frame, TaylorSums sums)
      : mean(frame.point), root(frame.root) {
    const Eigen::Index size = mean.size();
    add_prior(prior, frame, sums);
    const Eigen::MatrixXd hessian = sums.hessian();
    Eigen::MatrixXd white(1, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      white(0, j) = sums.gradient(j);
      for (Eigen::Index i = 0; i < size; ++i) mismatch += std::pow(hessian(i, j) - (i == j ? 1 : 0), 2);
    }
    mismatch = std::sqrt(mismatch);
    Eigen::MatrixXd upper;
    ridge = factor_with_ridge(hessian, upper);
    divide_by_upper(white, upper);
    divide_by_upper(root, upper);
    set_zero(step, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      combine(step.data(), 1, -white(0, j), column(root, j), size);
      decrement = std::hypot(decrement, white(0, j));
      bound_rounding(sums, j);
    }
    add_scaled(mean, 1, step);
  }

  [[nodiscard]] bool usable() const { return std::isfinite(ridge + decrement) && all_finite(step); }
  [[nodiscard]] bool definite() const { return ridge == 0; }

 private:
  static void add_prior(const GaussianPrior& prior, const Frame& frame, TaylorSums& sums) {
    Eigen::VectorXd x;
    Eigen::VectorXd along = frame.point;
    for_each_prior_row(prior, x, [&](double y) {
      const double slope = dot(x, frame.point) - y;
      for (Eigen::Index i = 0; i < x.size(); ++i) {
        along[i] = dot(column(frame.root, i), x.data(), i + 1);
        sums.gradient(i) += slope * along[i];
        combine(sums.hessian_row(i), 1, along[i], along.data(), i + 1);
        sums.raw_curvature(i) += x[i] * x[i];
        sums.raw_slope(i) += std::abs(slope * x[i]);
      }
    });
  }

  /// Along axis `j`, by Minkowski's inequality: each product in Wᵀx is off by a share of at most epsilon.
  void bound_rounding(const TaylorSums& sums, Eigen::Index j) {
    double rows = 0;
    double gradient = 0;
    for (Eigen::Index i = 0; i <= j; ++i) {
      const double error = std::numeric_limits<double>::epsilon() * std::abs(root(i, j));
      rows += error * std::sqrt(sums.raw_curvature(i));
      gradient += error * sums.raw_slope(i);
    }
    row_error = std::max(row_error, rows);
    decrement_error = std::hypot(decrement_error, gradient);
  }
};

}  // namespace sagald::detail
