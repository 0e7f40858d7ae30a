#pragma once

#include <algorithm>
#include <cmath>

namespace logistic {

/// Weighted sums about the first value, so that a large mean does not cancel.
struct Moments {
  double weight = 0;
  double first = 0;
  double sum = 0;
  double squares = 0;

  void add(double value, double mass) {
    if (weight == 0) first = value;
    weight += mass;
    sum += mass * (value - first);
    squares += mass * (value - first) * (value - first);
  }

  [[nodiscard]] double mean() const { return first + sum / weight; }
  [[nodiscard]] double sd() const {
    return std::sqrt(std::max(0.0, squares / weight - std::pow(sum / weight, 2)));
  }
  [[nodiscard]] double root_mean_square() const { return std::hypot(mean(), sd()); }
};

struct Range {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void add(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
};

}  // namespace logistic
