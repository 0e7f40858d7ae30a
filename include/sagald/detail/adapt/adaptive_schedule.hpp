#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/adapt/autocorrelation_meter.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/kernel/split_step.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// The schedule of `Auto`: how much work a draw gets.
///
/// If the chain's position chose its moves, they would no longer keep the target. So the work depends on the
/// fit's movement, and on averages over many draws. A draw has up to three kinds of round: warm-up, which
/// learns a new posterior; burn-in, which carries the chain into it; and a last one, which makes it
/// independent.
class AdaptiveSchedule {
 public:
  static constexpr Start kStart = Start::unseen;

  template <class Model, class Target>
  Round plan(Context<Model>& context, const Target& target) {
    if (context.inverse_temperature < 1) return Plan{0, 0, 0};
    if (target.is_gaussian()) return Plan{kQuarterTurn, 0, 1};
    const bool first = !std::exchange(continuing_, false);
    if (first) begin_draw(context.options, target);
    const bool last = warm_ups_ + burn_ins_ == 0;
    const double steps = direct_ ? 0 : round_at_random(kicks_, context);
    // A posterior that is wider than its fit needs longer for its quarter turn.
    const double turn = kQuarterTurn * std::sqrt(std::clamp(spread_, 1.0, kMostSpread));
    Round round(Plan{turn / std::max(steps, 1.0), static_cast<std::size_t>(steps),
                     last ? repeats(context, target) : 1});
    round.slices = std::exchange(slices_, 0);
    round.measure_roughness = last && !direct_ && may_be_direct(target) &&
                              (roughness_ == HUGE_VAL || context.random.uniform() < kMeasuringChance);
    round.cold = first && std::isinf(target.gaussian().movement());
    round.first = first;
    round.last = last;
    return round;
  }

  template <class Model, class Target>
  bool review(Context<Model>& context, const Target& target, const RoundOutcome& outcome) {
    if (context.inverse_temperature < 1 || target.is_gaussian()) return false;
    roughness_ = outcome.roughness;
    if (warm_ups_ > 0) {
      learn(outcome);
    } else {
      learn_later(outcome);
    }
    if (outcome.count > 0)
      stalled_ = outcome.rejection > kFailure * outcome.count ? stalled_ + outcome.count : 0;
    continuing_ = warm_ups_ + burn_ins_ > 0;
    if (warm_ups_ > 0) {
      // Warm-up lasts while trajectories fail, so the burn-in after it starts afresh.
      if (outcome.rejection < kFailure || kicks_ == kMostKicks || --patience_ <= 0) --warm_ups_;
      if (warm_ups_ == 0) begin_burn_in(kMostDecades);
    } else if (burn_ins_ > 0) {
      --burn_ins_;
    } else {
      if (stalled_ >= kStall) flag(context.statistics, Health::slow_mixing);
      measure(context.options, target.gaussian(), !Target::kHasEnergy);
    }
    return continuing_;
  }

  /// The next round begins a new draw.
  void recover(Interruption /*cause*/) { continuing_ = false; }

 private:
  friend struct Access;

  static constexpr double kQuarterTurn = 1.5707963267948966;
  // Burn-in grows with the decades of movement over the first of these.
  static constexpr double kQuietMovement = 0.02;
  static constexpr double kMostDecades = 3;
  static constexpr double kSlicesPerDecade = 3;
  static constexpr double kSurprise = 1;          // A direct move forgets any lesser movement by itself.
  static constexpr double kRestartMovement = 25;  // After this much, what was learned no longer holds.
  static constexpr int kWarmUps = 6;
  static constexpr int kMostFailures = 24;
  static constexpr double kFailure = 0.9;  // A chance of rejection.
  static constexpr double kStall = 24;     // So many failures in a row flag a draw.
  // In trajectories: how many the averages span in warm-up, at the least after it, and at the most.
  static constexpr double kWarmUpMemory = 3;
  static constexpr double kShortestMemory = 40;
  static constexpr double kLongestMemory = 4000;
  // With few kicks, the cheapest independent draw is one trajectory that is seldom rejected; with many, it is
  // two that are rejected 1 time in 8. At a kink or an edge no step size gives so few, so the aim goes on
  // easing.
  static constexpr double kRejectionAim = 0.03;
  static constexpr double kRejectionPerOctave = 0.04;
  static constexpr double kKickGain = 3;
  static constexpr double kMostKicks = 256;
  static constexpr double kMostRepeats = 100;
  static constexpr double kMostWork = 8192;  // Kicks in a last round.
  static constexpr double kMostSpread = 16;
  // Direct moves stick in a tail that is longer than the fit's, unless the roughness is small, and shared.
  static constexpr double kRoughnessPerDimension = 0.016;
  static constexpr double kMostRoughness = 0.35;
  // A looser tolerance adds noise, and asks less of tails.
  static constexpr double kRoughnessPerTolerance = 4;
  static constexpr double kMeasuringChance = 0.25;
  static constexpr double kShortestWindow = 128;  // In draws.
  static constexpr double kLongestWindow = 4096;

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(kicks_, memory_, rejection_, overlap_, spread_, roughness_, effort_, window_, stalled_);
    archive.require(kicks_ >= 1 && kicks_ <= kMostKicks && effort_ >= 1 && effort_ <= kMostRepeats &&
                        memory_ >= 1 && std::isfinite(rejection_ + overlap_ + spread_),
                    "the schedule");
    meter_.archive(archive);
    older_.archive(archive);
    newer_.archive(archive);
  }

  /// The autocorrelation of consecutive draws to aim for.
  static double aim(const Options& options) {
    constexpr double kPerTolerance = 5;
    constexpr double kLeast = 0.03;  // The longest window can show no less.
    constexpr double kMost = 0.25;
    return std::clamp(kPerTolerance * options.tolerance, kLeast, kMost);
  }

  template <class Model>
  static double round_at_random(double value, Context<Model>& context) {
    return value == 1 ? 1 : std::floor(value + context.random.uniform());
  }

  template <class Target>
  [[nodiscard]] bool may_be_direct([[maybe_unused]] const Target& target) const {
    if constexpr (Target::kHasEnergy) return !target.any_heavy();
    return false;
  }

  template <class Target>
  void begin_draw(const Options& options, const Target& target) {
    const double movement = target.gaussian().movement();
    const double smooth =
        std::min(kRoughnessPerDimension * static_cast<double>(target.gaussian().dimension()), kMostRoughness);
    const double slack = kRoughnessPerTolerance * std::max(options.tolerance - Options().tolerance, 0.0);
    direct_ = movement < kSurprise && roughness_ < smooth + slack && may_be_direct(target);
    warm_ups_ = burn_ins_ = 0;
    slices_ = 0;
    if (movement > 0) memory_ = std::min(memory_, kShortestMemory + 1 / movement);
    age_effort(movement, target.gaussian().dimension());
    if (!direct_) begin_burn_in(std::fmin(std::log10(1 + movement / kQuietMovement), kMostDecades));
    if (movement >= kSurprise)
      ++burn_ins_;  // The old shape's long tail is carried along, and comes in slowly.
    if (movement < kRestartMovement) return;
    warm_ups_ = kWarmUps;
    patience_ = kMostFailures;
    stalled_ = 0;
    memory_ = kWarmUpMemory;
    older_ = newer_ = {};
    window_ = kShortestWindow;
    meter_.restart();
  }

  /// Effort was measured on a posterior that the stream is leaving behind. Rows that double the data move the
  /// fit by about d, and then little of it is left. What is still needed is soon measured again.
  void age_effort(double movement, Eigen::Index dimension) {
    constexpr double kAgeing = 2;
    if (effort_ == 1) return;
    const double kept =
        std::exp(-kAgeing * std::fmin(movement, kRestartMovement) / static_cast<double>(dimension));
    effort_ = std::pow(effort_, kept);
    window_ = std::max(window_ * kept, kShortestWindow);
  }

  void begin_burn_in(double decades) {
    slices_ = static_cast<std::size_t>(kSlicesPerDecade * decades);
    burn_ins_ = static_cast<int>(decades);
    memory_ = std::max(memory_, kShortestMemory);
  }

  /// What a trajectory shows also tells where the chain stands. So it counts only once a block of others has
  /// passed, and the chain has forgotten that place.
  void learn_later(const TrajectorySums& sums) {
    constexpr double kBlock = 10;
    newer_.add(sums);
    if (newer_.count < kBlock) return;
    learn(older_);
    older_ = std::exchange(newer_, {});
  }

  /// Robbins and Monro's stochastic approximation: while the posterior stands still, the gain dies away.
  void learn(const TrajectorySums& outcome) {
    memory_ = std::min(memory_ + outcome.count, kLongestMemory);
    const auto average = [&](double& mean, double sum) { mean += (sum - outcome.count * mean) / memory_; };
    average(rejection_, outcome.rejection);
    average(overlap_, std::clamp(outcome.overlap, -kMostSpread * outcome.count, kMostSpread * outcome.count));
    average(spread_, std::min(outcome.spread, kMostSpread * outcome.count));
    // A few kicks are enough to tell an edge of the support from a step that overshoots.
    const double avoidable = outcome.rejection - outcome.blocked * std::max(0.0, 1 - 2 / kicks_);
    const double excess =
        avoidable - outcome.count * std::max(kRejectionAim, kRejectionPerOctave * (std::log2(kicks_) - 0.5));
    kicks_ = std::clamp(kicks_ * std::min(std::exp(kKickGain * excess / memory_), 2.0), 1.0, kMostKicks);
  }

  template <class Model, class Target>
  std::size_t repeats(Context<Model>& context, [[maybe_unused]] const Target& target) const {
    double needed = effort_;
    if constexpr (Target::kHasEnergy) {
      // Sharp rows often leave one coefficient slow, and the meter needs a window of draws to show it.
      constexpr double kUnmeasuredEffort = 2;
      if (static_cast<double>(context.statistics.draws) < kShortestWindow && target.any_heavy())
        needed = std::max(needed, kUnmeasuredEffort);
    }
    if (!direct_) {
      constexpr double kStuck = 0.999;
      const double wanted = aim(context.options);
      // The autocorrelation that one trajectory leaves.
      const double each = std::clamp(std::fmax(rejection_, std::abs(overlap_) / spread_), wanted, kStuck);
      // Mixing the two whole numbers around it meets the aim on average.
      const double whole = std::floor(std::log(wanted) / std::log(each));
      needed *= whole + (1 - wanted / std::pow(each, whole)) / (1 - each);
    }
    const double most = std::min(kMostRepeats, kMostWork / kicks_);
    if (needed > 2 * most) flag(context.statistics, Health::slow_mixing);
    return static_cast<std::size_t>(std::max(round_at_random(std::fmin(needed, most), context), 1.0));
  }

  /// An average over coefficients can hide a slow one, so the draws' own autocorrelation has the last word.
  /// But a fit that is `lagging` errs by a changing amount while the posterior drifts, which looks the same.
  void measure(const Options& options, const GaussianFit& gaussian, bool lagging) {
    constexpr double kMostGrowth = 3;
    constexpr double kMostEasing = 0.85;
    constexpr double kLeastLag = 1e-3;
    constexpr double kShareOfAim = 0.7;  // The allowance for chance flatters one slow coefficient among many.
    meter_.add(gaussian.place(), gaussian.mean(), gaussian.dimension());
    // A direct move is as slow in every direction.
    if (!direct_) meter_.add_white(gaussian.white());
    if (meter_.count() != kShortestWindow * std::floor(meter_.count() / kShortestWindow)) return;
    const double lag = std::clamp(meter_.worst(), kLeastLag, kFailure);
    // A long window ends early on clear evidence, such as one slow trip into a far tail.
    if (meter_.count() < window_ && lag < 2 * aim(options)) return;
    const double factor = std::log(kShareOfAim * aim(options)) / std::log(lag);
    const double most =
        lagging && meter_.drifted(gaussian.mean()) ? std::max(effort_, kMostGrowth) : kMostRepeats;
    effort_ = std::clamp(effort_ * std::clamp(factor, kMostEasing, kMostGrowth), 1.0, most);
    if (lag < 2 * aim(options)) window_ = std::min(2 * window_, kLongestWindow);
    meter_.restart();
  }

  double kicks_ = 2;
  double memory_ = kWarmUpMemory;  // How many trajectories the next three averages span.
  double rejection_ = kRejectionAim;
  double overlap_ = 0;
  double spread_ = 1;
  double roughness_ = HUGE_VAL;
  double effort_ = 1;  // Multiplies the repeats.
  double window_ = kShortestWindow;
  double stalled_ = 0;  // Trajectories since one had a fair chance.
  AutocorrelationMeter meter_;
  TrajectorySums older_, newer_;

  // Of the draw under way.
  bool continuing_ = false;
  bool direct_ = false;
  int warm_ups_ = 0;
  int patience_ = 0;
  int burn_ins_ = 0;
  std::size_t slices_ = 0;
};

}  // namespace sagald::detail
