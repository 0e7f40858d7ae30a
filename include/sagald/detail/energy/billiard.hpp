#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// Straight flight between walls, as in reflective slice sampling (Neal, 2003). Given a level drawn above its
/// value, a one-sided loss is exactly a hard wall, and a bounce costs the same however sharp the loss is.
class Billiard {
 public:
  /// Hard walls, which keep the product of each row of `walls` with the chain's `theta` positive.
  void raise(const Tiles& walls, const Eigen::VectorXd& theta) {
    for (Eigen::VectorXd* vector : {&gaps_, &sides_, &speeds_}) {
      if (vector->size() < padded(walls.rows())) vector->resize(2 * padded(walls.rows()));
    }
    for (Eigen::VectorXd* vector : {&row_, &normal_}) set_zero(*vector, theta.size());
    walls.times(theta.data(), gaps_.data());
    std::fill_n(sides_.data(), padded(walls.rows()), 1.0);
    bounces_left_ = kMostBounces + kMostBouncesPerDimension * theta.size();
  }

  /// Draws where the wall of each row of a `RowBlock` stands, given the chain at `theta`.
  template <class Loss, class Rows>
  void raise(const Loss& loss, const Rows& walls, const Eigen::VectorXd& theta, Random& random) {
    raise(walls.x(), theta);
    for (Eigen::Index tile = 0; tile < walls.x().tiles(); ++tile) {
      Lanes& gaps = lanes_at(gaps_.data() + tile * kLanes);
      Lanes& sides = lanes_at(sides_.data() + tile * kLanes);
      sides = 2.0 * loss.wall_label(walls.centres(tile)) - 1.0;
      const Lanes rise = random.exponentials() / walls.weights(tile).max(kLeastWeight);
      gaps = loss.wall_room(-sides * (gaps + walls.offsets(tile)), rise);
    }
  }

  /// Moves the whitened position for `time`, and counts the rows that it reads. False if the trajectory has
  /// bounced too often to go on; its reverse bounces as often, so rejecting it is fair.
  bool fly(const Tiles& walls, GaussianFit& gaussian, Eigen::VectorXd& white, Eigen::VectorXd& momentum,
           double time, std::uint64_t& reads) {
    for (; bounces_left_ > 0; --bounces_left_) {
      gaussian.stretch(momentum, row_);
      walls.times(row_.data(), speeds_.data());
      reads += static_cast<std::uint64_t>(walls.rows());
      const Eigen::Index hit = advance(walls.rows(), time, white, momentum);
      if (hit < 0) return true;
      walls.get_row(hit, row_.data());
      gaussian.pull(row_, normal_);
      add_scaled(momentum, -2 * dot(normal_, momentum) / squared_norm(normal_), normal_);
    }
    return false;
  }

 private:
  static constexpr double kLeastWeight = 1e-200;     // Unused lanes weigh nothing, and so stand very far off.
  static constexpr Eigen::Index kMostBounces = 200;  // With the next, many times what a trajectory needs.
  static constexpr Eigen::Index kMostBouncesPerDimension = 20;

  /// Goes to the first wall, or to the end of `time`, which it reduces. Returns that wall, or -1.
  Eigen::Index advance(Eigen::Index count, double& time, Eigen::VectorXd& white,
                       const Eigen::VectorXd& momentum) {
    Eigen::Index hit = -1;
    double flight = time;
    for (Eigen::Index first = 0; first < count; first += kLanes) {
      Lanes& speeds = lanes_at(speeds_.data() + first);
      speeds *= lanes_at(sides_.data() + first);
      if ((lanes_at(gaps_.data() + first) + flight * speeds).minCoeff() >= 0) continue;
      for (Eigen::Index i = first; i < first + kLanes; ++i) {
        if (speeds_[i] < 0 && gaps_[i] + flight * speeds_[i] < 0) {
          flight = std::max(gaps_[i], 0.0) / -speeds_[i];
          hit = i;
        }
      }
    }
    combine(gaps_.data(), 1, flight, speeds_.data(), padded(count));
    add_scaled(white, flight, momentum);
    time -= flight;
    return hit;
  }

  Eigen::VectorXd gaps_;  // From each predictor to its wall.
  Eigen::VectorXd sides_, speeds_, row_, normal_;
  Eigen::Index bounces_left_ = 0;
};

}  // namespace sagald::detail
