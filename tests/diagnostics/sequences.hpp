#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <vector>

namespace sequences {

/// Chains of one quantity that R can repeat to the last bit: posterior_values.R is this file's twin.
struct Recipe {
  const char* name;
  int chains;
  int length;
  double correlation = 0;  ///< Of neighbouring draws.
  double shift = 0;        ///< Added to chain c, c times.
  double stretch = 0;      ///< Chain c is 1 + c * stretch times as wide.
  double trend = 0;        ///< The rise over a chain.
  bool cubed = false;      ///< For heavy tails.
  bool rounded = false;    ///< For ties.
};

inline std::vector<Eigen::MatrixXd> make_chains(const Recipe& recipe) {
  std::uint64_t state = 1;
  const auto uniform = [&state] {
    state = state * 48271 % 2147483647;
    return static_cast<double>(state) / 2147483647;
  };
  std::vector<Eigen::MatrixXd> chains;
  for (int c = 0; c < recipe.chains; ++c) {
    Eigen::MatrixXd& chain = chains.emplace_back(1, recipe.length);
    double level = 0;
    for (int i = 0; i < recipe.length; ++i) {
      const double u = uniform();
      level = recipe.correlation * level + std::log(u / (1 - u));
      double value = level * (1 + c * recipe.stretch) + c * recipe.shift + recipe.trend * i / recipe.length;
      if (recipe.cubed) value = value * value * value;
      chain(0, i) = recipe.rounded ? std::floor(value) : value;
    }
  }
  return chains;
}

}  // namespace sequences
