#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "model/family.hpp"
#include "model/row.hpp"

namespace logistic {

inline constexpr double kPi = 3.141592653589793;

/// The parameters of one row's label, in each of `count` draws.
struct Predictors {
  std::size_t count = 0;
  std::vector<double> values;             ///< Each linear predictor's draws in turn.
  const double* shared_values = nullptr;  ///< The same of sigma, the dispersion or the cuts.

  [[nodiscard]] double z(std::size_t draw, std::size_t k = 0) const { return values[k * count + draw]; }
  [[nodiscard]] double shared(std::size_t draw, std::size_t k = 0) const {
    return shared_values[k * count + draw];
  }
};

/// What a family says of a label, for the scores, the predictions and the checks.
struct Likelihood {
  static constexpr double kLeastMean = 1e-300;  ///< Or chance, so that its log is finite.

  Family family = Family::logistic;
  std::size_t classes = 0;  ///< 0 for counts and numbers.

  /// A softmax has a linear predictor for each class but the baseline.
  [[nodiscard]] std::size_t width() const { return family == Family::softmax ? classes - 1 : 1; }

  [[nodiscard]] std::size_t shared() const {
    return family == Family::ordinal ? classes - 1 : traits_of(family).scale != nullptr ? 1 : 0;
  }

  /// How many numbers `means` writes.
  [[nodiscard]] std::size_t outputs() const { return std::max<std::size_t>(classes, 1); }

  /// The chance of each class, or the expected label.
  void means(const Predictors& at, std::size_t draw, double* out) const {
    const double z = at.z(draw);
    if (classes == 0) {
      *out = family == Family::linear ? z : rate_at(z);
    } else if (family == Family::ordinal) {
      for (std::size_t c = 0; c < classes; ++c) {
        const double low = c > 0 ? at.shared(draw, c - 1) : -HUGE_VAL;
        const double high = c + 1 < classes ? at.shared(draw, c) : HUGE_VAL;
        out[c] = -std::expm1(low - high) / (1 + rate_at(low - z)) / (1 + rate_at(z - high));
      }
    } else {
      out[0] = 0;
      for (std::size_t c = 1; c < classes; ++c) out[c] = at.z(draw, c - 1);
      const double top = *std::max_element(out, out + classes);
      double sum = 0;
      for (std::size_t c = 0; c < classes; ++c) sum += out[c] = out[c] == top ? 1 : std::exp(out[c] - top);
      for (std::size_t c = 0; c < classes; ++c) out[c] /= sum;
    }
  }

  /// Their averages over the draws.
  [[nodiscard]] std::vector<double> average_means(const Predictors& at) const {
    std::vector<double> sums(2 * outputs());
    for (std::size_t draw = 0; draw < at.count; ++draw) {
      means(at, draw, &sums[outputs()]);
      for (std::size_t c = 0; c < outputs(); ++c)
        sums[c] += sums[outputs() + c] / static_cast<double>(at.count);
    }
    sums.resize(outputs());
    return sums;
  }

  /// How many of the row's trials fell in a class.
  [[nodiscard]] double count_in(const Row& row, std::size_t c) const {
    if (family == Family::logistic) return c == 1 ? row.y : row.trials - row.y;
    return row.y == static_cast<double>(c) ? 1 : 0;
  }

  /// Of a label that has classes, over all of the row's trials.
  [[nodiscard]] double log_chance(const Row& row, const double* chances) const {
    double sum = 0;
    for (std::size_t c = 0; c < classes; ++c) {
      if (const double count = count_in(row, c); count > 0)
        sum += count * std::log(std::max(chances[c], kLeastMean));
    }
    return sum;
  }

  /// Of any label. `work` has room for `outputs` numbers.
  [[nodiscard]] double log_density(const Row& row, const Predictors& at, std::size_t draw,
                                   double* work) const {
    means(at, draw, work);
    if (classes > 0) return log_chance(row, work);
    if (family != Family::linear) return log_count_density(row.y, *work, std::pow(dispersion(at, draw), 2));
    return -std::pow((row.y - *work) / at.shared(draw), 2) / 2 -
           std::log(std::sqrt(2 * kPi) * at.shared(draw));
  }

  /// Of a count. A Poisson one has none.
  [[nodiscard]] double dispersion(const Predictors& at, std::size_t draw) const {
    return family == Family::negbin ? at.shared(draw) : 0;
  }

  static double rate_at(double z) {
    constexpr double kLargestExponent = 300;
    return std::exp(std::min(z, kLargestExponent));
  }

  /// A Poisson count whose rate is gamma, with this mean and this variance over the mean's square.
  static double log_count_density(double y, double mean, double excess) {
    constexpr double kLeastExcess = 1e-9;  // Below it, the two log gammas cancel.
    const double plain = y * std::log(std::max(mean, kLeastMean)) - std::lgamma(y + 1);
    if (excess < kLeastExcess) return plain - mean;
    const double shape = 1 / excess;
    return plain + std::lgamma(y + shape) - std::lgamma(shape) - y * std::log(shape + mean) -
           shape * std::log1p(mean / shape);
  }
};

}  // namespace logistic
