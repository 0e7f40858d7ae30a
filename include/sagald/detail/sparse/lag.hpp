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

struct Aim {
  double bias;  ///< In sds.
  /// Those of the predictors asked about, squared. Null if the learned sds themselves are drawn.
  const std::vector<double>* sensitivities = nullptr;
};

/// How far the chains trail the posterior, in what no move of one id can mend. Changes of the rows add to it,
/// and each sweep takes off the share that sweeps have been measured to.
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
    // A large push also lifts a tail where no lane is, which slow moves are slower still to fill.
    const double square = one.spread * shift * shift;
    one.unscored += (one.kept > kSlow ? kSlowTail : kTail) * square * std::min(1.0, square / kLargePush);
    one.seen += (1 - state.missing[sd]) * shift;
    one.missing += state.missing[sd] * shift;
  }

  /// Much of the rows' weight has gone. A scale that its coefficients do not show may follow it in full.
  void lose(const State& state, double log_loss) {
    raise(2 * log_loss);
    for (std::size_t sd = 0; sd < sds_.size(); ++sd)
      sds_[sd].missing =
          std::abs(sds_[sd].missing) + state.missing[sd] * std::min(log_loss, kLargest) / sds_[sd].spread;
  }

  /// The chains have been seen to be at the posterior.
  void clear() {
    overall_ = fresh_ = 0;
    for (Sd& one : sds_) one.seen = one.missing = one.unscored = 0;
  }

  /// This share of the rows has changed. Where ids say little of their scale, scores miss some of what that
  /// does.
  void age(const State& state, double change) {
    for (std::size_t sd = 0; sd < sds_.size(); ++sd)
      sds_[sd].unscored += kUnscored * std::pow(state.missing[sd], 4) * change;
  }

  /// Whether a centred draw of this scale would take off much. If so, the caller must make it.
  bool claim_centred_draw(std::size_t sd, double bias) {
    const bool due = 2 * sds_[sd].spread * std::abs(sds_[sd].seen) > bias;
    if (due) sds_[sd].seen = 0;
    return due;
  }

  /// The largest lag over what is allowed it.
  template <class Loss>
  [[nodiscard]] double excess(const Target<Loss>& target, const Aim& aim) const {
    double worst = std::max(overall_, fresh_) / (kShiftABias * aim.bias);
    for (std::size_t sd = 0; sd < sds_.size(); ++sd) {
      if (target.sd_id(sd) != kNone) worst = std::max(worst, excess(sd, aim));
    }
    return worst;
  }

  /// The variance of an sd over its mean square.
  [[nodiscard]] double spread(std::size_t sd) const { return sds_[sd].spread; }

  /// Its mean square, averaged so that no one position sways the work that follows.
  [[nodiscard]] double square(std::size_t sd) const { return std::exp(sds_[sd].log_square); }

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
    const double gain = 1 / std::min(static_cast<double>(state.sweeps) + 1, kMemory);
    for (std::size_t sd = 0; sd < sds_.size(); ++sd) {
      if (target.sd_id(sd) == kNone) continue;
      Sd& one = sds_[sd];
      one.seen *= kLeastKept;
      one.shrink(one.kept);
      const Lanes& values = target.chains.value(target.sd_id(sd));
      const double spread = (values - values.mean()).square().sum() / (kLanes - 1) / values.square().mean();
      one.spread += gain * (std::max(spread, kLeastScale) - one.spread);
      one.log_square += (state.sweeps == 1 ? 1 : gain) * (std::log(values.square().mean()) - one.log_square);
    }
    if (state.sweeps % kGap != 1) return;
    if (!std::exchange(disturbed_, false)) measure(target, state.sweeps / kGap);
    before_.take(target);
  }

  /// Whether some scale lies on a ridge, along which sweeps are slow. With an `aim`, it must be over that
  /// too.
  template <class Loss>
  [[nodiscard]] bool on_ridge(const Target<Loss>& target, const State& state, const Aim* aim) const {
    for (std::size_t sd = 0; sd + 1 < sds_.size(); ++sd) {
      if (target.sd_id(sd) != kNone && sds_[sd].kept > kSlow && state.missing[sd] > kMostlyMissing &&
          (aim == nullptr || excess(sd, *aim) > 1))
        return true;
    }
    return false;
  }

  /// Calls `move()`, which moves the scales by other means than a sweep, and measures what it takes off.
  template <class Move>
  void follow(const Chains& chains, const Move& move) {
    std::vector<Lanes> before;
    for (std::uint32_t group = 0; group + 1 < sds_.size(); ++group) before.push_back(chains.scale(group));
    move();
    for (std::uint32_t group = 0; group < before.size(); ++group) {
      Sd& one = sds_[group];
      const Lanes& now = chains.scale(group);
      const double jump = (now - before[group]).square().mean() / (2 * one.spread * now.square().mean());
      one.taken += (std::min(jump, 1.0) - one.taken) / kMemory;
      one.shrink(std::max(1 - one.taken, kLeastKept));
    }
    disturbed_ = true;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(overall_, fresh_, kept_, slowest_, correlations_, disturbed_);
    archive_each(archive, sds_, [&](Sd& one) {
      archive(one.seen, one.missing, one.spread, one.kept, one.taken, one.unscored, one.log_square);
    });
    before_.archive_state(archive);
  }

 private:
  static constexpr double kShiftABias = 2;  // A random walk that is reset at ±a has an rms of a / 2.4.
  static constexpr double kLargest = 1000;  // Twenty sweeps' worth. Exact draws take up any more at once.
  static constexpr double kFar = 0.5;
  static constexpr double kLargePush = 0.02;  // In squared sds.
  static constexpr double kTail = 2;          // What it counts for, over its mean.
  static constexpr double kSlowTail = 8;
  static constexpr double kUnscored = 0.6;  // Squared sds, as the rows grow by a factor of e.
  static constexpr double kMargin = 2;      // On a squared lag, since scores and rates are estimates.
  // A trajectory costs two or three sweeps. It repays that where they keep more than this of a lag, and a
  // scale is mostly hidden from its coefficients.
  static constexpr double kSlow = 0.8;
  static constexpr double kMostlyMissing = 0.7;
  static constexpr std::uint64_t kGap = 4;  // Sweeps between snapshots. One alone would miss the slow parts.
  static constexpr double kMemory = 6;      // Measurements that are averaged: about forty degrees of freedom.
  static constexpr double kLeastKept = 0.5;
  static constexpr double kMostKept = 0.999;

  struct Sd {
    // Sums of scores: the part that a centred draw takes off, and the rest.
    double seen = 0;
    double missing = 0;
    double unscored = 0;   ///< A squared lag of unknown sign, in its own sds.
    double spread = 0.36;  ///< At first a half-normal's.
    double log_square = 0;
    double kept = kLeastKept;  ///< Of a lag, by one sweep.
    double taken = 0.25;       ///< By one trajectory.

    void shrink(double factor) {
      missing *= factor;
      unscored *= factor * factor;
    }
  };

  [[nodiscard]] double excess(std::size_t sd, const Aim& aim) const {
    const Sd& one = sds_[sd];
    const double score = one.seen + one.missing;
    const double square = one.spread * score * score + one.unscored;  // In its own sds.
    if (aim.sensitivities == nullptr) return std::sqrt(square) / (kShiftABias * aim.bias);
    return std::sqrt(square * std::min(1.0, kMargin * one.spread * (*aim.sensitivities)[sd])) / aim.bias;
  }

  template <class Loss>
  void measure(const Target<Loss>& target, std::uint64_t count) {
    const std::vector<Likeness> sets = before_.compare(target);
    correlations_.resize(sets.size());
    const auto kept = [&](std::size_t set) {
      double& mean = correlations_[set];
      mean += (sets[set].correlation - mean) / std::min(static_cast<double>(count) + 1, kMemory);
      return std::clamp(std::pow(std::max(mean, 0.0), 1.0 / kGap), kLeastKept, kMostKept);
    };
    slowest_ = kept_ = kept(0);
    for (std::size_t group = 0; group < target.design.groups().size(); ++group)
      slowest_ = std::max(slowest_, kept(Snapshot::set_of_group(group)));
    for (std::size_t sd = 0; sd < sds_.size(); ++sd) {
      if (target.sd_id(sd) == kNone) continue;
      const std::size_t set = Snapshot::set_of_sd(target.design, sd);
      sds_[sd].kept = kept(set);
      // Lanes that all move one way have further to go, whatever the scores have missed.
      const double move = sets[set].move / target.chains.value(target.sd_id(sd)).mean() / sds_[sd].spread;
      if (!sets[set].steady() && std::abs(move) > std::abs(sds_[sd].missing)) sds_[sd].missing = move;
    }
  }

  double overall_ = 0;  ///< In sds, as of the start of this sweep.
  double fresh_ = 0;    ///< What has come since, and needs the whole of the next.
  double kept_ = kLeastKept;
  double slowest_ = kLeastKept;
  bool disturbed_ = true;  ///< Since `before_`, so that it does not tell of sweeps alone.
  std::vector<Sd> sds_;
  std::vector<double> correlations_;  ///< By set of `before_`.
  Snapshot before_;
};

using Lag = BasicLag<>;

}  // namespace sagald::detail::sparse
