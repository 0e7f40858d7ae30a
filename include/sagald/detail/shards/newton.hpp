#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/shards/taylor_sums.hpp>
#include <sagald/errors.hpp>
#include <sagald/models/prior.hpp>
#include <string>
#include <utility>

// Damped Newton's method (Boyd and Vandenberghe, Convex Optimization, section 9.5) on sums that someone else
// computes. Each Hessian is formed in the coordinates that the last one whitens, so raw columns do no harm.
namespace sagald::detail::shards {

/// The Gaussian that the prior and the summed quadratics make.
struct Laplace {
  Gaussian gaussian;
  Eigen::VectorXd step;   ///< From the anchor's point to the mean.
  double decrement = 0;   ///< That step's length in the Gaussian's sds.
  double mismatch = 0;    ///< The distance of the Hessian from the identity: 0 if the region has its shape.
  bool definite = false;  ///< Otherwise the Gaussian is that of a slightly larger Hessian, or empty.

  Laplace(const GaussianPrior& prior, const Anchor& anchor, const TaylorSums& sums) {
    const Eigen::MatrixXd& root = anchor.region.root;
    Eigen::VectorXd gradient;
    prior.gradient(anchor.point, gradient);
    gradient = sums.gradient() + transposed_product(root, gradient);
    const Eigen::MatrixXd pulled = transposed_product(prior.precision(), root);
    const Eigen::MatrixXd hessian = sums.hessian() + transposed_product(root, pulled);
    mismatch = norm_of(Eigen::MatrixXd(hessian - identity_matrix(root.rows())));

    Eigen::MatrixXd upper = hessian;
    definite = factor_upper(upper, kLeastPivot);
    if (!definite) {
      upper = hessian;
      upper.diagonal() *= 1 + kDamping;
      if (!factor_upper(upper)) return;
    }
    Eigen::MatrixXd white = gradient.transpose();
    divide_by_upper(white, upper);
    gaussian.root = root;
    divide_by_upper(gaussian.root, upper);
    set_zero(step, root.rows());
    for (Eigen::Index j = 0; j < step.size(); ++j) step -= white(j) * gaussian.root.col(j);
    gaussian.mean = anchor.point + step;
    decrement = norm_of(white);
  }

  [[nodiscard]] bool usable() const {
    return step.size() > 0 && std::isfinite(decrement) && all_finite(step);
  }

 private:
  static constexpr double kLeastPivot =
      1e-12;                                 // Smaller ones, relative to the diagonal, are mostly rounding.
  static constexpr double kDamping = 1e-10;  // Enough to outweigh that rounding.
};

/// The prior's mean and sds; 1 stands in for an infinite sd.
inline Anchor cold_start(const GaussianPrior& prior) {
  Eigen::VectorXd sds = prior.sd();
  for (double& sd : sds) sd = std::isfinite(sd) ? sd : 1;
  return {prior.mean(), {prior.mean(), diagonal_matrix(sds)}};
}

/// `Evaluate` maps an anchor and a stride to the `TaylorSums` of every stride-th row.
template <class Evaluate>
class Newton {
 public:
  Newton(const GaussianPrior& prior, Anchor start, Evaluate evaluate)
      : prior_(prior), anchor_(std::move(start)), evaluate_(std::move(evaluate)) {}

  /// Ends with an evaluation of all rows at their mode, over the region of Laplace's approximation.
  /// It climbs there through ever larger shares of the rows, from about `first_rows` of them, so that only
  /// the last two or three steps read them all.
  void run(double rows, double first_rows) {
    std::size_t stride = 1;
    while (rows >= first_rows * static_cast<double>(stride * kGrowth)) stride *= kGrowth;
    for (; stride > 1; stride /= kGrowth) {
      Anchor before = anchor_;
      if (converge(stride) != nullptr)
        anchor_ = std::move(before);  // A share may lack what bounds the whole.
    }
    const char* obstacle = converge(1);
    if (obstacle == nullptr) return;
    if (prior_.proper()) {
      throw NumericalError(
          "the search for the mode failed: the loss is not finite and convex, or the prior is too wide or a "
          "row too extreme for double precision");
    }
    throw ImproperPosterior(std::string("the posterior is improper: the prior is flat and ") + obstacle +
                            "; add rows or use a proper prior");
  }

 private:
  static constexpr std::size_t kGrowth = 8;  // A share's mode is then a Newton step from the next one's.
  static constexpr int kMostSteps = 200;
  static constexpr int kPatience = 16;  // At a wall the curvature never settles; the pool will hold its rows.
  static constexpr int kMostScalings = 1100;  // Spans the range of doubles.
  static constexpr double kNear = 0.5;        // In sds; the pool makes up for what is left.
  static constexpr double kProven =
      0.1;  // A step that moves no predictor by more proves that there is a mode.
  static constexpr double kFlat = 1e-7;  // A shorter step that proves nothing is on an asymptote.

  /// Returns what stood in the way, or null.
  const char* converge(std::size_t stride) {
    stride_ = stride;
    try_point(anchor_.point);
    int flat_steps = 0;
    for (int steps = 0; steps < kMostSteps; ++steps) {
      const Laplace laplace(prior_, anchor_, sums_);
      if (!laplace.usable() || !(laplace.definite || prior_.proper()))
        return "the rows are too few, or their columns collinear";
      const bool close = laplace.definite && laplace.decrement < kNear;
      const bool shaped = laplace.mismatch < kNear || (prior_.proper() && steps > kPatience);
      const bool proven = prior_.proper() || (shaped && laplace.decrement * sums_.widest_sd() < kProven);
      if (close && proven && (stride > 1 || (shaped && latest_))) return nullptr;
      if (!prior_.proper() && laplace.decrement < kFlat && ++flat_steps > 1) break;
      anchor_.region.root = laplace.gaussian.root;
      search_line(laplace);
    }
    return "the rows are separable, so the likelihood rises for ever in some direction";
  }

  void try_point(Eigen::VectorXd point) {
    anchor_.region.mean = point;
    anchor_.point = std::move(point);
    sums_ = evaluate_(anchor_, stride_);
    Eigen::VectorXd gradient;
    prior_.gradient(anchor_.point, gradient);
    energy_ = sums_.energy() + 0.5 * dot(gradient, anchor_.point - prior_.mean());
    latest_ = true;
  }

  void search_line(const Laplace& laplace) {
    constexpr double kRounding = 1e-11;  // Of a sum over many rows, relative to its size.
    // Down an exponential, a step gains 1.26 times its forecast, and moves the predictor by only 1.
    constexpr double kExponentialGain = 1.2;
    const Eigen::VectorXd start = anchor_.point;
    const double before = energy_;
    const double slack = kRounding * (1 + std::abs(before));
    double length = 1;
    for (int tries = 0; tries < kMostScalings; ++tries, length /= 2) {
      try_point(start + length * laplace.step);
      if (energy_ <= before + slack || !std::isfinite(before)) break;
    }
    const double forecast = 0.5 * laplace.decrement * laplace.decrement;
    if (length < 1 || forecast < 1 || before - energy_ < kExponentialGain * forecast + slack) return;
    for (int tries = 0; tries < kMostScalings; ++tries) {
      const Anchor best = anchor_;
      TaylorSums best_sums = std::move(sums_);
      const double least = energy_;
      try_point(start + (length *= 2) * laplace.step);
      // Once that exponential has died away, the other directions need steps of their own.
      if (energy_ < least) continue;
      anchor_ = best;
      sums_ = std::move(best_sums);
      energy_ = least;
      latest_ = false;
      return;
    }
  }

  const GaussianPrior& prior_;
  Anchor anchor_;
  Evaluate evaluate_;
  std::size_t stride_ = 1;
  TaylorSums sums_;
  double energy_ = 0;
  bool latest_ = false;  // Whether the last evaluation was that of `anchor_`.
};

}  // namespace sagald::detail::shards
