#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <random>

/// Of each row of `slate`.
inline Eigen::VectorXd choice_chances(const Eigen::MatrixXd& slate, const Eigen::VectorXd& theta) {
  const Eigen::ArrayXd utilities = slate.lazyProduct(theta);
  const Eigen::VectorXd odds = (utilities - utilities.maxCoeff()).exp();
  return odds / odds.sum();
}

/// A Gaussian with a full covariance, which takes in each choice once, at the mode of their product.
class ChoiceLaplace {
 public:
  ChoiceLaplace(Eigen::Index dimension, double prior_sd, std::uint64_t seed)
      : mean_(Eigen::VectorXd::Zero(dimension)),
        precision_(Eigen::MatrixXd::Identity(dimension, dimension) / (prior_sd * prior_sd)),
        factor_(precision_),
        random_(seed) {}

  Eigen::VectorXd draw() {
    Eigen::VectorXd white(mean_.size());
    for (double& value : white) value = normal_(random_);
    return mean_ + factor_.matrixU().solve(white);
  }

  /// Newton's method, with steps short enough not to overshoot.
  void learn(const Eigen::MatrixXd& slate, Eigen::Index picked) {
    Eigen::VectorXd mode = mean_;
    Eigen::MatrixXd hessian;
    for (double reach = 1; reach > 1e-4;) {
      const Eigen::VectorXd chances = choice_chances(slate, mode);
      const Eigen::MatrixXd centred = slate.rowwise() - chances.transpose().lazyProduct(slate).eval();
      hessian = precision_ + centred.transpose().lazyProduct(chances.asDiagonal() * centred);
      const Eigen::VectorXd descent = centred.row(picked).transpose() - precision_.lazyProduct(mode - mean_);
      const Eigen::VectorXd step = factor_.compute(hessian).solve(descent);
      reach = slate.lazyProduct(step).cwiseAbs().maxCoeff();
      mode += step / std::max(reach, 1.0);
    }
    mean_ = mode;
    precision_ = hessian;
  }

 private:
  Eigen::VectorXd mean_;
  Eigen::MatrixXd precision_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};
