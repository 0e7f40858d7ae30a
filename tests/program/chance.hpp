#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <string>

#include "program/workspace.hpp"

namespace program {

inline double sigmoid(double z) { return 1 / (1 + std::exp(-z)); }

/// Random numbers that are the same with any standard library.
class Chance {
 public:
  explicit Chance(unsigned seed = 1) : engine_(seed) {}

  double uniform() { return (static_cast<double>(engine_()) + 0.5) * 0x1p-32; }
  double logistic() { return std::log(1 / uniform() - 1); }
  int below(int count) { return static_cast<int>(uniform() * count); }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::acos(-1.0) * uniform());
  }

  int poisson(double mean) {
    int count = 0;
    while ((mean += std::log(uniform())) > 0) ++count;
    return count;
  }

  /// Its dispersion is 1 / sqrt(shape).
  int negative_binomial(double mean, int shape) {
    double rate = 0;
    for (int i = 0; i < shape; ++i) rate -= std::log(uniform()) * mean / shape;
    return poisson(rate);
  }

  int binomial(int trials, double chance) {
    int count = 0;
    for (int i = 0; i < trials; ++i) count += uniform() < chance ? 1 : 0;
    return count;
  }

 private:
  std::mt19937 engine_;
};

/// A table whose row i, from 0, has the cells `cells_of(i)`.
template <class Row>
Sheet sheet_from(const Cells& header, int rows, const Row& cells_of) {
  Sheet sheet = {header};
  for (int i = 0; i < rows; ++i) sheet.push_back(cells_of(i));
  return sheet;
}

template <class... Numbers>
Cells numbers(Numbers... values) {
  return {std::to_string(values)...};
}

/// Rows of a family's own model: a number x, a column of three levels, and a label y.
inline Sheet drawn_from(const std::string& family, int rows, unsigned seed = 1) {
  Chance chance(seed);
  return sheet_from({"x", "kind", "y"}, rows, [&](int) {
    const double x = chance.normal();
    const int kind = chance.below(3);
    const double z = 0.6 * x + 0.4 * kind;
    std::string y;
    if (family == "logistic") y = z + chance.logistic() > 0 ? "1" : "0";
    if (family == "poisson") y = std::to_string(chance.poisson(std::exp(z)));
    if (family == "negbin") y = std::to_string(chance.negative_binomial(std::exp(z + 1), 2));
    if (family == "linear") y = std::to_string(z + chance.normal());
    if (family == "ordinal") {
      const double latent = z + chance.logistic();
      y = latent < -0.5 ? "1" : latent < 1 ? "2" : "10";
    }
    if (family == "softmax") {
      const double pick = chance.uniform() * (1 + std::exp(z) + std::exp(-x));
      y = pick < 1 ? "bus" : pick < 1 + std::exp(z) ? "car" : "foot";
    }
    return Cells{std::to_string(x + 5), Cells{"p", "q", "r"}.at(static_cast<std::size_t>(kind)), y};
  });
}

}  // namespace program
