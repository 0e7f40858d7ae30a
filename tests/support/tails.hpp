#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace sagald::testing {

/// A density on the line, by the trapezoid rule between bounds that hold its mass.
class LineDensity {
 public:
  LineDensity(const std::function<double(double)>& energy, double low, double high, Eigen::Index knots = 4000)
      : at_(Eigen::ArrayXd::LinSpaced(knots, low, high)), below_(knots) {
    Eigen::ArrayXd density = at_.unaryExpr(energy);
    density = (density.minCoeff() - density).exp();
    below_[0] = 0;
    for (Eigen::Index i = 1; i < knots; ++i) below_[i] = below_[i - 1] + density[i - 1] + density[i];
    below_ /= below_[knots - 1];
  }

  [[nodiscard]] double cdf(double z) const {
    const auto last = static_cast<double>(at_.size() - 1);
    const double place = std::clamp((z - at_[0]) / (at_[1] - at_[0]), 0.0, last - 1e-9);
    const auto i = static_cast<Eigen::Index>(place);
    return below_[i] + (place - static_cast<double>(i)) * (below_[i + 1] - below_[i]);
  }

 private:
  Eigen::ArrayXd at_, below_;
};

/// The posterior of one arm's logit, under the prior N(0, prior_sd²).
inline LineDensity arm_posterior(double successes, double trials, double prior_sd) {
  const auto energy = [=](double z) {
    return trials * (std::max(z, 0.0) + std::log1p(std::exp(-std::abs(z)))) - successes * z +
           0.5 * z * z / (prior_sd * prior_sd);
  };
  return {energy, -7 * prior_sd, 7 * prior_sd, 20'000};
}

/// Draws that are right have uniform places in their exact distributions, out to the far tails.
class TailTally {
 public:
  void add(double place) { places_.push_back(place); }

  /// The worst miss of the share of draws below the 0.1%, 1%, 10%, 50%, 90%, 99% and 99.9% quantiles, in
  /// binomial standard errors. A draw past the 10⁻⁹ quantile is infinitely far off.
  [[nodiscard]] double standard_errors_off() const {
    const auto count = static_cast<double>(places_.size());
    const auto share_below = [&](double bound) {
      return static_cast<double>(
                 std::count_if(places_.begin(), places_.end(), [&](double place) { return place < bound; })) /
             count;
    };
    if (places_.empty() || share_below(1e-9) > 0 || share_below(1 - 1e-9) < 1) return HUGE_VAL;
    double worst = 0;
    for (const double chance : {0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999}) {
      worst =
          std::max(worst, std::abs(share_below(chance) - chance) / std::sqrt(chance * (1 - chance) / count));
    }
    return worst;
  }

 private:
  std::vector<double> places_;
};

}  // namespace sagald::testing
