#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/base/singles.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/models/losses.hpp>
#include <type_traits>
#include <vector>

namespace sagald::detail {

/// A copy of a batch's rows in single precision, which finds their gradient two or three times as fast. Kicks
/// may use any force that depends on the position alone: the Metropolis test, in doubles, makes up for its
/// error.
class RoughRows {
 public:
  /// Rows are taken so many at a time.
  static constexpr std::size_t kPanel = std::max<std::size_t>(4 * kSingles, kLanes);

  /// A row's residual has the slope `weight * loss'(z, y) - slope - curvature * (z - centre)`.
  struct Term {
    double y, offset, weight, centre, slope, curvature;
  };

  [[nodiscard]] Eigen::Index size() const { return size_; }

  void clear() {
    values_.clear();
    labels_.clear();
    size_ = 0;
  }

  /// Adds the rows of `x` that it lacks, each with `term(i)`.
  template <class TermOf>
  void extend(const Tiles& x, const TermOf& term) {
    columns_ = static_cast<std::size_t>(x.columns());
    values_.resize((static_cast<std::size_t>(x.rows()) + kPanel - 1) / kPanel * stride());
    for (Eigen::Index tile = size_ / kLanes; size_ < x.rows() && tile < x.tiles(); ++tile) {
      float* to = start(tile * kLanes) + kFields * kPanel;
      for (Eigen::Index j = 0; j < x.columns(); ++j, to += kPanel) {
        const double* from = x.lanes(tile, j).data();
        SAGALD_UNROLL for (int i = 0; i < kLanes; ++i) to[i] = static_cast<float>(from[i]);
      }
    }
    // Unused places weigh nothing, but need a label at which the loss is finite.
    labels_.resize(values_.size() / stride() * kPanel, term(0).y);
    for (; size_ < x.rows(); ++size_) revise(size_, term(size_));
  }

  SAGALD_SHARED void revise(Eigen::Index i, const Term& term) {
    labels_[static_cast<std::size_t>(i)] = term.y;
    float* to = start(i);
    for (const double value : {term.y, term.offset, term.weight, term.centre, term.slope, term.curvature}) {
      *to = static_cast<float>(value);
      to += kPanel;
    }
  }

  /// Sets `gradient`, which must have its length.
  template <class Loss>
  void find_gradient(const Loss& loss, const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) {
    theta_.resize(columns_);
    for (std::size_t j = 0; j < columns_; ++j) theta_[j] = static_cast<float>(theta.data()[j]);
    partial_.resize(columns_ * kSingles);
    std::fill(partial_.begin(), partial_.end(), 0.0F);
    for (std::size_t panel = 0; panel * kPanel < labels_.size(); ++panel)
      add_panel(loss, &values_[panel * stride()], &labels_[panel * kPanel]);
    for (std::size_t j = 0; j < columns_; ++j)
      gradient.data()[j] = sum(load_singles(&partial_[j * kSingles]));
  }

 private:
  using Floats = std::vector<float, Eigen::aligned_allocator<float>>;
  enum Field : std::size_t { kY, kOffset, kWeight, kCentre, kSlope, kCurvature, kFields };
  static constexpr std::size_t kParts = kPanel / kSingles;

  [[nodiscard]] std::size_t stride() const { return (kFields + columns_) * kPanel; }

  float* start(Eigen::Index i) {
    const auto row = static_cast<std::size_t>(i);
    return values_.data() + row / kPanel * stride() + row % kPanel;
  }

  template <class Loss>
  SAGALD_INLINE static void find_slopes([[maybe_unused]] const Loss& loss, const float* z,
                                        [[maybe_unused]] const float* y,
                                        [[maybe_unused]] const double* labels, float* out) {
    if constexpr (std::is_same_v<Loss, LogisticLoss>) {
      SAGALD_UNROLL for (std::size_t i = 0; i < kPanel; i += kSingles)
          store_singles(out + i, 1.0F / (1.0F + rough_exp(-load_singles(z + i))) - load_singles(y + i));
    } else {
      for (std::size_t first = 0; first < kPanel; first += kLanes) {
        Lanes at;
        for (std::size_t i = 0; i < kLanes; ++i) at.data()[i] = static_cast<double>(z[first + i]);
        const Lanes slopes = loss_slopes(loss, at, lanes_at(labels + first));
        for (std::size_t i = 0; i < kLanes; ++i) out[first + i] = static_cast<float>(slopes.data()[i]);
      }
    }
  }

  template <class Loss>
  SAGALD_KERNEL void add_panel(const Loss& loss, const float* panel, const double* labels) {
    const auto part = [panel](std::size_t column, std::size_t i) {
      return load_singles(panel + column * kPanel + i * kSingles);
    };
    const std::size_t columns = columns_;
    const float* theta = theta_.data();
    float* partial = partial_.data();
    Singles sums[kParts];  // NOLINT(*-avoid-c-arrays): see `Lanes`
    SAGALD_UNROLL for (std::size_t i = 0; i < kParts; ++i) sums[i] = part(kOffset, i);
    for (std::size_t j = 0; j < columns; ++j) {
      SAGALD_UNROLL for (std::size_t i = 0; i < kParts; ++i) sums[i] += part(kFields + j, i) * theta[j];
    }
    std::array<float, kPanel> z;       // NOLINT(*-member-init): both are filled at once
    std::array<float, kPanel> slopes;  // NOLINT(*-member-init)
    SAGALD_UNROLL for (std::size_t i = 0; i < kParts; ++i) store_singles(&z[i * kSingles], sums[i]);
    find_slopes(loss, z.data(), panel, labels, slopes.data());
    SAGALD_UNROLL for (std::size_t i = 0; i < kParts; ++i) {
      sums[i] = part(kWeight, i) * load_singles(&slopes[i * kSingles]) - part(kSlope, i) -
                part(kCurvature, i) * (sums[i] - part(kCentre, i));
    }
    for (std::size_t j = 0; j < columns; ++j) {
      Singles total = load_singles(partial + j * kSingles);
      SAGALD_UNROLL for (std::size_t i = 0; i < kParts; ++i) total += part(kFields + j, i) * sums[i];
      store_singles(partial + j * kSingles, total);
    }
  }

  Floats values_;               // Panel by panel: each field of its rows, then each column.
  std::vector<double> labels_;  // A loss must see them as they were given.
  Eigen::Index size_ = 0;
  std::size_t columns_ = 0;
  Floats theta_, partial_;
};

}  // namespace sagald::detail
