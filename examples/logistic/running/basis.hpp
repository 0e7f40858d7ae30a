#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <optional>
#include <sagald/detail/base/dense.hpp>
#include <sagald/models/prior.hpp>
#include <vector>

#include "coding/coder.hpp"

namespace logistic {

inline constexpr double kDefaultPriorSd = 2.5;

/// The coordinates that the sampler works in: a row x becomes whitening' * (x - centre) / scale.
struct Basis {
  Eigen::VectorXd centre;  ///< 0 for the intercept, and throughout a model without one.
  Eigen::VectorXd scale;
  Eigen::MatrixXd whitening;  ///< Empty for the identity.

  static Basis identity(Eigen::Index size) {
    return {Eigen::VectorXd::Zero(size), Eigen::VectorXd::Ones(size), {}};
  }

  bool operator==(const Basis& other) const {
    return centre.size() == other.centre.size() && centre == other.centre && scale == other.scale &&
           whitening == other.whitening;
  }

  void to_sampler(const Eigen::VectorXd& x, Eigen::VectorXd& out) const {
    out = (x - centre).cwiseQuotient(scale);
    if (whitening.size() > 0) out = whitening.transpose().lazyProduct(out).eval();
  }

  /// Puts draws, one a column, in the file's units.
  void to_original(Eigen::Ref<Eigen::MatrixXd> draws) const {
    for (auto draw : draws.colwise()) {
      if (whitening.size() > 0) draw = whitening.lazyProduct(draw).eval();
      draw.array() /= scale.array();
      draw[0] -= centre.dot(draw);
    }
  }
};

/// Centres each column on its weighted mean and scales it by its sd. Without an intercept to take up the
/// shift, it only scales, by the root mean square.
inline Basis standard_basis(Coder& coder, std::size_t count, const Coding& coding) {
  const std::size_t size = coding.coefficient_names().size();
  // Welford's update, in a type whose squares neither overflow nor vanish.
  std::vector<long double> mean(size);
  std::vector<long double> squares(size);
  long double total = 0;
  coder.for_each_row(count, [&](const Row& row) {
    total += row.weight;
    const long double share = row.weight / total;
    for (std::size_t j = 0; j < size; ++j) {
      const long double gap = row.x.data()[j] - mean[j];
      if (coding.intercept) mean[j] += share * gap;
      squares[j] += row.weight * gap * (row.x.data()[j] - mean[j]);
    }
  });
  Basis basis = Basis::identity(static_cast<Eigen::Index>(size));
  for (std::size_t j = coding.intercept ? 1 : 0; j < size; ++j) {
    const auto scale =
        static_cast<double>(squares[j] > 0 ? std::sqrt(squares[j] / total) : std::abs(mean[j]));
    basis.centre.data()[j] = static_cast<double>(mean[j]);
    if (scale > 1e-100) basis.scale.data()[j] = scale;
  }
  return basis;
}

/// The prior's precision in the sampler's coordinates. A `prior_sd` is on the raw coefficients; the default
/// is on the standardised ones.
inline Eigen::MatrixXd prior_precision(const Basis& basis, std::optional<double> prior_sd) {
  const Eigen::Index size = basis.scale.size();
  Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size, size);
  if (prior_sd) {
    basis.to_original(root);
  } else if (basis.whitening.size() > 0) {
    root = basis.whitening;
  }
  root /= prior_sd.value_or(kDefaultPriorSd);
  return root.transpose().lazyProduct(root);
}

inline sagald::GaussianPrior prior_in(const Basis& basis, std::optional<double> prior_sd) {
  const Eigen::Index size = basis.scale.size();
  if (basis.whitening.size() == 0) return {size, prior_sd.value_or(kDefaultPriorSd)};
  return sagald::GaussianPrior::from_precision(Eigen::VectorXd::Zero(size), prior_precision(basis, prior_sd));
}

/// The paper's step size assumes that the prior and the average row have a curvature of about 1 at most, in
/// every direction. This makes it so.
inline Basis whitened(Basis basis, Coder& coder, std::size_t count, std::optional<double> prior_sd) {
  const Eigen::Index size = basis.scale.size();
  Eigen::MatrixXd curvature = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd x;
  double rows = 0;
  coder.for_each_row(count, [&](const Row& row) {
    basis.to_sampler(row.x, x);
    for (Eigen::Index j = 0; j < size; ++j) curvature.col(j) += (row.weight * x[j]) * x;
    ++rows;
  });
  curvature = curvature / rows + prior_precision(basis, prior_sd);
  if (!sagald::detail::factor_upper(curvature)) {
    throw Failure("the columns are too nearly collinear for --method paper; use --method auto");
  }
  basis.whitening.setIdentity(size, size);
  sagald::detail::divide_by_upper(basis.whitening, curvature);
  return basis;
}

}  // namespace logistic
