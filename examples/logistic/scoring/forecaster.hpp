#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <vector>

#include "coding/design.hpp"
#include "scoring/score.hpp"

namespace logistic {

/// Each row is forecast from this many draws.
inline constexpr std::size_t kRecentDraws = 16;

/// Gives a row's `Predictors` in `count` draws, where `draws_of(q)` points to those of a draw's number q.
/// A `Count` that is known keeps the sums in registers.
template <int Count = Eigen::Dynamic, class Draws>
void find_predictors(const Design& design, const Row& row, std::size_t count, const Draws& draws_of,
                     Predictors& out) {
  const std::size_t width = design.coding.likelihood().width();
  const std::size_t first = design.position(0);
  out.count = count;
  out.shared_values = draws_of(0);
  out.values.resize(width * count);
  using Values = Eigen::Array<double, Count, 1>;
  const auto size = static_cast<Eigen::Index>(count);
  for (std::size_t k = 0; k < width; ++k) {
    Values sums = Values::Constant(size, row.offset);
    for (const auto [j, value] : row.x)
      sums += value * Eigen::Map<const Values>(draws_of(first + j * width + k), size);
    Eigen::Map<Values>(&out.values[k * count], size) = sums;
  }
}

/// Forecasts rows from `recent`, which has `kRecentDraws` draws of each quantity in turn, in the file's
/// units.
class Forecaster {
 public:
  /// Notes the coefficients that the design has gained.
  void grow(const Design& design);

  /// `rows` came before this one. The result holds until the next call.
  const Forecast& forecast(const Design& design, const std::vector<double>& recent, const Row& row,
                           std::size_t rows);

  /// Moves the draws of the same row's levels to where its label would take them. A level that is new, or
  /// whose rows come together, cannot wait for all draws to be renewed.
  void absorb(const Design& design, std::vector<double>& recent, const Row& row);

  /// True if that row will have changed sigma so much that all draws must be.
  [[nodiscard]] bool outdated() const { return outdated_; }

 private:
  struct Normal {
    double mean = 0;
    double variance = 0;
  };

  static Normal moments_of(const double* draws);
  void forecast_classes(const Likelihood& likelihood, const Row& row);
  void forecast_count(const Likelihood& likelihood, const Row& row);
  void forecast_number(const Row& row, double rows);
  [[nodiscard]] double shared_mean_square() const;
  Normal tilted(const Likelihood& likelihood, const Row& row, std::size_t k, Normal before);

  std::vector<char> of_level_;  // For each coefficient.
  bool has_levels_ = false;
  Predictors at_;
  Forecast forecast_;
  bool outdated_ = false;
  Predictors centre_;  // One draw: the means of `at_`.
  std::vector<double> shared_means_;
  std::vector<double> work_;
  std::vector<Entry> gains_;
};

}  // namespace logistic
