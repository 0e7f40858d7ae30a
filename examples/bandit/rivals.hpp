#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <random>
#include <sagald/models/losses.hpp>

inline Eigen::Index best_arm(const Eigen::MatrixXd& arms, const Eigen::VectorXd& theta) {
  Eigen::Index best = 0;
  (arms.transpose() * theta).maxCoeff(&best);
  return best;
}

/// The predictor at the mode of N(mean, variance) times one row's likelihood. The loss's slope bends at 0
/// alone, so Newton's method converges from there without overshooting.
inline double modal_predictor(double mean, double variance, double reward) {
  using Loss = sagald::LogisticLoss;
  double z = 0;
  for (double step = 1; std::abs(step) > 1e-6; z -= step) {
    step = (z + variance * Loss::slope(z, reward) - mean) / (1 + variance * Loss::curvature(z, reward));
  }
  return z;
}

/// Thompson sampling from a Gaussian with independent coefficients, which takes in each row once.
class DiagonalLaplace {
 public:
  DiagonalLaplace(Eigen::Index dimension, double prior_sd, std::uint64_t seed)
      : mean_(Eigen::VectorXd::Zero(dimension)),
        precision_(Eigen::VectorXd::Constant(dimension, 1 / (prior_sd * prior_sd))),
        random_(seed) {}

  Eigen::Index choose(const Eigen::MatrixXd& arms) {
    Eigen::VectorXd theta = mean_;
    for (Eigen::Index j = 0; j < theta.size(); ++j) theta[j] += normal_(random_) / std::sqrt(precision_[j]);
    return best_arm(arms, theta);
  }

  void learn(const Eigen::VectorXd& x, double reward) {
    const Eigen::VectorXd gain = x.cwiseQuotient(precision_);
    const double z = modal_predictor(x.dot(mean_), x.dot(gain), reward);
    mean_ -= sagald::LogisticLoss::slope(z, reward) * gain;
    precision_ += sagald::LogisticLoss::curvature(z, reward) * x.cwiseAbs2();
  }

 private:
  Eigen::VectorXd mean_;
  Eigen::VectorXd precision_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

/// Thompson sampling from a Gaussian with a full covariance, which takes in each row once. With a half-life
/// the rows' quadratics fade and the prior does not, as in sagald.
class CorrelatedLaplace {
 public:
  CorrelatedLaplace(Eigen::Index dimension, double prior_sd, std::uint64_t seed, double half_life = HUGE_VAL)
      : prior_(Eigen::MatrixXd::Identity(dimension, dimension) / (prior_sd * prior_sd)),
        precision_(prior_),
        shift_(Eigen::VectorXd::Zero(dimension)),
        factor_(precision_),
        kept_(std::exp2(-1 / half_life)),
        random_(seed) {}

  Eigen::Index choose(const Eigen::MatrixXd& arms) {
    Eigen::VectorXd white = factor_.matrixL().solve(shift_);
    for (double& value : white) value += normal_(random_);
    return best_arm(arms, factor_.matrixU().solve(white));
  }

  void learn(const Eigen::VectorXd& x, double reward) {
    const Eigen::VectorXd gain = factor_.solve(x);
    const double z = modal_predictor(gain.dot(shift_), gain.dot(x), reward);
    const double curvature = sagald::LogisticLoss::curvature(z, reward);
    shift_ = kept_ * shift_ + (curvature * z - sagald::LogisticLoss::slope(z, reward)) * x;
    precision_ = kept_ * precision_ + (1 - kept_) * prior_ + curvature * x * x.transpose();
    factor_.compute(precision_);
  }

 private:
  Eigen::MatrixXd prior_;
  Eigen::MatrixXd precision_;
  Eigen::VectorXd shift_;  // The precision times the mean.
  Eigen::LLT<Eigen::MatrixXd> factor_;
  double kept_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

/// Plays a random arm one time in 20, and otherwise the best under an online fit with a full covariance.
class EpsilonGreedy {
 public:
  EpsilonGreedy(Eigen::Index dimension, double prior_sd, std::uint64_t seed)
      : mean_(Eigen::VectorXd::Zero(dimension)),
        covariance_(prior_sd * prior_sd * Eigen::MatrixXd::Identity(dimension, dimension)),
        random_(seed) {}

  Eigen::Index choose(const Eigen::MatrixXd& arms) {
    // Before any reward all arms tie.
    const bool explore = std::bernoulli_distribution(0.05)(random_) || mean_.isZero(0);
    return explore ? std::uniform_int_distribution<Eigen::Index>(0, arms.cols() - 1)(random_)
                   : best_arm(arms, mean_);
  }

  void learn(const Eigen::VectorXd& x, double reward) {
    const Eigen::VectorXd gain = covariance_ * x;
    const double z = modal_predictor(x.dot(mean_), x.dot(gain), reward);
    const double curvature = sagald::LogisticLoss::curvature(z, reward);
    mean_ -= sagald::LogisticLoss::slope(z, reward) * gain;
    covariance_ -= curvature / (1 + curvature * x.dot(gain)) * gain * gain.transpose();
  }

 private:
  Eigen::VectorXd mean_;
  Eigen::MatrixXd covariance_;
  std::mt19937_64 random_;
};
