#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <cstddef>

#include "logistic_data.hpp"

namespace sagald::bench {

/// Exact PG(1, c) variates by Devroye's alternating series. A quarter of x is PG(1, 2z) when x has the
/// density exp(-z²x/2) Σ (-1)ⁿ aₙ(x). The envelope is the first term, whose pieces left and right of `kJoin`
/// are bounded by densities of known mass, so that no normal integral is needed.
class PolyaGammaVariates {
 public:
  static Lanes draw(const Lanes& c, Random& random) {
    const Lanes z = 0.5 * c.abs().min(detail::kExponentLimit);
    const Lanes rate = kPiSquared / 8 + 0.5 * z.square();
    const Lanes right = kPi / 2 * (-(kJoin * rate).min(detail::kExponentLimit)).exp() / rate;
    const Lanes left = (2 * (-z).exp()).min(kLevyMass);
    const Lanes right_share = right / (left + right);
    Lanes x;
    for (Index i = 0; i < kLanes; ++i) {
      do {
        if (random.uniform() < right_share[i]) {
          x[i] = kJoin + random.exponential() / rate[i];
        } else {
          x[i] = left[i] < kLevyMass ? inverse_gaussian(1 / z[i], random) : tilted_levy(z[i], random);
        }
      } while (x[i] == kRejected || !under_series(x[i], random.uniform()));
    }
    return x / 4;
  }

 private:
  static constexpr double kPi = 3.141592653589793;
  static constexpr double kPiSquared = kPi * kPi;
  static constexpr double kJoin = 0.64;
  static constexpr double kLevyMass = 0.42259909466742107;  // 4 Φ(-1 / √kJoin)
  static constexpr double kRejected = 0;

  static double tilted_levy(double z, Random& random) {
    double normal = 0;
    while (normal * normal * kJoin < 1) normal = random.normal();
    const double x = 1 / (normal * normal);
    return random.exponential() > 0.5 * z * z * x ? x : kRejected;
  }

  static double inverse_gaussian(double mean, Random& random) {
    const double normal = random.normal();
    const double half = 0.5 * mean * normal * normal;
    const double larger = 1 + half + std::sqrt(half * (2 + half));
    const double x = random.uniform() * (1 + larger) < larger ? mean / larger : mean * larger;
    return x <= kJoin ? x : kRejected;
  }

  static bool under_series(double x, double uniform) {
    if (uniform < 0.994) return true;  // The second term is under 0.6% of the first.
    const double decay = x <= kJoin ? 2 / x : kPiSquared * x / 2;
    double sum = 1;
    for (double n = 1;; n += 2) {
      sum -= (2 * n + 1) * std::exp(-decay * n * (n + 1));
      if (uniform <= sum) return true;
      sum += (2 * n + 3) * std::exp(-decay * (n + 1) * (n + 2));
      if (uniform > sum) return false;
    }
  }
};

/// Gibbs sweeps: a Pólya-Gamma weight for each row, then the coefficients, which given those are Gaussian.
class PolyaGamma : public FullDataRival<PolyaGamma> {
 public:
  PolyaGamma(Index dimension, double prior_sd, std::size_t sweeps)
      : FullDataRival(dimension, prior_sd), sweeps_(sweeps) {}

  const VectorXd& draw() {
    for (std::size_t i = 0; i < sweeps_; ++i) {
      data_.pass(theta_, shift_, &precision_, [&](const Lanes& z, const Lanes& y) {
        return detail::Derivatives{y - 0.5, PolyaGammaVariates::draw(z, random_)};
      });
      theta_ = factor_.compute(precision_).matrixL().solve(shift_);
      theta_ += fresh_noise();
      factor_.matrixU().solveInPlace(theta_);
    }
    return theta_;
  }

 private:
  std::size_t sweeps_;
  VectorXd shift_;
  MatrixXd precision_;
  Eigen::LLT<MatrixXd> factor_;
};

}  // namespace sagald::bench
