#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/models/prior.hpp>

#include "moments.hpp"
#include "streams.hpp"

// Exact answers, by methods that share nothing with the samplers under test.
namespace sagald::testing {

inline Moments linear_posterior(const Stream& stream, const GaussianPrior& prior, double noise_sd = 1) {
  const double weight = 1 / (noise_sd * noise_sd);
  const Eigen::LLT<Eigen::MatrixXd> factor(prior.precision() + weight * stream.x * stream.x.transpose());
  const Eigen::MatrixXd covariance =
      factor.solve(Eigen::MatrixXd::Identity(stream.dimension(), stream.dimension()));
  return exact_moments(factor.solve(prior.precision() * prior.mean() + weight * stream.x * stream.y),
                       covariance.diagonal().cwiseSqrt());
}

/// Minus the log posterior of a regression with the prior N(0, prior_sd²) on each coefficient.
template <class Loss>
struct RegressionEnergy {
  Loss loss;
  Stream stream;
  double prior_sd;

  double operator()(const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) const {
    Eigen::VectorXd z = stream.x.transpose() * theta;
    double energy = 0.5 * (theta / prior_sd).squaredNorm();
    for (Eigen::Index k = 0; k < z.size(); ++k) {
      energy += loss.value(z[k], stream.y[k]);
      z[k] = loss.slope(z[k], stream.y[k]);
    }
    gradient = stream.x * z + theta / (prior_sd * prior_sd);
    return energy;
  }

  /// A root of the covariance that the posterior would have if each row had curvature 1/4.
  [[nodiscard]] Eigen::MatrixXd narrow_root() const {
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(stream.dimension(), stream.dimension());
    const Eigen::MatrixXd precision =
        identity / (prior_sd * prior_sd) + 0.25 * stream.x * stream.x.transpose();
    return precision.llt().matrixU().solve(identity);
  }
};

/// Plain Metropolis-adjusted Hamiltonian Monte Carlo on all the data. `energy(theta, gradient)` returns minus
/// the log density. The metric starts as `root` and is learnt, with the step size, before any draw is kept.
template <class Energy>
class ExactChain {
 public:
  ExactChain(const Energy& energy, const Eigen::MatrixXd& root, std::uint64_t seed)
      : energy_(energy), root_(root), random_(seed), theta_(Eigen::VectorXd::Zero(root.rows())) {
    value_ = energy_(theta_, gradient_);
    const Eigen::Index dimension = root.rows();
    for (Eigen::Index window = 50; window <= std::max<Eigen::Index>(800, 16 * dimension); window *= 2) {
      const Eigen::MatrixXd raw = run(window, true);
      const Eigen::MatrixXd white = root_.template triangularView<Eigen::Upper>().solve(raw);
      const Eigen::MatrixXd centred = white.colwise() - white.rowwise().mean();
      Eigen::MatrixXd covariance = centred * centred.transpose();
      covariance.diagonal() *= 1 + static_cast<double>(dimension) / static_cast<double>(window);
      covariance.diagonal().array() += 1;
      covariance /= static_cast<double>(window + dimension);
      // Reversed twice, a lower factor is an upper one, which keeps the root triangular.
      const Eigen::MatrixXd lower = Eigen::MatrixXd(covariance.reverse()).llt().matrixL();
      root_ = root_ * lower.reverse();
    }
    run(200, true);
  }

  Eigen::MatrixXd draws(Eigen::Index count) { return run(count, false); }

 private:
  Eigen::MatrixXd run(Eigen::Index count, bool adapt) {
    Eigen::MatrixXd kept(theta_.size(), count);
    for (Eigen::Index i = 0; i < count; ++i) {
      const double acceptance = move();
      if (adapt) step_ = std::min(0.7, step_ * std::exp(0.3 * (acceptance - 0.85)));
      kept.col(i) = theta_;
    }
    return kept;
  }

  double move() {
    const double step = step_ * (0.5 + 0.5 * random_.uniform());
    const auto steps = static_cast<int>(std::min(500.0, 1 + (1 + random_.uniform()) / step));
    Eigen::VectorXd momentum = normal_matrix(theta_.size(), 1, random_);
    Eigen::VectorXd theta = theta_;
    Eigen::VectorXd gradient = gradient_;
    const double start = value_ + 0.5 * momentum.squaredNorm();
    double value = value_;
    for (int i = 0; i < steps; ++i) {
      momentum -= 0.5 * step * (root_.transpose() * gradient);
      theta += step * (root_ * momentum);
      value = energy_(theta, gradient);
      momentum -= 0.5 * step * (root_.transpose() * gradient);
    }
    const double ratio = std::exp(start - value - 0.5 * momentum.squaredNorm());
    if (random_.uniform() < ratio) {
      theta_ = theta;
      gradient_ = gradient;
      value_ = value;
    }
    return std::isnan(ratio) ? 0 : std::min(1.0, ratio);
  }

  Energy energy_;
  Eigen::MatrixXd root_;  // Upper triangular.
  Random random_;
  Eigen::VectorXd theta_;
  Eigen::VectorXd gradient_;
  double value_ = 0;
  double step_ = 0.2;
};

/// A long exact run on a regression's posterior.
template <class Loss>
Moments long_run(const Loss& loss, const Stream& stream, double prior_sd, Eigen::Index draws = 4000) {
  const RegressionEnergy<Loss> energy{loss, stream, prior_sd};
  return moments_of(ExactChain(energy, energy.narrow_root(), 99).draws(draws));
}

}  // namespace sagald::testing
