#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_shape.hpp>
#include <sagald/detail/target/regression/batch.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>

namespace sagald::detail {

/// The gradient of a block's residuals, with the products in `Scalar`.
template <class Scalar>
class BlockGradient {
 public:
  /// `x` holds the block's rows.
  template <class Loss>
  SAGALD_KERNEL void add(const BasicTiles<Scalar>& x, const RowBlock& block, const Loss& loss,
                         const Eigen::VectorXd& point, Eigen::VectorXd& gradient) {
    if (values_.size() < x.tiles() * kHeight) values_.resize(block.capacity() + kHeight);
    point_ = point.cast<Scalar>();
    partial_.setZero(kHeight, x.columns());
    // A panel is small enough to be still in the first cache for its second product.
    const Eigen::Index panel = x.columns() > 150 ? 2 : 4 * std::max<Eigen::Index>(1, 100 / x.columns());
    for (Eigen::Index first = 0; first < x.tiles(); first += panel) {
      const Eigen::Index last = std::min(first + panel, x.tiles());
      x.times(point_.data(), values_.data(), first, last);
      for (Eigen::Index row = first * kHeight; row < std::min(last * kHeight, block.size()); row += kLanes) {
        auto values = values_.template segment<kLanes>(row).array();
        values = block.slopes(loss, row / kLanes, values.template cast<double>()).template cast<Scalar>();
      }
      x.add_transposed(values_.data(), partial_.data(), first, last);
    }
    for (Eigen::Index j = 0; j < x.columns(); ++j) gradient[j] += static_cast<double>(partial_.col(j).sum());
  }

 private:
  static constexpr Eigen::Index kHeight = BasicTiles<Scalar>::kHeight;

  typename BasicTiles<Scalar>::Vector point_;
  typename BasicTiles<Scalar>::Vector values_;
  Eigen::Matrix<Scalar, kHeight, Eigen::Dynamic> partial_;
};

/// A block's share of the kicks' force. A large block is bound by memory traffic, so its products run on a
/// copy in single precision where that is close enough. Any force leaves the target right, for the energy has
/// the last word.
class BlockForce {
 public:
  /// Call when the block or the fit has changed. `sizes` bounds each coefficient.
  void prepare(const RowBlock& block, const Eigen::VectorXd& sizes) {
    const auto bounds = sizes.head(block.x().columns());
    coarse_ = block.size() * bounds.size() >= kLarge && bounds.maxCoeff() < 1e15 && bounds.minCoeff() > 1e-15;
    if (!coarse_) return;
    follow(block);
    double reach = 0;  // Bounds the terms of a predictor, and so its rounding error.
    for (Eigen::Index j = 0; j < bounds.size(); ++j) reach += bounds[j] * largest_.col(j).maxCoeff();
    coarse_ = reach < 1e5;
  }

  template <class Loss>
  void add(const RowBlock& block, const Loss& loss, const Eigen::VectorXd& point, Eigen::VectorXd& gradient) {
    if (coarse_) {
      single_.add(x_, block, loss, point, gradient);
    } else if (block.size() > 0) {
      double_.add(block.x(), block, loss, point, gradient);
    }
  }

 private:
  static constexpr Eigen::Index kLarge = 4096;  // Entries that fill a first cache.

  /// Copies the rows that the block has gained.
  void follow(const RowBlock& block) {
    const Eigen::Index columns = block.x().columns();
    if (clearings_ != block.clearings() || x_.rows() == 0) {
      clearings_ = block.clearings();
      x_.reset(0, columns);
      largest_.setZero(kLanes, columns);
    }
    if (x_.rows() == block.size()) return;
    x_.reserve(block.capacity());
    const Eigen::Index first = x_.rows() / kLanes;
    while (x_.rows() < block.size()) x_.append();
    for (Eigen::Index tile = first; tile < block.x().tiles(); ++tile) {
      for (Eigen::Index j = 0; j < columns; ++j) {
        Eigen::Map<Eigen::Array<float, kLanes, 1>>(&x_(tile * kLanes, j)) =
            block.x().lanes(tile, j).cast<float>();
        largest_.col(j) = largest_.col(j).max(block.x().lanes(tile, j).abs());
      }
    }
  }

  bool coarse_ = false;
  BasicTiles<float> x_;
  std::uint64_t clearings_ = 0;
  Eigen::Array<double, kLanes, Eigen::Dynamic> largest_;  // Of each column, lane by lane.
  BlockGradient<float> single_;
  BlockGradient<double> double_;
};

/// The whitened gradient of a batch's residuals.
class Force {
 public:
  /// Call when the batch or the fit has changed.
  void prepare(const Batch& batch, const GaussianFit& gaussian) {
    sizes_.resize(gaussian.mean().size());
    gaussian.root().row_squares(sizes_.data());
    sizes_ = sizes_.cwiseSqrt() + gaussian.mean().cwiseAbs();
    smooth_.prepare(batch.smooth(), sizes_);
    walls_.prepare(batch.walls(), sizes_);
  }

  template <class Loss>
  void find(const Batch& batch, const GaussianFit& gaussian, const Loss& loss, const Eigen::VectorXd& white,
            Eigen::VectorXd& force) {
    point_.resize(white.size());
    gaussian.colour(white, point_);
    gradient_.setZero(white.size());
    smooth_.add(batch.smooth(), loss, point_, gradient_);
    if constexpr (kHasWall<Loss>) walls_.add(batch.walls(), LessWall<Loss>{loss}, point_, gradient_);
    force.setZero();
    gaussian.root().transposed_times(gradient_.data(), force.data());
  }

 private:
  BlockForce smooth_;
  BlockForce walls_;
  Eigen::VectorXd sizes_;
  Eigen::VectorXd point_;
  Eigen::VectorXd gradient_;
};

}  // namespace sagald::detail
