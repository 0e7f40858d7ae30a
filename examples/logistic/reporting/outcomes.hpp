#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "checking/replicas.hpp"
#include "reporting/html.hpp"
#include "reporting/svg.hpp"

// The report's picture of the labels, beside those that the posterior would give the same rows.
namespace logistic {

/// Classes, or ranges of counts, numbers or shares.
class OutcomeBins {
 public:
  OutcomeBins(const Coding& coding, const std::vector<Row>& rows) {
    if (coding.likelihood().classes > 0 && !coding.has_trials()) {
      names = coding.classes;
      if (names.empty()) names = {coding.negative.empty() ? "the other" : coding.negative, coding.positive};
      for (std::size_t c = 1; c < names.size(); ++c) starts_.push_back(static_cast<double>(c));
      return;
    }
    std::vector<double> labels;
    for (const Row& row : rows) labels.push_back(row.mean_label());
    constexpr double kTail = 0.01;  // The first and last ranges are open, and take so much of the rows.
    constexpr int kMostRanges = 20;
    const bool counts = coding.traits().labels == Labels::counts;
    const Axis axis{quantile_of(labels, kTail), quantile_of(labels, 1 - kTail), 0, 1};
    if (coding.family != Family::linear && axis.low == 0)
      starts_.push_back(counts ? 1 : Likelihood::kLeastMean);
    for (const double tick : axis.ticks(kMostRanges)) {
      const double start = counts ? std::ceil(tick) : tick;
      if ((coding.family == Family::linear || start > 0) && (starts_.empty() || start > starts_.back()))
        starts_.push_back(start);
    }
    if (starts_.empty()) starts_.push_back(1);
    name_ranges(counts, (axis.high - axis.low) / kMostRanges);
  }

  [[nodiscard]] std::size_t of(double label) const {
    return static_cast<std::size_t>(std::upper_bound(starts_.begin(), starts_.end(), label) -
                                    starts_.begin());
  }

  std::vector<std::string> names;

 private:
  void name_ranges(bool counts, double step) {
    const auto text = [step](double value) {
      return figure(value == Likelihood::kLeastMean ? 0 : value, step, 6, false);
    };
    names = {starts_[0] == (counts ? 1 : Likelihood::kLeastMean) ? "0" : "under " + text(starts_[0])};
    for (std::size_t b = 0; b + 1 < starts_.size(); ++b) {
      const double end = starts_[b + 1] - (counts ? 1 : 0);
      names.push_back(text(starts_[b]) + (end > starts_[b] ? " to " + text(end) : ""));
    }
    names.push_back(text(starts_.back()) + " and over");
  }

  std::vector<double> starts_;  // Of each but the first.
};

inline std::string outcomes_section(const State& state, const Results& results) {
  const std::string title = "Observed and predicted outcomes";
  Replicas replicas(state, results);
  if (replicas.rows().empty()) return section(title, "This run has kept no rows to compare.", "");
  const OutcomeBins bins(state.design.coding, replicas.rows());
  double weight = 0;
  for (const Row& row : replicas.rows()) weight += row.weight / 100;
  std::vector<double> observed(bins.names.size());
  for (const Row& row : replicas.rows()) observed[bins.of(row.mean_label())] += row.weight / weight;
  std::vector<std::vector<double>> predicted(observed.size(), std::vector<double>(Replicas::kCount));
  for (std::size_t turn = 0; turn < Replicas::kCount; ++turn) {
    replicas.replicate(turn, [&](const Row& row, const Replica& replica) {
      predicted[bins.of(replica.y / row.trials)][turn] += row.weight / weight;
    });
  }
  std::vector<sagald::Summary> summaries;
  constexpr double kWidth = 380;
  Axis axis{0, *std::max_element(observed.begin(), observed.end()), 8, kWidth - 8};
  for (std::vector<double>& shares : predicted)
    axis.high = std::max(axis.high, summaries.emplace_back(quick_summary(shares)).q95);
  std::vector<std::string> rows;
  for (std::size_t b = 0; b < observed.size(); ++b) {
    const sagald::Summary& summary = summaries[b];
    Svg svg(kWidth, 26, "Observed and predicted share of " + bins.names[b]);
    svg.line("seen", {{axis(0), 13}, {axis(observed[b]), 13}});
    svg.line("bar", {{axis(summary.q5), 13}, {axis(summary.q95), 13}});
    svg.dot(axis(summary.q50), 13);
    rows.push_back(element("td", escaped(bins.names[b])) + element("td", svg.finished()));
    for (const double share : {observed[b], summary.q50, summary.q5, summary.q95})
      rows.back() += number_cell("%.1f", share);
  }
  return section(title,
                 "Grey bars are the percent of " + counted(replicas.rows().size(), "row") +
                     " that have each outcome. The dots and their 90% intervals are the same for labels that "
                     "the posterior gives those rows. "
                     "Under a good model most grey bars end within their interval.",
                 html_table({"Outcome", "", "Observed, %", "Predicted, %", "5%", "95%"}, rows));
}

}  // namespace logistic
