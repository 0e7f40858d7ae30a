#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/diagnostics/convergence.hpp>
#include <sagald/detail/diagnostics/ranks.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace sagald::detail {

template <class Matrix>
void require_draws(std::string_view name, const Matrix& draws, Eigen::Index fewest) {
  require(draws.cols() >= fewest, "the number of columns of " + std::string(name),
          static_cast<double>(draws.cols()), "be at least " + std::to_string(fewest));
  const std::string entry = "an entry of " + std::string(name);
  for (Eigen::Index i = 0; i < draws.size(); ++i) require_moderate(entry, draws(i));
}

/// `chains` holds one chain a column. See `normal_scores` for `known`.
template <class Result, class Matrix>
Result summarize_quantity(const Matrix& chains, std::vector<double>& known) {
  const Matrix halves = split_chains(chains);
  const Ranking<Matrix> ranking = ranking_of(halves);
  // Chains of odd length lose their middle draws to the split.
  const Ranking<Matrix> whole = halves.size() == chains.size() ? Ranking<Matrix>() : ranking_of(chains);
  const Ranking<Matrix>& sorted = whole.empty() ? ranking : whole;
  Result summary;
  summary.mean = mean_of(chains);
  summary.sd = chains.size() > 1 ? std::sqrt(sample_variance(chains)) : kUndefined;
  summary.q5 = sorted_quantile(sorted, 0.05);
  summary.q50 = sorted_quantile(sorted, 0.5);
  summary.q95 = sorted_quantile(sorted, 0.95);

  Matrix scores = halves;
  normal_scores(folded(ranking, summary.q50), known, scores);
  const double scale = scale_reduction(scores);
  normal_scores(ranking, known, scores);
  const auto size_below = [&](double quantile) {
    return effective_size<Matrix>((halves.array() <= quantile).template cast<double>());
  };
  const double location = scale_reduction(scores);
  const double lower = size_below(summary.q5);
  const double upper = size_below(summary.q95);
  summary.ess_bulk = effective_size(scores);
  summary.ess_tail = std::isnan(lower + upper) ? kUndefined : std::min(lower, upper);
  summary.rhat = std::isnan(location + scale) ? kUndefined : std::max(location, scale);
  summary.mcse_mean = summary.sd / std::sqrt(effective_size(halves));
  return summary;
}

template <class Result, class Matrix>
std::vector<Result> summarize_chains(const std::vector<Matrix>& chains) {
  require(!chains.empty(), "the number of chains", 0, "be at least 1");
  const Matrix& first = chains.front();
  for (std::size_t c = 0; c < chains.size(); ++c) {
    const std::string name = element_name("chains", static_cast<Eigen::Index>(c));
    require_length("a column of " + name, chains[c].rows(), first.rows());
    require_length("a row of " + name, chains[c].cols(), first.cols());
    require_draws(name, chains[c], 1);
  }

  std::vector<Result> summaries;
  std::vector<double> known;
  Matrix quantity(first.cols(), static_cast<Eigen::Index>(chains.size()));
  for (Eigen::Index j = 0; j < first.rows(); ++j) {
    Eigen::Index column = 0;
    for (const Matrix& chain : chains) quantity.col(column++) = chain.row(j).transpose();
    summaries.push_back(summarize_quantity<Result>(quantity, known));
  }
  return summaries;
}

}  // namespace sagald::detail
