#pragma once

#include <cstddef>
#include <vector>

namespace logistic {

struct Entry {
  std::size_t coefficient;
  double value;
};

struct Row {
  std::vector<Entry> x;  ///< Zeros are left out.
  double y = 0;          ///< With trials, the successes; of classes, its number from 0.
  double trials = 1;
  double weight = 1;
  double offset = 0;

  /// How many observations it stands for, and their mean label.
  [[nodiscard]] double mass() const { return weight * trials; }
  [[nodiscard]] double mean_label() const { return y / trials; }
};

}  // namespace logistic
