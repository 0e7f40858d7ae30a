#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <sagald/detail/diagnostics/summarize.hpp>
#include <vector>

namespace sagald {

/// One coefficient's draws, summed up. A figure is NaN where the draws are too few for it, or all equal.
struct Summary {
  double mean = 0;
  double sd = 0;
  double q5 = 0;
  double q50 = 0;
  double q95 = 0;
  double ess_bulk = 0;   ///< Effective sample size of the ranks' normal scores.
  double ess_tail = 0;   ///< The smaller effective sample size of the 5% and 95% quantiles.
  double rhat = 0;       ///< Rank-normalised split R-hat: the larger of location's and of scale's.
  double mcse_mean = 0;  ///< Monte Carlo standard error of the mean.
};

/// A summary of each coefficient from chains of one length, each with one draw a column, as `run_chains`
/// returns them. All draws must be of one posterior: those made while rows arrive are not.
template <class Deferred = Eigen::MatrixXd>  // A template is compiled only where it is used.
std::vector<Summary> summarize(const std::vector<Eigen::MatrixXd>& chains) {
  return detail::summarize_chains<Summary, Deferred>(chains);
}

/// The same for one chain.
template <class Matrix>
std::vector<Summary> summarize(const Eigen::MatrixBase<Matrix>& draws) {
  return summarize(std::vector<Eigen::MatrixXd>(1, draws));
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
