#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/lag.hpp>
#include <sagald/detail/sparse/repair.hpp>
#include <sagald/detail/sparse/sweep.hpp>
#include <sagald/options.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Decides when sweeps are made: at a steady pace as the rows change, which catches what accounts miss, and
/// at once while the lag is over its aim.
template <class = Lazy>
class BasicPacer {
 public:
  Lag lag;

  [[nodiscard]] bool busy() const { return sweep_.busy() || errand_progress_.in_loop; }

  void earn_visits(double visits) { credit_ += visits; }

  /// For a change of this share of the rows.
  template <class Loss>
  void earn(const Target<Loss>& target, const State& state, double change) {
    lag.age(state, change);
    // What repairs miss goes with the root of the share of the rows that came since a sweep.
    const double ratio = Options{}.tolerance / target.tolerance;
    const double cost = sweep_cost(target.design, state);
    const double affordable = (kVisitsARow * static_cast<double>(target.design.size()) + kSpareVisits) / cost;
    const double pace =
        std::clamp(std::max(kRelaxations * lag.relaxation_time(), std::min(affordable, kUsualPace)),
                   kSlowestPace, kFastestPace);
    credit_ += cost * std::min(change * std::max(kLoosestPace, pace * ratio * ratio),
                               std::max(kEnough, change * pace));
  }

  /// Before a draw of predictors that follows `rows` new rows. Flags it if the work allowed leaves a lag.
  template <class Loss>
  void keep_up(const Target<Loss>& target, State& state, std::size_t rows,
               const std::vector<double>& sensitivities) {
    const Aim aim{bias(target), &sensitivities};
    const auto calls = static_cast<double>(std::max<std::size_t>(rows, 1));
    const bool large = sweep_cost(target.design, state) > kLargeSweep;
    const double allowed = calls * (!large                   ? kVisitsACall
                                    : is_behind(target, aim) ? kVisitsALargeCall
                                                             : kVisitsABurst);
    reserve_ = std::min(reserve_ + kReserveACall * calls, kReserve);
    Budget budget;
    const auto work = [&](double limit) {
      budget.to_start = limit;
      budget.to_go_on = std::max(limit, kVisitsABurst);
      return advance(target, state, budget);
    };
    if (sweep_.busy()) work(0);
    budget.to_go_on = allowed;
    if (!sweep_.busy() && !run_errand(target, state, budget)) budget.spent = std::max(budget.spent, allowed);
    while (budget.spent < std::min(credit_, allowed)) work(std::min(credit_, allowed));
    const double paced = budget.spent;
    while (budget.spent < std::min(allowed, paced + reserve_) && lag.excess(target, aim) > 1) work(allowed);
    reserve_ -= budget.spent - paced;

    pay(target, state, budget);
    if (is_behind(target, aim) || kRelaxations * lag.relaxation_time() > kFlaggedExcess * kFastestPace ||
        state.sweeps < unsettled_until_)
      target.statistics.health = Health::slow_mixing;
  }

  /// Before a whole draw: so many whole sweeps, and as many more as the changes call for. Returns their
  /// number.
  template <class Loss>
  std::size_t renew(const Target<Loss>& target, State& state, std::size_t sweeps) {
    const Aim aim{kWholeShare * bias(target)};
    const auto behind = [&] { return lag.excess(target, aim) > 1; };
    if (sweep_.busy() || (sweeps > 0 && sweep_.begun())) finish_sweep(target, state);
    Budget unlimited;
    run_errand(target, state, unlimited);
    std::size_t made = 0;
    for (; made < sweeps || (made < kMostSweeps && (credit_ > sweep_cost(target.design, state) || behind()));
         ++made)
      finish_sweep(target, state);
    if (behind() || state.sweeps < unsettled_until_) target.statistics.health = Health::slow_mixing;
    return made;
  }

  /// From a cold start: doubles the sweeps until the later half shows no trend, and has forgotten where it
  /// began.
  template <class Loss>
  void warm_up(const Target<Loss>& target, State& state) {
    constexpr std::size_t kFittingSweeps = 16;  // The dense block's responses converge in these.
    constexpr std::size_t kLongestWindow = 1024;
    constexpr double kMostCorrelation = 0.8;  // Eight lanes pass this by chance as often as they are steady.
    const auto settled = [](const Likeness& set) {
      return set.correlation < kMostCorrelation && set.steady();
    };
    const std::uint64_t start = state.sweeps;
    for (std::size_t i = 0; i < 2 * kFittingSweeps; ++i) {
      if (i < kFittingSweeps) lag.raise(1);
      finish_sweep(target, state);
    }
    Snapshot before;
    for (std::size_t window = 2 * kFittingSweeps; window <= kLongestWindow; window *= 2) {
      before.take(target);
      for (std::size_t i = 0; i < window; ++i) finish_sweep(target, state);
      const std::vector<Likeness> sets = before.compare(target);
      unsettled_until_ = 0;
      if (std::all_of(sets.begin(), sets.end(), settled)) return lag.clear();
    }
    // Draws are flagged for as many sweeps again, by when the measurements have made their own judgement.
    unsettled_until_ = 2 * state.sweeps - start;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    lag.archive_state(archive);
    sweep_.archive_state(archive);
    errand_.archive_state(archive);
    errand_progress_.archive_state(archive);
    archive(credit_, reserve_, unsettled_until_);
  }

  static constexpr std::size_t kMostSweeps = 128;  // For one whole draw.

 private:
  // Sweeps as the rows grow by a factor of e. Up to the usual pace, they are what so many visits a row, and
  // some spare ones, will buy: where rows are long, repairs do most of the work. Up to the fastest, they span
  // two relaxation times.
  static constexpr double kSlowestPace = 12;
  static constexpr double kUsualPace = 40;
  static constexpr double kFastestPace = 64;
  static constexpr double kVisitsARow = 800;
  static constexpr double kSpareVisits = 1e6;  // A few milliseconds.
  static constexpr double kRelaxations = 2;
  static constexpr double kLoosestPace = 4;      // At any tolerance.
  static constexpr double kSweepsAhead = 2;      // Of catching up, that count towards the pace.
  static constexpr double kEnough = 4;           // Sweeps that take up any small change.
  static constexpr double kVisitsACall = 1.5e6;  // A few milliseconds.
  // Out of the cache, a visit takes several times as long. There a lag that is not yet flagged gets a burst.
  static constexpr double kLargeSweep = 4 * kVisitsACall;
  static constexpr double kVisitsALargeCall = 4e5;
  // A lag that will not go is flagged, and then costs no more than some tens of usual calls.
  static constexpr double kReserve = 400 * kVisitsACall;
  static constexpr double kReserveACall = 5e4;
  static constexpr double kVisitsABurst = 32768;  // A long move runs ahead, so that little changes under it.
  static constexpr double kFlaggedExcess = 2;
  // Of the online bias. A lag is at its aim only once in a while.
  static constexpr double kWholeShare = 0.25;

  template <class Loss>
  static double bias(const Target<Loss>& target) {
    constexpr double kLeastTolerance = 1e-3;  // A lag never falls to zero.
    return online_bias(std::max(target.tolerance, kLeastTolerance));
  }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, Budget& budget) {
    if (!sweep_.begun()) state.far_off = lag.begin_sweep();
    if (!sweep_.advance(target, state, budget)) return false;
    lag.end_sweep(target, state);
    return true;
  }

  template <class Loss>
  [[nodiscard]] bool is_behind(const Target<Loss>& target, const Aim& aim) const {
    return lag.excess(target, {std::max(aim.bias, online_bias(Options{}.tolerance)), aim.sensitivities}) >
           kFlaggedExcess;
  }

  /// Moves the overdue id, if any. False if that is not yet done.
  template <class Loss>
  bool run_errand(const Target<Loss>& target, State& state, Budget& budget) {
    Pass pass(errand_progress_, budget);
    if (state.overdue != kNone && !errand_.move(target, state.ledger, state.overdue, false, pass))
      return false;
    state.overdue = kNone;
    errand_progress_ = {};
    return true;
  }

  template <class Loss>
  void finish_sweep(const Target<Loss>& target, State& state) {
    Budget budget;
    if (errand_progress_.in_loop) run_errand(target, state, budget);
    advance(target, state, budget);
    pay(target, state, budget);
  }

  /// Work that was done early counts towards the pace, but only a few sweeps of it.
  template <class Loss>
  void pay(const Target<Loss>& target, const State& state, const Budget& budget) {
    if (budget.spent > 0)
      credit_ = std::max(credit_ - budget.spent, -kSweepsAhead * sweep_cost(target.design, state));
  }

  Sweep sweep_;
  ColumnMove errand_;
  PassProgress errand_progress_;
  double credit_ = 0;                  ///< Visits that the pace has earned.
  double reserve_ = kReserve;          ///< Visits that are left for catching up.
  std::uint64_t unsettled_until_ = 0;  ///< A count of sweeps.
};

using Pacer = BasicPacer<>;

}  // namespace sagald::detail::sparse
