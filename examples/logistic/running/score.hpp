#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/models/losses.hpp>

#include "coding/coder.hpp"

namespace logistic {

/// How well each row was predicted before the sampler saw it.
struct Score {
  static constexpr Eigen::Index kBins = 200;  // Of the log odds, from -10 to 10.

  double loss = 0;
  Eigen::VectorXd weight = Eigen::VectorXd::Zero(kBins);
  Eigen::VectorXd predicted = Eigen::VectorXd::Zero(kBins);  ///< Weighted sums, as is `observed`.
  Eigen::VectorXd observed = Eigen::VectorXd::Zero(kBins);

  /// `products` are the row times each of the latest draws.
  void add(const Eigen::VectorXd& products, const Row& row) {
    // MacKay's approximation to the mean probability. A plain mean of a few draws can be 0 or 1.
    const double mean = products.mean();
    const double variance =
        (products.array() - mean).square().sum() / static_cast<double>(products.size() - 1);
    const double log_odds = (mean + row.offset) / std::sqrt(1 + 0.39269908169872414 * variance);
    const auto bin = static_cast<Eigen::Index>(std::fmin(std::fmax(10 * (log_odds + 10), 0), kBins - 1.0));
    loss += row.weight * sagald::LogisticLoss::value(log_odds, row.y);
    weight[bin] += row.weight;
    predicted[bin] += row.weight * sagald::LogisticLoss::mean(log_odds);
    observed[bin] += row.weight * row.y;
  }

  [[nodiscard]] bool empty() const { return weight.sum() == 0; }
  [[nodiscard]] double log_loss() const { return loss / weight.sum(); }

  /// The log loss of always predicting the share of positive rows.
  [[nodiscard]] double constant_log_loss() const {
    const double share = observed.sum() / weight.sum();
    return share > 0 && share < 1 ? -share * std::log(share) - (1 - share) * std::log1p(-share) : 0;
  }
};

}  // namespace logistic
