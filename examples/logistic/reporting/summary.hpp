#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "reporting/csv.hpp"
#include "running/results.hpp"

namespace logistic {

using Facts = std::vector<std::pair<std::string, std::string>>;
using Grid = std::vector<std::vector<std::string>>;

inline std::string describe_prior(const Design& design) {
  const bool intercept = design.coding.intercept;
  const std::string normal = "N(0, " + formatted("%g", design.prior_sd.value_or(kDefaultPriorSd)) + "^2)";
  if (design.prior_sd)
    return normal + " on every raw coefficient" + (intercept ? ", intercept included" : "");
  return normal +
         (intercept ? " on the intercept and each coefficient of the centred, scaled columns"
                    : " on each coefficient of the columns scaled by their root mean square") +
         "; results are in the original units";
}

/// What was fitted, and how well it predicted.
inline Facts facts_of(const Settings& settings, const Fit& fit) {
  const Design& design = fit.state.design;
  const Coding& coding = design.coding;
  Facts facts = {
      {"Rows", std::to_string(fit.rows()) + (design.synthetic ? " of the paper's synthetic data" : "")},
      {"Label", coding.label + "; the positive class is " + shown(coding.positive) +
                    (coding.negative.empty() ? "" : ", against " + shown(coding.negative))}};
  if (!coding.weights.empty()) facts.emplace_back("Weights", coding.weights);
  if (!coding.offset.empty()) facts.emplace_back("Offset", coding.offset);
  std::string baselines;
  for (const Predictor& predictor : coding.predictors) {
    if (predictor.baselines > 0)
      baselines += (baselines.empty() ? "" : ", ") + predictor.name + " = " + shown(predictor.levels[0]);
  }
  if (!baselines.empty()) facts.emplace_back("Baselines", baselines);
  facts.emplace_back("Prior", describe_prior(design));
  facts.emplace_back("Draws", counted(settings.chains, "chain") + " of " + std::to_string(settings.draws) +
                                  ", method " + design.method + ", seed " + std::to_string(design.seed));
  if (const Score& score = fit.state.history.score; !score.empty()) {
    facts.emplace_back("Log loss", formatted("%.4f", score.log_loss()) +
                                       " a row, each predicted before it was seen (" +
                                       formatted("%.4f", score.constant_log_loss()) + " with no predictors)");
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

/// Names to the left and numbers to the right, in aligned columns.
inline std::string aligned(const Grid& grid) {
  std::vector<std::size_t> widths(grid[0].size());
  for (const auto& row : grid) {
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], letters_of(row[j]).size());
  }
  std::string text;
  for (const auto& row : grid) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::string padding(widths[j] - letters_of(row[j]).size(), ' ');
      text += j == 0 ? row[j] + padding : "  " + padding + row[j];
    }
    text += "\n";
  }
  return text;
}

inline std::string grid_text(const Grid& grid, bool csv) {
  if (!csv) return aligned(grid);
  std::string text;
  for (const auto& row : grid) {
    text += csv_text(row[0]);
    for (std::size_t j = 1; j < row.size(); ++j) text += "," + row[j];
    text += "\n";
  }
  return text;
}

/// `truth` adds a column, unless it is empty.
inline std::string summary_text(const Results& results, const std::vector<double>& truth, bool csv) {
  const char* digits = csv ? "%.10g" : "%#.4g";
  Grid grid = {{"name", "mean", "sd", "q5", "q50", "q95", "ess_bulk", "ess_tail", "rhat"}};
  if (!truth.empty()) grid[0].emplace_back("truth");
  for (std::size_t j = 0; j < results.names.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    std::vector<std::string>& row = grid.emplace_back(1, results.names[j]);
    for (const double value : {summary.mean, summary.sd, summary.q5, summary.q50, summary.q95}) {
      row.push_back(formatted(digits, value));
    }
    for (const double size : {summary.ess_bulk, summary.ess_tail})
      row.push_back(formatted(csv ? "%.6g" : "%.0f", size));
    row.push_back(formatted(csv ? "%.6f" : "%.3f", summary.rhat));
    if (!truth.empty()) row.push_back(formatted(digits, truth[j]));
  }
  return grid_text(grid, csv);
}

}  // namespace logistic
