#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/errors.hpp>

namespace sagald::detail {

/// A function of a predictor z: slope * (z - centre) + curvature * (z - centre)² / 2.
struct Quadratic {
  double centre = 0;
  double slope = 0;
  double curvature = 0;

  [[nodiscard]] double slope_at(double z) const { return slope + curvature * (z - centre); }
};

/// The distribution of a predictor under the fit.
struct Marginal {
  double mean;
  double variance;
};

/// That of a row's predictor under N(`mean`, WWᵀ).
inline Marginal marginal_of(const StoredRow& row, const Eigen::VectorXd& mean, const Eigen::MatrixXd& root) {
  Marginal marginal{dot(mean.data(), row.x.data(), row.x.size()) + row.offset, 0};
  for (Eigen::Index j = 0; j < root.cols(); ++j)
    marginal.variance += std::pow(dot(column(root, j), row.x.data(), row.x.size()), 2);
  return marginal;
}

inline void require_dense(Eigen::Index dimension) {
  constexpr Eigen::Index kMostDimensions = 4096;  // The fit then takes 128 MB.
  require(dimension <= kMostDimensions, "the model's dimension", static_cast<double>(dimension),
          "be at most 4096, since the Auto policy keeps a dense fit; a sparse regression has no such limit");
}

/// A Gaussian N(m, WWᵀ) that resembles the posterior, and the chain's place in it, u = W⁻¹(θ - m).
///
/// When the posterior changes, u is carried into the new fit, which for a Gaussian posterior is exact. The
/// fit's movement tells how far from exact it may be for any other. Vectors here are padded to whole tiles.
class GaussianFit {
 public:
  /// Puts the chain at the mean, which is no draw.
  SAGALD_COLD void start(const Eigen::VectorXd& mean, const Eigen::MatrixXd& root) {
    const Eigen::Index size = mean.size();
    root_.reset(size, size);
    triangular_ = true;
    placed_ = false;
    for (Eigen::Index j = 0; j < size; ++j) {
      for (Eigen::Index i = 0; i < size; ++i) root_(i, j) = root(i, j);
      for (Eigen::Index i = j + 1; i < size; ++i) triangular_ = triangular_ && root(i, j) == 0;
    }
    for_each_vector([&](Eigen::VectorXd& vector) { set_zero(vector, padded(size)); });
    shifted_ = drifted_ = 0;
    copy_head(mean_, mean);
    add_movement(HUGE_VAL);
  }

  [[nodiscard]] bool started() const { return dimension() > 0; }
  [[nodiscard]] Eigen::Index dimension() const { return root_.rows(); }
  [[nodiscard]] const Eigen::VectorXd& mean() const { return mean_; }
  Eigen::VectorXd& mean() { return mean_; }
  [[nodiscard]] const Tiles& root() const { return root_; }
  /// For changes that leave a triangular root triangular.
  Tiles& root() {
    changed_ = true;
    return root_;
  }

  /// out = W u. In these four, `out` must have its length, and either vector may be padded or not.
  void stretch(const Eigen::VectorXd& white, Eigen::VectorXd& out) {
    if (out.size() == row_.size()) return root_.times(white.data(), out.data());
    root_.times(white.data(), row_.data());
    copy_head(out, row_);
  }

  /// out = m + W u.
  SAGALD_SHARED void colour(const Eigen::VectorXd& white, Eigen::VectorXd& out) {
    if (out.size() == row_.size()) return root_.times(white.data(), out.data(), mean_.data());
    root_.times(white.data(), row_.data(), mean_.data());
    copy_head(out, row_);
  }

  /// out = Wᵀ gradient: the gradient with respect to u.
  void pull(const Eigen::VectorXd& gradient, Eigen::VectorXd& out) {
    copy_head(row_, gradient);
    root_.transposed_times(row_.data(), out.data());
  }

  /// out = W⁻¹(θ - m), in O(d³) unless W is triangular.
  SAGALD_SHARED void whiten(const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    copy_head(row_, theta);
    add_scaled(row_, -1, mean_);
    if (triangular_) {
      for (Eigen::Index j = dimension() - 1; j >= 0; --j) {
        const double value = out[j] = row_[j] / root_(j, j);
        for (Eigen::Index i = 0; i < j; i += kLanes) lanes_at(&row_[i]) -= value * root_.lanes(i / kLanes, j);
      }
      return;
    }
    Eigen::MatrixXd transposed(dimension(), dimension());
    for (Eigen::Index i = 0; i < dimension(); ++i) root_.get_row(i, column(transposed, i));
    Eigen::VectorXd gap = row_;
    resize_keeping(gap, dimension());
    copy_head(out, solve_transposed(std::move(transposed), std::move(gap)));
  }

  [[nodiscard]] bool placed() const { return placed_; }
  /// The chain's u, and the θ that it stood for at the last `publish`.
  Eigen::VectorXd& white() { return white_; }
  [[nodiscard]] const Eigen::VectorXd& white() const { return white_; }
  [[nodiscard]] const Eigen::VectorXd& place() const { return place_; }

  void publish(Eigen::VectorXd& position) {
    colour(white_, place_);
    copy_head(position, place_);
  }

  /// Moves the chain to a point that is known both ways.
  void publish(const Eigen::VectorXd& white, const Eigen::VectorXd& theta, Eigen::VectorXd& position) {
    copy_head(white_, white);
    copy_head(place_, theta);
    copy_head(position, theta);
  }

  /// Moves `position` to where the chain has been carried. In a new fit the chain starts from `position`, if
  /// that was set or is an earlier draw, and otherwise from the mean.
  void carry(Eigen::VectorXd& position, bool drawn) {
    if (!changed_) return;
    if (!placed_) place_at(drawn || squared_norm(position) > 0 ? position : mean_);
    placed_ = true;
    publish(position);
  }

  /// Notices a position that the caller or a reset has set.
  void follow(const Eigen::VectorXd& position) {
    if (!placed_ || same(place_, position)) return;
    copy_head(place_, position);
    place_at(position);
    add_movement(HUGE_VAL);
  }

  SAGALD_SHARED void place_at(const Eigen::VectorXd& theta) {
    const bool central = same(mean_, theta);
    if (!central) whiten(theta, white_);
    if (central || !std::isfinite(squared_norm(white_))) set_zero(white_, white_.size());
  }

  /// Since the last draw: the squared shift of the mean, in sds, plus the squared change of the log width.
  [[nodiscard]] double movement() const { return shifted_ + reshaping_ + narrowing_ * narrowing_; }
  [[nodiscard]] const Eigen::VectorXd& shift() const { return shift_; }
  /// Whether the fit or the chain's place has changed at all since the last draw, even with no movement.
  [[nodiscard]] bool changed() const { return changed_; }

  void add_movement(double movement) {
    reshaping_ += movement;
    changed_ = true;
  }

  void add_shift(const Eigen::VectorXd& white, const Eigen::VectorXd& stretched) {
    add_scaled(shift_, 1, white);
    shifted_ = squared_norm(shift_);
    add_scaled(mean_, 1, stretched);
    changed_ = true;
  }

  /// For two fits with triangular roots.
  void add_movement_from(const GaussianFit& before) {
    whiten(before.mean_, along_);
    add_scaled(shift_, -1, along_);
    shifted_ = squared_norm(shift_);
    for (Eigen::Index j = 0; j < dimension(); ++j)
      add_movement(std::pow(std::log(root_(j, j) / before.root_(j, j)), 2));
  }

  void clear_movement() {
    set_zero(shift_, shift_.size());
    shifted_ = reshaping_ = narrowing_ = 0;
    changed_ = false;
  }

  /// The squared distance, in sds, that the mean has gone since `clear_drift`.
  [[nodiscard]] double drift() const { return drifted_; }
  void clear_drift() {
    set_zero(drift_, drift_.size());
    drifted_ = 0;
  }

  /// The marginal of `x.dot(theta) + offset`. Also readies the fit for `absorb` on this predictor.
  Marginal project(const double* x, Eigen::Index length, double offset) {
    if (length < dimension()) set_zero(row_, row_.size());
    copy_padded(x, length, row_.data());
    offset_ = offset;
    return project_again();
  }

  /// For a triangular root: the spacing of doubles at the mean, in units of the narrowest width.
  [[nodiscard]] double resolution() const {
    double worst = 0;
    for (Eigen::Index j = 0; j < dimension(); ++j) worst = std::max(worst, std::abs(mean_[j]) / root_(j, j));
    return 0x1p-52 * worst;
  }

  /// The rounding error of the predictor last projected.
  [[nodiscard]] double rounding() const {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index i = 0; i < row_.size(); i += kLanes)
      sum += (lanes_at(row_.data() + i) * lanes_at(mean_.data() + i)).abs();
    return 0x1p-53 * sum.sum();
  }

  /// How the mean would move for each sd that the predictor last projected did.
  const Eigen::VectorXd& response() {
    root_.times(along_.data(), direction_.data());
    multiply(direction_, 1 / std::sqrt(squared_norm(along_)));
    return direction_;
  }

  /// The size of that predictor at a usual draw, if none of its terms cancelled.
  [[nodiscard]] double extent() const {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index tile = 0; tile < root_.tiles(); ++tile) {
      Lanes square = lanes_at(mean_.data() + tile * kLanes).square();
      for (Eigen::Index j = 0; j < dimension(); ++j) square += root_.lanes(tile, j).square();
      sum += square.sqrt() * lanes_at(row_.data() + tile * kLanes).abs();
    }
    return sum.sum() + std::abs(offset_);
  }

  /// Adds `change` to the energy of the predictor last projected, in O(d²). The chain is `carried` if the
  /// posterior has changed since its last draw; otherwise that is still a draw, and stays where it is.
  void absorb(Marginal marginal, Quadratic change, bool carried) {
    // One update that narrows the fit a millionfold would lose six digits, so narrow it in stages.
    constexpr double kSharpest = 1e6;
    constexpr int kMostStages = 200;
    for (int stage = 0; stage < kMostStages && change.curvature * marginal.variance > kSharpest; ++stage) {
      const double curvature = kSharpest / marginal.variance;
      const Quadratic part{change.centre, change.slope * (curvature / change.curvature), curvature};
      update(marginal, part, carried);
      change.slope -= part.slope;
      change.curvature -= part.curvature;
      marginal = project_again();
    }
    update(marginal, change, carried);
  }

  /// Multiplies the whole energy by `factor`.
  void temper(double factor) {
    const double ratio = 1 / std::sqrt(factor);
    root_.multiply(ratio);
    add_movement(static_cast<double>(dimension()) * (ratio - 1) * (ratio - 1));
  }

  /// Adds an independent coefficient, at `white` sds from its mean.
  void append(double mean, double sd, double white) {
    const Eigen::Index last = root_.append();
    root_.widen(last + 1);
    for_each_vector([&](Eigen::VectorXd& vector) { resize_keeping(vector, padded(dimension())); });
    root_(last, last) = sd;
    mean_[last] = place_[last] = mean;
    white_[last] = white;
    changed_ = true;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(mean_, white_, place_, shift_, drift_, shifted_, drifted_, reshaping_, narrowing_, triangular_,
            placed_, changed_);
    const Eigen::Index size = mean_.size() == 0 ? 0 : archive.dimension();
    root_.archive(archive, size, size);
    if constexpr (Archive::kLoading) {
      for (Eigen::VectorXd* vector : {&row_, &along_, &direction_}) set_zero(*vector, padded(size));
      for_each_vector(
          [&](Eigen::VectorXd& vector) { archive.require(vector.size() == padded(size), "the fit"); });
      archive.require(size > 0 || !placed_, "the fit");
    }
  }

 private:
  template <class Action>
  void for_each_vector(const Action& action) {
    for (Eigen::VectorXd* vector : {&mean_, &white_, &place_, &shift_, &drift_, &row_, &along_, &direction_})
      action(*vector);
  }

  SAGALD_KERNEL Marginal project_again() {
    root_.transposed_times(row_.data(), along_.data(), true);
    return {padded_dot(row_.data(), mean_.data(), row_.size()) + offset_,
            padded_dot(along_.data(), along_.data(), row_.size())};
  }

  [[noreturn]] SAGALD_COLD static void refuse_extreme() {
    throw NumericalError("a row is too extreme for the fit to take in double precision");
  }

  /// Potter's square-root update (Bierman, Factorization Methods for Discrete Sequential Estimation, 1977).
  SAGALD_KERNEL void update(const Marginal& marginal, const Quadratic& change, bool carried) {
    const double gain = 1 + change.curvature * marginal.variance;
    const double ratio = std::sqrt(gain);
    const double step = -change.slope_at(marginal.mean) / gain;
    const double stretch = change.curvature / (1 + ratio);
    if (!std::isfinite(step * marginal.variance + stretch)) {
      refuse_extreme();
    }
    root_.times_then_add_outer(-change.curvature / (ratio + gain), along_.data(), direction_.data());
    triangular_ = false;
    changed_ = true;

    // A whitened vector follows the mean's move, and then the change of W. Either u or θ stays as it is.
    const Eigen::Index size = mean_.size();
    const double* along = along_.data();
    const double* direction = direction_.data();
    double* const follower = carried ? shift_.data() : white_.data();
    double* const drift = drift_.data();
    double* const mean = mean_.data();
    const double drift_step = step * ratio + stretch * padded_dot(along, drift, size);
    const double follower_step =
        (carried ? step : -step) * ratio + stretch * padded_dot(along, follower, size);
    Lanes drifted = Lanes::Zero();
    Lanes shifted = Lanes::Zero();
    for (Eigen::Index i = 0; i < size; i += kLanes) {
      lanes_at(mean + i) += step * lanes_at(direction + i);
      drifted += (lanes_at(drift + i) += drift_step * lanes_at(along + i)).square();
      shifted += (lanes_at(follower + i) += follower_step * lanes_at(along + i)).square();
    }
    drifted_ = drifted.sum();
    if (!carried) return;
    shifted_ = shifted.sum();
    // Changes of width add up along one direction, and in squares across directions.
    const double narrowing = 0.5 * stretch * marginal.variance * (1 + 1 / ratio);
    narrowing_ += narrowing;
    reshaping_ += narrowing * narrowing;
  }

  Tiles root_;
  Eigen::VectorXd mean_, white_, place_, shift_, drift_;
  double shifted_ = 0, drifted_ = 0;  // The squared norms of those two.
  double reshaping_ = 0;
  double narrowing_ = 0;
  bool triangular_ = false;
  bool placed_ = false;
  bool changed_ = true;

  Eigen::VectorXd row_;        // x
  Eigen::VectorXd along_;      // Wᵀx
  Eigen::VectorXd direction_;  // WWᵀx
  double offset_ = 0;
};

}  // namespace sagald::detail
