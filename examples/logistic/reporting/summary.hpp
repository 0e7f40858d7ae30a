#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "reporting/console.hpp"
#include "reporting/grid.hpp"
#include "running/results.hpp"

namespace logistic {

using Facts = std::vector<std::pair<std::string, std::string>>;

inline std::string describe_prior(const Design& design) {
  const Coding& coding = design.coding;
  const std::string unit = design.has_noise() ? ", in units of the label's sd" : "";
  std::string text = "N(0, " + formatted("%g", design.prior_sd.value_or(design.prior_scale)) + "^2)";
  if (design.prior_sd) {
    text += std::string(" on every raw coefficient") + (coding.groups() > 0 ? " outside the groups" : "") +
            (coding.intercept ? ", intercept included" : "");
  } else {
    text += coding.intercept ? " on the intercept and the coefficients of the centred, scaled columns"
                             : " on the coefficients of the scaled columns";
    text += (design.first_release_size > 0 ? ", 0/1 columns too" : "") + unit;
  }
  if (design.scales() > 0) text += "; half-normal(1) on each scale" + (design.prior_sd ? unit : "");
  return text;
}

inline void add_model_facts(Facts& facts, const Design& design) {
  const Coding& coding = design.coding;
  std::string label = coding.label;
  if (!coding.trials.empty()) label += "; the successes out of " + coding.trials;
  if (!coding.positive.empty()) label += "; the positive class is " + shown(coding.positive);
  if (!coding.negative.empty()) label += ", against " + shown(coding.negative);
  if (coding.family != Family::logistic)
    label += coding.family == Family::poisson ? "; a Poisson count" : "; normal, with the sd sigma";
  facts.emplace_back("Label", label);
  if (!coding.weights.empty()) facts.emplace_back("Weights", coding.weights);
  if (!coding.offset.empty()) facts.emplace_back("Offset", coding.offset);
  std::string baselines;
  for (const Variable& variable : coding.variables) {
    if (variable.baselines > 0)
      baselines += (baselines.empty() ? "" : ", ") + variable.name + " = " + shown(variable.levels[0]);
  }
  if (!baselines.empty()) facts.emplace_back("Baselines", baselines);
  std::vector<std::size_t> sizes(coding.groups());
  for (const std::size_t j : coding.in_order(true)) ++sizes[coding.group_of(j)];
  std::string groups;
  for (std::size_t g = 0; g < sizes.size(); ++g)
    groups +=
        (g > 0 ? ", " : "") + coding.term_name(coding.group(g)) + " (" + counted(sizes[g], "level") + ")";
  if (!groups.empty()) facts.emplace_back("Groups", groups);
  facts.emplace_back("Prior", describe_prior(design));
}

/// What was fitted, and how well it predicted.
inline Facts facts_of(const Fit& fit, const Results& results) {
  const Design& design = fit.state.design;
  std::string rows = std::to_string(fit.rows()) + (design.synthetic ? " of the paper's synthetic data" : "");
  if (design.half_life > 0) rows += ", with a half-life of " + formatted("%.15g", design.half_life);
  if (design.window > 0)
    rows += ", of which the latest " + std::to_string(std::min(design.window, fit.rows())) + " count";
  Facts facts = {{"Rows", rows}};
  add_model_facts(facts, design);
  facts.emplace_back("Draws", counted(results.chains.size(), "chain") + " of " +
                                  std::to_string(results.chains[0].cols()) + ", method " + design.method +
                                  ", seed " + std::to_string(design.seed));
  if (const Score& score = fit.state.history.score; !score.empty()) {
    const bool logistic = design.coding.family == Family::logistic;
    facts.emplace_back(
        "Log loss",
        formatted("%.4f", score.log_loss()) + (design.coding.trials.empty() ? " a row" : " a trial") +
            ", each predicted before it was seen" +
            (logistic ? " (" + formatted("%.4f", score.constant_log_loss()) + " with no predictors)" : ""));
    if (!std::isnan(score.auc()))
      facts.emplace_back("AUC", formatted("%.4f", score.auc()) + ", of the same predictions");
  }
  // Only here, so that the output for a file is the same every time.
  if (design.synthetic && !std::isnan(fit.seconds_per_row())) {
    facts.emplace_back(
        "Time", formatted("%.2f", 1e6 * fit.seconds_per_row()) + " microseconds per row, with its draw");
  }
  return facts;
}

inline std::string facts_text(const Facts& facts) {
  std::string text;
  for (const auto& [name, value] : facts)
    text += name + ":" + std::string(10 - name.size(), ' ') + value + "\n";
  return text;
}

/// `truth` adds a column, unless it is empty.
inline std::string summary_text(const Results& results, Family family, const std::vector<double>& truth,
                                bool csv) {
  const char* digits = csv ? "%.10g" : "%#.4g";
  Grid grid = {{"name", "mean", "sd", "q5", "q50", "q95", "ess_bulk", "ess_tail", "rhat"}};
  if (!truth.empty()) grid[0].emplace_back("truth");
  const std::string ratio = family == Family::logistic ? "odds_ratio" : "rate_ratio";
  const std::size_t ratios = family == Family::linear ? 0 : csv ? 3 : 1;
  for (std::size_t k = 0; k < ratios; ++k) grid[0].push_back(ratio + std::array{"", "_q5", "_q95"}[k]);
  for (std::size_t j = 0; j < results.summaries.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    std::vector<std::string>& row = grid.emplace_back(1, results.reported.names[j]);
    for (const double value : {summary.mean, summary.sd, summary.q5, summary.q50, summary.q95}) {
      row.push_back(formatted(digits, value));
    }
    for (const double size : {summary.ess_bulk, summary.ess_tail})
      row.push_back(formatted(csv ? "%.6g" : "%.0f", size));
    row.push_back(formatted(csv ? "%.6f" : "%.3f", summary.rhat));
    if (!truth.empty()) row.push_back(formatted(digits, truth[j]));
    for (std::size_t k = 0; k < ratios; ++k) {
      if (j < results.reported.coefficients.size()) {
        row.push_back(formatted(digits, std::exp(std::array{summary.q50, summary.q5, summary.q95}[k])));
      } else if (csv) {
        row.emplace_back("NA");
      }
    }
  }
  return grid_text(grid, csv);
}

}  // namespace logistic
