#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "reporting/charts.hpp"
#include "reporting/html.hpp"
#include "reporting/levels.hpp"
#include "reporting/outcomes.hpp"
#include "reporting/summary.hpp"

// The page of --report: no script, and nothing fetched.
namespace logistic {

/// A page with more rows in a table than this is slow to show, and not read.
inline constexpr std::size_t kMostReportRows = 500;

inline std::string rest_omitted(std::size_t count) {
  return count > kMostReportRows ? " The first " + std::to_string(kMostReportRows) + " of " +
                                       std::to_string(count) + " are shown."
                                 : "";
}

inline std::string interval_cells(const IntervalChart& chart, std::size_t position, const std::string& name,
                                  const sagald::Summary& summary) {
  std::string row = element("td", escaped(name)) + element("td", chart.row(position));
  for (const double value : {summary.mean, summary.sd, summary.q5, summary.q95})
    row += element("td", figure(value, summary.sd, 3));
  return row;
}

inline std::string coefficients_section(const Results& results, const Design& design) {
  const Reported& reported = results.reported;
  const FamilyTraits& family = design.coding.traits();
  std::vector<Interval> intervals;
  for (std::size_t i = 0; i < std::min(reported.coefficients.size(), kMostReportRows); ++i) {
    const std::size_t j = reported.coefficients[i];
    const double unit = design.coding.is_indicator(j) ? 1 : design.spread[j];
    const sagald::Summary& summary = results.summaries[i];
    intervals.push_back({reported.names[i], summary.q5 * unit, summary.q50 * unit, summary.q95 * unit});
  }
  const IntervalChart chart(intervals, design.coding.intercept && design.coding.family != Family::ordinal);
  std::vector<std::string> rows;
  for (std::size_t i = 0; i < intervals.size(); ++i) {
    rows.push_back(interval_cells(chart, i, reported.names[i], results.summaries[i]));
    const double ratio = std::exp(results.summaries[i].q50);
    if (family.ratio != nullptr)
      rows.back() += element("td", figure(ratio, ratio * results.summaries[i].sd, 3));
  }
  std::vector<std::string> headings = {"Coefficient", chart.scale(), "Mean", "SD", "5%", "95%"};
  if (family.ratio != nullptr)
    headings.emplace_back(family.labels == Labels::counts ? "Rate ratio" : "Odds ratio");
  return section("Coefficients",
                 std::string("The chart shows medians and 90% intervals for the change in ") + family.effect +
                     ": with a typical step in a numeric column, as a rule its standard deviation, or from "
                     "the baseline to a "
                     "level. An arrow marks an interval that runs off the chart. The figures are in the "
                     "original units." +
                     rest_omitted(reported.coefficients.size()),
                 html_table(headings, rows));
}

inline std::string scales_section(const Results& results, const Design& design) {
  if (design.position(0) == 0) return "";
  const std::size_t first = results.reported.coefficients.size();
  std::vector<Interval> intervals;
  for (std::size_t i = first; i < results.summaries.size(); ++i) {
    const sagald::Summary& summary = results.summaries[i];
    intervals.push_back({results.reported.names[i], summary.q5, summary.q50, summary.q95});
  }
  const IntervalChart chart(intervals, false);
  std::vector<std::string> rows;
  for (std::size_t i = 0; i < intervals.size(); ++i)
    rows.push_back(interval_cells(chart, i, intervals[i].name, results.summaries[first + i]));
  const Family family = design.coding.family;
  if (family == Family::ordinal) {
    return section("Cuts", "A cut less a row's predictor is the log odds of a level at or below it.",
                   html_table({"Cut", chart.scale(), "Mean", "SD", "5%", "95%"}, rows));
  }
  return section(
      "Scales",
      std::string(family == Family::linear ? "Sigma is the standard deviation of the noise. " : "") +
          (family == Family::negbin ? "The dispersion is 0 for Poisson counts. " : "") +
          (design.coding.groups() > 0
               ? "A group's scale is the standard deviation of its levels' coefficients."
               : ""),
      html_table({"Scale", chart.scale(), "Mean", "SD", "5%", "95%"}, rows));
}

inline std::string levels_sections(const Results& results, const Design& design) {
  constexpr std::size_t kEachEnd = 5;
  const Coding& coding = design.coding;
  const std::vector<std::size_t> grouped = coding.in_order(true);
  std::string html;
  for (std::size_t g = 0; g < coding.groups(); ++g) {
    std::vector<std::pair<double, std::size_t>> ranked;
    for (const std::size_t j : grouped) {
      if (coding.group_of(j) == g)
        ranked.emplace_back(-results.whole.col(static_cast<Eigen::Index>(design.position(j))).mean(), j);
    }
    std::sort(ranked.begin(), ranked.end());
    const std::size_t count = ranked.size();
    if (count > 2 * kEachEnd) ranked.erase(ranked.begin() + kEachEnd, ranked.end() - kEachEnd);
    std::vector<Interval> intervals;
    std::vector<sagald::Summary> summaries;
    for (const auto& [mean, j] : ranked) {
      const sagald::Summary& summary = summaries.emplace_back(summary_of_level(results, design, j));
      intervals.push_back({coding.coefficient_name(j, false), summary.q5, summary.q50, summary.q95});
    }
    const IntervalChart chart(intervals, false);
    std::vector<std::string> rows;
    for (std::size_t i = 0; i < intervals.size(); ++i)
      rows.push_back(interval_cells(chart, i, intervals[i].name, summaries[i]));
    html += section("Levels of " + escaped(coding.term_name(coding.group(g))),
                    (count > ranked.size() ? "The five highest and the five lowest of " : "All ") +
                        counted(count, "level") + ", by their means.",
                    html_table({"Level", chart.scale(), "Mean", "SD", "5%", "95%"}, rows));
  }
  return html;
}

inline std::string narrowing_section(const Results& results, const Fit& fit) {
  const std::string title = "The posterior as rows arrive";
  std::string panels;
  for (std::size_t i = 0; i < results.reported.coefficients.size(); ++i) {
    const std::size_t j = results.reported.positions[i] - fit.state.design.position(0);
    std::vector<Stage> stages;
    for (const Snapshot& snapshot : fit.state.snapshots) {
      if (j >= snapshot.median.size() || snapshot.rows >= fit.rows()) continue;
      stages.push_back({snapshot.rows, snapshot.low[j], snapshot.median[j], snapshot.high[j]});
    }
    if (stages.empty()) continue;
    stages.push_back(
        {fit.rows(), results.summaries[i].q5, results.summaries[i].q50, results.summaries[i].q95});
    const std::string& name = results.reported.names[i];
    panels += element("figure", "<figcaption title=\"" + escaped(name) + "\">" + escaped(name) +
                                    "</figcaption>" + narrowing_chart(stages, name)) +
              "\n";
  }
  if (panels.empty()) return section(title, "There are too few rows to show this.", "");
  return section(
      title,
      "Each coefficient's median and 90% interval against the number of rows, on a log scale. Wide early "
      "intervals run off the chart. One that drifts late suggests sorted or changing data.",
      element("div", panels, "panels"));
}

inline std::string calibration_section(const Score& score) {
  if (score.empty())
    return section("Calibration", "No row was predicted before it was seen in this run.", "");
  const std::vector<Bin> groups = calibration_groups(score);
  std::vector<std::string> rows;
  rows.reserve(groups.size());
  for (const auto& [weight, predicted, observed] : groups) {
    rows.push_back(number_cell("%#.3g", predicted) + number_cell("%#.3g", observed) +
                   number_cell("%.7g", weight));
  }
  return section(
      "Calibration",
      "These are the predictions behind the log loss, grouped by their probability; of over two classes, "
      "each row gives one for each. Under a good model most of the 90% bars cross the diagonal.",
      element("div", calibration_chart(groups) + html_table({"Predicted", "Observed", "Rows"}, rows),
              "panels"));
}

inline std::string diagnostics_section(const Results& results) {
  std::vector<std::string> rows;
  for (std::size_t j = 0; j < results.summaries.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    if (j >= kMostReportRows && j < results.reported.coefficients.size()) continue;
    rows.push_back(element("td", escaped(results.reported.names[j])) +
                   number_cell("%.3f", summary.rhat, summary.rhat > rhat_limit(results)) +
                   number_cell("%.0f", summary.ess_bulk, poor_ess(summary)) +
                   number_cell("%.0f", summary.ess_tail, poor_ess(summary)) +
                   number_cell("%#.2g", summary.mcse_mean));
  }
  return section(
      "Diagnostics",
      "For the draws after the last row. R-hat should be at most " + formatted("%g", rhat_limit(results)) +
          ", and each effective sample size "
          "(ESS) at least 400. The sampler missed its accuracy in " +
          counted(results.unhealthy, "draw") + ".",
      html_table({"Coefficient", "R-hat", "Bulk ESS", "Tail ESS", "Monte Carlo error of the mean"}, rows));
}

inline std::string report_page(const Facts& facts, const Results& results, const Figures& figures,
                               const Fit& fit) {
  const Design& design = fit.state.design;
  const std::string title = design.coding.traits().title + (" regression of " + escaped(design.coding.label));
  std::string list;
  for (const auto& [name, value] : facts) list += element("dt", name) + element("dd", escaped(value));
  std::string warnings;
  for (const std::string& warning : console.warnings())
    warnings += element("p", "Warning: " + escaped(warning), "warning");
  return kReportHead + element("title", title) + "</head>\n" +
         element("body",
                 element("h1", title) + element("dl", list) + warnings +
                     coefficients_section(results, design) + scales_section(results, design) +
                     levels_sections(results, design) + narrowing_section(results, fit) +
                     outcomes_section(fit.state, results) +
                     (design.coding.likelihood().classes > 0 ? calibration_section(figures.score) : "") +
                     diagnostics_section(results)) +
         "</html>\n";
}

}  // namespace logistic
