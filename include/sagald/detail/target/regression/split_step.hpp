#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/target/regression/billiard.hpp>
#include <sagald/detail/target/regression/envelope.hpp>
#include <sagald/detail/target/regression/force.hpp>
#include <sagald/detail/target/regression/quadratic_cache.hpp>
#include <sagald/errors.hpp>
#include <sagald/policy/policy.hpp>
#include <utility>

namespace sagald::detail {

/// Sums over the trajectories of one round.
struct SplitOutcome {
  double moves = 0;
  double accepted = 0;
  double rejection = 0;  ///< Chances of rejection.
  double overlap = 0;    ///< Expected products of the whitened start and end.
  double spread = 0;     ///< Expected means of their squares.
  double roughness = 0;  ///< Squared changes of the residual energy.
};

/// The step of `RegressionAuto`: Hamiltonian trajectories in the fit's whitened coordinates, each accepted or
/// rejected on the batch's energy. The Gaussian part turns exactly, and the residuals give `plan.steps`
/// kicks, `plan.step_size` apart. With no kicks, it proposes fresh draws from the fit.
class SplitStep {
 public:
  template <class Model>
  SplitOutcome run(Context<Model>& context, QuadraticCache& cache, const Plan& plan) {
    SplitOutcome outcome;
    if (plan.repeats == 0 || context.inverse_temperature < 1) return outcome;
    GaussianFit& gaussian = cache.gaussian();
    if (kHasGaussianPosterior<Model> || cache.batch().size() == 0) {
      context.random.fill_normal(gaussian.white().data(), gaussian.dimension());
      gaussian.colour(gaussian.white(), cache.place());
      outcome.moves = outcome.accepted = 1;
    } else if constexpr (!kHasGaussianPosterior<Model>) {
      run_on_batch(context, cache, plan, outcome);
    }
    context.position = cache.place().head(gaussian.dimension());
    context.statistics.acceptance = 1 - outcome.rejection / std::max(outcome.moves, 1.0);
    return outcome;
  }

 private:
  friend struct Access;

  template <class Archive>
  void archive_state(Archive& archive) {
    envelope_.archive(archive);
  }

  template <class Model>
  void run_on_batch(Context<Model>& context, QuadraticCache& cache, const Plan& plan, SplitOutcome& outcome) {
    constexpr int kMostBatches = 24;
    for (int attempt = 0; attempt < kMostBatches; ++attempt) {
      size_workspace(cache);
      if (has_kicks(cache.batch(), plan)) {
        envelope_ = Envelope();
        energy_ = energy(context, cache.batch(), cache.place(), residuals_);
      } else {
        begin_directly(context, cache);
      }
      require_defined(energy_, cache.gaussian().white());
      std::size_t done = 0;
      while (done < plan.repeats && move(context, cache, plan, outcome)) ++done;
      if (done == plan.repeats) return;
      cache.renew_batch(context);
    }
    context.statistics.health = Health::noisy_batch;
  }

  static bool has_kicks(const Batch& batch, const Plan& plan) {
    return plan.steps > 0 || batch.walls().size() > 0;
  }

  void size_workspace(const QuadraticCache& cache) {
    const Eigen::Index size = cache.place().size();
    if (white_.size() != size) {
      for (Eigen::VectorXd* vector : {&white_, &momentum_, &point_, &force_}) vector->setZero(size);
    }
    const Batch& batch = cache.batch();
    if (residuals_.size() < padded(batch.smooth().size()) + padded(batch.walls().size())) {
      residuals_.resize(batch.smooth().capacity() + batch.walls().capacity());
      proposed_.resize(residuals_.size());
    }
  }

  template <class Model>
  static double energy(Context<Model>& context, const Batch& batch, const Eigen::VectorXd& point,
                       Eigen::VectorXd& residuals) {
    context.statistics.gradient_calls += batch.size();
    double sum = batch.smooth().energy(context.model.loss(), point.data(), residuals.data());
    if constexpr (kHasWall<LossOf<Model>>) {
      const LessWall<LossOf<Model>> line{context.model.loss()};
      sum += batch.walls().energy(line, point.data(), residuals.data() + padded(batch.smooth().size()));
    }
    return sum;
  }

  /// Far out, NaN is overflow and rejects the move. Near the fit that would cut off part of the posterior.
  static void require_defined(double energy, const Eigen::VectorXd& white) {
    if (!std::isnan(energy) || !(white.squaredNorm() < static_cast<double>(4 * white.size() + 60))) return;
    throw NumericalError("the loss of some row is NaN at a point that the sampler needs");
  }

  /// One trajectory. False if the batch proved too noisy, in which case the chain has not moved.
  template <class Model>
  bool move(Context<Model>& context, QuadraticCache& cache, const Plan& plan, SplitOutcome& outcome) {
    GaussianFit& gaussian = cache.gaussian();
    Batch& batch = cache.batch();
    const bool direct = !has_kicks(batch, plan);
    double error = direct ? propose_directly(context, cache) : integrate(context, cache, plan);
    if (!direct) error += evaluate_proposal(context, cache) - energy_;
    // Written so that NaN rejects.
    const bool accepted = error < context.random.exponential() && std::isfinite(proposed_energy_);
    if ((accepted || direct) && !batch.tolerates(batch.smooth().noise(residuals_.data(), proposed_.data()),
                                                 context.options.tolerance)) {
      return false;
    }
    record(gaussian.white(), error, proposed_energy_ - energy_, outcome);
    if (accepted) {
      gaussian.white().swap(white_);
      cache.place().swap(point_);
      residuals_.swap(proposed_);
      energy_ = proposed_energy_;
      ++outcome.accepted;
    }
    return true;
  }

  /// The energy at `white_`.
  template <class Model>
  double evaluate_proposal(Context<Model>& context, const QuadraticCache& cache) {
    cache.gaussian().colour(white_, point_);
    proposed_energy_ = energy(context, cache.batch(), point_, proposed_);
    require_defined(proposed_energy_, white_);
    return proposed_energy_;
  }

  /// Finds the energy at the chain's place, and at the first proposal in the same pass over the batch.
  template <class Model>
  void begin_directly(Context<Model>& context, QuadraticCache& cache) {
    RowBlock& rows = cache.batch().smooth();
    const auto& loss = context.model.loss();
    base_ = rows.base(loss);
    if (cache.news() > 0.1) envelope_.loosen();
    context.random.fill_normal(white_.data(), cache.gaussian().dimension());
    cache.gaussian().colour(white_, point_);
    rows.x().times(cache.place().data(), residuals_.data());
    rows.x().times(point_.data(), proposed_.data());
    context.statistics.gradient_calls += 2 * cache.batch().size();
    energy_ = rows.energy_of_products(loss, residuals_.data());
    proposed_energy_ = rows.energy_of_products(loss, proposed_.data());
    require_defined(proposed_energy_, white_);
    proposal_ready_ = true;
  }

  /// Tierney's rejection-sampling chain. Draws from the fit are thinned until they follow the posterior
  /// wherever the envelope holds, so only a start outside it can fail the test. Returns what is left to test.
  template <class Model>
  double propose_directly(Context<Model>& context, const QuadraticCache& cache) {
    constexpr int kMostTries = 32;
    const double level = base_ + envelope_.level();
    for (int attempt = 0; attempt < kMostTries; ++attempt) {
      if (!std::exchange(proposal_ready_, false)) {
        context.random.fill_normal(white_.data(), cache.gaussian().dimension());
        evaluate_proposal(context, cache);
      }
      const double found = proposed_energy_;
      envelope_.learn(found - base_);
      if (found - level < context.random.exponential())
        return std::min(found, level) - std::min(energy_, level);
    }
    return HUGE_VAL;
  }

  SAGALD_KERNEL void record(const Eigen::VectorXd& start, double error, double change,
                            SplitOutcome& outcome) const {
    const double chance = error < 30 ? (error > 0 ? std::exp(-error) : 1) : 0;
    const double square = dot(start, start);
    outcome.moves += 1;
    outcome.rejection += 1 - chance;
    outcome.roughness += change * change < 9 ? change * change : 9;
    outcome.overlap += square;
    outcome.spread += square;
    if (chance == 0) return;
    outcome.overlap += chance * (dot(start, white_) - square);
    outcome.spread += chance * 0.5 * (dot(white_, white_) - square);
  }

  /// Leaves the trajectory's end in `white_`, and returns the change in the Gaussian and kinetic energies.
  template <class Model>
  double integrate(Context<Model>& context, const QuadraticCache& cache, const Plan& plan) {
    const GaussianFit& gaussian = cache.gaussian();
    const RowBlock& walls = cache.batch().walls();
    const bool bouncing = walls.size() > 0;
    const std::size_t kicks = plan.steps > 0 ? plan.steps : 4;
    // Jitter keeps the trajectories from resonating.
    const double step = (plan.steps > 0 ? plan.step_size : 0.4) * (0.9 + 0.2 * context.random.uniform());
    white_ = gaussian.white();
    context.random.fill_normal(momentum_.data(), gaussian.dimension());
    const double before = dot(white_, white_) + dot(momentum_, momentum_);
    if constexpr (kHasWall<LossOf<Model>>) {
      if (bouncing) billiard_.raise(context.model.loss(), walls, cache.place(), context.random);
    }

    for (std::size_t kick = 0; kick <= kicks; ++kick) {
      const double time = kick == 0 || kick == kicks ? step / 2 : step;
      if (!bouncing) {
        turn(time);
      } else if (!billiard_.fly(walls, gaussian.root(), white_, momentum_, time)) {
        return HUGE_VAL;
      }
      if (kick == kicks) break;
      pull_.find(cache.batch(), gaussian, context.model.loss(), white_, force_);
      context.statistics.gradient_calls += cache.batch().size();
      // Between walls the true energy is nearly flat, and turning would only fight the walls' quadratics.
      if (bouncing) add_scaled(force_, 1, white_);
      add_scaled(momentum_, -step, force_);
      if (!(dot(momentum_, momentum_) < 1e6 + 100 * before)) return HUGE_VAL;
    }
    if (bouncing)
      context.statistics.gradient_calls += static_cast<std::uint64_t>(billiard_.passes() * walls.size());
    return 0.5 * (dot(white_, white_) + dot(momentum_, momentum_) - before);
  }

  void turn(double angle) {
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    force_ = cosine * white_ + sine * momentum_;
    momentum_ = cosine * momentum_ - sine * white_;
    white_ = force_;
  }

  Billiard billiard_;
  Force pull_;
  Envelope envelope_;
  double energy_ = 0;
  double proposed_energy_ = 0;
  double base_ = 0;
  bool proposal_ready_ = false;
  Eigen::VectorXd residuals_;  // Of each row of the batch, at the chain's place.
  Eigen::VectorXd proposed_;
  Eigen::VectorXd white_;
  Eigen::VectorXd momentum_;
  Eigen::VectorXd point_;
  Eigen::VectorXd force_;
};

}  // namespace sagald::detail
