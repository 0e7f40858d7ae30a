#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/models/losses.hpp>

#include "rival.hpp"

namespace sagald::bench {

/// A Gaussian N(m, WWᵀ) that takes in each row once, by a Newton step at its mean, and keeps no rows.
class OnlineLaplace : public Rival<OnlineLaplace> {
 public:
  OnlineLaplace(Index dimension, double prior_sd) : Rival(dimension) {
    root_.reset(dimension, dimension);
    for (Index j = 0; j < dimension; ++j) root_(j, j) = prior_sd;
    for (VectorXd* vector : {&mean_, &row_, &white_, &gain_}) vector->setZero(detail::padded(dimension));
  }

  SAGALD_KERNEL void add(const Row& x, double y) {
    row_.head(x.size()) = x;
    root_.transposed_times(row_.data(), white_.data());
    root_.times(white_.data(), gain_.data());
    const double chance = LogisticLoss::mean(detail::dot(row_, mean_));
    const double curvature = chance * (1 - chance);
    const double narrowing = 1 + curvature * detail::dot(white_, white_);
    detail::add_scaled(mean_, (y - chance) / narrowing, gain_);
    root_.add_outer(-curvature / (narrowing + std::sqrt(narrowing)), gain_.data(), white_.data());
    ++calls_;
  }

  SAGALD_KERNEL const VectorXd& draw() {
    root_.times(fresh_noise().data(), gain_.data());
    return theta_ = (mean_ + gain_).head(theta_.size());
  }

  [[nodiscard]] Statistics statistics() const { return with_calls(calls_); }

 private:
  detail::Tiles root_;
  VectorXd mean_;
  VectorXd row_;
  VectorXd white_;
  VectorXd gain_;
  std::uint64_t calls_ = 0;
};

/// The online Laplace of the paper's table: a Gaussian with independent coefficients, moved to the mode of
/// itself times each new row.
class DiagonalLaplace : public Rival<DiagonalLaplace> {
 public:
  DiagonalLaplace(Index dimension, double prior_sd, double prior_mean = 0)
      : Rival(dimension),
        mean_(VectorXd::Constant(dimension, prior_mean)),
        precision_(VectorXd::Constant(dimension, 1 / (prior_sd * prior_sd))) {}

  void add(const Row& x, double y) {
    gain_ = x.cwiseQuotient(precision_);
    const double z = modal_predictor(x.dot(mean_), x.dot(gain_), y);
    mean_ -= LogisticLoss::slope(z, y) * gain_;
    precision_ += LogisticLoss::curvature(z, y) * x.cwiseAbs2();
  }

  const VectorXd& draw() { return theta_ = mean_ + fresh_noise().cwiseQuotient(precision_.cwiseSqrt()); }

  [[nodiscard]] Statistics statistics() const { return with_calls(calls_); }

 private:
  /// Solves z + variance * slope(z) = mean. The loss's slope bends at 0 alone, so Newton's method converges
  /// from there without overshooting.
  double modal_predictor(double mean, double variance, double y) {
    double z = 0;
    for (double step = 1; std::abs(step) > 1e-6; z -= step, ++calls_) {
      step =
          (z + variance * LogisticLoss::slope(z, y) - mean) / (1 + variance * LogisticLoss::curvature(z, y));
    }
    return z;
  }

  VectorXd mean_;
  VectorXd precision_;
  VectorXd gain_;
  std::uint64_t calls_ = 0;
};

}  // namespace sagald::bench
