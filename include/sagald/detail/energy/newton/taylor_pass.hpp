#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/energy/newton/taylor_sums.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <vector>

namespace sagald::detail {

/// Rows `first`, `first + stride`, ... below `end`.
struct RowSpan {
  std::size_t first;
  std::size_t end;
  std::size_t stride = 1;
};

/// One pass over a regression's rows, in O(d²) for each. It takes `Vectors` of `Lanes` of them at a time:
/// more keep the processor's multipliers busier, and take longer to compile.
template <class Model, std::size_t Vectors>
class TaylorPass {
 public:
  TaylorPass(const Model& model, const Frame& frame)
      : model_(model),
        frame_(frame),
        columns_(static_cast<std::size_t>(model.dimension())),
        whitened_(columns_.size()) {}

  /// Adds the rows to `sums`, and calls `visit(count)` after each block of them.
  template <class Visit>
  void run(const RowSpan& span, TaylorSums& sums, const Visit& visit) {
    for (std::size_t first = span.first; first < span.end; first += kRows * span.stride) {
      const std::size_t count = std::min(kRows, (span.end - first - 1) / span.stride + 1);
      load(first, span.stride, count);
      evaluate(sums);
      whiten(sums);
      add_squares(curvature_, sums);
      if (!model_.prior().proper()) bound_rounding(sums);
      visit(count);
    }
  }

 protected:
  static constexpr std::size_t kRows = Vectors * kLanes;
  using Block = std::array<Lanes, Vectors>;

  static double& at(Block& block, std::size_t row) {
    return block[row / kLanes][static_cast<Eigen::Index>(row % kLanes)];
  }

  /// Each row's x times `coefficients`, of which the first `count` are not zero.
  void combine(const double* coefficients, std::size_t count, Block& out) const {
    Block sum;
    sum.fill(Lanes::Zero());
    for (std::size_t j = 0; j < count; ++j) {
      SAGALD_UNROLL for (std::size_t v = 0; v < Vectors; ++v) sum[v] += coefficients[j] * columns_[j][v];
    }
    out = sum;
  }

  /// Adds the weighted outer products of the whitened rows to the Hessian.
  SAGALD_KERNEL void add_squares(const Block& weights, TaylorSums& sums) const {
    for (std::size_t i = 0; i < whitened_.size(); ++i) {
      Block weighted;
      SAGALD_UNROLL for (std::size_t v = 0; v < Vectors; ++v) weighted[v] = weights[v] * whitened_[i][v];
      double* hessian = sums.hessian_row(static_cast<Eigen::Index>(i));
      for (std::size_t j = 0; j <= i; ++j) hessian[j] += dot(weighted, whitened_[j]);
    }
  }

  const Model& model_;
  Block y_{}, weight_{}, z_{}, slope_{}, curvature_{}, variance_{};

 private:
  /// A short block is filled up with copies of its first row, of no weight.
  void load(std::size_t first, std::size_t stride, std::size_t count) {
    for (std::size_t i = 0; i < kRows; ++i) {
      const StoredRow row = read_(model_, first + (i < count ? i : 0) * stride);
      const double* x = row.x.data();
      const auto length = static_cast<std::size_t>(row.x.size());
      for (std::size_t j = 0; j < length; ++j) at(columns_[j], i) = x[j];
      for (std::size_t j = length; j < columns_.size(); ++j) at(columns_[j], i) = 0;
      at(y_, i) = row.y;
      at(weight_, i) = i < count ? row.weight : 0;
      at(offset_, i) = row.offset;
    }
  }

  static double dot(const Block& a, const Block& b) {
    Lanes sum = a[0] * b[0];
    SAGALD_UNROLL for (std::size_t v = 1; v < Vectors; ++v) sum += a[v] * b[v];
    return sum.sum();
  }

  SAGALD_KERNEL void evaluate(TaylorSums& sums) {
    combine(frame_.point.data(), columns_.size(), z_);
    Lanes energy = Lanes::Zero();
    for (std::size_t v = 0; v < Vectors; ++v) {
      z_[v] += offset_[v];
      const Derivatives derivatives = loss_derivatives(model_.loss(), z_[v], y_[v]);
      slope_[v] = weight_[v] * derivatives.slope;
      curvature_[v] = weight_[v] * derivatives.curvature;
      energy += weight_[v] * loss_values(model_.loss(), z_[v], y_[v]);
    }
    for (std::size_t i = 0; frame_.design_only && i < kRows; ++i) {
      at(slope_, i) = 0;
      at(curvature_, i) = at(weight_, i) > 0 ? 1 : 0;
    }
    sums.energy() += energy.sum();
  }

  SAGALD_KERNEL void whiten(TaylorSums& sums) {
    variance_.fill(Lanes::Zero());
    for (Eigen::Index i = 0; i < model_.dimension(); ++i) {
      Block& along = whitened_[static_cast<std::size_t>(i)];
      combine(column(frame_.root, i), static_cast<std::size_t>(i + 1), along);
      SAGALD_UNROLL for (std::size_t v = 0; v < Vectors; ++v) variance_[v] += along[v].square();
      sums.gradient(i) += dot(slope_, along);
    }
    sums.width() += dot(variance_, variance_);
  }

  /// Only the proof that there is a mode needs these.
  void bound_rounding(TaylorSums& sums) const {
    for (Eigen::Index i = 0; i < model_.dimension(); ++i) {
      const Block& x = columns_[static_cast<std::size_t>(i)];
      for (std::size_t v = 0; v < Vectors; ++v) {
        sums.raw_curvature(i) += (curvature_[v] * x[v] * x[v]).sum();
        sums.raw_slope(i) += (slope_[v] * x[v]).abs().sum();
      }
    }
  }

  const Frame& frame_;
  RowReader read_;
  std::vector<Block> columns_;   // x
  std::vector<Block> whitened_;  // Wᵀx
  Block offset_{};
};

}  // namespace sagald::detail
