#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/errors.hpp>
#include <string>

namespace sagald::detail {

/// The first fit under a prior that is flat in some direction: Laplace's approximation, by Newton's method.
/// It ends with proof that there is a mode, which for a convex energy makes the posterior proper, or throws.
///
/// Each Hessian is formed in the coordinates of the last root. So raw columns lose digits only in proportion
/// to their condition number, not its square, and the rounding that remains is bounded and counted in the
/// proof.
template <class Model>
class FlatStart {
 public:
  /// Of the rows from `first` up to `end`.
  SAGALD_COLD FlatStart(const Model& model, std::size_t first, std::size_t end)
      : model_(model),
        first_(first),
        end_(end),
        precision_(model.prior().precision()),
        point_(model.prior().mean()),
        root_(identity_matrix(size())) {
    // The design alone, as if every loss had unit curvature.
    for (int pass = 0; !linearise(true); ++pass) {
      if (pass == kMostWhitenings || !(rounding_ < kMostRounding)) refuse_design();
    }
    linearise(true);
    if (!(rounding_ < kMostRounding)) refuse_design();
    const bool blurred = rounding_ > kHarmlessRounding;
    for (int iteration = 0; iteration < kMostIterations && rounding_ < kMostRounding; ++iteration) {
      // When the step is short and changes no predictor by much, the curvature holds and the mode is near.
      const bool definite = linearise(false);
      const double reach =
          kIsQuadratic<LossOf<Model>> ? 0 : (decrement_ + decrement_error_) * std::max(widest_sd_, 1.0);
      if (definite && was_definite_ && reach < kNear) return;
      if (definite && was_definite_ && decrement_ < std::max(decrement_error_, kLeastDecrement)) break;
      was_definite_ = definite;
      descend();
    }
    if (blurred) refuse_design();
    refuse(
        "the rows are separable, or a group has no event, so the likelihood rises for ever in some "
        "direction;");
  }

  /// Where the rows' losses were expanded.
  [[nodiscard]] const Eigen::VectorXd& point() const { return point_; }
  [[nodiscard]] const Eigen::MatrixXd& root() const { return root_; }
  [[nodiscard]] Eigen::VectorXd mean() const { return stepped(); }

 private:
  static constexpr int kMostWhitenings = 40;  // Each gains six digits, up to the range of doubles.
  static constexpr int kMostIterations = 300;
  static constexpr double kRidge = 1e-12;  // A pivot under this share of its diagonal is mostly rounding.
  static constexpr double kRidgeGrowth = 100;
  static constexpr double kMostRounding = 0.01;      // In sds.
  static constexpr double kHarmlessRounding = 1e-5;  // More can be what defeats the proof.
  static constexpr double kNear = 0.1;               // In sds, and in units of a predictor.
  static constexpr double kLeastDecrement = 1e-9;
  static constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

  [[nodiscard]] Eigen::Index size() const { return model_.dimension(); }

  [[noreturn]] SAGALD_COLD void refuse(const std::string& cause) const {
    throw ImproperPosterior("the posterior of " + std::to_string(end_ - first_) +
                            " rows is improper: the prior is flat and " + cause +
                            " add rows or use a proper prior");
  }

  [[noreturn]] void refuse_design() const {
    refuse(
        "the rows are too few, or their columns collinear. If they are only nearly so, as raw high powers "
        "are, then "
        "precision is lost: centre and rescale them. Otherwise");
  }

  /// Leaves Wᵀx in `white_`, and the squares of bounds on its rounding errors in `errors_`.
  void whiten(const double* x, Eigen::Index length) {
    white_.resize(size());
    errors_.resize(size());
    for (Eigen::Index j = 0; j < size(); ++j) {
      const double* axis = column(root_, j);
      double bound = 0;
      for (Eigen::Index i = 0; i < std::min(length, j + 1); ++i) bound += std::abs(axis[i] * x[i]);
      white_[j] = dot(axis, x, std::min(length, j + 1));
      errors_[j] = (kEpsilon * bound) * (kEpsilon * bound);
    }
  }

  /// Updates the root and the step. False if the Hessian needed a ridge.
  SAGALD_COLD bool linearise(bool design_only) {
    Eigen::VectorXd gradient;
    model_.prior_gradient(point_, gradient);
    whiten(gradient.data(), size());
    gradient = white_;
    Eigen::MatrixXd hessian(size(), size());
    Eigen::VectorXd product(size());
    for (Eigen::Index j = 0; j < size(); ++j) {
      for (Eigen::Index i = 0; i < size(); ++i)
        product[i] = dot(column(precision_, i), column(root_, j), j + 1);
      whiten(product.data(), size());
      std::copy_n(white_.data(), size(), column(hessian, j));
    }
    rounding_ = decrement_error_ = widest_sd_ = 0;
    Eigen::VectorXd errors;
    set_zero(errors, size());
    for (std::size_t k = first_; k < end_; ++k) {
      const StoredRow row = model_.row(k);
      const double z = predictor(row, point_);
      const double slope = design_only ? 0 : row.weight * model_.loss().slope(z, row.y);
      const double curvature = design_only ? 1 : row.weight * model_.loss().curvature(z, row.y);
      whiten(row.x.data(), row.x.size());
      add_scaled(errors, curvature, errors_);
      decrement_error_ +=
          std::abs(slope) * std::sqrt(std::accumulate(errors_.data(), errors_.data() + size(), 0.0));
      widest_sd_ = std::max(widest_sd_, std::sqrt(squared_norm(white_)));
      add_scaled(gradient, slope, white_);
      for (Eigen::Index j = 0; j < size(); ++j)
        combine(column(hessian, j), 1, curvature * white_[j], white_.data(), j + 1);
    }
    for (Eigen::Index j = 0; j < size(); ++j)
      rounding_ = std::fmax(rounding_, std::sqrt(errors[j] / hessian(j, j)));
    return solve(hessian, gradient);
  }

  SAGALD_COLD bool solve(const Eigen::MatrixXd& hessian, const Eigen::VectorXd& gradient) {
    Eigen::MatrixXd upper = hessian;
    const bool definite = factor_upper(upper, kRidge);
    for (double ridge = kRidge; !definite; ridge *= kRidgeGrowth) {
      upper = hessian;
      for (Eigen::Index j = 0; j < size(); ++j)
        upper(j, j) += ridge * (hessian(j, j) > 0 ? hessian(j, j) : 1);
      if (factor_upper(upper)) break;
      if (ridge > 1) throw NumericalError("the curvature of some row's loss is negative or not finite");
    }
    divide_by_upper(root_, upper);
    // What was measured in the old coordinates holds in the new ones within this factor.
    Eigen::MatrixXd change = identity_matrix(size());
    divide_by_upper(change, upper);
    double growth = 0;
    set_zero(step_, size());
    decrement_ = 0;
    for (Eigen::Index j = 0; j < size(); ++j) {
      const double white = dot(column(change, j), gradient.data(), size());
      combine(step_.data(), 1, -white, column(root_, j), size());
      decrement_ = std::hypot(decrement_, white);
      growth = std::max(growth, std::sqrt(dot(column(change, j), column(change, j), size())));
    }
    decrement_error_ *= growth;
    widest_sd_ *= growth;
    return definite;
  }

  static double predictor(const StoredRow& row, const Eigen::VectorXd& point) {
    return dot(row.x.data(), point.data(), row.x.size()) + row.offset;
  }

  [[nodiscard]] Eigen::VectorXd stepped() const {
    Eigen::VectorXd point = point_;
    add_scaled(point, 1, step_);
    return point;
  }

  [[nodiscard]] SAGALD_COLD double energy(const Eigen::VectorXd& point) const {
    Eigen::VectorXd gradient;
    model_.prior_gradient(point, gradient);
    double sum = 0.5 * (dot(gradient, point) - dot(gradient, model_.prior().mean()));
    for (std::size_t k = first_; k < end_; ++k) {
      const StoredRow row = model_.row(k);
      sum += row.weight * model_.loss().value(predictor(row, point), row.y);
    }
    return sum;
  }

  SAGALD_COLD void descend() {
    constexpr int kMostHalvings = 500;
    const double before = energy(point_);
    const double allowed = before + kRidge * (1 + std::abs(before));
    for (int halving = 0; halving < kMostHalvings && !(energy(stepped()) <= allowed); ++halving)
      multiply(step_, 0.5);
    point_ = stepped();
  }

  const Model& model_;
  std::size_t first_, end_;
  Eigen::MatrixXd precision_;
  Eigen::VectorXd point_, step_, white_, errors_;
  Eigen::MatrixXd root_;        // Upper triangular.
  double decrement_ = 0;        // The step's length, in sds.
  double decrement_error_ = 0;  // A bound on its rounding error.
  double rounding_ = 0;         // That of the rows, likewise.
  double widest_sd_ = 0;        // Of any row's predictor.
  bool was_definite_ = false;
};

}  // namespace sagald::detail
