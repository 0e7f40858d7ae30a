#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/base/lanes.hpp>
#include <type_traits>

namespace sagald::detail {

/// A matrix kept in tiles of 64 bytes' worth of rows, each tile column by column, with unused rows zero. Its
/// products have no edge cases, which at a few dozen columns makes them several times as fast as general
/// ones. Every vector with one entry a row must be padded to whole tiles.
template <class Scalar>
class BasicTiles {
 public:
  static constexpr Eigen::Index kHeight = kLanes * sizeof(double) / sizeof(Scalar);
  using Pack = Eigen::Array<Scalar, kHeight, 1>;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  static constexpr Eigen::Index whole_tiles(Eigen::Index rows) {
    return (rows + kHeight - 1) / kHeight * kHeight;
  }

  /// Makes it a zero matrix, keeping its memory where that suffices.
  void reset(Eigen::Index rows, Eigen::Index columns) {
    columns_ = columns;
    rows_ = rows;
    if (values_.size() < used()) values_.resize(used());
    values_.head(used()).setZero();
  }

  void reserve(Eigen::Index rows) {
    if (values_.size() < whole_tiles(rows) * columns_)
      values_.conservativeResize(whole_tiles(rows) * columns_);
  }

  /// Adds a zero row and returns its index.
  Eigen::Index append() {
    if (rows_ % kHeight == 0) {
      if (values_.size() < used() + stride()) reserve(2 * rows_ + kHeight);
      values_.segment(used(), stride()).setZero();
    }
    return rows_++;
  }

  [[nodiscard]] Eigen::Index rows() const { return rows_; }
  [[nodiscard]] Eigen::Index columns() const { return columns_; }
  [[nodiscard]] Eigen::Index tiles() const { return whole_tiles(rows_) / kHeight; }

  Scalar& operator()(Eigen::Index i, Eigen::Index j) { return values_[start(i) + j * kHeight]; }
  Scalar operator()(Eigen::Index i, Eigen::Index j) const { return values_[start(i) + j * kHeight]; }

  using Strided = Eigen::InnerStride<kHeight>;
  Eigen::Map<Vector, 0, Strided> row(Eigen::Index i) { return {&values_[start(i)], columns_}; }
  [[nodiscard]] Eigen::Map<const Vector, 0, Strided> row(Eigen::Index i) const {
    return {values_.data() + start(i), columns_};
  }

  [[nodiscard]] Eigen::Map<const Pack> lanes(Eigen::Index tile, Eigen::Index j) const {
    return pack_at(values_.data() + tile * stride() + j * kHeight);
  }

  /// out = matrix * x, for the rows of tiles `first` up to `last`.
  SAGALD_KERNEL void times(const Scalar* x, Scalar* out, Eigen::Index first, Eigen::Index last) const {
    const Eigen::Index columns = columns_;
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      const Scalar* base = values_.data() + tile * columns * kHeight;
      std::array<Pack, group> sums;
      each<group>([&](auto i) { sums[i] = pack_at(base + i * columns * kHeight) * x[0]; });
      for (Eigen::Index j = 1; j < columns; ++j) {
        each<group>([&](auto i) { sums[i] += pack_at(base + (i * columns + j) * kHeight) * x[j]; });
      }
      each<group>([&](auto i) { pack_at(out + (tile + i) * kHeight) = sums[i]; });
    });
  }

  void times(const Scalar* x, Scalar* out) const { times(x, out, 0, tiles()); }

  /// Two products, for one reading of a matrix that is too large for the processor's caches.
  SAGALD_KERNEL void times_both(const Scalar* x, Scalar* out, const Scalar* y, Scalar* other) const {
    const Eigen::Index columns = columns_;
    in_groups(0, tiles(), [&](auto group, Eigen::Index tile) {
      const Scalar* base = values_.data() + tile * columns * kHeight;
      std::array<Pack, group> sums;
      std::array<Pack, group> others;
      each<group>([&](auto i) { sums[i] = others[i] = Pack::Zero(); });
      for (Eigen::Index j = 0; j < columns; ++j) {
        each<group>([&](auto i) {
          const Pack values = pack_at(base + (i * columns + j) * kHeight);
          sums[i] += values * x[j];
          others[i] += values * y[j];
        });
      }
      each<group>([&](auto i) {
        pack_at(out + (tile + i) * kHeight) = sums[i];
        pack_at(other + (tile + i) * kHeight) = others[i];
      });
    });
  }

  /// Adds those tiles' share of matrixᵀ * y to `partial`, which holds `kHeight` terms for each column.
  SAGALD_KERNEL void add_transposed(const Scalar* y, Scalar* partial, Eigen::Index first,
                                    Eigen::Index last) const {
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      weigh_columns<group>(y, tile,
                           [&](Eigen::Index j, const Pack& sum) { pack_at(partial + j * kHeight) += sum; });
    });
  }

  /// out = matrixᵀ * y.
  SAGALD_KERNEL void transposed_times(const Scalar* y, Scalar* out) const {
    std::fill_n(out, columns_, Scalar{0});
    in_groups(0, tiles(), [&](auto group, Eigen::Index tile) {
      weigh_columns<group>(y, tile, [&](Eigen::Index j, const Pack& sum) { out[j] += sum.sum(); });
    });
  }

  /// out = the squared length of each row.
  void row_squares(Scalar* out) const {
    for (Eigen::Index tile = 0; tile < tiles(); ++tile) {
      Pack sum = Pack::Zero();
      for (Eigen::Index j = 0; j < columns_; ++j) sum += lanes(tile, j).square();
      pack_at(out + tile * kHeight) = sum;
    }
  }

  /// matrix += scale * left * rightᵀ.
  SAGALD_KERNEL void add_outer(Scalar scale, const Scalar* left, const Scalar* right) {
    const Eigen::Index columns = columns_;
    in_groups(0, tiles(), [&](auto group, Eigen::Index tile) {
      Scalar* base = values_.data() + tile * columns * kHeight;
      std::array<Pack, group> scaled;
      each<group>([&](auto i) { scaled[i] = scale * pack_at(left + (tile + i) * kHeight); });
      for (Eigen::Index j = 0; j < columns; ++j) {
        const Scalar factor = right[j];
        each<group>([&](auto i) { pack_at(base + (i * columns + j) * kHeight) += scaled[i] * factor; });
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
  static Eigen::Map<Pack> pack_at(Scalar* values) { return Eigen::Map<Pack>(values); }
  static Eigen::Map<const Pack> pack_at(const Scalar* values) { return Eigen::Map<const Pack>(values); }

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
  void weigh_columns(const Scalar* y, Eigen::Index tile, const Sink& sink) const {
    const Eigen::Index columns = columns_;
    const Scalar* base = values_.data() + tile * columns * kHeight;
    std::array<Pack, Group> weights;
    each<Group>([&](auto i) { weights[i] = pack_at(y + (tile + i) * kHeight); });
    for (Eigen::Index j = 0; j < columns; ++j) {
      Pack sum = pack_at(base + j * kHeight) * weights[0];
      each<Group>([&](auto i) {
        if constexpr (i > 0) sum += pack_at(base + (i * columns + j) * kHeight) * weights[i];
      });
      sink(j, sum);
    }
  }

  [[nodiscard]] Eigen::Index stride() const { return columns_ * kHeight; }
  [[nodiscard]] Eigen::Index used() const { return tiles() * stride(); }
  [[nodiscard]] Eigen::Index start(Eigen::Index i) const { return i / kHeight * stride() + i % kHeight; }

  Eigen::Index rows_ = 0;
  Eigen::Index columns_ = 0;
  Vector values_;
};

using Tiles = BasicTiles<double>;

}  // namespace sagald::detail
