#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "reporting/console.hpp"

namespace logistic {

inline std::string escaped(std::string_view text) {
  std::string html;
  for (const char letter : text) {
    switch (letter) {
      case '&':
        html += "&amp;";
        break;
      case '<':
        html += "&lt;";
        break;
      case '>':
        html += "&gt;";
        break;
      case '"':
        html += "&quot;";
        break;
      default:
        html += letter;
    }
  }
  return html;
}

/// Maps the values from `low` to `high` onto the pixels from `first` to `last`.
struct Axis {
  double low;
  double high;
  double first;
  double last;

  /// A value far off the chart is put just far enough for the chart to clip it.
  double operator()(double value) const {
    const double share = high > low ? (value - low) / (high - low) : 0.5;
    return first + std::clamp(share, -20.0, 20.0) * (last - first);
  }

  /// At most `most` + 1 round values.
  [[nodiscard]] std::vector<double> ticks(int most) const {
    if (!(high > low)) return {low};
    const double least = (high - low) / most;
    const double power = std::pow(10, std::floor(std::log10(least)));
    const double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    std::vector<double> values;
    for (int i = 0; i <= most; ++i) {
      const double value = (std::ceil(low / step) + i) * step + 0.0;
      if (value <= high + 1e-9 * step) values.push_back(value);
    }
    return values;
  }
};

/// A drawing whose looks are set by classes in the page's style sheet.
class Svg {
 public:
  using Points = std::vector<std::pair<double, double>>;

  Svg(double width, double height, const std::string& description)
      : text_("<svg role=\"img\" aria-label=\"" + escaped(description) + "\" viewBox=\"0 0 " +
              formatted("%g ", width) + formatted("%g\"", height) + attribute("width", width) +
              attribute("height", height) + ">") {}

  void line(const std::string& kind, const Points& points) {
    text_ += "<polyline class=\"" + kind + "\" points=\"";
    for (const auto& [x, y] : points) text_ += formatted("%.1f,", x) + formatted("%.1f ", y);
    text_ += "\"/>";
  }

  void dot(double x, double y) {
    text_ += "<circle" + attribute("cx", x) + attribute("cy", y) + " r=\"3.5\"/>";
  }

  void label(const std::string& kind, double x, double y, const std::string& words) {
    text_ += "<text class=\"" + kind + "\"" + attribute("x", x) + attribute("y", y) + ">" + escaped(words) +
             "</text>";
  }

  /// Level grid lines across `x`, labelled on the left.
  void rule_across(const Axis& x, const Axis& y, int most) {
    for (const double tick : y.ticks(most)) {
      line(tick == 0 ? "zero" : "grid", {{x.first, y(tick)}, {x.last, y(tick)}});
      label("end", x.first - 5, y(tick) + 4, figure(tick, (y.high - y.low) / most, 4, false));
    }
  }

  /// Upright grid line through `y` at pixel `x`, labelled below.
  void rule_up(double x, const Axis& y, const std::string& words) {
    line("grid", {{x, y.first}, {x, y.last}});
    label("middle", x, y.first + 14, words);
  }

  /// Until `end_clip`, draws only between the ends of `y`.
  void clip(const Axis& x, const Axis& y) {
    const double height = y.first - y.last;
    text_ += "<svg" + attribute("y", y.last) + attribute("width", x.last) + attribute("height", height) +
             " viewBox=\"0 " + formatted("%.1f ", y.last) + formatted("%.1f ", x.last) +
             formatted("%.1f\">", height);
  }

  void end_clip() { text_ += "</svg>"; }

  [[nodiscard]] std::string finished() const { return text_ + "</svg>"; }

 private:
  static std::string attribute(const std::string& name, double value) {
    return " " + name + formatted("=\"%.1f\"", value);
  }

  std::string text_;
};

}  // namespace logistic
