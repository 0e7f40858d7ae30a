#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/errors.hpp>

namespace sagald::detail {

/// A function of a row's predictor z: slope * (z - centre) + curvature * (z - centre)² / 2.
struct Quadratic {
  double centre = 0;
  double slope = 0;
  double curvature = 0;

  [[nodiscard]] double slope_at(double z) const { return slope + curvature * (z - centre); }
};

/// The distribution of a row's predictor under the fit.
struct Marginal {
  double mean;
  double variance;
};

/// The Gaussian N(m, WWᵀ) that the prior and the rows' quadratics sum to, and the chain's place in it,
/// u = W⁻¹(x - m). Keeping u spares keeping W⁻¹. Vectors are padded with zeros to whole tiles.
class GaussianFit {
 public:
  /// What becomes of the chain's place when the fit changes.
  enum class Place { carried, fixed };

  void start(const Eigen::VectorXd& mean, const Eigen::MatrixXd& root) {
    const Eigen::Index size = mean.size();
    root_.reset(size, size);
    for (Eigen::Index i = 0; i < size; ++i)
      for (Eigen::Index j = 0; j < size; ++j) root_(i, j) = root(i, j);
    for (Eigen::VectorXd* vector : {&mean_, &white_, &drift_}) vector->setZero(padded(size));
    mean_.head(size) = mean;
    size_workspace();
  }

  [[nodiscard]] bool started() const { return dimension() > 0; }
  [[nodiscard]] Eigen::Index dimension() const { return root_.rows(); }
  [[nodiscard]] const Eigen::VectorXd& mean() const { return mean_; }
  [[nodiscard]] const Tiles& root() const { return root_; }
  [[nodiscard]] const Eigen::VectorXd& white() const { return white_; }
  Eigen::VectorXd& white() { return white_; }

  /// The squared distance, in the fit's own sds, that the mean has gone since `clear_drift`.
  [[nodiscard]] double drift() const { return dot(drift_, drift_); }
  void clear_drift() { drift_.setZero(); }

  /// point = m + W * white.
  SAGALD_KERNEL void colour(const Eigen::VectorXd& white, Eigen::VectorXd& point) const {
    root_.times(white.data(), point.data());
    add_scaled(point, 1, mean_);
  }

  /// Puts the chain at `point`, in O(d³) unless that is the mean.
  void place_at(const Eigen::VectorXd& point) {
    const Eigen::Index size = dimension();
    white_.setZero();
    if (point == mean_.head(size)) return;
    Eigen::MatrixXd transposed(size, size);
    for (Eigen::Index i = 0; i < size; ++i) root_.get_row(i, &transposed(0, i));
    white_.head(size) = solve_transposed(transposed, point - mean_.head(size));
    if (!white_.allFinite()) white_.setZero();
  }

  [[nodiscard]] double predictor(const StoredRow& row) const {
    return row.x.dot(mean_.head(dimension())) + row.offset;
  }

  /// Also readies the fit for `absorb` on this row.
  SAGALD_KERNEL Marginal project(const StoredRow& row) {
    row_.head(dimension()) = row.x;
    root_.transposed_times(row_.data(), along_.data());
    root_.times(along_.data(), direction_.data());
    return {dot(row_, mean_) + row.offset, dot(along_, along_)};
  }

  /// Adds `change` to the energy of the row last projected.
  void absorb(const StoredRow& row, Marginal marginal, Quadratic change, Place place) {
    // One update that narrows the fit a millionfold would lose six digits, so narrow it in stages.
    constexpr double kSharpest = 1e6;
    for (int stage = 0; stage < 200 && change.curvature * marginal.variance > kSharpest; ++stage) {
      const double curvature = kSharpest / marginal.variance;
      const Quadratic part{change.centre, change.slope * (curvature / change.curvature), curvature};
      update(marginal, part, place);
      change.slope -= part.slope;
      change.curvature -= part.curvature;
      marginal = project(row);
    }
    update(marginal, change, place);
  }

  /// The rounding error of the predictor of the row last projected.
  [[nodiscard]] double rounding() const { return 0x1p-53 * row_.cwiseProduct(mean_).cwiseAbs().sum(); }

  template <class Archive>
  void archive(Archive& archive) {
    archive(mean_, white_, drift_);
    const Eigen::Index size = mean_.size() == 0 ? 0 : archive.dimension();
    root_.archive(archive, size, size);
    for (const Eigen::VectorXd* vector : {&mean_, &white_, &drift_}) {
      archive.require(vector->size() == padded(size), "the fit's size");
    }
    if constexpr (Archive::kLoading) size_workspace();
  }

 private:
  void size_workspace() {
    for (Eigen::VectorXd* vector : {&row_, &along_, &direction_}) vector->setZero(mean_.size());
  }

  SAGALD_KERNEL void update(const Marginal& marginal, const Quadratic& change, Place place) {
    const double narrowing = 1 + change.curvature * marginal.variance;
    const double ratio = std::sqrt(narrowing);
    const double step = -change.slope_at(marginal.mean) / narrowing;
    const double stretch = change.curvature / (1 + ratio);
    if (!std::isfinite(step * marginal.variance + stretch)) {
      throw NumericalError("a row is too extreme for the fit to take in double precision");
    }
    add_scaled(mean_, step, direction_);
    root_.add_outer(-stretch / ratio, direction_.data(), along_.data());

    // A whitened vector follows the mean's move, and then the change of W.
    const auto follow = [&](Eigen::VectorXd& vector, double move) {
      add_scaled(vector, move * ratio + stretch * dot(along_, vector), along_);
    };
    follow(drift_, step);
    if (place == Place::fixed) follow(white_, -step);
  }

  Tiles root_;
  Eigen::VectorXd mean_;
  Eigen::VectorXd white_;
  Eigen::VectorXd drift_;

  Eigen::VectorXd row_;        // a
  Eigen::VectorXd along_;      // v = Wᵀa
  Eigen::VectorXd direction_;  // Wv
};

}  // namespace sagald::detail
