#include "scoring/forecaster.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace logistic {
namespace {

double bounded(double residual, double variance) {
  constexpr double kMostSds = 3;
  return variance > 0 ? std::clamp(residual / std::sqrt(variance), -kMostSds, kMostSds) : 0;
}

}  // namespace

void Forecaster::grow(const Design& design) {
  const Coding& coding = design.coding;
  for (std::size_t j = of_level_.size(); j < coding.coefficients.size(); ++j) {
    const std::uint32_t term = coding.coefficients[j].term;
    of_level_.push_back(term != kNone && coding.has_levels(coding.terms[term]) ? 1 : 0);
    has_levels_ = has_levels_ || of_level_.back() != 0;
  }
}

Forecaster::Normal Forecaster::moments_of(const double* draws) {
  const Eigen::Map<const Eigen::Array<double, kRecentDraws, 1>> values(draws);
  const double mean = values.mean();
  return {mean, (values - mean).square().sum() * (1.0 / (kRecentDraws - 1))};
}

double Forecaster::shared_mean_square() const {
  const auto [mean, variance] = moments_of(at_.shared_values);
  return mean * mean + variance;
}

const Forecast& Forecaster::forecast(const Design& design, const std::vector<double>& recent, const Row& row,
                                     std::size_t rows) {
  const Likelihood likelihood = design.coding.likelihood();
  find_predictors<kRecentDraws>(
      design, row, kRecentDraws, [&recent](std::size_t q) { return &recent[kRecentDraws * q]; }, at_);
  forecast_.surprise.resize(likelihood.family == Family::logistic ? 1 : likelihood.outputs());
  if (likelihood.classes > 0) {
    forecast_classes(likelihood, row);
  } else if (likelihood.family == Family::linear) {
    forecast_number(row, static_cast<double>(design.remembered(rows)));
  } else {
    forecast_count(likelihood, row);
  }
  return forecast_;
}

void Forecaster::forecast_classes(const Likelihood& likelihood, const Row& row) {
  std::vector<double>& chances = forecast_.chances;
  if (likelihood.family == Family::logistic) {
    // MacKay's (1992) approximation to the mean chance, or in the tails a lognormal's mean.
    const auto [mean, variance] = moments_of(at_.values.data());
    const double odds = std::exp(
        -std::max(std::abs(mean) / std::sqrt(1 + kPi / 8 * variance), std::abs(mean) - variance / 2));
    chances.resize(2);
    chances[mean > 0 ? 0 : 1] = odds / (1 + odds);
    chances[mean > 0 ? 1 : 0] = 1 / (1 + odds);
    const double residual = row.y - row.trials * chances[1];
    const double binomial = row.trials * chances[0] * chances[1];
    forecast_.surprise[0] =
        row.trials == 1 ? residual : bounded(residual, 1 + binomial * (1 + binomial * variance));
  } else {
    chances = likelihood.average_means(at_);
    for (std::size_t c = 0; c < chances.size(); ++c)
      forecast_.surprise[c] = likelihood.count_in(row, c) - chances[c];
  }
  forecast_.loss = -likelihood.log_chance(row, chances.data()) / row.trials;
}

/// A gamma rate of about the predictor's spread makes the count negative binomial.
void Forecaster::forecast_count(const Likelihood& likelihood, const Row& row) {
  const auto [mean, variance] = moments_of(at_.values.data());
  const double own = likelihood.family == Family::negbin ? shared_mean_square() : 0;
  const double excess = variance + own + variance * own;
  const double rate = Likelihood::rate_at(mean);
  forecast_.loss = -Likelihood::log_count_density(row.y, rate, excess);
  forecast_.surprise[0] = bounded(row.y - rate, 1 + rate * (1 + rate * excess));
}

/// Student's t, since sigma is known only from so many rows.
void Forecaster::forecast_number(const Row& row, double rows) {
  constexpr double kLeastFreedom = 3;  // With less, a t has no variance.
  const auto [mean, spread] = moments_of(at_.values.data());
  const double variance = std::max(spread + shared_mean_square(), Likelihood::kLeastMean);
  const double freedom = std::max(kLeastFreedom, rows);
  const double scale = variance * (freedom - 2) / freedom;
  const double square = (row.y - mean) * (row.y - mean);
  // Stirling's series for the t's constant.
  const double gammas = 1 / (4 * freedom) - 1 / (24 * freedom * freedom * freedom);
  forecast_.loss =
      std::log(2 * kPi * scale) / 2 + gammas + (freedom + 1) / 2 * std::log1p(square / (freedom * scale));
  forecast_.surprise[0] = bounded(row.y - mean, variance);
  constexpr double kBeyondChance = 25;  // Squared sds.
  outdated_ = square > std::max(kBeyondChance, freedom) * variance;
}

/// Laplace's approximation to predictor k after the row, with the others at their means.
Forecaster::Normal Forecaster::tilted(const Likelihood& likelihood, const Row& row, std::size_t k,
                                      Normal before) {
  const bool linear = likelihood.family == Family::linear;
  constexpr double kNudge = 0.01;     // For differences; a normal's are exact at any size.
  constexpr double kLongestStep = 1;  // The curvature changes by e over it, at most.
  constexpr int kMostSteps = 20;
  const double nudge = linear ? centre_.shared(0) : kNudge;
  double& z = centre_.values[k];
  const auto log_density = [&](double at) {
    z = at;
    return row.weight * likelihood.log_density(row, centre_, 0, work_.data());
  };
  Normal after = before;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const double below = log_density(after.mean - nudge);
    const double above = log_density(after.mean + nudge);
    const double curvature = std::max(0.0, (2 * log_density(after.mean) - below - above) / (nudge * nudge));
    after.variance = 1 / (1 / before.variance + curvature);
    const double step =
        after.variance * ((above - below) / (2 * nudge) - (after.mean - before.mean) / before.variance);
    after.mean += linear ? step : std::clamp(step, -kLongestStep, kLongestStep);
    if (linear || !(std::abs(step) > kLongestStep / 4)) break;
  }
  z = before.mean;
  return std::isfinite(after.mean) && after.variance > 0 ? after : before;
}

// An ensemble square-root filter (Whitaker and Hamill, 2002), localised to the row's levels.
void Forecaster::absorb(const Design& design, std::vector<double>& recent, const Row& row) {
  if (!has_levels_) return;
  const Likelihood likelihood = design.coding.likelihood();
  const std::size_t width = likelihood.width();
  const std::size_t first = design.position(0);
  work_.resize(likelihood.outputs());
  shared_means_.resize(likelihood.shared());
  for (std::size_t q = 0; q < shared_means_.size(); ++q)
    shared_means_[q] = moments_of(&recent[kRecentDraws * q]).mean;
  centre_.count = 1;
  centre_.shared_values = shared_means_.data();
  centre_.values.resize(width);
  for (std::size_t k = 0; k < width; ++k) centre_.values[k] = moments_of(&at_.values[kRecentDraws * k]).mean;

  for (std::size_t k = 0; k < width; ++k) {
    // Each level takes the share of the move that its variance has in the predictor's.
    gains_.clear();
    double shares = 0;
    for (const auto [j, value] : row.x) {
      if (of_level_[j] == 0) continue;
      const std::size_t q = first + j * width + k;
      gains_.push_back({q, value * moments_of(&recent[kRecentDraws * q]).variance});
      shares += value * gains_.back().value;
    }
    const Normal before = moments_of(&at_.values[kRecentDraws * k]);
    if (!(shares > 0 && before.variance > 0)) continue;
    const Normal after = tilted(likelihood, row, k, before);
    const double shrinking = std::sqrt(after.variance / before.variance) - 1;
    std::array<double, kRecentDraws> moves{};
    for (std::size_t i = 0; i < kRecentDraws; ++i)
      moves[i] = (after.mean - before.mean + shrinking * (at_.z(i, k) - before.mean)) /
                 std::max(shares, before.variance);
    for (const auto [q, gain] : gains_) {
      for (std::size_t i = 0; i < kRecentDraws; ++i) recent[kRecentDraws * q + i] += gain * moves[i];
    }
  }
}

}  // namespace logistic
