#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/line_sums.hpp>
#include <sagald/detail/sparse/moves/log_concave.hpp>
#include <sagald/detail/sparse/pass.hpp>

// A move along a line. Besides what line_sums.hpp asks for, the line has
//
//     size()                            how many rows it touches, at most
//     members()                         how many coefficients it moves, at most
//     each_member(from, to, action)     calls action(id, group, amount) for those of them in that range
//
// and derives from `Straight`, or else has its three members.
namespace sagald::detail::sparse {

/// A line on which each member moves by t times its amount.
template <class Line>
struct Straight {
  /// Adds these members' part of the prior's slope and curvature at t = 0.
  void sum_prior(const Chains& chains, std::size_t from, std::size_t to, Expansion& total) const {
    Lanes slope = total.slope;
    Lanes curvature = total.curvature;
    static_cast<const Line&>(*this).each_member(from, to,
                                                [&](Id id, std::uint32_t group, const auto& amount) {
                                                  const Lanes pull = amount * chains.precision(group);
                                                  slope += pull * chains.value(id);
                                                  curvature += pull * amount;
                                                });
    total.slope = slope;
    total.curvature = curvature;
  }

  void shift(Chains& chains, std::size_t from, std::size_t to, const Lanes& t) const {
    static_cast<const Line&>(*this).each_member(
        from, to,
        [&](Id id, std::uint32_t /*group*/, const auto& amount) { chains.value(id) += amount * t; });
  }

  /// What the rows' d_k are to be multiplied by, once the members have moved.
  static const Lanes& row_step(const Lanes& t) { return t; }
};

/// A quadratic fit to the weighted loss of a coefficient's rows: curvature x² / 2 - pull x.
struct ColumnSite {
  Lanes pull;
  Lanes curvature;
};

enum class Method : std::uint8_t {
  /// A Metropolis step whose proposal is Newton's step plus noise of the same curvature (Gamerman, 1997).
  /// Under a quadratic loss, that is a Gibbs step.
  step,
  /// A draw by rejection.
  exact,
  /// The same from a start that is off the posterior, so that the site is taken at the mode.
  exact_from_afar
};

struct Kernel {
  Method method = Method::step;
  /// The step aims past the mode by this share of the way to it (Adler, 1981).
  double reflection = 0;
};

/// A move of a sweep that goes along lines derives from this.
class LineMove {
 public:
  /// True once done. Until then each call must bring the same line.
  template <class Loss, class Line>
  bool move_along(const Target<Loss>& target, const Line& line, const Kernel& kernel, Pass& pass) {
    const auto start = [&] {
      prior_ = end_ = {};
      start_ = {};
      newton_steps_ = test_ == Test::again ? newton_steps_ + 1 : 0;
      reflection_ = kernel.reflection;
      method_ = kernel.method;
      pass.spend(kVisitsAMove);
    };
    const auto sum_prior = [&](std::size_t from, std::size_t to) {
      line.sum_prior(target.chains, from, to, prior_);
      return to - from;
    };
    const auto sum_start = [&](RowNumber from, RowNumber to) {
      return sum_at_start(target, line, from, to, start_);
    };
    const auto sum_end = [&](RowNumber from, RowNumber to) {
      return sum_at(target, line, step_, test_ == Test::values ? Values::rise : Values::none, from, to, end_);
    };
    const auto shift_members = [&](std::size_t from, std::size_t to) {
      line.shift(target.chains, from, to, step_);
      return to - from;
    };
    const auto shift = [&](RowNumber from, RowNumber to) {
      return shift_rows(target, line, line.row_step(step_), from, to);
    };
    const Design& design = target.design;
    if (line.members() == 0) return true;
    for (;; pass.restart()) {
      const bool done =
          pass.once(start) && pass.over(line.members(), sum_prior) &&
          pass.over_rows(design, line.size(), sum_start) && pass.once([&] { propose(target, line, pass); }) &&
          (test_ == Test::none || test_ == Test::again ||
           (pass.over_rows(design, line.size(), sum_end) && pass.once([&] { decide(target); }))) &&
          pass.over(line.members(), shift_members) && pass.over_rows(design, line.size(), shift);
      if (!done || test_ != Test::again) return done;
    }
  }

  /// That of the last move. Its x is 0 at the prior's mode on the line.
  [[nodiscard]] ColumnSite site() const {
    return {start_.curvature * prior_.slope / prior_.curvature - start_.slope, start_.curvature};
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(reflection_, method_, test_, newton_steps_);
    archive_lanes(archive, prior_.slope, prior_.curvature, start_.slope, start_.curvature, start_.third,
                  start_.reach, end_.value, end_.slope, end_.curvature, step_, noise_);
  }

 private:
  /// What the Metropolis test reads at the proposal. After a step that only approaches the mode, the move
  /// starts `again`.
  enum class Test : std::uint8_t { none, slopes, values, again };

  static constexpr double kLongestStep = 3;  // In sds. Newton's step from a flat tail would overshoot.
  static constexpr double kFurthest = 6;  // In sds from the mode. A chain further out is off its posterior.

  // Newton's steps bring it back if the mode is this near, in predictors. Unlike an exact draw, they can be
  // spread over calls.
  static constexpr double kNewtonReach = 8;
  static constexpr std::size_t kMostNewtonSteps = 12;  // More are lost in rounding.

  /// Newton's step, in sds, where the slope is `excess` an sd.
  static Lanes drift(const Lanes& excess) { return (-excess).min(kLongestStep).max(-kLongestStep); }

  /// The whole energy at t, from the rows' part there.
  [[nodiscard]] SAGALD_INLINE Expansion with_prior(const Expansion& rows, const Lanes& gain,
                                                   const Lanes& t) const {
    return {gain * rows.value + t * (prior_.slope + 0.5 * t * prior_.curvature),
            gain * rows.slope + prior_.slope + t * prior_.curvature,
            gain * rows.curvature + prior_.curvature};
  }

  template <class Loss, class Line>
  void propose(const Target<Loss>& target, const Line& line, Pass& pass) {
    const Lanes gain = target.gain();
    const Lanes curvature = gain * start_.curvature + prior_.curvature;
    const Lanes sd = curvature.sqrt().inverse();
    const Lanes excess = (gain * start_.slope + prior_.slope) * sd;
    if (!std::isfinite(excess.sum())) throw_bad_loss();
    test_ = Test::none;
    const bool gaussian = kIsQuadratic<Loss> || line.size() == 0;
    // What the energy's cubic leaves out changes the sd by under half the square of the most that one sd
    // moves a predictor. That goes by the curvature at the mode: a choice that a lane's own position could
    // sway would hold that lane in a tail.
    const Lanes skew = (1.0 / 6) * start_.third * sd * sd.square();
    const Lanes reach = start_.reach * sd;
    const bool cubic = kIsExponential<Loss> &&
                       (reach.square() * (1.0 + 6.0 * skew * excess).max(0.5)).mean() < 2 * target.tolerance;
    if constexpr (!kIsQuadratic<Loss>) {
      if (!gaussian && (method_ != Method::step || excess.abs().maxCoeff() > kFurthest)) {
        const Lanes distance = excess.abs() * reach;
        const bool newton = method_ == Method::step && cubic && distance.maxCoeff() < kNewtonReach &&
                            newton_steps_ < kMostNewtonSteps;
        if (!newton) return draw_exactly(target, line, sd * drift(excess), pass);
        // So damped, a step is sure to descend (Bach, 2010).
        step_ = excess.abs().if_less(kFurthest, 0.0, -sd * excess / (1.0 + 0.5 * distance));
        test_ = Test::again;
        return;
      }
    }
    noise_ = target.random.normals();
    const Lanes noise = std::sqrt(1 - reflection_ * reflection_) * noise_;
    if (gaussian) {
      step_ = sd * (noise - (1 + reflection_) * excess);
      return;
    }
    if (cubic) {
      // To first order in the skewness, Cornish and Fisher's expansion leads to a standard normal and back.
      const Lanes to = noise - reflection_ * (excess + skew * (excess.square() + 2.0));
      const Lanes mode = -excess - 3.0 * skew * excess.square();
      step_ = sd * (mode + to * (1.0 + 3.0 * skew * excess) - skew * (to.square() + 2.0));
      return;
    }
    step_ = sd * (noise + (1 + reflection_) * drift(excess));
    // Hermite's rule gives the rise from the slopes and curvatures at the two ends. It errs by about |t d|³ /
    // 720 of the rise's quadratic term: under a seventh of the tolerance here.
    constexpr double kCubeATolerance = 100;
    const double longest = (step_.abs() * start_.reach).maxCoeff();
    const bool smooth = longest * longest * longest < std::min(1.0, kCubeATolerance * target.tolerance);
    test_ = kIsExponential<Loss> && smooth ? Test::slopes : Test::values;
  }

  template <class Loss>
  void decide(const Target<Loss>& target) {
    if (test_ == Test::slopes) {
      constexpr double kHermite = 1.0 / 12;
      end_.value = step_ * (0.5 * (start_.slope + end_.slope) +
                            kHermite * step_ * (start_.curvature - end_.curvature));
    }
    const Lanes gain = target.gain();
    const Expansion there = with_prior(end_, gain, step_);
    const Lanes root = there.curvature.sqrt();
    const Lanes back = step_ * root + (1 + reflection_) * drift(there.slope / root);
    const Lanes cost =
        there.value + (0.5 / (1 - reflection_ * reflection_)) * back.square() - 0.5 * noise_.square();
    const Lanes needed = target.random.uniforms().square() * (gain * start_.curvature + prior_.curvature);
    step_ = needed.if_less(there.curvature * (-2.0 * cost).exp(), step_, 0.0);
  }

  /// It is never spread over calls.
  template <class Loss, class Line>
  void draw_exactly(const Target<Loss>& target, const Line& line, const Lanes& guess, Pass& pass) {
    const Lanes gain = target.gain();
    const auto energy = [&](const Lanes& t) {
      Expansion rows;
      pass.spend(kVisitsAMove / 2 +
                 sum_at(target, line, t, Values::level, target.design.first(), target.design.end(), rows));
      return with_prior(rows, gain, t);
    };
    LogConcave density(energy);
    if (!density.draw(target.random, guess, step_)) target.statistics.health = Health::lost_precision;
    if (method_ == Method::exact) return;
    start_.curvature = (density.curvature() - prior_.curvature).max(0.0) / gain;
    start_.slope =
        -(prior_.slope + density.mode() * prior_.curvature) / gain - density.mode() * start_.curvature;
  }

  Expansion prior_;
  StartSums start_;
  Expansion end_;
  Lanes step_ = 0.0;
  Lanes noise_ = 0.0;
  double reflection_ = 0;
  Method method_ = Method::step;
  Test test_ = Test::none;
  std::size_t newton_steps_ = 0;
};

template <class Loss, class Line>
void move_at_once(const Target<Loss>& target, const Line& line, const Kernel& kernel) {
  at_once([&](Pass& pass) { LineMove().move_along(target, line, kernel, pass); });
}

}  // namespace sagald::detail::sparse
