#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "reporting/charts.hpp"
#include "reporting/summary.hpp"

// The page of --report: no script, and nothing fetched.
namespace logistic {

inline constexpr const char* kReportHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1020px;
       margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin: 2em 0 .2em } p, dt { color: #525c6b }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2em 1.2em } dd { margin: 0 }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0 .7em; height: 26px; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #9aa3b0 } tbody tr:nth-child(even) { background: #f4f6f9 }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 6em; max-width: 18em }
.poor { color: #a8200d; font-weight: 600 }
.warning { color: #1c2430; background: #fff4e0; border-left: 4px solid #d98200; padding: .5em .8em }
.panels { display: flex; flex-wrap: wrap; gap: 14px 10px; align-items: flex-start }
figure { margin: 0; width: 244px }
figcaption { font-size: 13px; font-weight: 600; white-space: nowrap; overflow: hidden; text-overflow: ellipsis }
svg { display: block } text { font-size: 11px; font-weight: 400; fill: #525c6b }
.middle { text-anchor: middle } .end { text-anchor: end } polyline { fill: none } circle { fill: #14467d }
.grid { stroke: #e0e4ea } .zero { stroke: #7d8795 } .bar { stroke: #5b94d1; stroke-width: 3 }
.band { fill: #5b94d1; opacity: .35 } .median { stroke: #14467d; stroke-width: 1.5 }
</style>
)";

inline std::string element(const std::string& tag, const std::string& html, const std::string& kind = "") {
  return "<" + tag + (kind.empty() ? "" : " class=\"" + kind + "\"") + ">" + html + "</" + tag + ">";
}

inline std::string number_cell(const char* format, double value, bool poor = false) {
  return element("td", formatted(format, value), poor ? "poor" : "");
}

inline std::string html_table(const std::vector<std::string>& headings,
                              const std::vector<std::string>& rows) {
  std::string head;
  std::string body;
  for (const std::string& heading : headings) head += element("th", heading);
  for (const std::string& row : rows) body += element("tr", row) + "\n";
  return element("div", element("table", element("thead", element("tr", head)) + element("tbody", body)),
                 "scroll");
}

inline std::string section(const std::string& title, const std::string& words, const std::string& html) {
  return element("h2", title) + element("p", words) + html + "\n";
}

inline std::string coefficients_section(const Results& results, const Design& design) {
  const IntervalChart chart(results, design);
  std::vector<std::string> rows;
  for (std::size_t j = 0; j < results.names.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    std::string& row =
        rows.emplace_back(element("td", escaped(results.names[j])) + element("td", chart.row(j)));
    for (const double value : {summary.mean, summary.sd, summary.q5, summary.q95})
      row += number_cell("%#.3g", value);
  }
  return section(
      "Coefficients",
      "The chart shows medians and 90% intervals for the change in log odds: with one standard deviation of "
      "a numeric column, or from the baseline to a level. The figures are in the original units.",
      html_table({"Coefficient", chart.scale(), "Mean", "SD", "5%", "95%"}, rows));
}

inline std::string narrowing_section(const Results& results, const Fit& fit) {
  const std::string title = "The posterior as rows arrive";
  std::vector<Snapshot> snapshots = fit.state.snapshots;
  if (!snapshots.empty() && snapshots.back().rows == fit.rows()) snapshots.pop_back();
  if (snapshots.empty()) return section(title, "There are too few rows to show this.", "");
  snapshots.push_back(snapshot_of(fit.rows(), results.summaries));
  std::string panels;
  for (std::size_t j = 0; j < results.names.size(); ++j) {
    const std::string& name = results.names[j];
    panels +=
        element("figure", "<figcaption title=\"" + escaped(name) + "\">" + escaped(name) + "</figcaption>" +
                              narrowing_chart(snapshots, static_cast<Eigen::Index>(j), name)) +
        "\n";
  }
  return section(
      title,
      "Each coefficient's median and 90% interval against the number of rows, on a log scale. Wide early "
      "intervals run off the chart. One that drifts late suggests sorted or changing data.",
      element("div", panels, "panels"));
}

inline std::string calibration_section(const Score& score) {
  if (score.empty())
    return section("Calibration", "No row was predicted before it was seen in this run.", "");
  const std::vector<CalibrationGroup> groups = calibration_groups(score);
  std::vector<std::string> rows;
  rows.reserve(groups.size());
  for (const auto& [weight, predicted, observed] : groups) {
    rows.push_back(number_cell("%#.3g", predicted) + number_cell("%#.3g", observed) +
                   number_cell("%.7g", weight));
  }
  return section(
      "Calibration",
      "Each row was predicted before it was seen, and the rows are grouped by that prediction. Under a "
      "good model most of the 90% bars cross the diagonal.",
      element("div", calibration_chart(groups) + html_table({"Predicted", "Observed", "Rows"}, rows),
              "panels"));
}

inline std::string diagnostics_section(const Results& results) {
  std::vector<std::string> rows;
  for (std::size_t j = 0; j < results.names.size(); ++j) {
    const sagald::Summary& summary = results.summaries[j];
    rows.push_back(
        element("td", escaped(results.names[j])) + number_cell("%.3f", summary.rhat, poor_rhat(summary)) +
        number_cell("%.0f", summary.ess_bulk, poor_ess(summary)) +
        number_cell("%.0f", summary.ess_tail, poor_ess(summary)) + number_cell("%#.2g", summary.mcse_mean));
  }
  return section(
      "Diagnostics",
      "For the draws after the last row. R-hat should be at most 1.01, and each effective sample size "
      "(ESS) at least 400. The sampler missed its accuracy in " +
          counted(results.sample.unhealthy, "draw") + ".",
      html_table({"Coefficient", "R-hat", "Bulk ESS", "Tail ESS", "Monte Carlo error of the mean"}, rows));
}

inline std::string report_page(const Facts& facts, const Results& results, const Fit& fit) {
  const std::string title = "Logistic regression of " + escaped(fit.state.design.coding.label);
  std::string list;
  for (const auto& [name, value] : facts) list += element("dt", name) + element("dd", escaped(value));
  std::string warnings;
  for (const std::string& warning : console.warnings())
    warnings += element("p", "Warning: " + escaped(warning), "warning");
  return kReportHead + element("title", title) + "</head>\n" +
         element("body", element("h1", title) + element("dl", list) + warnings +
                             coefficients_section(results, fit.state.design) +
                             narrowing_section(results, fit) + calibration_section(fit.state.history.score) +
                             diagnostics_section(results)) +
         "</html>\n";
}

}  // namespace logistic
