#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

#include "running/results.hpp"

// Labels drawn from the posterior predictive, for the checks of Gelman, Meng and Stern (1996).
namespace logistic {

/// A row's label in one draw.
struct Replica {
  double mean = 0;  ///< These two are not of a label with classes.
  double variance = 0;
  double y = 0;
};

class Replicas {
 public:
  /// A model that is right falls short of its data in all of so many once in 200 times at most.
  static constexpr std::size_t kCount = 200;

  Replicas(const State& state, const Results& results)
      : design_(state.design),
        whole_(results.whole),
        likelihood_(design_.coding.likelihood()),
        means_(likelihood_.outputs()),
        random_(design_.seed) {
    const std::size_t oldest = state.rows - design_.remembered(state.rows);
    for (const auto& [number, row] : state.sample.rows) {
      if (number >= oldest) rows_.push_back(row);
    }
    const auto has_fraction = [](const Row& row) { return row.y != std::floor(row.y); };
    const bool rates =
        likelihood_.family == Family::poisson && std::any_of(rows_.begin(), rows_.end(), has_fraction);
    for (Row& row : rows_) {
      if (!rates) break;
      row.y *= row.weight;
      row.offset += std::log(std::exchange(row.weight, 1));
    }
  }

  /// The sampled rows that still count. A rate is there as a count, with its weight for an exposure.
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }

  /// Gives `action` each row and its replica. A row with a weight gets one label, as it has in the data.
  template <class Action>
  void replicate(std::size_t turn, const Action& action) {
    throw_if_signalled();
    // A prime stride spreads the turns over the draws.
    constexpr std::size_t kStride = 7919;
    const auto count = static_cast<std::size_t>(whole_.rows());
    draw_.resize(static_cast<std::size_t>(whole_.cols()));
    for (std::size_t q = 0; q < draw_.size(); ++q)
      draw_[q] = whole_.data()[q * count + turn * kStride % count];
    for (const Row& row : rows_) {
      find_predictors<1>(
          design_, row, 1, [&](std::size_t q) { return &draw_[q]; }, at_);
      action(row, replica_of(row));
    }
  }

 private:
  Replica replica_of(const Row& row) {
    likelihood_.means(at_, 0, means_.data());
    if (likelihood_.family == Family::logistic) {
      const double trials = std::max(1.0, std::round(row.trials));
      return {row.trials * means_[1], row.trials * means_[0] * means_[1],
              successes(trials, means_[1]) * row.trials / trials};
    }
    if (likelihood_.classes > 0) {
      double left = std::uniform_real_distribution<double>()(random_);
      std::size_t c = 0;
      while (c + 1 < likelihood_.classes && (left -= means_[c]) > 0) ++c;
      return {0, 0, static_cast<double>(c)};
    }
    const double mean = means_[0];
    if (likelihood_.family == Family::linear)
      return {mean, std::pow(at_.shared(0), 2), mean + at_.shared(0) * normal_(random_)};
    const double excess = std::pow(likelihood_.dispersion(at_, 0), 2);
    const double rate = excess > 1 / kNormalBeyond
                            ? mean * std::gamma_distribution<double>(1 / excess, excess)(random_)
                            : mean;
    return {mean, mean + excess * mean * mean, count_at(rate)};
  }

  double count_at(double rate) {
    if (rate > kNormalBeyond) return std::round(rate + std::sqrt(rate) * normal_(random_));
    return rate > 0 ? static_cast<double>(std::poisson_distribution<long long>(rate)(random_)) : 0;
  }

  double successes(double trials, double chance) {
    if (trials <= kNormalBeyond)
      return static_cast<double>(
          std::binomial_distribution<long long>(static_cast<long long>(trials), chance)(random_));
    if (chance > 0.5) return trials - successes(trials, 1 - chance);
    const double mean = trials * chance;
    return std::round(mean + (count_at(mean) - mean) * std::sqrt(1 - chance));
  }

  static constexpr double kNormalBeyond = 1e8;  // The standard distributions lose digits on larger counts.

  const Design& design_;
  const Eigen::MatrixXd& whole_;
  Likelihood likelihood_;
  std::vector<Row> rows_;
  std::vector<double> draw_;
  std::vector<double> means_;
  Predictors at_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

}  // namespace logistic
