#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/errors.hpp>
#include <sagald/models/prior.hpp>
#include <string>

// The first Gaussian of a fit: the prior if it is proper, and otherwise Laplace's approximation.
namespace sagald::detail {

/// W with WWᵀ the covariance of a proper prior.
inline Eigen::MatrixXd prior_root(const GaussianPrior& prior) {
  Eigen::MatrixXd root = Eigen::MatrixXd::Identity(prior.dimension(), prior.dimension());
  Eigen::MatrixXd upper = prior.precision();
  if (upper.isDiagonal(0)) return prior.sd().asDiagonal();
  factor_upper(upper);
  divide_by_upper(root, upper);
  return root;
}

/// Newton's method under a prior that is flat in some direction. It ends with proof that there is a mode,
/// which for a convex energy makes the posterior proper, or throws.
template <class Model>
class FlatStart {
 public:
  explicit FlatStart(const Model& model)
      : model_(model),
        precision_(model.prior().precision()),
        point_(model.prior().mean()),
        root_(Eigen::MatrixXd::Identity(model.dimension(), model.dimension())) {
    constexpr bool kQuadratic = kIsQuadratic<LossOf<Model>>;
    for (int iteration = 0; iteration < 300; ++iteration) {
      const double decrement = linearise();
      // When the step is short and changes no predictor by much, the curvature holds and the mode is near.
      if (kQuadratic ? iteration > 0 : decrement < 0.1 && decrement * widest_sd() < 0.1) return;
      if (!kQuadratic && decrement < 1e-7) break;
      descend();
    }
    fail("the rows are separable, so the likelihood rises for ever in some direction");
  }

  /// Where the rows' losses were expanded.
  [[nodiscard]] const Eigen::VectorXd& point() const { return point_; }
  [[nodiscard]] Eigen::VectorXd mean() const { return point_ + step_; }
  [[nodiscard]] const Eigen::MatrixXd& root() const { return root_; }

 private:
  [[noreturn]] void fail(const char* cause) const {
    throw ImproperPosterior("the posterior of " + std::to_string(model_.size()) +
                            " rows is improper: the prior is flat and " + cause +
                            "; add rows or use a proper prior");
  }

  [[nodiscard]] Eigen::VectorXd whiten(const Eigen::Ref<const Eigen::VectorXd>& vector) const {
    return root_.transpose().lazyProduct(vector);
  }

  /// Updates the root and the step, and returns the step's length in sds. The Hessian is formed in the last
  /// root's coordinates, where it is well conditioned.
  double linearise() {
    const Eigen::Index size = model_.dimension();
    Eigen::VectorXd gradient;
    model_.prior_gradient(point_, gradient);
    Eigen::MatrixXd hessian(size, size);
    for (Eigen::Index j = 0; j < size; ++j) hessian.col(j) = whiten(precision_.lazyProduct(root_.col(j)));
    for (std::size_t k = 0; k < model_.size(); ++k) {
      const StoredRow row = model_.row(k);
      const double z = row.x.dot(point_) + row.offset;
      gradient += row.weight * model_.loss().slope(z, row.y) * row.x;
      const Eigen::VectorXd along = std::sqrt(row.weight * model_.loss().curvature(z, row.y)) * whiten(row.x);
      for (Eigen::Index j = 0; j < size; ++j) hessian.col(j).head(j + 1) += along[j] * along.head(j + 1);
    }
    if (!factor_upper(hessian, 1e-12)) fail("the rows are too few, or their columns collinear");
    divide_by_upper(root_, hessian);
    const Eigen::VectorXd white = whiten(gradient);
    step_ = -root_.lazyProduct(white);
    return white.norm();
  }

  [[nodiscard]] double widest_sd() const {
    double widest = 0;
    for (std::size_t k = 0; k < model_.size(); ++k) {
      widest = std::max(widest, whiten(model_.row(k).x).norm());
    }
    return widest;
  }

  [[nodiscard]] double energy(const Eigen::VectorXd& point) const {
    Eigen::VectorXd gradient;
    model_.prior_gradient(point, gradient);
    double sum = 0.5 * gradient.dot(point - model_.prior().mean());
    for (std::size_t k = 0; k < model_.size(); ++k) {
      const StoredRow row = model_.row(k);
      sum += row.weight * model_.loss().value(row.x.dot(point) + row.offset, row.y);
    }
    return sum;
  }

  void descend() {
    const double before = energy(point_);
    const double allowed = before + 1e-12 * (1 + std::abs(before));
    for (int halving = 0; halving < 500 && !(energy(point_ + step_) <= allowed); ++halving) step_ *= 0.5;
    point_ += step_;
  }

  const Model& model_;
  Eigen::MatrixXd precision_;
  Eigen::VectorXd point_;
  Eigen::VectorXd step_;
  Eigen::MatrixXd root_;
};

}  // namespace sagald::detail
