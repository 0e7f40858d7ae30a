#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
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
      const double error = gaussian + target.rise(context, here, there, allowed - gaussian);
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
    kick(here, half_kick);
    there.white = here.white;
    for (std::size_t step = 1; step <= steps; ++step) {
      if (bouncing && !target.fly(context, there.white, momentum_, angle)) return End::diverged;
      if (!bouncing) turn(there.white, cosine, sine);
      there.locate(target.gaussian());
      if (!target.find_force(context, there)) return End::blocked;
      if (!Target::kHasEnergy && step < steps && reflect(there, 2 * half_kick)) continue;
      kick(there, step < steps ? 2 * half_kick : half_kick);
    }
    return End::reached;
  }

  /// A kick so hard comes from inside a wall that the step was too long to resolve, and would be rejected.
  /// Reflecting in its place is as reversible, and keeps the energy (Neal, 2003, section 7).
  bool reflect(const Point& point, double kick) {
    constexpr double kHardest = 9;     // The square of a kick that would turn back most momenta.
    constexpr double kUsualForce = 3;  // Squared, for each dimension. A Gaussian's is 1.
    // The whole force: far out in a long tail the residual's is large too.
    const double square =
        squared_norm(point.force) + 2 * dot(point.force, point.white) + squared_norm(point.white);
    if (!(kick * kick * square >
          kHardest + kUsualForce * kick * kick * static_cast<double>(point.force.size())))
      return false;
    const double scale = -2 * (dot(point.force, momentum_) + dot(point.white, momentum_)) / square;
    add_scaled(momentum_, scale, point.force);
    add_scaled(momentum_, scale, point.white);
    return reflected_ = true;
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
