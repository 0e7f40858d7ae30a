#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstring>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <type_traits>

namespace sagald::detail {

/// A matrix kept in tiles of `kLanes` rows, each tile column by column, with unused rows zero. Its products
/// have no edge cases, which at a few dozen columns makes them several times as fast as general ones. Every
/// vector with one entry a row must be padded to whole tiles.
class Tiles {
 public:
  /// Makes it a zero matrix, keeping its memory where that suffices.
  SAGALD_SHARED void reset(Eigen::Index rows, Eigen::Index columns) {
    columns_ = columns;
    rows_ = rows;
    if (values_.size() < used()) values_.resize(used());
    std::fill_n(values_.data(), used(), 0.0);
  }

  SAGALD_COLD void reserve(Eigen::Index rows) {
    if (values_.size() < padded(rows) * columns_) resize_keeping(values_, padded(rows) * columns_);
  }

  /// Adds a zero row and returns its index.
  SAGALD_SHARED Eigen::Index append() {
    if (rows_ % kLanes == 0) {
      if (values_.size() < used() + stride()) reserve(2 * rows_ + kLanes);
      std::fill_n(values_.data() + used(), stride(), 0.0);
    }
    return rows_++;
  }

  /// Adds zero columns, in place if there is room.
  void widen(Eigen::Index columns) {
    const Eigen::Index before = stride();
    columns_ = columns;
    if (values_.size() < used()) resize_keeping(values_, used() + used() / 2);
    for (Eigen::Index tile = tiles() - 1; tile >= 0; --tile) {
      double* to = values_.data() + tile * stride();
      std::memmove(to, values_.data() + tile * before, static_cast<std::size_t>(before) * sizeof(double));
      std::fill(to + before, to + stride(), 0.0);
    }
  }

  [[nodiscard]] Eigen::Index rows() const { return rows_; }
  [[nodiscard]] Eigen::Index columns() const { return columns_; }
  [[nodiscard]] Eigen::Index tiles() const { return padded(rows_) / kLanes; }

  double& operator()(Eigen::Index i, Eigen::Index j) { return values_.data()[start(i) + j * kLanes]; }
  double operator()(Eigen::Index i, Eigen::Index j) const { return values_.data()[start(i) + j * kLanes]; }
  Lanes& lanes(Eigen::Index tile, Eigen::Index j) {
    return lanes_at(values_.data() + tile * stride() + j * kLanes);
  }
  [[nodiscard]] const Lanes& lanes(Eigen::Index tile, Eigen::Index j) const {
    return lanes_at(values_.data() + tile * stride() + j * kLanes);
  }

  /// Overwrites the first `count` entries of row `i`.
  SAGALD_SHARED void set_row(Eigen::Index i, const double* row, Eigen::Index count) {
    double* to = &(*this)(i, 0);
    for (Eigen::Index j = 0; j < count; ++j) to[j * kLanes] = row[j];
  }

  void get_row(Eigen::Index i, double* row) const {
    for (Eigen::Index j = 0; j < columns_; ++j) row[j] = (*this)(i, j);
  }

  void multiply(double factor) {
    double* values = values_.data();
    for (Eigen::Index i = used() - kLanes; i >= 0; i -= kLanes) lanes_at(values + i) *= factor;
  }

  /// out = matrix * x, plus `shift` if that is given, for the rows of tiles `first` up to `last`.
  SAGALD_KERNEL void times(const double* x, double* out, Eigen::Index first, Eigen::Index last,
                           const double* shift = nullptr) const {
    const Eigen::Index step = stride();
    const Eigen::Index columns = columns_;
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      const double* base = values_.data() + tile * step;
      constexpr int kCount = decltype(group)::value;
      // In few registers each product would wait for the one before, so even and odd columns are summed
      // apart. In many, that would leave too few.
      constexpr bool kApart = kCount * sizeof(Lanes) <= 6 * sizeof(Register);
      Group<kCount> even;
      Group<kCount> odd;
      SAGALD_UNROLL for (int i = 0; i < kCount; ++i) even[i] = odd[i] = Lanes::Zero();
      const auto add = [&](Lanes* sums, Eigen::Index j) {
        const Lanes factor = x[j];
        SAGALD_UNROLL for (int i = 0; i < kCount; ++i) sums[i] +=
            lanes_at(base + i * step + j * kLanes) * factor;
      };
      Eigen::Index j = 0;
      for (; kApart && j + 1 < columns; j += 2) {
        add(even, j);
        add(odd, j + 1);
      }
      for (; j < columns; ++j) add(even, j);
      SAGALD_UNROLL for (int i = 0; i < kCount; ++i) {
        const Eigen::Index at = (tile + i) * kLanes;
        const Lanes sum = kApart ? even[i] + odd[i] : even[i];
        lanes_at(out + at) = shift == nullptr ? sum : sum + lanes_at(shift + at);
      }
    });
  }

  void times(const double* x, double* out, const double* shift = nullptr) const {
    times(x, out, 0, tiles(), shift);
  }

  /// Adds those tiles' share of matrixᵀ * y to `partial`, which holds `kLanes` terms for each column.
  SAGALD_SHARED SAGALD_KERNEL void add_transposed(const double* y, double* partial, Eigen::Index first,
                                                  Eigen::Index last) const {
    const Eigen::Index columns = columns_;
    weigh_columns(y, first, last, [&](Eigen::Index /*tile*/, const auto& terms) {
      for (Eigen::Index j = 0; j < columns; ++j) lanes_at(partial + j * kLanes) += terms(j);
    });
  }

  /// out = matrixᵀ * y. It is quicker to read back if it is `padded`.
  SAGALD_SHARED SAGALD_KERNEL void transposed_times(const double* y, double* out, bool padded = false) const {
    const Eigen::Index columns = columns_;
    if (rows_ == 0) std::fill_n(out, columns, 0.0);
    weigh_columns(y, 0, tiles(), [&](Eigen::Index tile, const auto& terms) {
      Eigen::Index j = 0;
      for (; j + 4 <= columns; j += 4)
        Lanes::four_sums([&](int i) { return terms(j + i); }, tile > 0, out + j);
      if (padded && j < columns) {
        const auto rest = [&](int i) { return j + i < columns ? terms(j + i) : Lanes::Zero(); };
        return Lanes::four_sums(rest, tile > 0, out + j);
      }
      for (; j < columns; ++j) out[j] = terms(j).sum() + (tile > 0 ? out[j] : 0);
    });
  }

  /// matrix += scale * left * rightᵀ.
  SAGALD_KERNEL void add_outer(double scale, const double* left, const double* right, Eigen::Index first,
                               Eigen::Index last) {
    const Eigen::Index step = stride();
    const Eigen::Index columns = columns_;
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      double* base = values_.data() + tile * step;
      constexpr int kCount = decltype(group)::value;
      Group<kCount> scaled;
      SAGALD_UNROLL for (int i = 0; i < kCount; ++i) scaled[i] = scale * lanes_at(left + (tile + i) * kLanes);
      for (Eigen::Index j = 0; j < columns; ++j) {
        const Lanes factor = right[j];
        SAGALD_UNROLL for (int i = 0; i < kCount; ++i) lanes_at(base + i * step + j * kLanes) +=
            scaled[i] * factor;
      }
    });
  }

  void add_outer(double scale, const double* left, const double* right) {
    add_outer(scale, left, right, 0, tiles());
  }

  /// out = matrix * x, and then matrix += scale * out * xᵀ, by panels that stay in the first cache.
  void times_then_add_outer(double scale, const double* x, double* out) {
    constexpr Eigen::Index kMostColumnsForFour = 64;
    const Eigen::Index panel = columns_ <= kMostColumnsForFour ? 4 : 2;
    for (Eigen::Index first = 0; first < tiles(); first += panel) {
      const Eigen::Index last = std::min(first + panel, tiles());
      times(x, out, first, last);
      add_outer(scale, out, x, first, last);
    }
  }

  /// For checkpoints. The caller knows the shape.
  template <class Archive>
  void archive(Archive& archive, Eigen::Index rows, Eigen::Index columns) {
    Eigen::VectorXd values;
    set_zero(values, Archive::kLoading ? 0 : used());
    copy_head(values, values_);
    archive(values);
    if constexpr (Archive::kLoading) {
      archive.require(values.size() == padded(rows) * columns, "a matrix's size");
      rows_ = rows;
      columns_ = columns;
      values_ = std::move(values);
    }
  }

 private:
  template <int Count>
  using Group = Lanes[static_cast<std::size_t>(Count)];  // NOLINT(*-avoid-c-arrays): see `Lanes`

  /// Several tiles at a time share each load of the vector and hide the latency of a sum.
  template <class Action>
  static void in_groups(Eigen::Index first, Eigen::Index last, const Action& action) {
    for (; last - first >= 4; first += 4) action(std::integral_constant<int, 4>(), first);
    if (last - first == 3) action(std::integral_constant<int, 3>(), first);
    if (last - first == 2) action(std::integral_constant<int, 2>(), first);
    if (last - first == 1) action(std::integral_constant<int, 1>(), first);
  }

  /// For each group, calls `sink(its first tile, terms)`, where `terms(j)` is its share of column j times y.
  template <class Sink>
  void weigh_columns(const double* y, Eigen::Index first, Eigen::Index last, const Sink& sink) const {
    const Eigen::Index step = stride();
    in_groups(first, last, [&](auto group, Eigen::Index tile) {
      const double* base = values_.data() + tile * step;
      constexpr int kCount = decltype(group)::value;
      Group<kCount> weights;
      SAGALD_UNROLL for (int i = 0; i < kCount; ++i) weights[i] = lanes_at(y + (tile + i) * kLanes);
      sink(tile, [&](Eigen::Index j) {
        Lanes sum = lanes_at(base + j * kLanes) * weights[0];
        SAGALD_UNROLL for (int i = 1; i < kCount; ++i) sum +=
            lanes_at(base + i * step + j * kLanes) * weights[i];
        return sum;
      });
    });
  }

  [[nodiscard]] Eigen::Index stride() const { return columns_ * kLanes; }
  [[nodiscard]] Eigen::Index used() const { return tiles() * stride(); }
  [[nodiscard]] Eigen::Index start(Eigen::Index i) const { return i / kLanes * stride() + i % kLanes; }

  Eigen::Index rows_ = 0;
  Eigen::Index columns_ = 0;
  Eigen::VectorXd values_;
};

}  // namespace sagald::detail
