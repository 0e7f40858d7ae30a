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
#include "scoring/figures.hpp"

namespace logistic {

using Facts = std::vector<std::pair<std::string, std::string>>;

inline std::string describe_prior(const Design& design) {
  const Coding& coding = design.coding;
  const std::string unit = coding.family == Family::linear ? ", in units of the label's sd" : "";
  const bool cuts = coding.family == Family::ordinal;
  std::string text = "N(0, " + formatted("%g", design.prior_sd.value_or(design.prior_scale)) + "^2)";
  if (design.prior_sd) {
    text += std::string(" on every raw coefficient") + (coding.groups() > 0 ? " outside the groups" : "") +
            (cuts               ? " and cut"
             : coding.intercept ? ", intercept included"
                                : "");
  } else {
    text += coding.intercept ? std::string(" on the ") + (cuts ? "cuts" : "intercept") +
                                   " and the coefficients of the centred, scaled columns"
                             : " on the coefficients of the scaled columns";
    text += (design.first_release_size > 0 ? ", 0/1 columns too" : "") + unit;
  }
  if (coding.family == Family::softmax) text += ", for each class";
  if (!cuts && design.position(0) > 0) {
    text += "; half-normal(" + formatted("%g", design.hyperprior_scale) + ") on " +
            (coding.family == Family::negbin ? "the dispersion" : "each scale") +
            (design.prior_sd ? unit : "");
  }
  return text;
}

inline std::string describe_label(const Coding& coding) {
  std::string label = coding.label + coding.traits().about_label;
  if (!coding.trials.empty()) label += "; the successes out of " + coding.trials;
  if (coding.shares) label += "; the share of successes in " + coding.weights + " trials";
  if (!coding.positive.empty()) label += "; the positive class is " + shown(coding.positive);
  if (!coding.negative.empty()) label += ", against " + shown(coding.negative);
  if (coding.family == Family::ordinal) label += "; its levels rise as " + listed(coding.classes);
  if (coding.family == Family::softmax) {
    label += "; the baseline class is " + shown(coding.classes[0]) + ", and against it stand " +
             listed({coding.classes.begin() + 1, coding.classes.end()});
  }
  return label;
}

inline void add_model_facts(Facts& facts, const Design& design) {
  const Coding& coding = design.coding;
  facts.emplace_back("Label", describe_label(coding));
  if (!coding.weights.empty())
    facts.emplace_back(
        "Weights",
        coding.weights +
            (coding.relative_weights ? ", divided by " + formatted("%g", coding.weight_unit) : ""));
  if (!coding.offset.empty()) facts.emplace_back("Offset", coding.offset);
  if (!coding.exposure.empty()) facts.emplace_back("Exposure", coding.exposure);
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

inline void add_score_facts(Facts& facts, const Coding& coding, const Figures& figures) {
  const auto error = [](const Estimate& estimate) {
    return std::isnan(estimate.error) ? "" : " (standard error " + formatted("%.2g", estimate.error) + ")";
  };
  const Score& score = figures.score;
  const Estimate loss = score.log_loss();
  const std::string constant =
      score.class_mass.empty()
          ? ""
          : "; " + figure(score.constant_log_loss(), loss.error, 4) + " with no predictors";
  facts.emplace_back("Log loss", figure(loss.value, loss.error, 4) +
                                     (coding.has_trials() ? " a trial" : " a row") + error(loss) + ", on " +
                                     figures.rows + constant);
  const Estimate auc = coding.family == Family::logistic ? score.auc() : Estimate();
  if (!std::isnan(auc.value))
    facts.emplace_back("AUC", figure(auc.value, auc.error, 4) + error(auc) + ", of the same predictions");
}

/// What was fitted, and how well it predicted.
inline Facts facts_of(const Fit& fit, const Results& results, const Figures& figures) {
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
  if (!figures.score.empty()) add_score_facts(facts, design.coding, figures);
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
  const auto text = [csv](double value, double sd) { return figure(value, sd, csv ? 10 : 4, !csv); };
  Grid grid = {{"name", "mean", "sd", "q5", "q50", "q95", "ess_bulk", "ess_tail", "rhat"}};
  if (!truth.empty()) grid[0].emplace_back("truth");
  const char* ratio = traits_of(family).ratio;
  const std::size_t ratios = ratio == nullptr ? 0 : csv ? 3 : 1;
  for (std::size_t k = 0; k < ratios; ++k)
    grid[0].push_back(ratio + std::string("_ratio") + std::array{"", "_q5", "_q95"}[k]);
  for (std::size_t j = 0; j < results.summaries.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    std::vector<std::string>& row = grid.emplace_back(1, results.reported.names[j]);
    for (const double value : {summary.mean, summary.sd, summary.q5, summary.q50, summary.q95})
      row.push_back(text(value, summary.sd));
    for (const double size : {summary.ess_bulk, summary.ess_tail})
      row.push_back(formatted(csv ? "%.6g" : "%.0f", size));
    row.push_back(formatted(csv ? "%.6f" : "%.3f", summary.rhat));
    if (!truth.empty()) row.push_back(text(truth[j], summary.sd));
    for (std::size_t k = 0; k < ratios; ++k) {
      if (j < results.reported.coefficients.size()) {
        const double value = std::exp(std::array{summary.q50, summary.q5, summary.q95}[k]);
        row.push_back(text(value, value * summary.sd));
      } else if (csv) {
        row.emplace_back("NA");
      }
    }
  }
  return grid_text(grid, csv);
}

}  // namespace logistic
