#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/diagnostics/convergence.hpp>
#include <sagald/detail/diagnostics/ranks.hpp>
#include <string>
#include <string_view>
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

namespace detail {

inline void require_draws(std::string_view name, const Eigen::MatrixXd& draws, Eigen::Index fewest) {
  require(draws.cols() >= fewest, "the number of columns of " + std::string(name),
          static_cast<double>(draws.cols()), "be at least " + std::to_string(fewest));
  const std::string entry = "an entry of " + std::string(name);
  for (Eigen::Index i = 0; i < draws.size(); ++i) require_moderate(entry, draws(i));
}

/// `chains` holds one chain a column.
inline Summary summarize_quantity(const Eigen::MatrixXd& chains) {
  const std::vector<double> sorted = sorted_values(chains);
  Summary summary;
  summary.mean = chains.mean();
  summary.sd = chains.size() > 1 ? std::sqrt(sample_variance(chains)) : kUndefined;
  summary.q5 = sorted_quantile(sorted, 0.05);
  summary.q50 = sorted_quantile(sorted, 0.5);
  summary.q95 = sorted_quantile(sorted, 0.95);

  const Eigen::MatrixXd halves = split_chains(chains);
  const Eigen::MatrixXd scores = normal_scores(halves);
  const double location = scale_reduction(scores);
  const double scale = scale_reduction(normal_scores((halves.array() - summary.q50).abs()));
  const double lower = effective_size((halves.array() <= summary.q5).cast<double>());
  const double upper = effective_size((halves.array() <= summary.q95).cast<double>());
  summary.ess_bulk = effective_size(scores);
  summary.ess_tail = std::isnan(lower + upper) ? kUndefined : std::min(lower, upper);
  summary.rhat = std::isnan(location + scale) ? kUndefined : std::max(location, scale);
  summary.mcse_mean = summary.sd / std::sqrt(effective_size(halves));
  return summary;
}

}  // namespace detail

/// A summary of each coefficient from chains of one length, each with one draw a column, as `run_chains`
/// returns them. All draws must be of one posterior: those made while rows arrive are not.
inline std::vector<Summary> summarize(const std::vector<Eigen::MatrixXd>& chains) {
  detail::require(!chains.empty(), "the number of chains", 0, "be at least 1");
  const Eigen::MatrixXd& first = chains.front();
  for (std::size_t c = 0; c < chains.size(); ++c) {
    const std::string name = detail::element_name("chains", static_cast<Eigen::Index>(c));
    detail::require_length("a column of " + name, chains[c].rows(), first.rows());
    detail::require_length("a row of " + name, chains[c].cols(), first.cols());
    detail::require_draws(name, chains[c], 1);
  }

  std::vector<Summary> summaries;
  Eigen::MatrixXd quantity(first.cols(), static_cast<Eigen::Index>(chains.size()));
  for (Eigen::Index j = 0; j < first.rows(); ++j) {
    Eigen::Index column = 0;
    for (const Eigen::MatrixXd& chain : chains) quantity.col(column++) = chain.row(j).transpose();
    summaries.push_back(detail::summarize_quantity(quantity));
  }
  return summaries;
}

/// The same for one chain.
template <class Matrix>
std::vector<Summary> summarize(const Eigen::MatrixBase<Matrix>& draws) {
  return summarize(std::vector<Eigen::MatrixXd>(1, draws));
}

}  // namespace sagald
