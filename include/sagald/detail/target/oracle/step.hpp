#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/target/oracle/cache.hpp>
#include <sagald/detail/target/oracle/lag_meter.hpp>
#include <sagald/detail/target/oracle/quadrature.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// What a round of moves showed.
struct WhitenedOutcome {
  std::size_t moves = 0;
  double acceptance = 1;  ///< Their mean chance of acceptance.
  double lag = 0;         ///< The autocorrelation of one move, over recent rounds.
  double spread = 1;      ///< The posterior's variance in units of the fit's, likewise.
};

/// Hamiltonian moves in the fit's coordinates. The fit's Gaussian is turned exactly, the rest of the gradient
/// kicks, and a Metropolis test on the integrated slope accepts or rejects. A step size is an angle.
class WhitenedStep {
 public:
  template <class Model>
  WhitenedOutcome run(Context<Model>& context, OracleCache& cache, const Plan& plan) {
    if (context.inverse_temperature < 1 || plan.steps == 0 || plan.repeats == 0) return {};
    require_positive("the schedule's step_size", plan.step_size);
    if (cache.rounds() == 0) meter_.forget(oracle_memory(cache.novelty()));

    OracleCalls<Model> calls = cache.calls(context);
    const WhitenedFrame& frame = cache.frame();
    cache.begin_round(context, calls, gradient_);
    frame.whiten(context.position, here_.white);
    set_force(frame, here_);
    set_scale(frame);

    double acceptance = 0;
    for (std::size_t i = 0; i < plan.repeats; ++i) {
      before_ = (context.position - frame.centre).cwiseProduct(scale_);
      acceptance += move(context, cache, calls, plan);
      after_ = (context.position - frame.centre).cwiseProduct(scale_);
      if (after_.squaredNorm() + before_.squaredNorm() < 1e100) meter_.add(before_, after_);
    }
    cache.end_round(context);
    context.statistics.acceptance = acceptance / static_cast<double>(plan.repeats);
    return {plan.repeats, context.statistics.acceptance, meter_.lag(), meter_.spread()};
  }

  /// How many moves' worth of experience survives this much novelty.
  static double oracle_memory(double novelty) { return 30 + 10 / (novelty + 1e-9); }

 private:
  friend struct Access;

  struct Point {
    Eigen::VectorXd white;
    Eigen::VectorXd force;  // The whitened gradient, less the fit's.
  };

  template <class Archive>
  void archive_state(Archive& archive) {
    meter_.archive_fields(archive);
  }

  void set_force(const WhitenedFrame& frame, Point& point) const {
    frame.pull(gradient_, point.force);
    point.force -= point.white;
  }

  /// One over each coefficient's sd under the fit.
  void set_scale(const WhitenedFrame& frame) {
    scale_.setZero(frame.dimension());
    for (Eigen::Index j = 0; j < frame.dimension(); ++j) scale_ += frame.root.col(j).cwiseAbs2();
    scale_ = scale_.cwiseSqrt().cwiseInverse();
  }

  /// Returns the chance of acceptance.
  template <class Model>
  double move(Context<Model>& context, OracleCache& cache, OracleCalls<Model>& calls, const Plan& plan) {
    momentum_.resize(calls.dimension());
    context.random.fill_normal(momentum_);
    const double start = momentum_.squaredNorm() + here_.white.squaredNorm();
    // Varied, so that no width of the posterior resonates with it.
    const double angle = std::min(plan.step_size, kWidestAngle) * (0.8 + 0.4 * context.random.uniform());
    if (!travel(cache, calls, angle, plan.steps)) return 0;
    const double gaussian = 0.5 * (momentum_.squaredNorm() + there_.white.squaredNorm() - start);

    white_path_ = there_.white - here_.white;
    path_ = theta_ - context.position;
    const double offset = here_.white.dot(white_path_);
    const double length = white_path_.squaredNorm();
    const auto slope = [&](double share) {
      between_ = context.position + share * path_;
      const bool finite = evaluate(cache, calls, between_, there_.white);
      return finite ? gradient_.dot(path_) - (offset + share * length) : HUGE_VAL;
    };
    const double threshold = context.random.exponential() - gaussian;
    const double tolerance = std::max(context.options.tolerance, kFinestTolerance);
    const OracleQuadrature::Integral rest = quadrature_.integrate(
        slope, here_.force.dot(white_path_), there_.force.dot(white_path_), threshold, tolerance);
    if (!std::isfinite(rest.value + gaussian)) return 0;
    if (!rest.decided && rest.error > 0.1 + tolerance) context.statistics.health = Health::poor_fit;
    if (rest.value < threshold) {
      here_.white.swap(there_.white);
      here_.force.swap(there_.force);
      context.position = theta_;
    }
    return std::exp(-std::max(0.0, gaussian + rest.value));
  }

  /// Leaves the end in `there_` and `theta_`. False if the path diverged.
  template <class Model>
  bool travel(OracleCache& cache, OracleCalls<Model>& calls, double angle, std::size_t steps) {
    const WhitenedFrame& frame = cache.frame();
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    const double kick = sine / (1 + cosine);  // Exact for a constant force, as from a centre that is off.
    const double violent = 1000 + 10 * static_cast<double>(frame.dimension());
    there_.white = here_.white;
    there_.force = here_.force;
    for (std::size_t i = 0; i < steps; ++i) {
      momentum_ -= kick * there_.force;
      between_ = cosine * there_.white + sine * momentum_;
      momentum_ = cosine * momentum_ - sine * there_.white;
      there_.white.swap(between_);
      frame.stretch(there_.white, theta_);
      theta_ += frame.centre;
      if (!std::isfinite(theta_.sum()) || !evaluate(cache, calls, theta_, there_.white)) return false;
      set_force(frame, there_);
      if (!(kick * kick * there_.force.squaredNorm() < violent)) return false;
      momentum_ -= kick * there_.force;
    }
    return true;
  }

  /// Overflow is a wall, and far out so is NaN. NaN within the posterior would cut part of it off in silence.
  template <class Model>
  bool evaluate(OracleCache& cache, OracleCalls<Model>& calls, const Eigen::VectorXd& theta,
                const Eigen::VectorXd& white) {
    if (cache.gradient(calls, theta, gradient_)) return true;
    if (!calls.overflowed() && white.squaredNorm() < static_cast<double>(4 * white.size() + 60)) calls.fail();
    return false;
  }

  static constexpr double kWidestAngle = 1.7;
  static constexpr double kFinestTolerance = 1e-4;

  OracleLagMeter meter_;

  OracleQuadrature quadrature_;
  Point here_, there_;
  Eigen::VectorXd gradient_, momentum_, theta_, between_, path_, white_path_, scale_, before_, after_;
};

}  // namespace sagald::detail
