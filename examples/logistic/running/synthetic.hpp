#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/policy/policy.hpp>
#include <string>
#include <vector>

#include "reading/table.hpp"

namespace logistic {

inline constexpr std::size_t kSyntheticRows = 1000;

/// The paper's simulation: 20 indicators, five of them on in an average row, and N(0, 1) coefficients.
/// `truth` receives those, the intercept first.
inline Table synthetic_table(std::size_t rows, std::uint64_t seed, std::vector<double>& truth) {
  constexpr std::size_t kColumns = 21;
  sagald::RandomStream random(~seed);  // Not the sampler's stream.
  std::vector<std::string> names = {"y"};
  for (std::size_t j = 1; j < kColumns; ++j) names.push_back("x" + std::to_string(j));
  Table table("the synthetic data", ',', true, names);
  std::vector<std::string_view> cells(kColumns);
  truth.resize(kColumns);
  for (double& coefficient : truth) coefficient = random.normal();
  for (std::size_t row = 0; row < rows; ++row) {
    double log_odds = truth[0];
    for (std::size_t j = 1; j < kColumns; ++j) {
      const bool on = random.uniform() < 0.25;
      cells[j] = on ? "1" : "0";
      if (on) log_odds += truth[j];
    }
    cells[0] = random.uniform() * (1 + std::exp(-log_odds)) < 1 ? "1" : "0";
    table.append(row + 1, cells.data());
  }
  return table;
}

}  // namespace logistic
