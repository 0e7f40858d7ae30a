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
/// and each sweep takes off a share, which is measured on earlier sweeps.
template <class = Lazy>
class BasicLag {
 public:
  void cover(std::size_t sds) { sds_.resize(sds); }

  /// The posterior has moved by this many sds, in a way that all coefficients feel.
  void raise(double sds) { fresh_ = std::max(fresh_, std::min(sds, kLargest)); }

  /// The slope of the log posterior in log `sd` has changed by `score`. The sd's mean has then moved by its
  /// variance times that.
  void push(const State& state, std::size_t sd, double score) {
    Sd& one = sds_[sd];
    const double most = kLargest / std::sqrt(one.spread);
    const double shift = std::isnan(score) ? most : std::clamp(score, -most, most);
    one.score += shift;
    one.seen += (1 - state.missing[sd]) * shift;
  }

  /// Whether a centred draw of this scale would take off much. If so, the caller must make it.
  bool claim_centred_draw(std::size_t sd, double bias) {
    const bool due = 2 * sds_[sd].spread * std::abs(sds_[sd].seen) > bias;
    if (due) sds_[sd].score -= std::exchange(sds_[sd].seen, 0.0);
    return due;
  }

  /// Much of the rows' weight has gone. A scale that its coefficients do not show may follow it in full.
  void lose(const State& state, double forgotten) {
    raise(2 * forgotten);
    for (std::size_t sd = 0; sd < sds_.size(); ++sd) {
      Sd& one = sds_[sd];
      one.seen = 0;
      one.score = std::abs(one.score) + state.missing[sd] * std::min(forgotten, kLargest) / one.spread;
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
    target.each_learned([&](std::size_t sd) { worst = std::max(worst, excess(sd, aim)); });
    return worst;
  }

  /// The variance of an sd over its mean square.
  [[nodiscard]] double spread(std::size_t sd) const { return sds_[sd].spread; }

  /// Its mean square, averaged so that no one position sways the work that follows.
  [[nodiscard]] double square(std::size_t sd) const { return sds_[sd].square; }

  /// The sweeps in which the slowest group's coefficients lose their correlation by a factor of e.
  [[nodiscard]] double relaxation_time() const { return -1 / std::log(slowest_); }

  /// Returns whether the chains are far off.
  bool begin_sweep() {
    overall_ = std::max(overall_, std::exchange(fresh_, 0.0));
    return overall_ > kFar;
  }

  template <class Loss>
  void end_sweep(const Target<Loss>& target, const State& state) {
    overall_ *= kept_;
    target.each_learned([&](std::size_t sd) { end_sweep(target, state, sd); });
    if (state.sweeps % kGap != 1) return;
    if (state.sweeps > 1) measure(target, state.sweeps / kGap);
    before_.take(target);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(overall_, fresh_, kept_, slowest_, correlations_);
    archive_each(archive, sds_, [&](Sd& one) {
      archive(one.seen, one.score, one.unscored, one.spread, one.square, one.vagueness, one.jump);
      archive_lanes(archive, one.last, one.last_but_one);
    });
    before_.archive_state(archive);
  }

 private:
  static constexpr double kLargest = 1000;  // Twenty sweeps' worth. Exact draws take up any more at once.
  static constexpr double kFar = 0.5;
  static constexpr double kUnscored = 0.4;  // Squared sds, as the rows grow by a factor of e.

  // A scale is vague at this spread, if it also has this variance in units of the predictors.
  static constexpr double kVagueSpread = 0.15;
  static constexpr double kVagueVariance = 0.25;
  // Sensitivities are of first order. Their squares get a margin where a scale is vague, or this skewed.
  static constexpr double kWideSpread = 0.3;
  static constexpr double kSkewMargin = 3;
  static constexpr double kVagueSensitivity = 0.0625;  // Squared. Other coefficients follow a vague scale.
  // Where its ids hide such a scale, a score also lifts a tail that lanes enter more slowly than they jump.
  static constexpr double kSlowTail = 2;

  static constexpr std::uint64_t kGap = 4;  // Sweeps between snapshots. One alone would miss the slow parts.
  static constexpr double kMemory = 6;      // Measurements that are averaged: about forty degrees of freedom.
  static constexpr double kJumpMemory = 24;     // Sweeps.
  static constexpr double kShortestJump = 0.1;  // It bounds the memory of lanes that are stuck.
  static constexpr double kLongestJump = 0.88;  // Eight lanes cannot show a longer one.
  static constexpr double kWildestJump = 1.5;   // More comes from a lag, and is no sign of mixing.
  static constexpr double kLeastKept = 0.5;
  static constexpr double kMostKept = 0.999;

  struct Sd {
    double score = 0;      ///< What is left of the rows' scores.
    double seen = 0;       ///< The part of it that a centred draw would take off.
    double unscored = 0;   ///< A squared lag of unknown sign, in its own sds.
    double spread = 0.36;  ///< At first a half-normal's.
    double square = 1;
    double vagueness = 1;  ///< From 0 to 1.
    /// The mean squared jump over two sweeps, where a fresh draw's is 1. One sweep would not show that the
    /// carry keeps its heading.
    double jump = 0.75;
    Lanes last = 1.0;
    Lanes last_but_one = 1.0;
  };

  /// Takes off a sweep's share of `sd`'s lag. Only then do the lanes enter the averages, so that where they
  /// land does not decide whether another sweep follows.
  template <class Loss>
  void end_sweep(const Target<Loss>& target, const State& state, std::size_t sd) {
    Sd& one = sds_[sd];
    const double kept = std::sqrt(1 - std::min(one.jump, kLongestJump));
    one.score *= std::pow(kept, 1 / (1 + kSlowTail * one.vagueness * std::pow(state.missing[sd], 4)));
    one.seen = 0;
    one.unscored *= kept * kept;

    const double count = static_cast<double>(state.sweeps) + 1;
    // A vague scale's averages span its autocorrelation time. Were they to follow the lanes, those at a large
    // scale would get more sweeps, and leave it early.
    const double stretch = std::max(1.0, one.vagueness / std::max(one.jump, kShortestJump));
    const Lanes& now = target.sd(sd);
    const Lanes before = std::exchange(one.last_but_one, std::exchange(one.last, now));
    const double jump = (now - before).square().sum() / (one.spread * (now.square() + before.square()).sum());
    one.jump += (std::min(jump, kWildestJump) - one.jump) / std::min(count, stretch * kJumpMemory);
    const double gain = 1 / std::min(count, stretch * kMemory);
    const double square = now.square().mean();
    const double variance = squares_about_mean(now) / (kLanes - 1);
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
    const double width = std::min(1.0, one.spread / kWideSpread);
    const double margin = 1 + kSkewMargin * std::max(width * width, one.vagueness);
    const double sensitivity = margin * std::max((*aim.sensitivities)[sd], kVagueSensitivity * one.vagueness);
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
    target.each_learned([&](std::size_t sd) {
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
