#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "reporting/svg.hpp"
#include "scoring/score.hpp"

namespace logistic {

/// A median and a 90% interval.
struct Interval {
  std::string name;
  double low;
  double median;
  double high;
};

/// Intervals on one axis, a small drawing for each row of a table. One that would flatten the rest is cut
/// off.
class IntervalChart {
 public:
  /// If the first is an `intercept`, it may lie far from the others.
  IntervalChart(std::vector<Interval> intervals, bool intercept) : intervals_(std::move(intervals)) {
    const std::size_t first = intercept && intervals_.size() > 1 ? 1 : 0;
    std::vector<double> widths;
    for (std::size_t j = first; j < intervals_.size(); ++j)
      widths.push_back(intervals_[j].high - intervals_[j].low);
    std::sort(widths.begin(), widths.end());
    constexpr double kWide = 4;  // Times the median width.
    const double widest = widths.empty() ? 0 : kWide * widths[(widths.size() - 1) / 2];
    for (std::size_t j = first; j < intervals_.size(); ++j) {
      if (intervals_[j].high - intervals_[j].low <= widest) include(intervals_[j]);
    }
    // The rest join if that leaves those half of the axis.
    const Axis core = axis_;
    const double slack = (core.high - core.low) / 2;
    for (const Interval& interval : intervals_) {
      if (interval.low >= core.low - slack && interval.high <= core.high + slack) include(interval);
    }
  }

  [[nodiscard]] std::string scale() const {
    Svg svg(kWidth, 16, "Scale of the intervals");
    for (const double tick : axis_.ticks(7)) svg.label("middle", axis_(tick), 12, formatted("%g", tick));
    return svg.finished();
  }

  [[nodiscard]] std::string row(std::size_t j) const {
    const auto& [name, low, median, high] = intervals_[j];
    Svg svg(kWidth, 26, "90% interval of " + name);
    for (const double tick : axis_.ticks(7))
      svg.line(tick == 0 ? "zero" : "grid", {{axis_(tick), 0}, {axis_(tick), 26}});
    const auto within = [this](double value) { return std::clamp(axis_(value), kEdge, kWidth - kEdge); };
    svg.line("bar", {{within(low), 13}, {within(high), 13}});
    if (axis_(low) < kEdge) svg.line("beyond", {{kEdge + 1, 8}, {0, 13}, {kEdge + 1, 18}});
    if (axis_(high) > kWidth - kEdge)
      svg.line("beyond", {{kWidth - kEdge - 1, 8}, {kWidth, 13}, {kWidth - kEdge - 1, 18}});
    if (within(median) == axis_(median)) svg.dot(axis_(median), 13);
    return svg.finished();
  }

 private:
  static constexpr double kWidth = 380;
  static constexpr double kEdge = 8;  // Room for an arrow.

  void include(const Interval& interval) {
    axis_.low = std::min(axis_.low, interval.low);
    axis_.high = std::max(axis_.high, interval.high);
  }

  std::vector<Interval> intervals_;
  Axis axis_{0, 0, 16, kWidth - 16};
};

/// A coefficient's interval after some of the rows.
struct Stage {
  std::size_t rows;
  double low;
  double median;
  double high;
};

/// One coefficient's interval against the logarithm of the rows. Needs two stages.
inline std::string narrowing_chart(const std::vector<Stage>& stages, const std::string& name) {
  const auto position = [](const Stage& stage) { return std::log10(static_cast<double>(stage.rows)); };
  const Axis x{position(stages.front()), position(stages.back()), 58, 232};
  // The first intervals may be a thousand times the last, so the later ones set the scale.
  const Stage& last = stages.back();
  Axis y{last.low, last.high, 112, 8};
  for (const Stage& stage : stages) {
    if (stage.rows * 30 < stages.back().rows) continue;
    y.low = std::min(y.low, std::max(stage.low, last.median - 8 * (last.high - last.low)));
    y.high = std::max(y.high, std::min(stage.high, last.median + 8 * (last.high - last.low)));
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
  for (const Stage& stage : stages) {
    band.insert(band.begin(), {x(position(stage)), y(stage.low)});
    band.emplace_back(x(position(stage)), y(stage.high));
    median.emplace_back(x(position(stage)), y(stage.median));
  }
  svg.clip(x, y);
  svg.line("band", band);
  svg.line("median", median);
  svg.end_clip();
  return svg.finished();
}

/// About ten groups of equal weight, by predicted probability. They hold means, not sums.
inline std::vector<Bin> calibration_groups(const Score& score) {
  std::vector<Bin> groups;
  double left = 0;
  for (const Bin& bin : score.bins) left += bin.weight;
  const double tenth = left / 10;
  for (const Bin& bin : score.bins) {
    if (bin.weight == 0) continue;
    if (groups.empty() || (groups.back().weight >= 0.9 * tenth && left > 0.5 * tenth)) groups.emplace_back();
    groups.back().add(bin);
    left -= bin.weight;
  }
  for (Bin& group : groups) {
    group.predicted /= group.weight;
    group.observed /= group.weight;
  }
  return groups;
}

inline std::string calibration_chart(const std::vector<Bin>& groups) {
  double top = 0;
  for (const Bin& group : groups) top = std::max({top, 1.3 * group.predicted, 1.3 * group.observed});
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
