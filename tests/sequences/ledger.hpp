#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "support/convex_density.hpp"
#include "support/tails.hpp"

namespace sagald::testing {

/// The rows that a sampler should hold, and their exact posterior. Each row bears on one arm, so the arms'
/// predictors are independent, and each takes one quadrature.
class Ledger {
 public:
  struct Arm {
    double mean, sd;
  };
  struct Row {
    std::size_t arm;
    double y, weight, offset;
  };

  std::vector<Arm> arms;
  std::deque<Row> rows;

  void forget(double factor) {
    for (Row& row : rows) row.weight *= factor;
    if (factor == 0) rows.clear();
  }

  void keep_last(std::size_t count) {
    while (rows.size() > count) rows.pop_front();
  }

  /// For a logistic regression: a flat arm needs both a success and a failure.
  [[nodiscard]] bool proper() const {
    for (std::size_t arm = 0; arm < arms.size(); ++arm) {
      const auto has = [&](double never) {
        return std::any_of(rows.begin(), rows.end(),
                           [&](const Row& row) { return row.arm == arm && row.y != never; });
      };
      if (std::isinf(arms[arm].sd) && !(has(0) && has(1))) return false;
    }
    return true;
  }

  /// The weight of an arm's rows, by their label and offset.
  [[nodiscard]] std::map<std::pair<double, double>, double> weights_of(std::size_t arm) const {
    std::map<std::pair<double, double>, double> weights;
    for (const Row& row : rows) {
      if (row.arm == arm) weights[{row.y, row.offset}] += row.weight;
    }
    return weights;
  }

  template <class Energy>
  [[nodiscard]] ConvexDensity posterior(std::size_t arm, const Energy& energy) const {
    return ConvexDensity([&, weights = weights_of(arm)](double z) {
      double sum = 0.5 * std::pow((z - arms[arm].mean) / arms[arm].sd, 2);
      for (const auto& [kind, weight] : weights) sum += weight * energy(z + kind.second, kind.first);
      return sum;
    });
  }

  /// The place of shared parameter `j` in its posterior, given the others and the arms' predictors `z`. It is
  /// a dispersion if there is one of them, and one of two cuts otherwise.
  template <class Energy>
  [[nodiscard]] double shared_place(const Eigen::VectorXd& z, const Eigen::VectorXd& shared, Eigen::Index j,
                                    const Energy& energy) const {
    std::vector<std::map<std::pair<double, double>, double>> weights;
    weights.reserve(arms.size());
    for (std::size_t arm = 0; arm < arms.size(); ++arm) weights.push_back(weights_of(arm));
    // Over the log of the dispersion, or of the gap between the cuts.
    const bool cuts = shared.size() == 2;
    const double at = std::log(cuts ? shared[1] - shared[0] : shared[0]);
    const auto total = [&, trial = shared](double log_size) mutable {
      const double size = std::exp(log_size);
      trial[j] = cuts ? shared[1 - j] + (j == 1 ? size : -size) : size;
      double sum = 0.5 * std::pow(trial[j] / (cuts ? arms[0].sd : 1), 2) - log_size;
      for (std::size_t arm = 0; arm < arms.size(); ++arm) {
        for (const auto& [kind, weight] : weights[arm])
          sum += weight * energy(z[static_cast<Eigen::Index>(arm)] + kind.second, kind.first, trial);
      }
      return sum;
    };
    return local_density(total, at).cdf(at);
  }

 private:
  /// Over the stretch about `at` past which the energy is far above the least that was seen.
  static LineDensity local_density(const std::function<double(double)>& energy, double at) {
    double least = energy(at);
    const auto reach = [&](double step) {
      for (double found = 0; (found = energy(at + step)) < least + 16; step *= 1.3)
        least = std::min(least, found);
      return at + step;
    };
    const double low = reach(-0.01);
    return {energy, low, reach(0.01), 400};
  }
};

/// The posterior of a ledger's rows under normal noise, whose sd is half-normal of scale 1.
class NoisePosterior {
 public:
  explicit NoisePosterior(const Ledger& ledger)
      : arms_(summed(ledger)), log_sd_([&](double at) { return energy(at); }, -25, 2.5) {}

  [[nodiscard]] double noise_cdf(double sd) const { return log_sd_.cdf(std::log(sd)); }

  /// Given the noise sd.
  [[nodiscard]] double arm_cdf(std::size_t index, double z, double sd) const {
    const Sums& arm = arms_[index];
    const double data = arm.weight / (sd * sd);
    const double precision = data + 1 / arm.variance;
    return 0.5 * std::erfc((arm.mean + data * arm.gap / precision - z) * std::sqrt(precision / 2));
  }

 private:
  struct Sums {
    double mean, variance;                    // Of the prior.
    double weight = 0, gap = 0, squares = 0;  // Of the rows: their mean's gap from the prior's, and about it.
  };

  static std::vector<Sums> summed(const Ledger& ledger) {
    std::vector<Sums> arms;
    arms.reserve(ledger.arms.size());
    for (const Ledger::Arm& arm : ledger.arms) arms.push_back({arm.mean, arm.sd * arm.sd});
    for (const Ledger::Row& row : ledger.rows) {
      Sums& arm = arms[row.arm];
      const double residual = row.y - row.offset - arm.mean - arm.gap;
      const double share = row.weight / (arm.weight + row.weight);
      arm.squares += arm.weight * share * residual * residual;
      arm.gap += share * residual;
      arm.weight += row.weight;
    }
    return arms;
  }

  [[nodiscard]] double energy(double log_sd) const {
    const double variance = std::exp(2 * log_sd);
    double twice = variance - 2 * log_sd;
    for (const Sums& arm : arms_) {
      twice += 2 * arm.weight * log_sd + arm.squares / variance +
               std::log1p(arm.weight * arm.variance / variance) +
               arm.weight * arm.gap * arm.gap / (variance + arm.weight * arm.variance);
    }
    return twice / 2;
  }

  std::vector<Sums> arms_;
  LineDensity log_sd_;
};

/// The posterior of a ledger's rows under unit noise, where the arms' common sd is half-normal, of the scale
/// that the ledger has for their sd.
class ScalePosterior {
 public:
  explicit ScalePosterior(const Ledger& ledger) : weights_(ledger.arms.size()), sums_(ledger.arms.size()) {
    for (const Ledger::Row& row : ledger.rows) {
      weights_[row.arm] += row.weight;
      sums_[row.arm] += row.weight * (row.y - row.offset);
    }
    const double prior_sd = ledger.arms[0].sd;
    const Eigen::ArrayXd logs = Eigen::ArrayXd::LinSpaced(1000, -20, std::log(10 * prior_sd));
    variances_ = (2 * logs).exp();
    Eigen::ArrayXd twice = variances_ / (prior_sd * prior_sd) - 2 * logs;
    for (std::size_t arm = 0; arm < sums_.size(); ++arm) {
      const Eigen::ArrayXd widening = 1 + weights_[arm] * variances_;
      twice += widening.log() - sums_[arm] * sums_[arm] * variances_ / widening;
    }
    mass_ = (0.5 * (twice.minCoeff() - twice)).exp();
    mass_ /= mass_.sum();
  }

  [[nodiscard]] double arm_cdf(std::size_t arm, double z) const {
    double sum = 0;
    for (Eigen::Index i = 0; i < mass_.size(); ++i) {
      const double precision = weights_[arm] + 1 / variances_[i];
      sum += mass_[i] * 0.5 * std::erfc((sums_[arm] / precision - z) * std::sqrt(precision / 2));
    }
    return sum;
  }

 private:
  std::vector<double> weights_, sums_;  // By arm.
  Eigen::ArrayXd variances_, mass_;
};

}  // namespace sagald::testing
