#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/target/oracle/cache.hpp>
#include <sagald/detail/target/oracle/lag_meter.hpp>
#include <sagald/detail/target/oracle/step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// Adapts the step size to the acceptance, and the number of moves to the measured autocorrelation. After
/// novel terms it runs warm-up rounds. The last round's length is fixed before it starts, because stopping on
/// what a round did would bias the draw.
class OracleSchedule {
 public:
  template <class Model>
  Plan plan(Context<Model>& context, const OracleCache& cache) {
    if (context.inverse_temperature < 1) return {step_size_, 0, 0};
    if (cache.rounds() == 0) begin_draw(cache.novelty(), context.options.tolerance);
    cache.frame().whiten(context.position, start_);

    const double length = kQuarterTurn * std::sqrt(std::clamp(spread_, 1.0, 100.0));
    steps_ = std::clamp(std::floor(length / step_size_ + context.random.uniform()), 1.0, kMostSteps);
    const double wanted = std::min(wanted_moves(), kMostMoves);
    const double moves = std::max(std::floor(wanted + context.random.uniform()), owed_ > 0 ? 2.0 : 1.0);
    return {std::min(length / steps_, 1.5 * step_size_), static_cast<std::size_t>(steps_),
            static_cast<std::size_t>(moves)};
  }

  template <class Model>
  bool review(Context<Model>& context, OracleCache& cache, const WhitenedOutcome& outcome) {
    if (outcome.moves == 0) return false;
    adapt(outcome);
    if (stalled_ >= kStall) {
      stalled_ = 0;
      step_size_ = std::max(step_size_ / 2, kLeastStep);
      if (owed_ > 0) cache.restart(context.position);
      owed_ = kRoundsAfterUpheaval;
    } else if (owed_ == 0) {
      finish_draw(context, cache);
      return false;
    } else if (outcome.acceptance > 0.3 && experience_ >= kLeastExperience) {
      --owed_;
    }
    if (cache.rounds() < kMostRounds) return true;
    context.statistics.health = Health::slow_mixing;
    return false;
  }

 private:
  friend struct Access;

  static constexpr double kQuarterTurn = 1.5707963267948966;
  static constexpr double kLag = 0.04;  ///< The autocorrelation of draws that it aims for.
  static constexpr double kLeastStep = 1e-6;
  static constexpr double kMostSteps = 128;
  static constexpr double kMostMoves = 64;
  static constexpr double kLeastExperience = 20;
  static constexpr double kStall = 40;
  static constexpr int kRoundsAfterUpheaval = 2;
  static constexpr std::size_t kMostRounds = 48;

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(step_size_, experience_, acceptance_, lag_, spread_, effort_, stalled_);
    draw_meter_.archive_fields(archive);
    archive.require(step_size_ >= kLeastStep && step_size_ <= 2 * kQuarterTurn && experience_ >= 0 &&
                        acceptance_ >= 0 && acceptance_ <= 1 && lag_ >= 0 && lag_ <= 1 &&
                        std::isfinite(spread_ + experience_) && effort_ >= 1 && effort_ <= kMostMoves,
                    "the schedule");
  }

  void begin_draw(double novelty, double tolerance) {
    experience_ = std::min(experience_, WhitenedStep::oracle_memory(novelty));
    owed_ = novelty > 20 * tolerance ? 1 : 0;
    if (novelty >= 0.5 * OracleFit::kUpheaval) owed_ = kRoundsAfterUpheaval;
  }

  [[nodiscard]] double wanted_moves() const {
    const double lag = std::clamp(std::max(lag_, 1 - acceptance_), kLag, 0.999);
    // A whole number of moves is drawn at random: mix the two neighbours so that their mean lag is right.
    const double whole = std::floor(std::log(kLag) / std::log(lag));
    return effort_ * (whole + (1 - kLag / std::pow(lag, whole)) / (1 - lag));
  }

  /// The gain falls with experience, so at a fixed posterior the chain all but stops adapting.
  void adapt(const WhitenedOutcome& outcome) {
    const auto moves = static_cast<double>(outcome.moves);
    experience_ = std::min(experience_ + moves, 2000.0);
    const double gain = std::min(1.0, moves / experience_);
    acceptance_ += gain * (outcome.acceptance - acceptance_);
    // At a hard wall no step size helps, so the more steps a move takes, the less is asked of it.
    const double target = 0.95 - 0.05 * std::log2(steps_);
    step_size_ *= std::exp(std::min(1.5, 8 * gain) * (outcome.acceptance - target));
    step_size_ = std::clamp(step_size_, kLeastStep, 2 * kQuarterTurn);
    lag_ = outcome.lag;
    spread_ = outcome.spread;
    stalled_ = outcome.acceptance < 0.01 ? stalled_ + moves : 0;
  }

  /// Moves may decorrelate more slowly than their first lag suggests, so the draws are measured too.
  template <class Model>
  void finish_draw(Context<Model>& context, const OracleCache& cache) {
    cache.frame().whiten(context.position, end_);
    if (start_.squaredNorm() + end_.squaredNorm() < 1e100) draw_meter_.add(start_, end_);
    if (wanted_moves() > 2 * kMostMoves) context.statistics.health = Health::slow_mixing;
    const double count = draw_meter_.count();
    if (count < 32 || std::fmod(count, 16) != 0) return;
    const double lag = draw_meter_.lag();
    if (lag > kLag + 1.5 / std::sqrt(count)) {
      effort_ = std::min(effort_ * 1.4, kMostMoves);
      draw_meter_.forget(0);
    } else if (count >= 512) {
      if (lag < kLag / 2) effort_ = std::max(effort_ / 1.2, 1.0);
      draw_meter_.forget(0);
    }
  }

  double step_size_ = 0.5;
  double experience_ = 0;  // In moves.
  double acceptance_ = 1;
  double lag_ = 0;
  double spread_ = 1;
  double effort_ = 1;   // Multiplies the number of moves.
  double stalled_ = 0;  // Moves since one had a fair chance.
  OracleLagMeter draw_meter_;

  int owed_ = 0;  // Warm-up rounds still to run.
  double steps_ = 1;
  Eigen::VectorXd start_, end_;
};

}  // namespace sagald::detail
