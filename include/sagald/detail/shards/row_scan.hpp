#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/energy/regression/site.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/detail/shards/taylor_sums.hpp>
#include <vector>

namespace sagald::detail::shards {

/// How much one row matters over the anchor's region.
struct Rating {
  float score;     ///< The size of its residual in nats, as in a `Site`.
  float leverage;  ///< Its share of the precision of its own predictor.
  float pull;      ///< How far its slope moves the mean, in sds.
};

/// Rows `first`, `first + stride`, ... below `end`.
struct Span {
  std::size_t first;
  std::size_t end;
  std::size_t stride = 1;
};

/// One pass over rows, in O(d²) for each. It works on a block at a time, with one row in each lane.
template <class Model>
class RowScan {
 public:
  RowScan(const Model& model, const Anchor& anchor)
      : model_(model),
        anchor_(anchor),
        dimension_(model.dimension()),
        columns_(static_cast<std::size_t>(dimension_)),
        whitened_(columns_.size()),
        shift_(anchor.region.mean - anchor.point) {}

  /// Adds the rows to `sums`. With `ratings`, also scores each and appends its rating.
  void run(const Span& span, TaylorSums& sums, std::vector<Rating>* ratings) {
    for (std::size_t first = span.first; first < span.end; first += kRows * span.stride) {
      const std::size_t count = std::min(kRows, (span.end - first - 1) / span.stride + 1);
      load(first, span.stride, count);
      evaluate(sums);
      whiten(sums);
      add_squares(curvature_, sums);
      if (ratings != nullptr) rate(count, sums, *ratings);
    }
  }

  /// For first rows that were chosen with these chances, and weighted to match: an estimate of the
  /// covariance, in whitened coordinates, of the error that this leaves in the energy's gradient.
  Eigen::MatrixXd sampling_noise(const std::vector<double>& chances) {
    TaylorSums unused(dimension_);
    TaylorSums noise(dimension_);
    std::vector<Rating> ratings;
    for (std::size_t first = 0; first < chances.size(); first += kRows) {
      const std::size_t count = std::min(kRows, chances.size() - first);
      load(first, 1, count);
      evaluate(unused);
      whiten(unused);
      rate(count, unused, ratings);
      Column weights{};
      for (std::size_t i = 0; i < count; ++i) {
        const double score = ratings[first + i].score;
        if (score > 0) at(weights, i) = (1 - chances[first + i]) * score * score / at(variance_, i);
      }
      add_squares(weights, noise);
    }
    return noise.hessian();
  }

 private:
  /// Enough independent sums to keep the processor's multipliers busy.
  static constexpr std::size_t kVectors = 8;
  static constexpr std::size_t kRows = kVectors * kLanes;
  using Column = std::array<Lanes, kVectors>;

  static double& at(Column& column, std::size_t row) {
    return column[row / kLanes][static_cast<Eigen::Index>(row % kLanes)];
  }

  /// A short block is filled up with copies of its first row, of no weight.
  void load(std::size_t first, std::size_t stride, std::size_t count) {
    for (std::size_t i = 0; i < kRows; ++i) {
      const StoredRow row = model_.row(first + (i < count ? i : 0) * stride);
      const double* x = row.x.data();
      const auto length = static_cast<std::size_t>(row.x.size());
      for (std::size_t j = 0; j < length; ++j) at(columns_[j], i) = x[j];
      for (std::size_t j = length; j < columns_.size(); ++j) at(columns_[j], i) = 0;
      at(y_, i) = row.y;
      at(weight_, i) = i < count ? row.weight : 0;
      at(offset_, i) = row.offset;
    }
  }

  /// Each row's x times `coefficients`, of which the first `count` are not zero.
  void combine(const double* coefficients, std::size_t count, Column& out) const {
    Column sum;
    sum.fill(Lanes::Zero());
    for (std::size_t j = 0; j < count; ++j) {
      SAGALD_UNROLL for (std::size_t v = 0; v < kVectors; ++v) sum[v] += coefficients[j] * columns_[j][v];
    }
    out = sum;
  }

  static double dot(const Column& a, const Column& b) {
    Lanes sum = a[0] * b[0];
    SAGALD_UNROLL for (std::size_t v = 1; v < kVectors; ++v) sum += a[v] * b[v];
    return sum.sum();
  }

  SAGALD_KERNEL void evaluate(TaylorSums& sums) {
    combine(anchor_.point.data(), columns_.size(), z_);
    Lanes energy = Lanes::Zero();
    for (std::size_t v = 0; v < kVectors; ++v) {
      z_[v] += offset_[v];
      const Derivatives derivatives = loss_derivatives(model_.loss(), z_[v], y_[v]);
      slope_[v] = weight_[v] * derivatives.slope;
      curvature_[v] = weight_[v] * derivatives.curvature;
      energy += weight_[v] * loss_values(model_.loss(), z_[v], y_[v]);
    }
    sums.energy() += energy.sum();
  }

  SAGALD_KERNEL void whiten(TaylorSums& sums) {
    variance_.fill(Lanes::Zero());
    for (Eigen::Index i = 0; i < dimension_; ++i) {
      Column& along = whitened_[static_cast<std::size_t>(i)];
      combine(anchor_.region.root.col(i).data(), static_cast<std::size_t>(i + 1), along);
      SAGALD_UNROLL for (std::size_t v = 0; v < kVectors; ++v) variance_[v] += along[v].square();
      sums.gradient()[i] += dot(slope_, along);
    }
    sums.width() += dot(variance_, variance_);
  }

  /// Adds the weighted outer products of the whitened rows to the Hessian.
  SAGALD_KERNEL void add_squares(const Column& weights, TaylorSums& sums) const {
    for (std::size_t i = 0; i < whitened_.size(); ++i) {
      Column weighted;
      SAGALD_UNROLL for (std::size_t v = 0; v < kVectors; ++v) weighted[v] = weights[v] * whitened_[i][v];
      double* hessian = sums.hessian_row(static_cast<Eigen::Index>(i));
      for (std::size_t j = 0; j <= i; ++j) hessian[j] += dot(weighted, whitened_[j]);
    }
  }

  void rate(std::size_t count, TaylorSums& sums, std::vector<Rating>& ratings) {
    Column shift;
    combine(shift_.data(), columns_.size(), shift);
    for (std::size_t i = 0; i < count; ++i) {
      const double sd = std::sqrt(at(variance_, i));
      double score = 0;
      if constexpr (!kIsQuadratic<LossOf<Model>>) {
        const StoredRow row{{nullptr, 0}, at(y_, i), at(weight_, i), 0};
        const Quadratic taylor{at(z_, i), at(slope_, i), at(curvature_, i)};
        score = Probe(model_.loss(), row, taylor.centre + at(shift, i), sd).score(taylor);
        sums.count_score(score);
      }
      const auto capped = [](double value) { return static_cast<float>(value < 1 ? value : 1); };
      ratings.push_back(
          {capped(score), capped(at(curvature_, i) * sd * sd), capped(std::abs(at(slope_, i)) * sd)});
    }
  }

  const Model& model_;
  const Anchor& anchor_;
  Eigen::Index dimension_;
  std::vector<Column> columns_;   // x
  std::vector<Column> whitened_;  // Wᵀx
  Eigen::VectorXd shift_;
  Column y_{}, weight_{}, offset_{}, z_{}, slope_{}, curvature_{}, variance_{};
};

}  // namespace sagald::detail::shards
