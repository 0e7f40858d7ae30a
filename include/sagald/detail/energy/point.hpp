#pragma once

#include <Eigen/Core>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/statistics.hpp>

// A target is the posterior as the kernel sees it: the Gaussian fit, and the residual energy that the fit
// leaves out, as estimated by a batch. `QuadraticCache` and `OracleCache` both have these members:
//
//     GaussianFit& gaussian();
//     bool is_gaussian() const;                    // no residual at all
//     bool same_batch() const;                     // as at the last draw
//     void enter(context, Point& start);           // once a draw; may move the start into the support
//     bool find_force(context, Point&);            // false outside the support
//     double rise(context, Point& from, Point& to, double threshold);
//     bool has_walls() const;                      // with `raise_walls` and `fly`; see `Billiard`
//     void record_draw(context, const Point& draw);
//
// `rise` is the change of residual energy, less the walls'. It need only be right about which side of
// `threshold` that lies on. A target with `kHasEnergy` also has `energy(context, point)` and `any_heavy()`.
// One without has a `route()`.

namespace sagald::detail {

/// The first trouble of a draw is the likeliest cause of the rest, and slow mixing is only ever a symptom.
inline void flag(Statistics& statistics, Health health) {
  if (statistics.healthy() || statistics.health == Health::slow_mixing) statistics.health = health;
}

/// A move of the fit that is slight in sds can carry the chain deep into a sharp wall, from where every
/// trajectory is rejected. A sound carry seldom leaves the energy this many nats above the last draw's.
inline constexpr double kMostCarriedRise = 4;

/// A place of the chain, with what is known of the residual there. Its vectors are padded.
struct Point {
  Eigen::VectorXd white;
  Eigen::VectorXd theta;
  Eigen::VectorXd force;  ///< The residual's gradient with respect to `white`.
  double energy = 0;
  double walls = 0;  ///< The energy of the walls that trajectories bounce off, which `energy` leaves out.
  double noise = 0;  ///< The variance of the batch's energy, as the batch itself shows it.
  bool has_force = false;
  bool has_energy = false;

  void resize(Eigen::Index size) {
    if (white.size() == size) return;
    for (Eigen::VectorXd* vector : {&white, &theta, &force}) resize_keeping(*vector, size);
  }

  /// Call after a change of `white`.
  template <class Gaussian>
  void locate(Gaussian& gaussian) {
    gaussian.colour(white, theta);
    has_force = has_energy = false;
  }

  /// Far out, NaN is overflow and rejects the move. Here that would cut off part of the posterior in silence.
  [[nodiscard]] bool in_bulk() const {
    constexpr double kPerDimension = 4;  // With the next, far past any draw from the fit.
    constexpr double kSlack = 60;
    return squared_norm(white) < kPerDimension * static_cast<double>(white.size()) + kSlack;
  }
};

}  // namespace sagald::detail
