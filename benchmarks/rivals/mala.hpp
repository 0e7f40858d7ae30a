#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>

#include "full_laplace.hpp"
#include "logistic_data.hpp"

namespace sagald::bench {

/// Metropolis-adjusted Langevin steps on all rows.
class Mala : public FullDataRival<Mala> {
 public:
  enum class Tuning {
    paper,          ///< The step size 0.1 / (1 + t/2) in every direction.
    preconditioned  ///< Whitened by a Laplace fit, made again as t grows by a quarter; 57% acceptance.
  };

  Mala(Index dimension, double prior_sd, std::size_t steps, Tuning tuning)
      : FullDataRival(dimension, prior_sd), steps_(steps), tuning_(tuning), fit_(dimension) {}

  const VectorXd& draw() {
    if (data_.size() != rows_) take_in_rows();
    for (std::size_t i = 0; i < steps_; ++i) {
      const double acceptance = move();
      if (!whitened()) continue;
      step_size_ *= std::exp((acceptance - 0.574) / (10 + moves_since_fit_));
      moves_since_fit_ += 0.1;
    }
    return theta_;
  }

 private:
  [[nodiscard]] bool whitened() const { return tuning_ == Tuning::preconditioned; }

  void take_in_rows() {
    rows_ = data_.size();
    if (!whitened()) {
      step_size_ = decayed_step(0.1, rows_);
    } else if (4 * rows_ > 5 * fit_.rows()) {
      // After many rows at once the old draw lies far out in a tail, where MALA sticks.
      const bool lost = rows_ > 2 * fit_.rows() + 10;
      fit_.update(data_);
      root_ = fit_.root();
      moves_since_fit_ = 0;
      if (lost) theta_ = fit_.mode() + root_ * fresh_noise();
    }
    energy_ = evaluate(theta_, gradient_);
  }

  /// The gradient is in whitened coordinates.
  double evaluate(const VectorXd& point, VectorXd& gradient) {
    if (!whitened()) return data_(point, gradient);
    const double energy = data_(point, work_);
    gradient.noalias() = root_.transpose() * work_;
    return energy;
  }

  double move() {
    const VectorXd& noise = fresh_noise();
    jump_ = std::sqrt(2 * step_size_) * noise - step_size_ * gradient_;
    proposal_ = theta_;
    if (whitened()) {
      proposal_.noalias() += root_ * jump_;
    } else {
      proposal_ += jump_;
    }
    const double energy = evaluate(proposal_, proposal_gradient_);
    const double backward = (jump_ - step_size_ * proposal_gradient_).squaredNorm() / (4 * step_size_);
    const double ratio = std::exp(energy_ - energy + 0.5 * noise.squaredNorm() - backward);
    if (random_.uniform() < ratio) {
      theta_.swap(proposal_);
      gradient_.swap(proposal_gradient_);
      energy_ = energy;
    }
    return std::min(1.0, ratio);
  }

  std::size_t steps_;
  Tuning tuning_;
  LaplaceFit fit_;
  MatrixXd root_;
  double step_size_ = 0.5;
  double moves_since_fit_ = 0;  // In tens. The adaptation dies away as it grows.

  Index rows_ = -1;
  double energy_ = 0;
  VectorXd gradient_;
  VectorXd jump_;
  VectorXd proposal_;
  VectorXd proposal_gradient_;
  VectorXd work_;
};

}  // namespace sagald::bench
