#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/policy/policy.hpp>
#include <sagald/statistics.hpp>

namespace sagald {

/// The Langevin step x += -eta g + sqrt(2 eta) xi, with g from `cache.estimate(context, g)`.
class EulerStep {
 public:
  /// Returns the strain, which is above 1, and the draw unhealthy, if the step is too large.
  template <class Model, class Cache>
  double run(Context<Model>& context, Cache& cache, const Plan& plan) {
    detail::require_positive("the schedule's step size", plan.step_size);
    const Eigen::Index dimension = context.position.size();
    gradient_.resize(dimension);
    previous_.setZero(dimension);
    noise_.resize(dimension);

    const std::size_t steps = plan.steps * plan.repeats;
    double jolts = 0;
    for (std::size_t i = 0; i < steps; ++i) {
      context.random.fill_normal(noise_);
      cache.estimate(context, gradient_);
      detail::require_length("the cache's estimate", gradient_.size(), dimension);
      const double jolt = move(context.position, plan.step_size);
      if (i > 0) jolts += jolt;
    }

    // Along a direction of curvature a / eta, the variance comes out 1 / (1 - a/2) times too large and the
    // mean of eta/2 |g' - g|² is 2a² / (2 - a). Batch noise adds to both; a steady drift adds to neither.
    if (steps > 1) {
      const double allowed = 1 + static_cast<double>(dimension) / 8;
      strain_ = 0.5 * plan.step_size * jolts / static_cast<double>(steps - 1) / allowed;
    }
    if (!(strain_ <= 1)) context.statistics.health = Health::unstable_step;
    return strain_;
  }

 private:
  friend struct detail::Access;

  /// Returns the squared change of the gradient since the last step.
  SAGALD_KERNEL double move(Eigen::VectorXd& position, double step_size) {
    detail::add_scaled(position, std::sqrt(2 * step_size), noise_);
    detail::add_scaled(position, -step_size, gradient_);
    detail::add_scaled(previous_, -1, gradient_);
    std::swap(previous_, gradient_);
    return detail::squared_norm(gradient_);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(strain_);
  }

  double strain_ = 0;  // Kept, because a run of one step cannot measure it.
  Eigen::VectorXd gradient_;
  Eigen::VectorXd previous_;
  Eigen::VectorXd noise_;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
