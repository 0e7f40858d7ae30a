#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/snapshot.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::sparse {

/// A random walk that is reset at ±a has an rms of a / 2.4, so a lag may reach this many times the bias.
inline constexpr double kShiftABias = 2;

struct Aim {
  double bias;  ///< In sds.
  /// Those of the predictors asked about, squared. Null if the learned sds themselves are drawn.
  const std::vector<double>* sensitivities = nullptr;
};

/// How far the chains trail the posterior, in what no move of one id can mend. Changes of the rows add to it,
/// and each sweep or trajectory takes off the share that such moves have been measured to.
template <class = Lazy>
class BasicLag {
 public:
  void cover(std::size_t sds) { sds_.resize(sds); }

  /// The posterior has moved by this many sds, in a way that all coefficients feel.
  void raise(double sds) { fresh_ = std::max(fresh_, std::min(sds, kLargest)); }

  /// The slope of the log posterior in log `sd` has changed by `score`. The sd's mean has then moved by its
  /// variance times that.
  void push(const State& state, std::size_t sd, double score) {
    const double most = kLargest / std::sqrt(sds_[sd].spread);
    const double shift = std::isnan(score) ? most : std::clamp(score, -most, most);

    sds_[sd].seen += (1 - state.missing[sd]) * shift;
    sds_[sd].score += shift;
  }

  /// Whether a centred draw of this scale would take off much. If so, the caller must make it.

  bool claim_centred_draw(std::size_t sd, double bias) {
    const bool due = 2 * sds_[sd].spread * std::abs(sds_[sd].seen) > bias;
    if (due) sds_[sd].score -= std::exchange(sds_[sd].seen, 0.0);
    return due;
  }

  /// Much of the rows' weight has gone. A scale that its coefficients do not show may follow it in full.
  void lose(const State& state, double log_loss) {
    raise(2 * log_loss);
    for (std::size_t sd = 0; sd < sds_.size(); ++sd) {
      Sd& one = sds_[sd];
      one.score = std::abs(one.score) + state.missing[sd] * std::min(log_loss, kLargest) / one.spread;
    }
  }

  /// The chains have been seen to be at the posterior.
  void clear() {
    overall_ = fresh_ = 0;
    for (Sd& one : sds_) one.seen = one.score = one.unscored = 0;
  }

  /// This share of the rows has changed. Where ids say little of their scale, scores miss some of what that
  /// does.
  void age(const State& state, double change) {
    for (std::size_t sd = 0; sd < sds_.size(); ++sd)
      sds_[sd].unscored += kUnscored * state.missing[sd] * state.missing[sd] * change;
  }

  /// The largest lag over what is allowed it.
  template <class Loss>
  [[nodiscard]] double excess(const Target<Loss>& target, const Aim& aim) const {
    double worst = std::max(overall_, fresh_) / (kShiftABias * aim.bias);
    each_learned(target, [&](std::size_t sd) { worst = std::max(worst, excess(sd, aim)); });
    return worst;
  }

  /// The variance of an sd over its mean square.
  [[nodiscard]] double spread(std::size_t sd) const { return sds_[sd].spread; }

  /// Its mean square, averaged so that no one position sways the work that follows.
  [[nodiscard]] double square(std::size_t sd) const { return sds_[sd].square; }

  /// The sweeps in which the slowest group's coefficients lose their correlation by a factor of e.
  [[nodiscard]] double relaxation_time() const { return -1 / std::log(slowest_); }

  /// Returns whether the chains are far off.
  template <class Loss>
  bool begin_sweep(const Target<Loss>& target) {
    each_learned(target, [&](std::size_t sd) { sds_[sd].start = target.sd(sd); });
    overall_ = std::max(overall_, std::exchange(fresh_, 0.0));
    return overall_ > kFar;
  }

  template <class Loss>
  void end_sweep(const Target<Loss>& target, const State& state) {
    overall_ *= kept_;
    each_learned(target, [&](std::size_t sd) {
      Sd& one = sds_[sd];
      observe(target, state, sd);
      one.by_sweep = std::min(one.average(one.by_sweep, one.start, target.sd(sd)),
                              1 - kRidgeKept * one.vagueness * std::pow(state.missing[sd], 4));
      one.shrink(one.by_sweep);
    });
    if (state.sweeps % kGap != 1) return;
    if (state.sweeps > 1) measure(target, state.sweeps / kGap);
    before_.take(target);
  }

  /// Whether a trajectory, which costs so many sweeps, is the better buy for some scale's lag. With an `aim`,
  /// that lag must be over it.
  template <class Loss>
  [[nodiscard]] bool favours_trajectory(const Target<Loss>& target, double sweeps, const Aim* aim) const {
    const auto of_square = [](double taken) { return taken * (2 - taken); };
    bool favours = false;
    each_learned(target, [&](std::size_t sd) {
      const Sd& one = sds_[sd];
      favours =
          favours || (sd + 1 < sds_.size() && (aim == nullptr || excess(sd, *aim) > 1) &&
                      kTrajectoryBonus * of_square(one.by_trajectory) > sweeps * of_square(one.by_sweep));
    });
    return favours;
  }

  /// Calls `move()`, which makes a trajectory, and measures what it takes off.
  template <class Loss, class Move>
  void follow(const Target<Loss>& target, const State& state, const Move& move) {
    std::vector<Lanes> before(sds_.size());
    each_learned(target, [&](std::size_t sd) { before[sd] = target.sd(sd); });
    move();
    each_learned(target, [&](std::size_t sd) {
      Sd& one = sds_[sd];
      observe(target, state, sd);
      one.by_trajectory = one.average(one.by_trajectory, before[sd], target.sd(sd));
      one.shrink(one.by_trajectory);
      one.start += target.sd(sd) - before[sd];  // A sweep under way gets no credit for it.
    });
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(overall_, fresh_, kept_, slowest_, correlations_);
    archive_each(archive, sds_, [&](Sd& one) {
      archive(one.seen, one.score, one.unscored, one.spread, one.square, one.vagueness, one.by_sweep,
              one.by_trajectory);
      archive_lanes(archive, one.start);
    });
    before_.archive_state(archive);
  }

 private:
  static constexpr double kLargest = 1000;  // Twenty sweeps' worth. Exact draws take up any more at once.
  static constexpr double kFar = 0.5;
  static constexpr double kUnscored = 0.4;  // Squared sds, as the rows grow by a factor of e.

  // A scale with this spread, and this variance in units of the predictors, is wholly vague.
  static constexpr double kVagueSpread = 0.15;
  static constexpr double kVagueVariance = 0.1;
  // Its upper tail then lies on a ridge that the lanes seldom visit, so sweeps are slower than they seem,
  // sensitivities are rough, and other coefficients follow it.
  static constexpr double kRidgeKept = 0.85;
  static constexpr double kVagueSensitivity = 0.0625;  // Squared.
  // A trajectory's jump is a fair guide to what it takes off, and a sweep's only where there is no ridge.
  static constexpr double kTrajectoryBonus = 1.5;

  static constexpr std::uint64_t kGap = 4;  // Sweeps between snapshots. One alone would miss the slow parts.
  static constexpr double kMemory = 6;      // Measurements that are averaged: about forty degrees of freedom.
  static constexpr double kJumpMemory = 4;  // Mixing can slow down within a few rows.
  static constexpr double kMostTaken = 0.65;  // Eight lanes cannot show that a move takes off more.
  static constexpr double kLeastKept = 0.5;
  static constexpr double kMostKept = 0.999;

  struct Sd {
    double score = 0;      ///< What is left of the rows' scores.
    double seen = 0;       ///< The part of it that a centred draw would take off.
    double unscored = 0;   ///< A squared lag of unknown sign, in its own sds.
    double spread = 0.36;  ///< At first a half-normal's.
    double square = 1;
    double vagueness = 1;  ///< From 0 to 1.
    // The share of a lag that each takes off: one less the correlation across it.
    double by_sweep = 0.5;
    double by_trajectory = 0.5;
    Lanes start = 1.0;  ///< Of this sweep.

    /// Brings such a share towards what a move's mean squared jump says of it.
    [[nodiscard]] double average(double taken, const Lanes& before, const Lanes& now) const {
      const double jump = (now - before).square().mean() / (2 * spread * now.square().mean());
      return taken + (std::min(1.0, jump) - taken) / kJumpMemory;
    }

    void shrink(double taken) {
      const double kept = 1 - std::min(taken, kMostTaken);
      score *= kept;
      seen = 0;
      unscored *= kept * kept;
    }
  };

  template <class Loss, class Action>
  static void each_learned(const Target<Loss>& target, const Action& action) {
    for (std::size_t sd = 0; sd < target.sds(); ++sd) {
      if (target.sd_id(sd) != kNone) action(sd);
    }
  }

  /// Takes the lanes into the averages that describe `sd`'s posterior.
  template <class Loss>
  void observe(const Target<Loss>& target, const State& state, std::size_t sd) {
    Sd& one = sds_[sd];
    const double gain = 1 / std::min(static_cast<double>(state.sweeps) + 1, kMemory);
    const double square = target.sd(sd).square().mean();
    const double variance = squares_about_mean(target.sd(sd)) / (kLanes - 1);
    one.square *= std::pow(square / one.square, state.sweeps == 1 ? 1 : gain);
    one.spread += gain * (std::max(variance / square, kLeastScale) - one.spread);
    const std::vector<GroupRecord>& groups = target.design.groups();
    const bool has_ids = sd < groups.size() && !groups[sd].members.empty();
    const double reach = has_ids ? state.ledger[groups[sd].members[0]].reach : HUGE_VAL;
    one.vagueness =
        std::min(1.0, one.spread * std::min(1 / kVagueSpread, one.square * reach * reach / kVagueVariance));
  }

  [[nodiscard]] double excess(std::size_t sd, const Aim& aim) const {
    const Sd& one = sds_[sd];
    const double square = one.spread * one.score * one.score + one.unscored;  // In its own sds.
    if (aim.sensitivities == nullptr) return std::sqrt(square) / (kShiftABias * aim.bias);
    const double sensitivity =
        (1 + one.vagueness) * std::max((*aim.sensitivities)[sd], kVagueSensitivity * one.vagueness);
    return std::sqrt(square * std::min(1.0, one.spread * sensitivity)) / aim.bias;
  }

  template <class Loss>
  void measure(const Target<Loss>& target, std::uint64_t count) {
    const std::vector<Likeness> sets = before_.compare(target);
    average_correlations(correlations_, sets, std::min(static_cast<double>(count) + 1, kMemory));
    const auto kept = [&](std::size_t set) {
      return std::clamp(std::pow(std::max(correlations_[set], 0.0), 1.0 / kGap), kLeastKept, kMostKept);
    };
    slowest_ = kept_ = kept(0);
    for (std::size_t group = 0; group < target.design.groups().size(); ++group)
      slowest_ = std::max(slowest_, kept(Snapshot::set_of_group(group)));
    each_learned(target, [&](std::size_t sd) {
      // Lanes that all move one way have further to go, whatever the scores have missed.
      const Likeness& set = sets[Snapshot::set_of_sd(target.design, sd)];
      const double move = set.move / target.sd(sd).mean() / sds_[sd].spread;
      if (!set.steady() && std::abs(move) > std::abs(sds_[sd].score)) sds_[sd].score = move;
    });
  }

  double overall_ = 0;  ///< In sds, as of the start of this sweep.
  double fresh_ = 0;    ///< What has come since, and needs the whole of the next.
  double kept_ = kLeastKept;
  double slowest_ = kLeastKept;
  std::vector<Sd> sds_;
  std::vector<double> correlations_;  ///< By set of `before_`.
  Snapshot before_;
};

using Lag = BasicLag<>;

}  // namespace sagald::detail::sparse
