#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/target/regression/row_block.hpp>

namespace sagald::detail {

/// Straight flight between walls. A one-sided loss is, given a slice level drawn above its current value,
/// exactly a hard wall, and a bounce costs the same however sharp the loss is.
class Billiard {
 public:
  /// Draws where each wall stands, given the chain at `point`.
  template <class Loss>
  SAGALD_KERNEL void raise(const Loss& loss, const RowBlock& walls, const Eigen::VectorXd& point,
                           Random& random) {
    if (gaps_.size() < padded(walls.size())) {
      for (Eigen::VectorXd* vector : {&gaps_, &sides_, &speeds_}) vector->resize(walls.capacity());
    }
    if (row_.size() != point.size()) {
      for (Eigen::VectorXd* vector : {&row_, &normal_, &velocity_}) vector->setZero(point.size());
    }
    walls.x().times(point.data(), gaps_.data());
    for (Eigen::Index tile = 0; tile < walls.x().tiles(); ++tile) {
      Lanes& gaps = lanes_at(gaps_.data() + tile * kLanes);
      Lanes& sides = lanes_at(sides_.data() + tile * kLanes);
      sides = 2.0 * loss.wall_label(walls.centres(tile)) - 1.0;
      // Unused lanes weigh nothing, and never move.
      const Lanes rise = random.exponentials() / walls.weights(tile).max(1e-200);
      gaps = loss.wall_room(-sides * (gaps + walls.offsets(tile)), rise);
    }
    bounces_left_ = 200 + 20 * point.size();
    passes_ = 1;
  }

  /// Moves the whitened position for `time`. False if the trajectory has bounced too often to go on; its
  /// reverse bounces as often, so rejecting it is fair.
  bool fly(const RowBlock& walls, const Tiles& root, Eigen::VectorXd& white, Eigen::VectorXd& momentum,
           double time) {
    for (; bounces_left_ > 0; --bounces_left_) {
      root.times(momentum.data(), velocity_.data());
      walls.x().times(velocity_.data(), speeds_.data());
      ++passes_;
      const Eigen::Index hit = advance(walls.size(), time, white, momentum);
      if (hit < 0) return true;
      walls.x().get_row(hit, row_.data());
      root.transposed_times(row_.data(), normal_.data());
      add_scaled(momentum, -2 * dot(normal_, momentum) / dot(normal_, normal_), normal_);
    }
    return false;
  }

  /// Products with the walls since `raise`.
  [[nodiscard]] Eigen::Index passes() const { return passes_; }

 private:
  /// Goes to the first wall, or to the end of `time`, which it reduces. Returns that wall, or -1.
  SAGALD_KERNEL Eigen::Index advance(Eigen::Index count, double& time, Eigen::VectorXd& white,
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
    gaps_.head(padded(count)) += flight * speeds_.head(padded(count));
    add_scaled(white, flight, momentum);
    time -= flight;
    return hit;
  }

  Eigen::VectorXd gaps_;  // From each predictor to its wall.
  Eigen::VectorXd sides_;
  Eigen::VectorXd speeds_;
  Eigen::VectorXd row_;
  Eigen::VectorXd normal_;
  Eigen::VectorXd velocity_;
  Eigen::Index bounces_left_ = 0;
  Eigen::Index passes_ = 0;
};

}  // namespace sagald::detail
