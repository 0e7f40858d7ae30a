#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

namespace logistic {

inline constexpr std::size_t kMostCoefficients = 2000;

struct Predictor {
  std::string name;
  std::vector<std::string> levels;  ///< In order; none for a numeric column.
  std::size_t baselines = 0;        ///< 1 if the first level has no coefficient.

  [[nodiscard]] std::size_t width() const { return levels.empty() ? 1 : levels.size() - baselines; }
};

/// Gives a repeated name a number.
inline std::vector<std::string> made_unique(std::vector<std::string> names) {
  std::set<std::string> taken;
  for (std::string& name : names) {
    const std::string stem = name;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = stem + "_" + std::to_string(copy);
  }
  return names;
}

/// How the cells of a row become the numbers of a regression. Columns go by name.
struct Coding {
  std::vector<std::string> header;  ///< Every column of the file, used or not.
  std::string label;
  std::string positive;
  std::string negative;  ///< Empty while no row has shown it.
  std::string weights;
  std::string offset;
  bool intercept = true;
  char decimal = 0;
  std::vector<Predictor> predictors;

  [[nodiscard]] std::vector<std::string> coefficient_names() const {
    std::vector<std::string> names;
    if (intercept) names.emplace_back("intercept");
    for (const Predictor& predictor : predictors) {
      if (predictor.levels.empty()) names.push_back(predictor.name);
      for (std::size_t k = predictor.baselines; k < predictor.levels.size(); ++k) {
        names.push_back(predictor.name + predictor.levels[k]);
      }
    }
    return made_unique(names);
  }
};

}  // namespace logistic
