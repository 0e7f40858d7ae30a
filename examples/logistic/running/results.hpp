#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <sagald/diagnostics/summary.hpp>
#include <string>
#include <vector>

#include "reporting/console.hpp"
#include "running/fit.hpp"
#include "running/signals.hpp"
#include "settings.hpp"

namespace logistic {

/// The posterior after the last row.
struct Results {
  std::vector<std::string> names;
  Sample sample;
  std::vector<sagald::Summary> summaries;
  double seconds = 0;
};

inline bool poor_rhat(const sagald::Summary& summary) { return summary.rhat > 1.01; }
inline bool poor_ess(const sagald::Summary& summary) {
  return !(summary.ess_bulk >= 400 && summary.ess_tail >= 400);
}

template <class Test>
std::vector<std::string> names_where(const Results& results, const Test& test) {
  std::vector<std::string> names;
  for (std::size_t j = 0; j < results.names.size(); ++j) {
    if (test(j)) names.push_back(results.names[j]);
  }
  return names;
}

inline void warn_of_poor_draws(const Results& results, const History& history) {
  const auto unmixed = names_where(results, [&](std::size_t j) { return poor_rhat(results.summaries[j]); });
  if (!unmixed.empty()) {
    console.warn("the draws disagree with each other (R-hat is over 1.01) for " + listed(unmixed) +
                 ", so these figures may be wrong; ask for more with --draws");
  }
  const auto scarce = names_where(results, [&](std::size_t j) { return poor_ess(results.summaries[j]); });
  if (!scarce.empty()) {
    console.warn("there are too few independent draws (the effective sample size is under 400) for " +
                 listed(scarce) + ", so these figures are rough; ask for more with --draws");
  }
  if (results.sample.unhealthy > 0) {
    console.warn("the sampler missed its accuracy in " + std::to_string(results.sample.unhealthy) +
                 " of the summary's draws: " + results.sample.reason);
  }
  if (history.unhealthy > 0) {
    console.warn("the sampler missed its accuracy after " + counted(history.unhealthy, "row") +
                 ", which bears on the trace and the log loss: " + history.reason);
  }
}

/// The paper's sampler cannot tell when its step size is wrong for the data, so the default checks it.
inline void check_against_default(const Results& results, const Fit& fit) {
  const auto second = sagald::summarize(fit.sample({1, 4000, true, throw_if_signalled}).chains);
  const auto apart = names_where(results, [&](std::size_t j) {
    const sagald::Summary& ours = results.summaries[j];
    // Chance is allowed for, but only so far: a chain that barely moves has no useful standard error.
    const double error =
        std::sqrt(1 / std::fmax(std::fmin(ours.ess_bulk, ours.ess_tail), 100) + 1 / second[j].ess_bulk);
    const double gap = std::max(std::abs(ours.mean - second[j].mean), std::abs(ours.sd - second[j].sd));
    return gap > (0.05 + 3.5 * error) * second[j].sd;
  });
  if (apart.empty()) return;
  console.warn(
      "--method paper is off on these data: its fixed step size gives another posterior than the default "
      "does for " +
      listed(apart) + "; use --method auto");
}

inline void check_room_for_draws(const Settings& settings, const Design& design) {
  constexpr std::size_t kMostNumbers = 500'000'000;
  if (settings.draws * settings.chains * static_cast<std::size_t>(design.spread.size()) <= kMostNumbers)
    return;
  throw BadUsage("--draws times --chains times the number of coefficients is over the limit of " +
                 std::to_string(kMostNumbers));
}

inline Results draw_results(const Settings& settings, const Fit& fit) {
  std::atomic<std::size_t> done{0};
  const auto tick = [&] {
    throw_if_signalled();
    console.progress("draws", ++done, settings.chains * settings.draws);
  };
  Results results;
  results.names = fit.state.design.coding.coefficient_names();
  const Clock::time_point start = Clock::now();
  results.sample = fit.sample({settings.chains, settings.draws, false, tick});
  results.seconds = seconds_since(start);
  results.summaries = sagald::summarize(results.sample.chains);
  if (fit.state.design.method == "paper") check_against_default(results, fit);
  warn_of_poor_draws(results, fit.state.history);
  return results;
}

}  // namespace logistic
