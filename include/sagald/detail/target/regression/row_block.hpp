#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/detail/target/regression/site_table.hpp>
#include <vector>

namespace sagald::detail {

/// The line that is left of a loss whose wall is dealt with by bouncing.
template <class Loss>
struct LessWall {
  const Loss& loss;
};

/// Rows of a batch, gathered into tiles. A row's residual is its loss less its quadratic, divided by its
/// chance of being in the batch.
class RowBlock {
 public:
  void clear(Eigen::Index dimension) {
    ++clearings_;
    members_.clear();
    chances_.clear();
    x_.reset(0, dimension);
    fields_.reset(0, kFields);
  }

  void reserve(std::size_t rows) {
    if (rows <= members_.capacity()) return;
    members_.reserve(2 * rows);
    chances_.reserve(2 * rows);
    x_.reserve(static_cast<Eigen::Index>(2 * rows));
    fields_.reserve(static_cast<Eigen::Index>(2 * rows));
  }

  /// Counts the rows not yet gathered too, which after a load is all of them.
  [[nodiscard]] std::size_t chosen() const { return members_.size(); }

  /// Until this changes, rows are only ever added.
  [[nodiscard]] std::uint64_t clearings() const { return clearings_; }

  [[nodiscard]] Eigen::Index size() const { return x_.rows(); }
  [[nodiscard]] Eigen::Index capacity() const {
    return padded(static_cast<Eigen::Index>(members_.capacity()));
  }
  [[nodiscard]] const Tiles& x() const { return x_; }
  [[nodiscard]] Lanes centres(Eigen::Index tile) const { return fields_.lanes(tile, kCentre); }
  [[nodiscard]] Lanes offsets(Eigen::Index tile) const { return fields_.lanes(tile, kOffset); }
  [[nodiscard]] Lanes weights(Eigen::Index tile) const { return fields_.lanes(tile, kWeight); }

  /// Rows must be chosen in rising order, and `gather` called before the block is used.
  void choose(std::size_t k, double chance) {
    members_.push_back(k);
    chances_.push_back(chance);
  }

  /// Copies in the rows chosen since the last call.
  template <class Model>
  void gather(const Model& rows, const SiteTable& sites) {
    if (x_.columns() == 0) {
      x_.reset(0, rows.dimension());
      fields_.reset(0, kFields);
    }
    for (auto next = static_cast<std::size_t>(size()); next < members_.size(); ++next) {
      const StoredRow row = rows.row(members_[next]);
      const Quadratic quadratic = sites.quadratic(members_[next]);
      const Eigen::Index i = x_.append();
      fields_.append();
      x_.set_row(i, row.x.data(), row.x.size());
      // Unused lanes weigh nothing, but need a label and a predictor at which the loss is finite.
      for (Eigen::Index spare = i + 1; i % kLanes == 0 && spare < i + kLanes; ++spare)
        fields_(spare, kY) = row.y;
      fields_(i, kY) = row.y;
      fields_(i, kOffset) = row.offset;
      fields_(i, kWeight) = row.weight / chances_[next];
      fields_(i, kDoubt) = 1 - chances_[next];
      write(i, quadratic);
    }
  }

  /// Follows a change of row `k`'s quadratic. False if the row is not here.
  bool revise(std::size_t k, const Quadratic& quadratic) {
    const auto found = std::lower_bound(members_.begin(), members_.end(), k);
    if (found == members_.end() || *found != k) return false;
    if (found - members_.begin() < size()) write(found - members_.begin(), quadratic);
    return true;
  }

  /// Writes each row's residual at `point` to `residuals`, and returns their sum.
  template <class Loss>
  double energy(const Loss& loss, const double* point, double* residuals) const {
    x_.times(point, residuals);
    return energy_of_products(loss, residuals);
  }

  /// The same, where `residuals` holds the rows' products with the point.
  template <class Loss>
  SAGALD_KERNEL double energy_of_products(const Loss& loss, double* residuals) const {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index tile = 0; tile < x_.tiles(); ++tile) {
      const auto field = [&](Eigen::Index column) { return fields_.lanes(tile, column); };
      Lanes& values = lanes_at(residuals + tile * kLanes);
      const Lanes z = values + field(kOffset);
      const Lanes gap = z - field(kCentre);
      values =
          field(kWeight) * values_of(loss, tile, z) - gap * (field(kSlope) + 0.5 * field(kCurvature) * gap);
      sum += values;
    }
    return sum.sum();
  }

  /// The constant in `energy`: the sum of each row's residual at its own centre.
  template <class Loss>
  SAGALD_KERNEL double base(const Loss& loss) {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index tile = 0; tile < x_.tiles(); ++tile) {
      Lanes& bases = lanes_at(&fields_(tile * kLanes, kBase));
      if (std::isnan(bases.sum())) bases = weights(tile) * values_of(loss, tile, centres(tile));
      sum += bases;
    }
    return sum.sum();
  }

  /// The slopes of one tile's residuals, given its rows' products with a point.
  template <class Loss>
  [[nodiscard]] Lanes slopes(const Loss& loss, Eigen::Index tile, const Lanes& products) const {
    const auto field = [&](Eigen::Index column) { return fields_.lanes(tile, column); };
    const Lanes z = products + field(kOffset);
    return field(kWeight) * slopes_of(loss, tile, z) - field(kSlope) -
           field(kCurvature) * (z - field(kCentre));
  }

  /// Estimates the variance that subsampling adds to the energy, from the residuals at two independent
  /// points.
  SAGALD_KERNEL double noise(const double* before, const double* after) const {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index tile = 0; tile < x_.tiles(); ++tile) {
      const Lanes change = lanes_at(after + tile * kLanes) - lanes_at(before + tile * kLanes);
      sum += fields_.lanes(tile, kDoubt) * change.square().min(8.0);
    }
    return 0.5 * sum.sum();
  }

  /// Keeps only which rows were chosen: `gather` restores the rest.
  template <class Archive>
  void archive(Archive& archive, std::size_t cached_rows) {
    archive(members_, chances_);
    const auto cached = [&](std::uint64_t k) { return k < cached_rows; };
    archive.require(
        members_.size() == chances_.size() && std::all_of(members_.begin(), members_.end(), cached),
        "the batch");
    if constexpr (Archive::kLoading) x_ = fields_ = Tiles();
  }

 private:
  enum Field : Eigen::Index { kY, kOffset, kWeight, kDoubt, kCentre, kSlope, kCurvature, kBase, kFields };

  template <class Loss>
  [[nodiscard]] Lanes values_of(const Loss& loss, Eigen::Index tile, const Lanes& z) const {
    return loss_values(loss, z, fields_.lanes(tile, kY));
  }

  template <class Loss>
  [[nodiscard]] Lanes slopes_of(const Loss& loss, Eigen::Index tile, const Lanes& z) const {
    return loss_slopes(loss, z, fields_.lanes(tile, kY));
  }

  template <class Loss>
  [[nodiscard]] Lanes values_of(const LessWall<Loss>& line, Eigen::Index tile, const Lanes& z) const {
    return slopes_of(line, tile, z) * (z - centres(tile));
  }

  template <class Loss>
  [[nodiscard]] Lanes slopes_of(const LessWall<Loss>& line, Eigen::Index tile, const Lanes& /*z*/) const {
    return line.loss.wall_label(centres(tile)) - fields_.lanes(tile, kY);
  }

  void write(Eigen::Index i, const Quadratic& quadratic) {
    const double factor = 1 / chances_[static_cast<std::size_t>(i)];
    fields_(i, kCentre) = quadratic.centre;
    fields_(i, kSlope) = factor * quadratic.slope;
    fields_(i, kCurvature) = factor * quadratic.curvature;
    fields_(i, kBase) = NAN;  // Left for `base` to find, a tile at a time.
  }

  std::vector<std::uint64_t> members_;
  std::vector<double> chances_;
  Tiles x_;
  Tiles fields_;
  std::uint64_t clearings_ = 0;
};

}  // namespace sagald::detail
