#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/target/regression/lag_monitor.hpp>
#include <sagald/detail/target/regression/quadratic_cache.hpp>
#include <sagald/detail/target/regression/split_step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// The schedule of `RegressionAuto`. It sets the kicks for about 88% acceptance, and the repeats so that
/// consecutive draws are nearly uncorrelated. After news, trial rounds come first: they measure the new
/// posterior and carry the chain into it. The last round's length is fixed before it starts, since stopping
/// on what a chain has just done would bias the draw. While no rows come, the adaptation dies away.
class AdaptiveSchedule {
 public:
  template <class Model>
  Plan plan(Context<Model>& context, const QuadraticCache& cache) {
    if (context.inverse_temperature < 1) return {0, 0, 0};
    if (cache.batch().size() == 0) return {kQuarterTurn, 0, 1};
    if (draw_ != context.statistics.draws + 1) begin_draw(context, cache);

    // Without kicks the chain would stick in a tail that is longer than the fit's, as a heavy row's is.
    direct_ = !cache.any_heavy() && cache.batch().walls().size() == 0 && roughness_ < (direct_ ? 0.8 : 0.5);
    const std::size_t kicks = direct_ ? 0 : static_cast<std::size_t>(kicks_ + context.random.uniform());
    // A coefficient that mixes slowly is wider than the fit, and so needs longer for its quarter turn.
    const double turn = direct_ ? kQuarterTurn : kQuarterTurn * (1 + 0.4 * (1 - 1 / boost_));
    const double step = turn / static_cast<double>(std::max<std::size_t>(kicks, 1));
    return {step, kicks, trials_ > 0 ? 1 : repeats(context)};
  }

  template <class Model>
  bool review(Context<Model>& context, QuadraticCache& cache, const SplitOutcome& outcome) {
    if (outcome.moves == 0 || cache.batch().size() == 0) return false;
    learn(outcome);
    if (trials_ > 0) {
      trials_ -= outcome.accepted * std::max(1 - persistence(), 0.2);
      if (outcome.rejection > 0.999 && ++failures_ == kStranded) restart(context, cache);
      return true;
    }
    if (cache.astray()) context.statistics.health = Health::poor_fit;
    monitor_.add(cache.place(), cache.gaussian().mean());
    if (window_over(context.options)) close_window(context.options, cache.idle());
    return false;
  }

 private:
  friend struct Access;

  static constexpr double kQuarterTurn = 1.5707963267948966;
  static constexpr double kFewestKicks = 2;
  static constexpr double kMostKicks = 500;
  static constexpr double kMostRepeats = 100;
  static constexpr double kShortestWindow = 128;
  static constexpr double kMostTrials = 6;
  static constexpr std::uint64_t kStranded = 3;

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(draw_, direct_, kicks_, trials_, failures_, memory_, rejection_, overlap_, spread_, roughness_,
            boost_, window_);
    archive.require(kicks_ >= kFewestKicks && kicks_ <= kMostKicks && boost_ >= 1 && boost_ <= kMostRepeats,
                    "the schedule");
    monitor_.archive(archive);
  }

  /// The correlation of consecutive draws to aim for.
  static double aim(const Options& options) { return std::clamp(5 * options.tolerance, 0.03, 0.25); }

  /// For a short window, whose noise would otherwise lengthen the draws without end.
  static double coarse_aim(const Options& options) { return std::max(aim(options), 0.05); }

  template <class Model>
  void begin_draw(Context<Model>& context, const QuadraticCache& cache) {
    draw_ = context.statistics.draws + 1;
    const double news = cache.news();
    trials_ = 0;
    failures_ = 0;
    if (!cache.idle()) memory_ = std::min(memory_, 200.0);
    if (!(news > 0.1)) return;
    trials_ = news > 2 ? kMostTrials : (news > 0.5 ? 3 : 1);
    memory_ = std::min(memory_, news > 0.5 ? 3.0 : 20.0);
    if (news <= 0.5) return;
    window_ = kShortestWindow;
    monitor_.restart();
  }

  /// Carrying the chain along with the fit can strand it behind a wall, where no number of kicks will do.
  template <class Model>
  void restart(Context<Model>& context, QuadraticCache& cache) {
    cache.return_to_centre();
    ++context.statistics.resets;
    trials_ = kMostTrials;
    memory_ = std::min(memory_, 3.0);
  }

  void learn(const SplitOutcome& outcome) {
    memory_ += outcome.moves;
    const double share = 1 / memory_;
    const auto average = [&](double& mean, double sum) { mean += share * (sum - outcome.moves * mean); };
    average(rejection_, outcome.rejection);
    average(overlap_, outcome.overlap);
    average(spread_, outcome.spread);
    average(roughness_, outcome.roughness);
    if (direct_) return;
    const double push = 3 * share * (outcome.rejection - 0.12 * outcome.moves);
    kicks_ = std::clamp(kicks_ * std::exp(std::fmin(push, 0.7)), kFewestKicks, kMostKicks);
  }

  /// The correlation that one trajectory leaves. Rejections gather in the tails, and so count for more.
  [[nodiscard]] double persistence() const {
    const double stuck = rejection_ * (1.3 - 0.3 * rejection_);
    return direct_ || !(spread_ > 0) ? stuck : std::fmax(stuck, std::abs(overlap_) / spread_);
  }

  template <class Model>
  std::size_t repeats(Context<Model>& context) const {
    const double target = aim(context.options);
    const double each = persistence();
    double needed = 1;
    double left = each;
    for (; left * each > target && needed < kMostRepeats; ++needed) left *= each;
    if (left > target) needed += (left - target) / (left * (1 - each) + 1e-300);
    needed *= boost_;
    if (!(needed <= kMostRepeats)) {
      context.statistics.health = Health::slow_mixing;
      needed = kMostRepeats;
    }
    // Rounding at random meets the aim on average.
    return needed == 1 ? 1 : static_cast<std::size_t>(needed + context.random.uniform());
  }

  /// The worst of many coefficients looks bad by chance. Direct moves renew them all at once, and so can
  /// afford to ask for more evidence.
  [[nodiscard]] double worst_lag(double errors) const {
    const double by_chance = std::sqrt(2 * std::log(static_cast<double>(monitor_.coefficients()) + 1));
    return monitor_.worst(errors + (direct_ ? std::max(by_chance - 2.5, 0.0) : 0));
  }

  /// A long window ends early on clear evidence, such as one slow trip into a far tail.
  [[nodiscard]] bool window_over(const Options& options) const {
    if (static_cast<std::uint64_t>(std::fmin(monitor_.count(), 1e9)) % 64 != 0) return false;
    return monitor_.count() >= window_ ||
           (window_ > kShortestWindow && worst_lag(2.5) > 2 * coarse_aim(options));
  }

  /// An average over coefficients can hide a slow one, so the draws' own correlation has the last word.
  void close_window(const Options& options, bool idle) {
    const bool telling = monitor_.count() >= 1024;
    const double worst = std::clamp(worst_lag(telling ? 1.2 : 2.4), 1e-3, 0.9);
    const double factor = std::log(telling ? aim(options) : coarse_aim(options)) / std::log(worst);
    // A short window is no reason to ease off, unless new rows are changing the posterior anyway.
    const double least = !idle ? 0.85 : (telling ? 0.95 : 1);
    boost_ = std::clamp(boost_ * std::clamp(factor, least, 3.0), 1.0, kMostRepeats);
    if (factor < 1.5) window_ *= window_ < 4096 ? 2 : 1;
    monitor_.restart();
  }

  std::uint64_t draw_ = 0;  // The number of the draw under way.
  bool direct_ = false;     // No kicks: propose straight from the fit.
  double kicks_ = 3;
  double trials_ = 0;           // Independent moves still to make before the last round.
  std::uint64_t failures_ = 0;  // This draw's trials that had no chance.

  double memory_ = 1;  // How many trajectories the next four means span.
  double rejection_ = 0.1;
  double overlap_ = 0;
  double spread_ = 0;
  double roughness_ = 0;

  LagMonitor monitor_;
  double boost_ = 1;
  double window_ = kShortestWindow;
};

}  // namespace sagald::detail
