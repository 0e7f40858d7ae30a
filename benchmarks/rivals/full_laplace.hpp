#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <stdexcept>

#include "logistic_data.hpp"

namespace sagald::bench {

/// The posterior's mode and the factor of its Hessian, by Newton's method from the last mode.
class LaplaceFit {
 public:
  explicit LaplaceFit(Index dimension) : mode_(VectorXd::Zero(dimension)) {}

  /// Does nothing if no row has come. Late in a stream one pass suffices.
  void update(LogisticData& data) {
    if (data.size() == rows_) return;
    rows_ = data.size();
    for (int iteration = 0; iteration < 200; ++iteration) {
      data.derivatives(mode_, gradient_, &hessian_);
      step_ = -factor_.compute(hessian_).solve(gradient_);
      const double squared_sds = -step_.dot(gradient_);
      if (squared_sds > 1) shorten_step(data);
      mode_ += step_;
      // What remains after a step of 0.1 sd is of second order.
      if (squared_sds < 0.01) return;
    }
    throw std::runtime_error("Newton's method did not find the mode");
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] const VectorXd& mode() const { return mode_; }
  [[nodiscard]] const Eigen::LLT<MatrixXd>& factor() const { return factor_; }

  /// W, upper triangular, where WWᵀ is the covariance.
  [[nodiscard]] MatrixXd root() const {
    return factor_.matrixU().solve(MatrixXd::Identity(mode_.size(), mode_.size()));
  }

 private:
  void shorten_step(LogisticData& data) {
    const double start = data(mode_, gradient_);
    for (int i = 0; i < 50 && !(data(mode_ + step_, gradient_) < start); ++i) step_ /= 2;
  }

  Index rows_ = -1;
  VectorXd mode_;
  VectorXd gradient_;
  VectorXd step_;
  MatrixXd hessian_;
  Eigen::LLT<MatrixXd> factor_;
};

/// The Gaussian at the mode of all rows so far, fitted again after each.
class FullLaplace : public FullDataRival<FullLaplace> {
 public:
  FullLaplace(Index dimension, double prior_sd) : FullDataRival(dimension, prior_sd), fit_(dimension) {}

  const VectorXd& draw() {
    fit_.update(data_);
    theta_ = fit_.factor().matrixU().solve(fresh_noise());
    return theta_ += fit_.mode();
  }

 private:
  LaplaceFit fit_;
};

}  // namespace sagald::bench
