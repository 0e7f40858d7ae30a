#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "reporting/svg.hpp"
#include "running/results.hpp"

namespace logistic {

/// The coefficients' intervals on one axis, a small drawing for each row of a table.
class IntervalChart {
 public:
  IntervalChart(const Results& results, const Design& design) : results_(results) {
    if (design.coding.intercept) units_.push_back(1);
    for (const Predictor& predictor : design.coding.predictors) {
      const double unit = predictor.levels.empty() ? design.spread.data()[units_.size()] : 1;
      units_.insert(units_.end(), predictor.width(), unit);
    }
    const std::size_t first = design.coding.intercept && units_.size() > 1 ? 1 : 0;
    for (std::size_t j = first; j < units_.size(); ++j) include(j);
    // The intercept of uncentred columns can be so large that it would flatten the rest.
    const sagald::Summary& intercept = results.summaries[0];
    intercept_shown_ = first == 0 || std::max(-intercept.q5, intercept.q95) < 2 * (axis_.high - axis_.low);
    if (intercept_shown_) include(0);
  }

  [[nodiscard]] std::string scale() const {
    Svg svg(kWidth, 16, "Change in log odds");
    for (const double tick : axis_.ticks(7)) svg.label("middle", axis_(tick), 12, formatted("%g", tick));
    return svg.finished();
  }

  [[nodiscard]] std::string row(std::size_t j) const {
    Svg svg(kWidth, 26, "90% interval of " + results_.names[j]);
    if (j == 0 && !intercept_shown_) {
      svg.label("middle", kWidth / 2, 17, "off this scale");
      return svg.finished();
    }
    for (const double tick : axis_.ticks(7))
      svg.line(tick == 0 ? "zero" : "grid", {{axis_(tick), 0}, {axis_(tick), 26}});
    const sagald::Summary& summary = results_.summaries[j];
    svg.line("bar", {{axis_(summary.q5 * units_[j]), 13}, {axis_(summary.q95 * units_[j]), 13}});
    svg.dot(axis_(summary.q50 * units_[j]), 13);
    return svg.finished();
  }

 private:
  static constexpr double kWidth = 380;

  void include(std::size_t j) {
    axis_.low = std::min(axis_.low, results_.summaries[j].q5 * units_[j]);
    axis_.high = std::max(axis_.high, results_.summaries[j].q95 * units_[j]);
  }

  const Results& results_;
  std::vector<double> units_;
  Axis axis_{0, 0, 16, kWidth - 16};
  bool intercept_shown_ = true;
};

/// One coefficient's interval against the logarithm of the rows. Needs two snapshots.
inline std::string narrowing_chart(const std::vector<Snapshot>& snapshots, Eigen::Index j,
                                   const std::string& name) {
  const auto position = [](const Snapshot& snapshot) {
    return std::log10(static_cast<double>(snapshot.rows));
  };
  const Axis x{position(snapshots.front()), position(snapshots.back()), 58, 232};
  // The first intervals may be a thousand times the last, so the later ones set the scale.
  const auto last = snapshots.back().quantiles.row(j);
  Axis y{last[0], last[2], 112, 8};
  for (const Snapshot& snapshot : snapshots) {
    if (snapshot.rows * 30 < snapshots.back().rows) continue;
    y.low = std::min(y.low, std::max(snapshot.quantiles(j, 0), last[1] - 8 * (last[2] - last[0])));
    y.high = std::max(y.high, std::min(snapshot.quantiles(j, 2), last[1] + 8 * (last[2] - last[0])));
  }
  const double margin = 0.08 * (y.high - y.low);
  y.low -= margin;
  y.high += margin;

  Svg svg(244, 132, name + " as rows arrive");
  svg.rule_across(x, y, 5);
  for (auto power = static_cast<int>(std::ceil(x.low)); power <= x.high; ++power) {
    const std::string unit = power < 3 ? "" : power < 6 ? "k" : "M";
    svg.rule_up(x(power), y, formatted("%.0f", std::pow(10, power - std::min(power / 3, 2) * 3)) + unit);
  }
  Svg::Points band;
  Svg::Points median;
  for (const Snapshot& snapshot : snapshots) {
    band.insert(band.begin(), {x(position(snapshot)), y(snapshot.quantiles(j, 0))});
    band.emplace_back(x(position(snapshot)), y(snapshot.quantiles(j, 2)));
    median.emplace_back(x(position(snapshot)), y(snapshot.quantiles(j, 1)));
  }
  svg.clip(x, y);
  svg.line("band", band);
  svg.line("median", median);
  svg.end_clip();
  return svg.finished();
}

struct CalibrationGroup {
  double weight = 0;
  double predicted = 0;
  double observed = 0;
};

/// About ten groups of equal weight, by predicted probability.
inline std::vector<CalibrationGroup> calibration_groups(const Score& score) {
  std::vector<CalibrationGroup> groups;
  const double tenth = score.weight.sum() / 10;
  double left = score.weight.sum();
  for (Eigen::Index bin = 0; bin < Score::kBins; ++bin) {
    if (score.weight[bin] == 0) continue;
    if (groups.empty() || (groups.back().weight >= 0.9 * tenth && left > 0.5 * tenth)) groups.emplace_back();
    groups.back().weight += score.weight[bin];
    groups.back().predicted += score.predicted[bin];
    groups.back().observed += score.observed[bin];
    left -= score.weight[bin];
  }
  for (CalibrationGroup& group : groups) {
    group.predicted /= group.weight;
    group.observed /= group.weight;
  }
  return groups;
}

inline std::string calibration_chart(const std::vector<CalibrationGroup>& groups) {
  double top = 0;
  for (const CalibrationGroup& group : groups)
    top = std::max({top, 1.3 * group.predicted, 1.3 * group.observed});
  const Axis x{0, std::min(top, 1.0), 50, 370};
  const Axis y{0, x.high, 344, 24};
  Svg svg(390, 380, "Observed share against predicted probability");
  svg.rule_across(x, y, 5);
  for (const double tick : x.ticks(5)) svg.rule_up(x(tick), y, formatted("%g", tick));
  svg.label("middle", 210, 376, "predicted probability");
  svg.label("start", 10, 11, "observed share");
  svg.line("zero", {{x.first, y.first}, {x.last, y.last}});
  for (const auto& [weight, predicted, observed] : groups) {
    // Wilson's 90% interval for a share.
    const double pull = 1.645 * 1.645 / weight;
    const double centre = (observed + pull / 2) / (1 + pull);
    const double half = std::sqrt(pull * observed * (1 - observed) + pull * pull / 4) / (1 + pull);
    svg.line("bar", {{x(predicted), y(centre - half)}, {x(predicted), y(std::min(centre + half, y.high))}});
    svg.dot(x(predicted), y(observed));
  }
  return svg.finished();
}

}  // namespace logistic
