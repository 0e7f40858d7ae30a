#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <random>
#include <sagald/models/vector_regression.hpp>
#include <vector>

#include "streams.hpp"

// Data for the four regressions of several predictors, and their energies in plain Eigen.
namespace sagald::testing {

enum class Outcome : std::uint8_t { softmax, ordinal, choice, count };

struct OutcomeRows {
  Outcome family;
  Eigen::Index outcomes;  ///< Classes or levels.
  double prior_sd;
  Eigen::MatrixXd x{};  ///< A column for each row, or for each alternative.
  std::vector<Eigen::Index> starts{0};
  std::vector<double> y{}, weights{};

  [[nodiscard]] std::size_t size() const { return y.size(); }
  [[nodiscard]] Eigen::Index features() const { return x.rows(); }
  [[nodiscard]] Eigen::Index dimension() const {
    if (family == Outcome::softmax) return features() * outcomes;
    return features() + (family == Outcome::ordinal ? outcomes - 1 : family == Outcome::count ? 1 : 0);
  }

  void add(const Eigen::MatrixXd& columns, double label, double weight = 1) {
    const Eigen::Index end = starts.back() + columns.cols();
    if (x.cols() < end) x.conservativeResize(columns.rows(), 2 * end);
    x.middleCols(starts.back(), columns.cols()) = columns;
    starts.push_back(end);
    y.push_back(label);
    weights.push_back(weight);
  }

  [[nodiscard]] auto columns(std::size_t k) const {
    return x.middleCols(starts[k], starts[k + 1] - starts[k]);
  }

  /// Minus the log posterior, and its gradient. `theta` holds the log of a count's dispersion.
  double operator()(const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) const {
    const Eigen::Index sets = family == Outcome::softmax ? outcomes : 1;
    const auto used = x.leftCols(starts.back());
    Eigen::MatrixXd z = theta.head(features() * sets).reshaped(features(), sets).transpose() * used;
    gradient = theta / (prior_sd * prior_sd);
    double energy = 0.5 * theta.dot(gradient);
    if (family == Outcome::count) {
      const double log_s = theta[features()];
      energy += 0.5 * (std::exp(2 * log_s) - log_s * gradient[features()]) - log_s;
      gradient[features()] = std::exp(2 * log_s) - 1;
    }
    for (Eigen::Index j = features() + 1; family == Outcome::ordinal && j < theta.size(); ++j) {
      if (!(theta[j - 1] < theta[j])) return HUGE_VAL;
    }
    for (std::size_t k = 0; k < size(); ++k) {
      Eigen::Map<Eigen::ArrayXd> own(z.data() + starts[k] * sets, (starts[k + 1] - starts[k]) * sets);
      if (family == Outcome::ordinal) energy += weights[k] * ordinal(k, theta, own[0], gradient);
      if (family == Outcome::count) energy += weights[k] * count(k, theta, own[0], gradient);
      if (family == Outcome::softmax || family == Outcome::choice) energy += weights[k] * logit(k, own);
      own *= weights[k];
    }
    gradient.head(features() * sets).reshaped(features(), sets) += used * z.transpose();
    return energy;
  }

 private:
  static double sigmoid(double z) { return 1 / (1 + std::exp(-z)); }
  static double softplus(double z) { return std::max(z, 0.0) + std::log1p(std::exp(-std::abs(z))); }

  static double digamma(double at) {
    double sum = 0;
    for (; at < 10; at += 1) sum -= 1 / at;
    const double inverse = 1 / (at * at);
    return sum + std::log(at) - 0.5 / at - inverse * (1.0 / 12 - inverse * (1.0 / 120 - inverse / 252));
  }

  // Each of these returns a row's energy, and replaces its predictors by their slopes.
  double logit(std::size_t k, Eigen::Map<Eigen::ArrayXd>& z) const {
    const auto label = static_cast<Eigen::Index>(y[k]);
    z -= z.maxCoeff();
    const double chosen = z[label];
    z = z.exp();
    const double sum = z.sum();
    z /= sum;
    z[label] -= 1;
    return std::log(sum) - chosen;
  }

  double ordinal(std::size_t k, const Eigen::VectorXd& theta, double& z, Eigen::VectorXd& gradient) const {
    const Eigen::Index above = features() + static_cast<Eigen::Index>(y[k]);
    const double low = y[k] > 0 ? theta[above - 1] - z : -HUGE_VAL;
    const double high = above < theta.size() ? theta[above] - z : HUGE_VAL;
    const double squeeze = 1 / std::expm1(high - low);
    const double lower = sigmoid(low);
    const double higher = sigmoid(-high);
    if (y[k] > 0) gradient[above - 1] += weights[k] * (lower + squeeze);
    if (above < theta.size()) gradient[above] -= weights[k] * (higher + squeeze);
    z = higher - lower;
    return softplus(low) + softplus(-high) + std::log1p(squeeze);
  }

  double count(std::size_t k, const Eigen::VectorXd& theta, double& z, Eigen::VectorXd& gradient) const {
    const double shape = std::exp(-2 * theta[features()]);
    const double odds = z + 2 * theta[features()];
    const double both = shape + y[k];
    // For a large shape the difference would cancel.
    const double rising = shape < 1e7
                              ? std::lgamma(both) - std::lgamma(shape)
                              : (shape - 0.5) * std::log1p(y[k] / shape) + y[k] * (std::log(both) - 1);
    const double rise = softplus(odds);
    z = both * sigmoid(odds) - y[k];
    gradient[features()] += 2 * weights[k] * (z + shape * (digamma(both) - digamma(shape) - rise));
    return both * rise - y[k] * odds - rising;
  }
};

/// Rows from the model itself, on normal columns. The first is an intercept where that means something.
inline OutcomeRows outcome_rows(Outcome family, Eigen::Index features, Eigen::Index outcomes,
                                std::size_t count, std::uint64_t seed) {
  Random random(seed);
  std::mt19937_64 engine(seed);
  OutcomeRows rows{family, outcomes, 2.5};
  const Eigen::Index sets = family == Outcome::softmax ? outcomes : 1;
  const Eigen::MatrixXd truth =
      normal_matrix(features, sets, random) / std::sqrt(static_cast<double>(features));
  while (rows.size() < count) {
    Eigen::MatrixXd x = normal_matrix(features, family == Outcome::choice ? outcomes : 1, random);
    if (family == Outcome::softmax || family == Outcome::count) x(0, 0) = 1;
    Eigen::VectorXd z = truth.transpose().lazyProduct(x).reshaped();
    Eigen::Index label = 0;
    if (family == Outcome::count) {
      const double rate = std::exp(1 + z[0]) * (random.exponential() + random.exponential()) / 2;
      label = std::poisson_distribution<Eigen::Index>(rate)(engine);
    } else if (family == Outcome::ordinal) {
      const double latent = z[0] + std::log(random.exponential() / random.exponential());
      label = static_cast<Eigen::Index>(
          std::clamp(latent + 0.5 * static_cast<double>(outcomes), 0.0, static_cast<double>(outcomes - 1)));
    } else {
      for (double& utility : z) utility -= std::log(random.exponential());  // Gumbel's trick.
      z.maxCoeff(&label);
    }
    rows.add(x, static_cast<double>(label));
  }
  return rows;
}

/// Calls `action` with the empty model of these rows.
template <class Action>
void with_outcome_model(const OutcomeRows& rows, const Action& action) {
  const Eigen::Index features = rows.features();
  if (rows.family == Outcome::softmax) action(SoftmaxRegression(features, rows.outcomes, rows.prior_sd));
  if (rows.family == Outcome::ordinal) action(OrdinalRegression(features, rows.outcomes, rows.prior_sd));
  if (rows.family == Outcome::choice) action(ChoiceRegression(features, rows.prior_sd));
  if (rows.family == Outcome::count) action(NegativeBinomialRegression(features, rows.prior_sd));
}

/// Hands the rows from `first` up to `end` to a `Model`, or to a sampler of it.
template <class Model, class Target>
void add_outcomes(Target& target, const OutcomeRows& rows, std::size_t first, std::size_t end) {
  for (std::size_t k = first; k < end; ++k) {
    if constexpr (std::is_same_v<Model, ChoiceRegression>) {
      target.add(rows.columns(k).transpose(), rows.y[k], RowOptions{rows.weights[k]});
    } else {
      target.add(rows.columns(k).col(0), rows.y[k], RowOptions{rows.weights[k]});
    }
  }
}

}  // namespace sagald::testing
