#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/contract.hpp>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// Sums over the trajectories of one round. Each counts with its chance of acceptance, not with its luck.
struct TrajectorySums {
  double count = 0;
  double rejection = 0;
  double blocked = 0;  ///< Rejections that shorter steps would not prevent, as on leaving the support.
  double overlap = 0;  ///< Products of the whitened start and end, for each dimension.
  double spread = 0;   ///< Means of their squares, likewise.

  void add(const TrajectorySums& more) {
    count += more.count;
    rejection += more.rejection;
    blocked += more.blocked;
    overlap += more.overlap;
    spread += more.spread;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(count, rejection, blocked, overlap, spread);
    archive.require(count >= 0 && std::isfinite(count + rejection + blocked + overlap + spread),
                    "the trajectories");
  }
};

/// Split Hamiltonian Monte Carlo (Shahbaba, Lan, Johnson and Neal, 2014) in the fit's whitened coordinates.
/// The Gaussian turns exactly, the residual kicks, and a Metropolis test accepts or rejects.
class Trajectory {
 public:
  /// One move of `steps` turns through `angle`. `there` is workspace.
  template <class Model, class Target>
  void move(Context<Model>& context, Target& target, double angle, std::size_t steps, Point& here,
            Point& there, TrajectorySums& sums) {
    set_zero(momentum_, here.white.size());
    context.random.fill_normal(momentum_.data(), target.gaussian().dimension());
    const double start = squared_norm(here.white);
    const double before = start + squared_norm(momentum_);
    reflected_ = false;
    const End end = integrate(context, target, angle, steps, here, there);
    double chance = 0;
    double finish = start;
    double overlap = start;
    if (end == End::reached) {
      finish = squared_norm(there.white);
      overlap = dot(here.white, there.white);
      const double gaussian = 0.5 * (finish + squared_norm(momentum_) - before);
      const double allowed = context.random.exponential();
      const double error = gaussian + rise(context, target, here, there, allowed - gaussian);
      if (error < allowed) std::swap(here, there);  // Written so that NaN rejects.
      if (std::isfinite(error)) chance = std::exp(-std::max(error, 0.0));
    }
    const auto dimension = static_cast<double>(target.gaussian().dimension());
    sums.count += 1;
    sums.rejection += 1 - chance;
    sums.blocked += end == End::blocked ? 1 : (reflected_ ? kReflectedRejection : 0);
    sums.overlap += (start + (chance > 0 ? chance * (overlap - start) : 0)) / dimension;
    sums.spread += (start + (chance > 0 ? chance * 0.5 * (finish - start) : 0)) / dimension;
  }

 private:
  // So much rejection of reflected trajectories costs less than the steps that would resolve their walls.
  static constexpr double kReflectedRejection = 0.5;

  enum class End { reached, diverged, blocked };

  /// Whether the target finds a rise by integrating slopes.
  template <class Model, class Target>
  static constexpr bool kNeedsRoute = !Target::kHasEnergy && !kIsVectorRegression<Model>;

  template <class Model, class Target>
  double rise(Context<Model>& context, Target& target, Point& here, Point& there, double threshold) const {
    if constexpr (kNeedsRoute<Model, Target>) {
      return target.rise(context, here, there, threshold, /*travelled=*/!reflected_);
    } else {
      return target.rise(context, here, there, threshold);
    }
  }

  template <class Model, class Target>
  End integrate(Context<Model>& context, Target& target, double angle, std::size_t steps, Point& here,
                Point& there) {
    const bool bouncing = target.has_walls();
    if (bouncing) target.raise_walls(context, here);
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    // The tangent of half the angle makes a turn exact for a constant force, as from a centre that is off.
    const double half_kick = bouncing ? 0.5 * angle : sine / (1 + cosine);
    const auto kick = [&](const Point& point, double size) {
      add_scaled(momentum_, -size, point.force);
      // Between walls the true energy is nearly flat, and turning would only fight the walls' quadratics.
      if (bouncing) add_scaled(momentum_, -size, point.white);
    };
    if (!target.find_force(context, here)) return End::diverged;
    // Such a kick would have the trajectory rejected. Whatever replaces it keeps the target if it is as
    // reversible, and if the place alone decides: nothing at an end, and a reflection on the way.
    const auto in_wall = [&](const Point& point) {
      return !Target::kHasEnergy && is_sharp(point, 2 * half_kick);
    };
    if (!in_wall(here)) kick(here, half_kick);
    if constexpr (kNeedsRoute<Model, Target>) target.route().begin(here);
    there.white = here.white;
    for (std::size_t step = 1; step <= steps; ++step) {
      if (bouncing && !target.fly(context, there.white, momentum_, angle)) return End::diverged;
      if (!bouncing) turn(there.white, cosine, sine);
      there.locate(target.gaussian());
      if (!target.find_force(context, there)) return End::blocked;
      if constexpr (kNeedsRoute<Model, Target>) target.route().add(there);
      if (!in_wall(there)) {
        kick(there, step < steps ? 2 * half_kick : half_kick);
      } else if (step < steps) {
        reflect(there);
      }
    }
    return End::reached;
  }

  /// Of the whole energy's force. The residual's alone is also large far out in a long tail.
  static double squared_force(const Point& point) {
    return squared_norm(point.force) + 2 * dot(point.force, point.white) + squared_norm(point.white);
  }

  /// Whether the point is inside a wall that kicks of this size cannot resolve.
  static bool is_sharp(const Point& point, double kick) {
    constexpr double kHardest = 9;     // The square of a kick that would turn back most momenta.
    constexpr double kUsualForce = 3;  // Squared, for each dimension. A Gaussian's is 1.
    return kick * kick * (squared_force(point) - kUsualForce * static_cast<double>(point.force.size())) >
           kHardest;
  }

  /// From outside the wall, so that it costs no search (Neal, 2003, section 7).
  void reflect(const Point& point) {
    const double scale =
        -2 * (dot(point.force, momentum_) + dot(point.white, momentum_)) / squared_force(point);
    add_scaled(momentum_, scale, point.force);
    add_scaled(momentum_, scale, point.white);
    reflected_ = true;
  }

  void turn(Eigen::VectorXd& white, double cosine, double sine) {
    for (Eigen::Index i = 0; i < white.size(); i += kLanes) {
      const Lanes position = lanes_at(white.data() + i);
      Lanes& momentum = lanes_at(momentum_.data() + i);
      lanes_at(white.data() + i) = cosine * position + sine * momentum;
      momentum = cosine * momentum - sine * position;
    }
  }

  Eigen::VectorXd momentum_;
  bool reflected_ = false;
};

}  // namespace sagald::detail
