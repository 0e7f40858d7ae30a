#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/target/regression/batch.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>

namespace sagald::detail {

/// The whitened gradient of a batch's residuals.
class Force {
 public:
  template <class Loss>
  void find(const Batch& batch, const GaussianFit& gaussian, const Loss& loss, const Eigen::VectorXd& white,
            Eigen::VectorXd& force) {
    point_.resize(white.size());
    gaussian.colour(white, point_);
    set_zero(gradient_, white.size());
    add(batch.smooth(), loss);
    if constexpr (kHasWall<Loss>) add(batch.walls(), LessWall<Loss>{loss});
    force.setZero();
    gaussian.root().transposed_times(gradient_.data(), force.data());
  }

 private:
  template <class Loss>
  SAGALD_KERNEL void add(const RowBlock& block, const Loss& loss) {
    if (block.size() == 0) return;
    if (values_.size() < padded(block.size())) values_.resize(block.capacity());
    set_zero(partial_, kLanes * point_.size());
    const Tiles& x = block.x();
    for (Eigen::Index first = 0; first < x.tiles(); first += 4) {
      const Eigen::Index last = std::min(first + 4, x.tiles());
      x.times(point_.data(), values_.data(), first, last);
      for (Eigen::Index tile = first; tile < last; ++tile) {
        Lanes& values = lanes_at(values_.data() + tile * kLanes);
        values = block.slopes(loss, tile, values);
      }
      x.add_transposed(values_.data(), partial_.data(), first, last);
    }
    for (Eigen::Index j = 0; j < x.columns(); ++j)
      gradient_[j] += lanes_at(partial_.data() + j * kLanes).sum();
  }

  Eigen::VectorXd point_, gradient_, values_, partial_;
};

}  // namespace sagald::detail
