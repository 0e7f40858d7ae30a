#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/kernel/direct.hpp>
#include <sagald/detail/kernel/slice.hpp>
#include <sagald/detail/kernel/trajectory.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/parts.hpp>

namespace sagald::detail {

/// A round of `Auto`: slice moves, then `repeats` trajectories of `steps` kicks, `step_size` radians apart.
/// With no kicks the moves are direct ones, where the target allows that.
struct Round : Plan {
  Round(const Plan& plan) : Plan(plan) {}  // A user's schedule gives a bare plan.

  std::size_t slices = 0;
  bool measure_roughness = false;  ///< Though no direct move is made.
  bool cold = false;  ///< The start was set, or is left over from another fit, and so is no draw.
  bool first = true;  ///< Of the draw, as is the next.
  bool last = true;
};

struct RoundOutcome : TrajectorySums {
  double roughness = HUGE_VAL;  ///< See `DirectMove`.
};

/// The step of `Auto`, for either target. While the posterior stands still, which moves it makes never
/// depends on where the chain stands.
class SplitStep {
 public:
  template <class Model, class Target>
  RoundOutcome run(Context<Model>& context, Target& target, const Round& round) {
    RoundOutcome outcome;
    if (round.repeats + round.slices == 0 || context.inverse_temperature < 1) {
      here_.has_force = false;  // It may outlive its batch.
      return outcome;
    }
    GaussianFit& gaussian = target.gaussian();
    context.statistics.acceptance = 1;
    if (target.is_gaussian()) {
      context.random.fill_normal(gaussian.white().data(), gaussian.dimension());
      gaussian.publish(context.position);
      here_.energy = here_.walls = here_.noise = 0;
      here_.has_force = false;
    } else {
      if (round.first) enter(context, target, round);
      move(context, target, round, outcome);
      gaussian.publish(here_.white, here_.theta, context.position);
      if (round.last) target.record_draw(context, here_);
    }
    if (round.last) gaussian.clear_movement();
    return outcome;
  }

  /// The point in hand is no longer the last draw.
  void recover(Interruption /*cause*/) {
    here_.energy = HUGE_VAL;
    here_.has_force = false;
  }

 private:
  friend struct Access;

  template <class Archive>
  void archive_state(Archive& archive) {
    direct_.archive(archive);
    archive(here_.energy, here_.walls, here_.noise, here_.has_force);
    if (here_.has_force) archive(here_.force);
  }

  template <class Model, class Target>
  void enter(Context<Model>& context, Target& target, const Round& round) {
    GaussianFit& gaussian = target.gaussian();
    for (Point* point : {&here_, &there_}) point->resize(gaussian.white().size());
    copy_head(here_.white, gaussian.white());
    copy_head(here_.theta, gaussian.place());
    const bool unchanged = !gaussian.changed() && target.same_batch();
    here_.has_force = here_.has_force && unchanged;
    if (round.cold) centre_far_start(gaussian);
    if constexpr (Target::kHasEnergy) {
      const double before = std::isfinite(here_.energy) ? here_.energy + here_.walls : 0;
      // A direct move hardly consults its start's energy. Carrying changes that by about the root of movement
      // times roughness, so within the tolerance the last draw's will do.
      const double tolerance = context.options.tolerance;
      const bool close = round.steps + round.slices == 0 && target.same_batch() &&
                         gaussian.movement() * direct_.roughness() < tolerance * tolerance;
      here_.has_energy = std::isfinite(here_.energy) && (close || here_.has_force);
      target.enter(context, here_);
      if (round.steps > 0 && gaussian.movement() > 0) leave_walls(context, target, before);
    } else {
      target.enter(context, here_);
    }
  }

  /// From far out in a long tail, the chain would come in by only about an sd a trajectory.
  void centre_far_start(GaussianFit& gaussian) {
    constexpr double kStandardErrors = 3;  // Of a chi-square.
    const auto size = static_cast<double>(gaussian.dimension());
    if (squared_norm(here_.white) < size + kStandardErrors * std::sqrt(2 * size)) return;
    set_zero(here_.white, here_.white.size());
    here_.locate(gaussian);
  }

  /// `before` is the residual at the last draw.
  template <class Model, class Target>
  void leave_walls(Context<Model>& context, Target& target, double before) {
    constexpr int kMostSlices = 16;
    for (int i = 0; i < kMostSlices && here_.energy + here_.walls > before + kMostCarriedRise; ++i)
      slice_.move(context, target, nullptr, here_, there_);
  }

  template <class Model, class Target>
  void move(Context<Model>& context, Target& target, const Round& round, RoundOutcome& outcome) {
    // What has most likely gone wrong lies along the fit's own shift, which an ellipse through many
    // coefficients would hardly explore.
    constexpr double kLeastShift = 1e-100;
    const Eigen::VectorXd& shift = target.gaussian().shift();
    const bool shifted =
        round.slices > 0 && squared_norm(shift) > kLeastShift && std::isfinite(squared_norm(shift));
    // Without energies, such an ellipse also costs a dozen gradients.
    constexpr Eigen::Index kMostForEllipses = 16;
    const bool lines_only =
        !Target::kHasEnergy && shifted && target.gaussian().dimension() > kMostForEllipses;
    for (std::size_t i = 0; i < round.slices; i += lines_only ? 2 : 1)
      slice_.move(context, target, shifted && i % 2 == 0 ? &shift : nullptr, here_, there_);

    if constexpr (Target::kHasEnergy) {
      if (round.measure_roughness) direct_.propose(context, target, there_);
      double moved = 0;
      for (std::size_t i = 0; round.steps == 0 && i < round.repeats; ++i)
        moved += direct_.move(context, target, here_, there_) ? 1 : 0;
      if (round.repeats > 0) context.statistics.acceptance = moved / static_cast<double>(round.repeats);
      outcome.roughness = direct_.roughness();
    }
    if (round.steps == 0 || round.repeats == 0) return;

    // The angle is drawn at random, so that no width of the posterior resonates with it.
    constexpr double kJitter = 0.3;
    // A little over a quarter turn: the kicks grow without bound at a half.
    constexpr double kWidestAngle = 1.6;
    require_positive("the schedule's step_size", round.step_size);
    for (std::size_t i = 0; i < round.repeats; ++i) {
      const double angle =
          std::min(round.step_size, kWidestAngle) * (1 + kJitter * (2 * context.random.uniform() - 1));
      trajectory_.move(context, target, angle, round.steps, here_, there_, outcome);
    }
    context.statistics.acceptance = 1 - outcome.rejection / outcome.count;
  }

  DirectMove direct_;
  EllipticalSlice slice_;
  Trajectory trajectory_;
  Point here_, there_;
};

}  // namespace sagald::detail
