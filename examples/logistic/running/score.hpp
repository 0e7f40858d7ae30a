#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "coding/row.hpp"

namespace logistic {

inline constexpr double kPi = 3.141592653589793;

/// The label's mean, given the predictor.
inline double mean_at(Family family, double z) {
  constexpr double kLargestExponent = 300;
  if (family == Family::linear) return z;
  const double rate = std::exp(std::clamp(z, -kLargestExponent, kLargestExponent));
  return family == Family::poisson ? rate : rate / (1 + rate);
}

/// The weights of the positive and the negative rows that have one score.
struct Tie {
  double positive = 0;
  double negative = 0;
};

/// The chance that a positive row outscores a negative one, from ties in rising order. NaN with one class.
inline double area_under_curve(const std::vector<Tie>& ties) {
  Tie below;
  double area = 0;
  for (const Tie& tie : ties) {
    area += tie.positive * (below.negative + tie.negative / 2);
    below = {below.positive + tie.positive, below.negative + tie.negative};
  }
  return below.positive > 0 && below.negative > 0 ? area / (below.positive * below.negative) : NAN;
}

/// How well each row was predicted before the sampler saw it.
struct Score {
  static constexpr std::size_t kBins = 2000;  // Of the log odds, from -10 to 10.

  double loss = 0;
  double mass = 0;
  std::vector<double> weight = std::vector<double>(kBins);     ///< These three are of a logistic regression.
  std::vector<double> predicted = std::vector<double>(kBins);  ///< Weighted sums, as is `observed`.
  std::vector<double> observed = std::vector<double>(kBins);

  /// From the mean and variance of the row's predictor: a plain mean over a few draws can be 0 or 1.
  void add(Family family, const Row& row, double mean, double variance, double noise_variance) {
    mass += row.mass();
    if (family == Family::linear) {
      const double total = variance + noise_variance;
      loss += row.weight * (std::log(2 * kPi * total) + std::pow(row.y - mean, 2) / total) / 2;
    } else if (family == Family::poisson) {
      // A gamma rate of about this spread makes the count negative binomial.
      constexpr double kLeastVariance = 1e-8;  // Below it, the two log gammas cancel.
      const double shape = 1 / std::max(variance, kLeastVariance);
      const double rate = mean_at(family, mean);
      loss -= row.weight * (std::lgamma(row.y + shape) - std::lgamma(shape) - std::lgamma(row.y + 1) -
                            shape * std::log1p(rate / shape) + row.y * std::log(rate / (rate + shape)));
    } else {
      // MacKay's (1992) approximation to the mean probability.
      const double log_odds = mean / std::sqrt(1 + kPi / 8 * variance);
      const double tail = std::exp(-std::abs(log_odds));
      const auto bin = static_cast<std::size_t>(std::clamp((log_odds + 10) * kBins / 20, 0.0, kBins - 1.0));
      loss += row.mass() * (std::log(1 + tail) + std::max(log_odds, 0.0) - row.mean_label() * log_odds);
      weight[bin] += row.mass();
      predicted[bin] += row.mass() * (log_odds > 0 ? 1 : tail) / (1 + tail);
      observed[bin] += row.weight * row.y;
    }
  }

  [[nodiscard]] bool empty() const { return mass == 0; }
  [[nodiscard]] double log_loss() const { return loss / mass; }

  [[nodiscard]] double auc() const {
    std::vector<Tie> ties;
    for (std::size_t bin = 0; bin < kBins; ++bin)
      ties.push_back({observed[bin], weight[bin] - observed[bin]});
    return area_under_curve(ties);
  }

  /// The log loss of always predicting the share of positive rows.
  [[nodiscard]] double constant_log_loss() const {
    double share = 0;
    for (const double positive : observed) share += positive / mass;
    return share > 0 && share < 1 ? -share * std::log(share) - (1 - share) * std::log1p(-share) : 0;
  }
};

}  // namespace logistic
