#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>

namespace sagald::testing {

/// A number of draws. A sanitized build looks for bad memory accesses, which fewer draws find as well.
constexpr Eigen::Index unless_sanitized([[maybe_unused]] Eigen::Index full,
                                        [[maybe_unused]] Eigen::Index sanitized) {
#ifdef SAGALD_FEWER_DRAWS
  return sanitized;
#else
  return full;
#endif
}

/// Each coefficient's mean and sd, with their standard errors, which are 0 for an exact answer.
struct Moments {
  Eigen::ArrayXd mean;
  Eigen::ArrayXd sd;
  Eigen::ArrayXd mean_error;
  Eigen::ArrayXd sd_error;
};

inline Moments exact_moments(const Eigen::VectorXd& mean, const Eigen::VectorXd& sd) {
  return {mean, sd, 0 * mean, 0 * mean};
}

/// The standard error of each row's mean by 50 batch means, which allows for autocorrelation.
inline Eigen::ArrayXd batch_means_error(const Eigen::ArrayXXd& values) {
  constexpr Eigen::Index kBatches = 50;
  const Eigen::Index length = values.cols() / kBatches;
  Eigen::ArrayXXd means(values.rows(), kBatches);
  for (Eigen::Index i = 0; i < kBatches; ++i) {
    means.col(i) = values.middleCols(i * length, length).rowwise().mean();
  }
  const Eigen::ArrayXd overall = means.rowwise().mean();
  return ((means.colwise() - overall).square().rowwise().mean() / (kBatches - 1.0)).sqrt();
}

/// `draws` holds one draw a column, at least 50.
inline Moments moments_of(const Eigen::MatrixXd& draws) {
  const Eigen::ArrayXd mean = draws.rowwise().mean();
  const Eigen::ArrayXXd squares = (draws.array().colwise() - mean).square();
  const Eigen::ArrayXd sd = squares.rowwise().mean().sqrt();
  return {mean, sd, batch_means_error(draws.array()), batch_means_error(squares) / (2 * sd)};
}

/// The worst miss of a mean or an sd, in standard errors, after allowing a bias of `bias` posterior sds.
/// The draws' own errors are capped at three times those of independent normal draws: a stuck chain must
/// fail.
inline double standard_errors_off(const Eigen::MatrixXd& draws, const Moments& truth, double bias = 0) {
  const Moments found = moments_of(draws);
  const Eigen::ArrayXd cap = 3 * truth.sd / std::sqrt(static_cast<double>(draws.cols()));
  const auto off = [&](const Eigen::ArrayXd& miss, const Eigen::ArrayXd& ours, const Eigen::ArrayXd& theirs) {
    return ((miss.abs() - bias * truth.sd) / (ours.min(cap).square() + theirs.square()).sqrt()).maxCoeff();
  };
  if (!draws.allFinite()) return std::numeric_limits<double>::infinity();
  return std::fmax(off(found.mean - truth.mean, found.mean_error, truth.mean_error),
                   off(found.sd - truth.sd, found.sd_error, truth.sd_error));
}

/// The largest absolute autocorrelation of consecutive draws. Its standard error is 1 / sqrt(draws).
inline double worst_lag_one(const Eigen::MatrixXd& draws) {
  const Eigen::ArrayXXd centred = draws.colwise() - draws.rowwise().mean();
  const Eigen::Index pairs = draws.cols() - 1;
  const Eigen::ArrayXd products = (centred.leftCols(pairs) * centred.rightCols(pairs)).rowwise().sum();
  return (products / centred.square().rowwise().sum()).abs().maxCoeff();
}

}  // namespace sagald::testing
