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

/// Which energy `measure` sums: none, the one at t, or its rise from 0 to t.
enum class Energy : std::uint8_t { none, value, rise };

/// Sums over rows, in stored weights.
struct Measure {
  Expansion sum;
  Lanes reach = 0.0;  ///< The largest |d_k|.
};

template <Energy Wanted, class Loss, class Line>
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
    const Lanes z = start + step * d;
    const Derivatives at = loss_derivatives(target.loss, z, label.y);
    const Lanes weighted = label.weight * d;
    slope += weighted * at.slope;
    curvature += weighted * d * at.curvature;
    reach = reach.max(d.abs());
    if constexpr (Wanted == Energy::value) value += label.weight * loss_values(target.loss, z, label.y);
    if constexpr (Wanted == Energy::rise) {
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

/// A Metropolis step whose proposal is Newton's step plus noise of the same curvature (Gamerman, 1997); under
/// a quadratic loss, a Gibbs step. A long one can be spread over calls.
class LineMove {
 public:
  [[nodiscard]] bool busy() const { return phase_ != Phase::idle; }

  /// The rows' curvature at the start of the last move, in stored weights.
  [[nodiscard]] double curvature() const { return lane_mean(start_.sum.curvature); }

  /// True once the move is done. Until then each call must bring the same line.
  template <class Loss, class Line>
  bool advance(const Target<Loss>& target, const Line& line, Budget& budget) {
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
        return measure<Energy::none>(target, line, 0.0, from, to, start_);
      };
      if (!pass_.run(design, line.size(), budget, visit)) return false;
      propose(target, kIsQuadratic<Loss> || line.size() == 0);
    }
    if constexpr (!kIsQuadratic<Loss>) {
      if (phase_ == Phase::at_proposal) {
        const bool smooth = is_smooth<Loss>(target.tolerance);
        const auto visit = [&](RowNumber from, RowNumber to) {
          return smooth ? measure<Energy::none>(target, line, step_, from, to, end_)
                        : measure<Energy::rise>(target, line, step_, from, to, end_);
        };
        if (!pass_.run(design, line.size(), budget, visit)) return false;
        decide(target, smooth);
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

  /// The proposal's mean, in sds.
  static Lanes drift(const Lanes& slope, const Lanes& root) {
    return (-slope / root).min(kLongestStep).max(-kLongestStep);
  }

  template <class Loss>
  void propose(const Target<Loss>& target, bool gaussian) {
    const Expansion here = combine(start_.sum, target.gain(), prior_, 0.0);
    const Lanes root = here.curvature.sqrt();
    noise_ = normal_lanes(target.random);
    step_ = ((gaussian ? -here.slope / root : drift(here.slope, root)) + noise_) / root;
    end_ = {};
    pass_.restart(target.design);
    phase_ = gaussian ? Phase::decided : Phase::at_proposal;
  }

  /// Whether the slopes and curvatures at the two ends give the energy's rise, which saves its logarithms.
  /// For these losses the fifth derivative is at most the second, so Hermite's rule errs by about |t d|³ /
  /// 720 of the rise's quadratic term: under a seventh of the tolerance here.
  template <class Loss>
  [[nodiscard]] bool is_smooth(double tolerance) const {
    constexpr double kCubeATolerance = 100;
    if (!std::is_same_v<Loss, LogisticLoss> && !std::is_same_v<Loss, PoissonLoss>) return false;
    const double longest = (step_.abs() * start_.reach).maxCoeff();
    return longest * longest * longest < std::min(1.0, kCubeATolerance * tolerance);
  }

  template <class Loss>
  void decide(const Target<Loss>& target, bool smooth) {
    if (smooth) {
      constexpr double kHermite = 1.0 / 12;
      end_.sum.value = step_ * (0.5 * (start_.sum.slope + end_.sum.slope) +
                                kHermite * step_ * (start_.sum.curvature - end_.sum.curvature));
    }
    const Lanes gain = target.gain();
    const Expansion there = combine(end_.sum, gain, prior_, step_);
    const Lanes root = there.curvature.sqrt();
    const Lanes back = step_ * root + drift(there.slope, root);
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

/// Moves along the line at once. Returns the rows' curvature along it, in stored weights.
template <class Loss, class Line>
double step_along(const Target<Loss>& target, const Line& line, Budget& budget) {
  LineMove move;
  Budget whole;
  move.advance(target, line, whole);
  budget.spent += whole.spent;
  return move.curvature();
}

/// As `step_along`, but by an exact draw from the posterior on the line.
template <class Loss, class Line>
double draw_along(const Target<Loss>& target, const Line& line, Budget& budget) {
  if constexpr (kIsQuadratic<Loss>) {
    return step_along(target, line, budget);
  } else {
    const Design& design = target.design;
    const Expansion prior = line.prior(target.chains);
    const Lanes gain = target.gain();
    const auto energy = [&](const Lanes& t) {
      Measure rows;
      budget.spend(kMoveOverhead +
                   measure<Energy::value>(target, line, t, design.first(), design.end(), rows));
      return combine(rows.sum, gain, prior, t);
    };
    LogConcave density(energy);
    Lanes t;
    if (!density.draw(target.random, t)) target.statistics.health = Health::lost_precision;
    shift_rows(target.chains, line, line.shift(target.chains, t), design.first(), design.end());
    return std::max(0.0, lane_mean((density.curvature() - prior.curvature) / gain));
  }
}

/// Draws an sd with a half-normal prior, given `count` normal values whose squares sum to `squares`. Its
/// logarithm is log-concave.
inline void draw_sd(Lanes& sd, double prior_sd, double count, const Lanes& squares, Random& random) {
  const Lanes inner = squares / sd.square();
  const Lanes outer = (sd / prior_sd).square();
  const auto energy = [&](const Lanes& t) {
    const Lanes growth = (2.0 * t).min(kExponentLimit).max(-kExponentLimit).exp();
    const Lanes falling = inner / growth;
    const Lanes rising = outer * growth;
    return Expansion{(count - 1) * t + 0.5 * (falling + rising), (count - 1) + rising - falling,
                     2.0 * (falling + rising)};
  };
  Lanes t;
  LogConcave(energy).draw(random, t);
  sd = (sd * t.exp()).max(kLeastScale * prior_sd);
}

/// Draws a learned scale given its group's coefficients: the centred half of the interweaving.
inline void draw_scale(const Design& design, Ensemble& chains, std::uint32_t group, Random& random) {
  const GroupRecord& record = design.groups()[group];
  Lanes squares = 0.0;
  for (const Id id : record.members) squares += chains.value(id).square();
  draw_sd(chains.value(record.scale_id), record.scale, static_cast<double>(record.members.size()), squares,
          random);
  chains.read_scale(design, group);
}

}  // namespace sagald::detail::sparse
