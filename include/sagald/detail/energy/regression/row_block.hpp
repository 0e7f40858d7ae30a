#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/energy/regression/rough_rows.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row.hpp>
#include <vector>

namespace sagald::detail {

/// Rows of a batch, gathered into tiles. A row's residual is its loss less its quadratic, measured from the
/// quadratic's centre, and divided by its chance of being in the batch.
///
/// With `Walls`, each loss is split into a one-sided wall and a line, and the residual holds only the line.
class RowBlock {
 public:
  SAGALD_SHARED void clear(Eigen::Index dimension, std::size_t room) {
    members_.clear();
    rough_.clear();
    x_.reset(0, dimension);
    fields_.reset(0, kFields);
    // With room to spare, so that a steady stream allocates nothing.
    if (members_.capacity() >= room) return;
    members_.reserve(2 * room);
    for (Tiles* tiles : {&x_, &fields_}) tiles->reserve(static_cast<Eigen::Index>(members_.capacity()));
  }

  [[nodiscard]] Eigen::Index size() const { return x_.rows(); }
  [[nodiscard]] const Tiles& x() const { return x_; }
  [[nodiscard]] const Lanes& centres(Eigen::Index tile) const { return fields_.lanes(tile, kCentre); }
  [[nodiscard]] const Lanes& offsets(Eigen::Index tile) const { return fields_.lanes(tile, kOffset); }
  [[nodiscard]] const Lanes& weights(Eigen::Index tile) const { return fields_.lanes(tile, kWeight); }

  /// Rows must come in rising order.
  SAGALD_SHARED void append(std::size_t k, const StoredRow& row, const Quadratic& quadratic, double chance) {
    members_.push_back(k);
    const Eigen::Index i = x_.append();
    fields_.append();
    x_.set_row(i, row.x.data(), std::min(row.x.size(), x_.columns()));
    // Unused lanes weigh nothing, but need a label at which the loss is finite.
    if (i % kLanes == 0) fields_.lanes(i / kLanes, kY) = row.y;
    fields_(i, kExclusion) = 1 - chance;
    fields_(i, kChance) = chance;
    write(i, row, quadratic);
  }

  /// Follows a change of row `k`'s term or quadratic, if the row is here.
  SAGALD_SHARED void revise(std::size_t k, const StoredRow& row, const Quadratic& quadratic) {
    const auto found = std::lower_bound(members_.begin(), members_.end(), k);
    if (found != members_.end() && *found == k) write(found - members_.begin(), row, quadratic);
  }

  void multiply(double factor) {
    for (Eigen::Index tile = 0; tile < x_.tiles(); ++tile) {
      for (const Field field : {kWeight, kSlope, kCurvature}) fields_.lanes(tile, field) *= factor;
    }
    for (Eigen::Index i = 0; i < rough_.size(); ++i) rough_.revise(i, rough_term(i));
  }

  /// Adds to the point's energy, walls and noise.
  template <bool Walls, class Loss>
  void add_energy(const Loss& loss, Point& point) {
    if (!Walls && !has_bases_) find_bases(loss);
    Lanes sum = Lanes::Zero();
    Lanes walls = Lanes::Zero();
    Lanes noise = Lanes::Zero();
    in_panels(point, [&](Eigen::Index first, Eigen::Index last) {
      for (Eigen::Index tile = first; tile < last; ++tile) {
        const auto field = [&](Field name) -> const Lanes& { return fields_.lanes(tile, name); };
        const Lanes z = products(tile) + field(kOffset);
        const Lanes gap = z - field(kCentre);
        Lanes value;
        if constexpr (Walls) {
          walls += field(kWeight) * loss_values(loss, z, loss.wall_label(field(kCentre)));
          value = line_slopes(loss, tile) * gap;
        } else {
          value = loss_values(loss, z, field(kY)) - field(kBase);
        }
        const Lanes residual = field(kWeight) * value - gap * (field(kSlope) + 0.5 * field(kCurvature) * gap);
        sum += residual;
        noise += field(kExclusion) * residual * residual;
      }
    });
    point.energy += sum.sum();
    point.walls += walls.sum();
    point.noise += noise.sum();
  }

  /// Adds the gradient at the point to `partial`, which holds `kLanes` terms for each coefficient.
  template <bool Walls, class Loss>
  void add_gradient(const Loss& loss, const Point& point, Eigen::VectorXd& partial) {
    in_panels(point, [&](Eigen::Index first, Eigen::Index last) {
      for (Eigen::Index tile = first; tile < last; ++tile) {
        const auto field = [&](Field name) -> const Lanes& { return fields_.lanes(tile, name); };
        const Lanes z = products(tile) + field(kOffset);
        Lanes slopes;
        if constexpr (Walls) {
          slopes = line_slopes(loss, tile);
        } else {
          slopes = loss_slopes(loss, z, field(kY));
        }
        products(tile) = field(kWeight) * slopes - field(kSlope) - field(kCurvature) * (z - field(kCentre));
      }
      x_.add_transposed(products_.data(), partial.data(), first, last);
    });
  }

  /// Sets `gradient` to about that of rows which are no walls; see `RoughRows`.
  template <class Loss>
  SAGALD_SHARED void find_rough_gradient(const Loss& loss, const Point& point, Eigen::VectorXd& gradient) {
    if (rough_.size() < size()) rough_.extend(x_, [this](Eigen::Index i) { return rough_term(i); });
    rough_.find_gradient(loss, point.theta, gradient);
  }

  template <class Archive>
  void archive(Archive& archive, Eigen::Index dimension) {
    Eigen::Index columns = x_.columns();
    archive(members_, columns);
    archive.require(columns >= 0 && columns <= dimension, "the batch");
    archive.require(
        std::adjacent_find(members_.begin(), members_.end(), std::greater_equal<>()) == members_.end(),
        "the batch");
    x_.archive(archive, static_cast<Eigen::Index>(members_.size()), columns);
    fields_.archive(archive, static_cast<Eigen::Index>(members_.size()), kFields);
  }

 private:
  enum Field : Eigen::Index {
    kY,
    kOffset,
    kWeight,
    kExclusion,  ///< One less the inclusion probability, as in the variance of Horvitz and Thompson.
    kCentre,
    kSlope,
    kCurvature,
    kBase,
    kChance,
    kFields
  };

  /// A panel is small enough to be still in the first cache for its second product.
  template <class Action>
  void in_panels(const Point& point, const Action& action) {
    constexpr Eigen::Index kPanelColumns = 100;
    const Eigen::Index panel =
        4 * std::max<Eigen::Index>(1, kPanelColumns / std::max<Eigen::Index>(x_.columns(), 1));
    if (products_.size() < padded(size()))
      products_.resize(padded(static_cast<Eigen::Index>(members_.capacity())));
    for (Eigen::Index first = 0; first < x_.tiles(); first += panel) {
      const Eigen::Index last = std::min(first + panel, x_.tiles());
      x_.times(point.theta.data(), products_.data(), first, last);
      action(first, last);
    }
  }

  [[nodiscard]] RoughRows::Term rough_term(Eigen::Index i) const {
    return {fields_(i, kY),      fields_(i, kOffset), fields_(i, kWeight),
            fields_(i, kCentre), fields_(i, kSlope),  fields_(i, kCurvature)};
  }

  Lanes& products(Eigen::Index tile) { return lanes_at(products_.data() + tile * kLanes); }

  template <class Loss>
  [[nodiscard]] Lanes line_slopes(const Loss& loss, Eigen::Index tile) const {
    return loss.wall_label(centres(tile)) - fields_.lanes(tile, kY);
  }

  template <class Loss>
  void find_bases(const Loss& loss) {
    for (Eigen::Index tile = 0; tile < x_.tiles(); ++tile) {
      Lanes& bases = fields_.lanes(tile, kBase);
      if (!std::isnan(bases.sum())) continue;
      bases = loss_values(loss, centres(tile), fields_.lanes(tile, kY));
      if (std::isnan(bases.sum())) return;  // So is the energy, which reports it.
    }
    has_bases_ = true;
  }

  SAGALD_SHARED void write(Eigen::Index i, const StoredRow& row, const Quadratic& quadratic) {
    const double factor = 1 / fields_(i, kChance);
    fields_(i, kY) = row.y;
    fields_(i, kOffset) = row.offset;
    fields_(i, kWeight) = factor * row.weight;
    fields_(i, kCentre) = quadratic.centre;
    fields_(i, kSlope) = factor * quadratic.slope;
    fields_(i, kCurvature) = factor * quadratic.curvature;
    fields_(i, kBase) = NAN;  // Left for `find_bases`, a tile at a time.
    has_bases_ = false;
    if (i < rough_.size()) rough_.revise(i, rough_term(i));
  }

  std::vector<std::uint64_t> members_;
  Tiles x_;
  Tiles fields_;
  RoughRows rough_;  // Made when first needed.
  bool has_bases_ = false;
  Eigen::VectorXd products_;
};

}  // namespace sagald::detail
