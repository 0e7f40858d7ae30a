#pragma once

#include <Eigen/Core>
#include <sagald/detail/base/dense.hpp>
#include <sagald/models/prior.hpp>

// A Gaussian prior through the Cholesky factor U of its precision, whose rows are zero where it is flat.
namespace sagald::detail {

SAGALD_COLD inline Eigen::MatrixXd prior_factor(const GaussianPrior& prior) {
  Eigen::MatrixXd upper = prior.precision();
  factor_upper(upper, prior.proper() ? 0 : kLeastPivot);
  return upper;
}

/// U⁻¹, a root of the covariance. The prior must be proper.
SAGALD_COLD inline Eigen::MatrixXd prior_root(const GaussianPrior& prior) {
  if (prior.independent()) return diagonal_matrix(prior.sd());
  Eigen::MatrixXd root = identity_matrix(prior.dimension());
  divide_by_upper(root, prior_factor(prior));
  return root;
}

/// The prior as d rows of a linear regression with unit noise: leaves each row of U in `x`, and calls
/// `action(y)`. For independent coefficients it allocates nothing.
template <class Action>
void for_each_prior_row(const GaussianPrior& prior, Eigen::VectorXd& x, const Action& action) {
  const Eigen::MatrixXd upper = prior.independent() ? Eigen::MatrixXd() : prior_factor(prior);
  for (Eigen::Index i = 0; i < prior.dimension(); ++i) {
    set_zero(x, prior.dimension());
    x[i] = 1 / prior.sd()[i];
    for (Eigen::Index j = i; j < upper.cols(); ++j) x[j] = upper(i, j);
    action(dot(x, prior.mean()));
  }
}

}  // namespace sagald::detail
