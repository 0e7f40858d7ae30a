#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <sagald/detail/energy/newton/laplace.hpp>
#include <sagald/errors.hpp>
#include <string>
#include <utility>

namespace sagald::detail {

/// The prior's mean and sds; 1 stands in for an infinite sd.
SAGALD_COLD inline Frame first_frame(const GaussianPrior& prior) {
  Eigen::VectorXd sds = prior.sd();
  for (Eigen::Index j = 0; j < sds.size(); ++j) sds[j] = std::isfinite(sds[j]) ? sds[j] : 1;
  return {prior.mean(), diagonal_matrix(sds)};
}

/// Damped Newton's method (Boyd and Vandenberghe, Convex Optimization, section 9.5). Under a flat prior it
/// ends with proof that there is a mode, which for a convex energy makes the posterior proper, or throws.
///
/// Each Hessian is formed in the coordinates that the last one whitens. So raw columns lose digits only in
/// proportion to their condition number, not its square, and the rounding that remains counts in the proof.
/// `Evaluate` maps a `Frame` to the rows' `TaylorSums`, wherever those rows are held.
template <class Evaluate>
class Newton {
 public:
  /// A `quadratic` loss has its mode one step away, whether or not doubles can resolve it.
  Newton(const GaussianPrior& prior, std::size_t rows, bool quadratic, Frame start, Evaluate evaluate)
      : prior_(prior),
        rows_(rows),
        quadratic_(quadratic),
        frame_(std::move(start)),
        evaluate_(std::move(evaluate)) {}

  /// That of the last evaluation: after `run`, near the mode and of the shape of Laplace's approximation.
  [[nodiscard]] const Frame& frame() const { return frame_; }

  SAGALD_COLD Laplace run() {
    const bool flat = !prior_.proper();
    int ridged_steps = kMostRidgedSteps;
    int idle_steps = 0;
    move_to(frame_.point);
    for (int steps = 0; steps < kMostSteps && idle_steps < kMostIdleSteps; ++steps) {
      Laplace laplace(prior_, frame_, sums_);
      const bool sound =
          laplace.usable() && laplace.definite() && (!flat || laplace.row_error < kMostRowError);
      if (sound && converged(laplace, steps)) return laplace;
      // Far from the mode the curvature may vanish in some direction, and then the design is a better guide.
      if (flat && !sound && (!laplace.usable() || ++ridged_steps > kMostRidgedSteps)) {
        ridged_steps = 1;
        frame_.root = design().root;
        move_to(frame_.point);
        laplace = Laplace(prior_, frame_, sums_);
      }
      if (!laplace.usable()) refuse_loss();
      if (flat && laplace.decrement < std::max(laplace.decrement_error, kLeastDecrement)) ++idle_steps;
      frame_.root = laplace.root;
      search_line(laplace);
    }
    if (!flat) refuse_loss();
    refuse_improper(design().row_error < kHarmlessRowError);
  }

 private:
  static constexpr int kMostSteps = 300;
  static constexpr int kMostRidgedSteps = 2;  // Each gains six digits, and doubles have no more.
  static constexpr int kMostIdleSteps = 3;
  static constexpr int kPatience = 16;               // At a wall the curvature never settles.
  static constexpr int kMostScalings = 1100;         // Spans the range of doubles.
  static constexpr double kNear = 0.5;               // In sds; the residuals make up for what is left.
  static constexpr double kProven = 0.1;             // A step that moves no predictor by more proves a mode.
  static constexpr double kLeastDecrement = 1e-9;    // A shorter step that proves nothing is on an asymptote.
  static constexpr double kMostRowError = 0.01;      // In sds.
  static constexpr double kHarmlessRowError = 1e-5;  // More can be what defeats the proof.

  [[nodiscard]] bool converged(const Laplace& laplace, int steps) const {
    const bool shaped = laplace.mismatch < kNear;
    if (quadratic_ && shaped && steps > 0) return true;
    if (prior_.proper()) return laplace.decrement < kNear && (shaped || steps > kPatience);
    return shaped &&
           (laplace.decrement + laplace.decrement_error) * std::max(sums_.widest_sd(), 1.0) < kProven;
  }

  /// The fit if every row had unit curvature. Throws if that leaves a direction unbounded.
  SAGALD_COLD const Laplace& design() {
    constexpr int kMostWhitenings = 8;
    Frame frame{prior_.mean(), first_frame(prior_).root, true};
    for (int pass = 0; !design_; ++pass) {
      Laplace laplace(prior_, frame, evaluate_(frame));
      if (pass == kMostWhitenings || !laplace.usable() || !(laplace.row_error < kMostRowError))
        refuse_improper(false);
      frame.root = laplace.root;
      if (laplace.definite() && laplace.mismatch < kNear) design_ = std::move(laplace);
    }
    return *design_;
  }

  [[noreturn]] static void refuse_loss() {
    throw NumericalError(
        "the search for the mode failed: the loss is not finite and convex, or the prior is too wide or a "
        "row too extreme for double precision");
  }

  [[noreturn]] void refuse_improper(bool full_rank) const {
    throw ImproperPosterior(
        "the posterior of " + std::to_string(rows_) +
        " rows is improper: the prior is flat and the rows are " +
        (full_rank
             ? "separable, or a group has no event, so the likelihood rises for ever in some direction;"
             : "too few, or their columns collinear. If they are only nearly so, as raw high powers are, "
               "then precision is lost: centre and rescale them. Otherwise") +
        " add rows or use a proper prior");
  }

  /// Evaluates the rows at `length` times `step` from `start`.
  SAGALD_COLD void move_to(const Eigen::VectorXd& start, double length = 0,
                           const Eigen::VectorXd& step = {}) {
    frame_.point = start;
    add_scaled(frame_.point, length, step);
    sums_ = evaluate_(frame_);
    energy_ = sums_.energy();
    Eigen::VectorXd x;
    for_each_prior_row(prior_, x, [&](double y) { energy_ += 0.5 * std::pow(dot(x, frame_.point) - y, 2); });
  }

  SAGALD_COLD void search_line(const Laplace& laplace) {
    constexpr double kRounding = 1e-11;  // Of a sum over many rows, relative to its size.
    // Down an exponential, a step gains 1.26 times its forecast, and moves the predictor by only 1.
    constexpr double kExponentialGain = 1.2;
    const Eigen::VectorXd start = frame_.point;
    const double before = energy_;
    const double slack = kRounding * (1 + std::abs(before));
    double length = 1;
    for (int tries = 0; tries < kMostScalings; ++tries, length /= 2) {
      move_to(start, length, laplace.step);
      if (energy_ <= before + slack || !std::isfinite(before)) break;
    }
    const double forecast = 0.5 * laplace.decrement * laplace.decrement;
    const bool exponential =
        length == 1 && forecast >= 1 && before - energy_ >= kExponentialGain * forecast + slack;
    if (length == 1 && !exponential) return;
    // A step that had to be cut may still be far past the least energy on its line.
    const double factor = exponential ? 2 : 0.5;
    for (double least = HUGE_VAL; energy_ < least;) {
      least = energy_;
      move_to(start, length *= factor, laplace.step);
    }
    move_to(start, length / factor, laplace.step);
  }

  const GaussianPrior& prior_;
  std::size_t rows_;
  bool quadratic_;
  Frame frame_;
  Evaluate evaluate_;
  TaylorSums sums_;
  double energy_ = 0;
  std::optional<Laplace> design_;
};

}  // namespace sagald::detail
