#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
#include <sagald/detail/sparse/lines.hpp>
#include <sagald/detail/sparse/log_concave.hpp>
#include <sagald/detail/sparse/pass.hpp>
#include <sagald/models/losses.hpp>
#include <type_traits>

// The two ways to move along a line: a Metropolis step, which is cheap, and an exact draw, which needs no
// good start.
namespace sagald::detail::sparse {

/// What a move costs besides its rows, in visits to a row.
inline constexpr std::size_t kMoveOverhead = 20;

/// These losses' third, fourth and fifth derivatives are at most their second in size, so along a short
/// enough step the energy is a known polynomial.
template <class Loss>
inline constexpr bool kIsSmooth = std::is_same_v<Loss, LogisticLoss> || std::is_same_v<Loss, PoissonLoss>;

/// What `measure` sums besides slopes and curvatures.
enum class Extra : std::uint8_t {
  none,
  shape,  ///< At t = 0: the third derivative, in place of the value, and the reach.
  value,
  rise  ///< The value at t less that at 0.
};

/// Sums over rows, in stored weights.
struct Measure {
  Expansion sum;
  Lanes reach = 0.0;  ///< The largest |d_k|.
};

template <Extra Wanted, class Loss, class Line>
SAGALD_KERNEL std::size_t measure(const Target<Loss>& target, const Line& line, const Lanes& t,
                                  RowNumber from, RowNumber to, Measure& total) {
  Lanes value = 0.0;
  Lanes slope = 0.0;
  Lanes curvature = 0.0;
  Lanes reach = total.reach;
  const Lanes step = t;
  const std::size_t rows = line.rows(from, to, [&](RowNumber k, const Lanes& d) {
    const Label& label = target.design.label(k);
    const Lanes start = target.chains.predictor(k);
    const Lanes z = Wanted == Extra::shape ? start : start + step * d;
    const Derivatives at = loss_derivatives(target.loss, z, label.y);
    const Lanes weighted = label.weight * d;
    slope += weighted * at.slope;
    const Lanes bend = weighted * d * at.curvature;
    curvature += bend;
    if constexpr (Wanted == Extra::shape && kIsSmooth<Loss>) {
      value += bend * (std::is_same_v<Loss, PoissonLoss> ? d : d * ((1 - 2 * label.y) - 2.0 * at.slope));
      reach = reach.max(d.abs());
    }
    if constexpr (Wanted == Extra::value) value += label.weight * loss_values(target.loss, z, label.y);
    if constexpr (Wanted == Extra::rise) {
      value +=
          label.weight * (loss_values(target.loss, z, label.y) - loss_values(target.loss, start, label.y));
    }
  });
  total.sum.value += value;
  total.sum.slope += slope;
  total.sum.curvature += curvature;
  total.reach = reach;
  target.statistics.gradient_calls += rows * kLanes;
  return rows;
}

template <class Line>
SAGALD_KERNEL std::size_t shift_rows(Ensemble& chains, const Line& line, const Lanes& t, RowNumber from,
                                     RowNumber to) {
  const Lanes step = t;
  return line.rows(from, to, [&](RowNumber k, const Lanes& d) { chains.predictor(k) += step * d; });
}

/// The whole energy at t, from the rows' part there and the prior's at 0.
inline Expansion combine(const Expansion& rows, const Lanes& gain, const Expansion& prior, const Lanes& t) {
  return {gain * rows.value + t * (prior.slope + 0.5 * t * prior.curvature),
          gain * rows.slope + prior.slope + t * prior.curvature, gain * rows.curvature + prior.curvature};
}

/// The rows' expansion at t, as a function of the distance from the prior's mode on the line.
inline Site site_at(const Expansion& rows, const Expansion& prior, const Lanes& t) {
  return {rows.curvature * (t + prior.slope / prior.curvature) - rows.slope, rows.curvature};
}

/// A Metropolis step whose proposal is Newton's step plus noise of the same curvature (Gamerman, 1997); under
/// a quadratic loss, a Gibbs step. A long one can be spread over calls.
class LineMove {
 public:
  [[nodiscard]] bool busy() const { return phase_ != Phase::idle; }

  /// The rows' energy about the start of the last move.
  [[nodiscard]] Site site() const { return site_at(start_.sum, prior_, 0.0); }

  /// Aims past the mode by the share `reflection` of the way to it (Adler, 1981). True once the move is done.
  /// Until then each call must bring the same line.
  template <class Loss, class Line>
  bool advance(const Target<Loss>& target, const Line& line, double reflection, Budget& budget) {
    const Design& design = target.design;
    if (phase_ == Phase::idle) {
      prior_ = line.prior(target.chains);
      budget.spend(kMoveOverhead + line.members());
      start_ = {};
      pass_.start(design);
      phase_ = Phase::at_start;
    }
    if (phase_ == Phase::at_start) {
      const auto visit = [&](RowNumber from, RowNumber to) {
        return measure<Extra::shape>(target, line, 0.0, from, to, start_);
      };
      if (!pass_.run(design, line.size(), budget, visit)) return false;
      propose(target, reflection, kIsQuadratic<Loss> || line.size() == 0);
    }
    if constexpr (!kIsQuadratic<Loss>) {
      if (phase_ == Phase::at_proposal) {
        const bool smooth = is_smooth<Loss>(target.tolerance);
        const auto visit = [&](RowNumber from, RowNumber to) {
          return smooth ? measure<Extra::none>(target, line, step_, from, to, end_)
                        : measure<Extra::rise>(target, line, step_, from, to, end_);
        };
        if (!pass_.run(design, line.size(), budget, visit)) return false;
        decide(target, reflection, smooth);
      }
    }
    if (phase_ == Phase::decided) {
      if (budget.left() <= 0) return false;
      step_ = line.shift(target.chains, step_);
      budget.spend(line.members());
      pass_.start(design);
      phase_ = Phase::shifting;
    }
    const auto visit = [&](RowNumber from, RowNumber to) {
      return shift_rows(target.chains, line, step_, from, to);
    };
    if (!pass_.run(design, line.size(), budget, visit)) return false;
    phase_ = Phase::idle;
    return true;
  }

  void rescale(double factor) {
    for (Expansion* sum : {&start_.sum, &end_.sum})
      *sum = {factor * sum->value, factor * sum->slope, factor * sum->curvature};
  }

  void abandon() { phase_ = Phase::idle; }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(phase_);
    archive.require(phase_ <= Phase::shifting, "phase of a move");
    if (!busy()) return;
    pass_.archive_state(archive);
    for (Expansion* expansion : {&prior_, &start_.sum, &end_.sum}) {
      for (Lanes* lanes : {&expansion->value, &expansion->slope, &expansion->curvature})
        archive_lanes(archive, *lanes);
    }
    for (Lanes* lanes : {&start_.reach, &step_, &noise_}) archive_lanes(archive, *lanes);
  }

  [[nodiscard]] bool ends_by(RowNumber end) const { return !busy() || pass_.ends_by(end); }

 private:
  enum class Phase : std::uint8_t { idle, at_start, at_proposal, decided, shifting };

  static constexpr double kLongestStep = 3;  // In sds. Newton's step from a flat tail would overshoot.

  /// Newton's step, in sds, where the slope is `excess` an sd.
  static Lanes drift(const Lanes& excess) { return (-excess).min(kLongestStep).max(-kLongestStep); }

  template <class Loss>
  void propose(const Target<Loss>& target, double reflection, bool gaussian) {
    const Lanes gain = target.gain();
    const Expansion here = combine(start_.sum, gain, prior_, 0.0);
    const Lanes sd = here.curvature.sqrt().inverse();
    const Lanes excess = here.slope * sd;
    const Lanes skew = (1.0 / 6) * gain * start_.sum.value * sd * sd.square();
    const double spread = std::sqrt(1 - reflection * reflection);
    noise_ = normal_lanes(target.random);
    phase_ = Phase::decided;
    if (gaussian) {
      step_ = sd * (spread * noise_ - (1 + reflection) * excess);
    } else if (kIsSmooth<Loss> && is_cubic(here, skew, excess, target.tolerance)) {
      // The Cornish-Fisher expansion, to first order in the skewness, takes the line to a standard normal and
      // back.

      const Lanes from = excess + skew * (excess.square() + 2.0);
      const Lanes to = spread * noise_ - reflection * from;
      const Lanes mode = -excess - 3.0 * skew * excess.square();
      step_ = sd * (mode + to * (1.0 + 3.0 * skew * excess) - skew * (to.square() + 2.0));
    } else {
      step_ = sd * (spread * noise_ + (1 + reflection) * drift(excess));
      end_ = {};
      pass_.restart(target.design);
      phase_ = Phase::at_proposal;
    }
  }

  /// Whether the energy is so near its cubic that a draw from that needs no test, which saves a pass. What it
  /// leaves out changes the sd by under half the square of the most that one sd moves a predictor. It goes by
  /// the curvature at the mode: a choice that a lane's own position could sway would hold that lane in a
  /// tail.
  [[nodiscard]] bool is_cubic(const Expansion& here, const Lanes& skew, const Lanes& excess,
                              double tolerance) const {
    constexpr double kFurthest =
        5;  // In sds: only a chain that is off its posterior is further from the mode.
    const Lanes at_mode = here.curvature * (1.0 - 6.0 * skew * excess);
    return (2 * tolerance * at_mode - start_.reach.square()).sum() > 0 && excess.abs().maxCoeff() < kFurthest;
  }

  /// Whether the slopes and curvatures at the two ends give the energy's rise, which saves its logarithms.
  /// For these losses the fifth derivative is at most the second, so Hermite's rule errs by about |t d|³ /
  /// 720 of the rise's quadratic term: under a seventh of the tolerance here.
  template <class Loss>
  [[nodiscard]] bool is_smooth(double tolerance) const {
    constexpr double kCubeATolerance = 100;
    if (!kIsSmooth<Loss>) return false;
    const double longest = (step_.abs() * start_.reach).maxCoeff();
    return longest * longest * longest < std::min(1.0, kCubeATolerance * tolerance);
  }

  template <class Loss>
  void decide(const Target<Loss>& target, double reflection, bool smooth) {
    if (smooth) {
      constexpr double kHermite = 1.0 / 12;
      end_.sum.value = step_ * (0.5 * (start_.sum.slope + end_.sum.slope) +
                                kHermite * step_ * (start_.sum.curvature - end_.sum.curvature));
    }
    const Lanes gain = target.gain();
    const Expansion there = combine(end_.sum, gain, prior_, step_);
    const Lanes root = there.curvature.sqrt();
    const Lanes back = (step_ * root + (1 + reflection) * drift(there.slope / root)) *
                       (1 / std::sqrt(1 - reflection * reflection));
    const Lanes ratio = there.curvature / (gain * start_.sum.curvature + prior_.curvature);
    const Lanes cost = there.value + 0.5 * (back.square() - noise_.square() - ratio.log());
    step_ = cost.if_less(target.random.exponentials(), step_, 0.0);
    phase_ = Phase::decided;
  }

  Phase phase_ = Phase::idle;
  Pass pass_;
  Expansion prior_;
  Measure start_;
  Measure end_;
  Lanes step_ = 0.0;
  Lanes noise_ = 0.0;
};

/// Moves along the line at once. Returns a fit to its rows.
template <class Loss, class Line>
Site step_along(const Target<Loss>& target, const Line& line, Budget& budget) {
  LineMove move;
  Budget whole;
  move.advance(target, line, 0, whole);
  budget.spent += whole.spent;
  return move.site();
}

/// As `step_along`, but by an exact draw from the posterior on the line.
template <class Loss, class Line>
Site draw_along(const Target<Loss>& target, const Line& line, Budget& budget) {
  if constexpr (kIsQuadratic<Loss>) {
    return step_along(target, line, budget);
  } else {
    const Design& design = target.design;
    const Expansion prior = line.prior(target.chains);
    const Lanes gain = target.gain();
    const auto energy = [&](const Lanes& t) {
      Measure rows;
      budget.spend(kMoveOverhead +
                   measure<Extra::value>(target, line, t, design.first(), design.end(), rows));
      return combine(rows.sum, gain, prior, t);
    };
    LogConcave density(energy);
    Lanes t;
    if (!density.draw(target.random, t)) target.statistics.health = Health::lost_precision;
    shift_rows(target.chains, line, line.shift(target.chains, t), design.first(), design.end());
    const Lanes curvature = (density.curvature() - prior.curvature).max(0.0) / gain;
    const Lanes slope = -(prior.slope + density.mode() * prior.curvature) / gain;
    return site_at({0.0, slope, curvature}, prior, density.mode());
  }
}

}  // namespace sagald::detail::sparse
