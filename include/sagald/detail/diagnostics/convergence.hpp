#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/diagnostics/autocovariance.hpp>

// The estimators of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each takes the draws of one
// quantity, one chain a column. All are templates, so that a program that does not use them does not compile
// them.
namespace sagald::detail {

inline constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

/// Each chain's halves as two chains, so that a trend shows as disagreement. An odd middle draw is left out.
template <class Matrix>
Matrix split_chains(const Matrix& chains) {
  const Eigen::Index half = chains.rows() / 2;
  Matrix halves(half, 2 * chains.cols());
  halves.leftCols(chains.cols()) = chains.topRows(half);
  halves.rightCols(chains.cols()) = chains.bottomRows(half);
  return halves;
}

template <class Matrix>
double sample_variance(const Matrix& values) {
  const Matrix centred = values.array() - mean_of(values);
  return dot(centred.data(), centred.data(), centred.size()) / static_cast<double>(values.size() - 1);
}

template <class Matrix>
double variance_of_means(const Matrix& chains) {
  Matrix means(chains.cols(), 1);
  for (Eigen::Index c = 0; c < chains.cols(); ++c) means(c) = mean_of(chains.col(c));
  return sample_variance(means);
}

template <class Matrix>
bool all_equal(const Matrix& values) {
  return std::equal(values.data() + 1, values.data() + values.size(), values.data());
}

/// R-hat: the sd of all chains together over the sd within one. Needs two chains.
template <class Matrix>
double scale_reduction(const Matrix& chains) {
  if (chains.rows() < 2 || all_equal(chains)) return kUndefined;
  const auto length = static_cast<double>(chains.rows());
  double within = 0;
  for (Eigen::Index c = 0; c < chains.cols(); ++c) within += sample_variance<Matrix>(chains.col(c));
  within /= static_cast<double>(chains.cols());
  return std::sqrt(variance_of_means(chains) / within + (length - 1) / length);
}

/// The number of independent draws that would estimate the mean as well. Needs two chains.
template <class Matrix>
double effective_size(const Matrix& chains) {
  if (chains.rows() < 3 || all_equal(chains)) return kUndefined;
  const auto length = static_cast<double>(chains.rows());
  Autocovariance<Matrix> covariance(chains);
  const double within = covariance.at(0) * length / (length - 1);
  const double overall = covariance.at(0) + variance_of_means(chains);
  const auto correlation = [&](Eigen::Index lag) { return 1 - (within - covariance.at(lag)) / overall; };

  // Geyer's rule: sum pairs of neighbouring lags while they are positive, and never let them rise.
  double even = 1;
  double pair = even + correlation(1);
  double ceiling = pair;
  double sum = 0;
  Eigen::Index lag = 0;
  while (lag + 5 < chains.rows() && pair > 0) {
    ceiling = std::min(ceiling, pair);
    sum += ceiling;
    lag += 2;
    even = correlation(lag);
    pair = even + correlation(lag + 1);
  }
  // With no pair to sum there is no estimate, and half the draws is the customary answer.
  const double time = lag == 0 ? 2 : 2 * sum - 1 + (pair >= 0 ? even : std::max(even, 0.0));
  const auto total = static_cast<double>(chains.size());
  return total / std::max(time, 1 / std::log10(total));
}

}  // namespace sagald::detail
