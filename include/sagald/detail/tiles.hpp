#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/lanes.hpp>
#include <type_traits>

namespace sagald::detail {

/// A matrix kept in tiles of `kLanes` rows, each tile column by column, with unused rows zero. Its products
/// have no edge cases, which at a few dozen columns makes them several times as fast as general ones.
/// Every vector with one entry a row must be padded to whole tiles.
class Tiles {
 public:
  /// Makes it a zero matrix, keeping its memory where that suffices.
  void reset(Eigen::Index rows, Eigen::Index columns) {
    columns_ = columns;
    rows_ = rows;
    if (values_.size() < used()) values_.resize(used());
    values_.head(used()).setZero();
  }

  void reserve(Eigen::Index rows) {
    if (values_.size() < padded(rows) * columns_) values_.conservativeResize(padded(rows) * columns_);
  }

  /// Adds a zero row and returns its index.
  Eigen::Index append() {
    if (rows_ % kLanes == 0) {
      if (values_.size() < used() + stride()) reserve(2 * rows_ + kLanes);
      values_.segment(used(), stride()).setZero();
    }
    return rows_++;
  }

  [[nodiscard]] Eigen::Index rows() const { return rows_; }
  [[nodiscard]] Eigen::Index columns() const { return columns_; }
  [[nodiscard]] Eigen::Index tiles() const { return padded(rows_) / kLanes; }

  double& operator()(Eigen::Index i, Eigen::Index j) { return values_[start(i) + j * kLanes]; }
  double operator()(Eigen::Index i, Eigen::Index j) const { return values_[start(i) + j * kLanes]; }

  using Strided = Eigen::InnerStride<kLanes>;
  Eigen::Map<Eigen::VectorXd, 0, Strided> row(Eigen::Index i) { return {&values_[start(i)], columns_}; }
  [[nodiscard]] Eigen::Map<const Eigen::VectorXd, 0, Strided> row(Eigen::Index i) const {
    return {values_.data() + start(i), columns_};
  }

  [[nodiscard]] Eigen::Map<const Lanes> lanes(Eigen::Index tile, Eigen::Index j) const {
    return lanes_at(values_.data() + tile * stride() + j * kLanes);
  }

  /// out = matrix * x, for the rows of tiles `first` up to `last`.
  SAGALD_KERNEL void times(const double* x, double* out, Eigen::Index first, Eigen::Index last) const {
    const Eigen::Index columns = columns_;
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      const double* base = values_.data() + tile * columns * kLanes;
      std::array<Lanes, group> sums;
      each<group>([&](auto i) { sums[i] = lanes_at(base + i * columns * kLanes) * x[0]; });
      for (Eigen::Index j = 1; j < columns; ++j) {
        each<group>([&](auto i) { sums[i] += lanes_at(base + (i * columns + j) * kLanes) * x[j]; });
      }
      each<group>([&](auto i) { lanes_at(out + (tile + i) * kLanes) = sums[i]; });
    });
  }

  void times(const double* x, double* out) const { times(x, out, 0, tiles()); }

  /// Adds those tiles' share of matrixᵀ * y to `partial`, which holds `kLanes` terms for each column.
  SAGALD_KERNEL void add_transposed(const double* y, double* partial, Eigen::Index first,
                                    Eigen::Index last) const {
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      weigh_columns<group>(y, tile,
                           [&](Eigen::Index j, const Lanes& sum) { lanes_at(partial + j * kLanes) += sum; });
    });
  }

  /// out = matrixᵀ * y.
  SAGALD_KERNEL void transposed_times(const double* y, double* out) const {
    std::fill_n(out, columns_, 0.0);
    in_groups(0, tiles(), [&](auto group, Eigen::Index tile) {
      weigh_columns<group>(y, tile, [&](Eigen::Index j, const Lanes& sum) { out[j] += sum.sum(); });
    });
  }

  /// matrix += scale * left * rightᵀ.
  SAGALD_KERNEL void add_outer(double scale, const double* left, const double* right) {
    const Eigen::Index columns = columns_;
    in_groups(0, tiles(), [&](auto group, Eigen::Index tile) {
      double* base = values_.data() + tile * columns * kLanes;
      std::array<Lanes, group> scaled;
      each<group>([&](auto i) { scaled[i] = scale * lanes_at(left + (tile + i) * kLanes); });
      for (Eigen::Index j = 0; j < columns; ++j) {
        const double factor = right[j];
        each<group>([&](auto i) { lanes_at(base + (i * columns + j) * kLanes) += scaled[i] * factor; });
      }
    });
  }

  /// For checkpoints of a square matrix.
  template <class Archive>
  void archive_square(Archive& archive, Eigen::Index size) {
    archive(values_);
    if constexpr (Archive::kLoading) rows_ = columns_ = size;
    archive.require(values_.size() == used() && values_.allFinite(), "a factor");
  }

 private:
  template <int Count>
  using Constant = std::integral_constant<int, Count>;

  template <int Count, class Action>
  static void each(const Action& action) {
    if constexpr (Count > 1) each<Count - 1>(action);
    action(Constant<Count - 1>());
  }

  /// Several tiles at a time share each load of the vector and hide the latency of a sum.
  template <class Action>
  static void in_groups(Eigen::Index first, Eigen::Index last, const Action& action) {
    for (; last - first >= 4; first += 4) action(Constant<4>(), first);
    if (last - first == 3) action(Constant<3>(), first);
    if (last - first == 2) action(Constant<2>(), first);
    if (last - first == 1) action(Constant<1>(), first);
  }

  template <int Group, class Sink>
  void weigh_columns(const double* y, Eigen::Index tile, const Sink& sink) const {
    const Eigen::Index columns = columns_;
    const double* base = values_.data() + tile * columns * kLanes;
    std::array<Lanes, Group> weights;
    each<Group>([&](auto i) { weights[i] = lanes_at(y + (tile + i) * kLanes); });
    for (Eigen::Index j = 0; j < columns; ++j) {
      Lanes sum = lanes_at(base + j * kLanes) * weights[0];
      each<Group>([&](auto i) {
        if constexpr (i > 0) sum += lanes_at(base + (i * columns + j) * kLanes) * weights[i];
      });
      sink(j, sum);
    }
  }

  [[nodiscard]] Eigen::Index stride() const { return columns_ * kLanes; }
  [[nodiscard]] Eigen::Index used() const { return tiles() * stride(); }
  [[nodiscard]] Eigen::Index start(Eigen::Index i) const { return i / kLanes * stride() + i % kLanes; }

  Eigen::Index rows_ = 0;
  Eigen::Index columns_ = 0;
  Eigen::VectorXd values_;
};

}  // namespace sagald::detail
