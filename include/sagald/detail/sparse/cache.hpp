#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/sparse/fading.hpp>
#include <sagald/detail/sparse/repair.hpp>
#include <sagald/detail/sparse/snapshot.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <sagald/detail/sparse/sweep.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail::sparse {

/// Eight chains, kept at the posterior as rows come and go: by local repairs at once, and by sweeps that are
/// spread over the rows.
template <class = Lazy>
class BasicSparseCache {
 public:
  template <class Model>
  Target<LossOf<Model>> target(Context<Model>& context) {
    return {DesignAccess::of(context.model),
            context.model.loss(),
            state_.chains,
            context.random,
            context.statistics,
            context.options.tolerance};
  }

  State& state() { return state_; }
  Repair& repair() { return repair_; }
  Sweep& sweep() { return sweep_; }

  /// Whether rows have come or gone since `renew`.
  [[nodiscard]] bool changed() const { return changed_; }

  /// Takes in what has changed. True if anything had.
  template <class Model>
  bool update(Context<Model>& context) {
    // No temperature ladder is needed: the first sweeps are of exact draws, which reach any distance.
    if (context.inverse_temperature < 1) return false;
    const auto here = target(context);
    const Design& design = here.design;
    prepare(here);
    state_.cover_ids(design);  // Rows can come and go between draws, and leave only their ids.
    const auto pending = static_cast<double>(design.end() - state_.chains.end());
    if (sweep_.count() < unsettled_until_) context.statistics.health = Health::slow_mixing;
    if (pending == 0 && loss_ == 0) return false;
    const double growth = pending / static_cast<double>(std::max<std::size_t>(design.size(), 1));
    changed_ = true;
    sweep_.note_change();
    if (state_.chains.end() == design.first() && pending > kFewRows) start_scales(here, 0.5, 0.5);
    if ((pending > kFewRows && growth > kBatchShare) || loss_ > kBatchShare) {
      take_batch(here, growth + loss_);
    } else {
      take_rows(here);
      work(here, earned(here, growth + kLossShare * loss_));
    }
    loss_ = 0;
    return true;
  }

  /// Adds to the visits that the spread sweep may make, and makes them.
  template <class Loss>
  void work(const Target<Loss>& target, double visits) {
    credit_ += visits;
    Budget budget;
    if (sweep_.busy(state_)) {
      // A long move runs ahead of its credit, so that little changes under it.
      budget.limit = std::max<double>(Sweep::kPassesAMove * Sweep::kLongLine,
                                      Sweep::cost(target.design, state_) / kBursts);
      sweep_.continue_move(target, state_, budget);
    }
    budget.limit = credit_;
    while (budget.left() > 0) sweep_.advance(target, state_, budget);
    credit_ -= budget.spent;
  }

  /// Whole sweeps, at once.
  template <class Loss>
  void renew(const Target<Loss>& target, std::size_t sweeps) {
    for (std::size_t i = 0; i < sweeps; ++i) sweep_.run(target, state_);
    changed_ = false;
  }

  template <class Model>
  void forget(Context<Model>& context, Model& model, double factor) {
    if (factor == 0) return keep_last(context, model, 0);
    const auto here = target(context);
    Design& design = DesignAccess::of(model);
    prepare(here);
    const double folded = design.forget(factor);
    if (folded != 1) {
      sweep_.rescale(folded);
      state_.ledger.rescale(folded);
    }
    loss_ -= std::log(factor);
    while (oldest_is_spent(design, model.loss()) || lose_oldest(here, state_)) drop_oldest(design);
  }

  template <class Model>
  void keep_last(Context<Model>& context, Model& model, std::size_t rows) {
    const auto here = target(context);
    Design& design = DesignAccess::of(model);
    if (design.size() <= rows) return;
    prepare(here);
    while (design.size() > rows) {
      if (design.first() < state_.chains.end()) {
        loss_ += 1 / static_cast<double>(design.size());
        if (loss_ <= kBatchShare) repair_.drop_row(here, state_, design.first());
      }
      drop_oldest(design);
    }
  }

 private:
  friend struct sagald::detail::Access;

  enum class Status : std::uint8_t { blank, loaded, ready };

  static constexpr double kFewRows = 4;         // Taken one by one, they are right from the prior on.
  static constexpr double kBatchShare = 0.125;  // A change that earns several sweeps needs no local repairs.
  static constexpr double kColdShare = 0.5;   // After this much, the chains are checked as from a cold start.
  static constexpr double kLossShare = 0.25;  // Rows that fade or go shift a posterior less than new ones.
  static constexpr double kPace = 32;  // Sweeps as the rows grow by a factor of e, at the default tolerance.
  static constexpr double kBursts = 400;  // Calls that a sweep's worth of long moves is cut into.
  static constexpr double kShock = 0.25;  // A squared shift of a popular id, in sds, that all others feel.

  template <class Archive>
  void archive_state(Archive& archive) {
    bool blank = status_ == Status::blank;
    archive(blank);
    if (blank) return;
    state_.archive_state(archive);
    sweep_.archive_state(archive);
    repair_.archive_state(archive);
    archive(credit_, loss_, changed_, unsettled_until_);
    archive.require(credit_ <= 0 && loss_ >= 0, "work in hand");
    if constexpr (Archive::kLoading) status_ = Status::loaded;
  }

  template <class Loss>
  void prepare(const Target<Loss>& target) {
    if (status_ == Status::ready) return;
    const Design& design = target.design;
    if (status_ == Status::blank || !state_.restore(design) || !sweep_.suits(design, state_) ||
        !repair_.suits(design, state_) || (kLearnsNoise<Loss> && state_.chains.ids() == 0)) {
      *this = BasicSparseCache();
      state_.drop_before(design.first());
      state_.cover_ids(design);
      start_scales(target, 0, 1);
    }
    status_ = Status::ready;
  }

  /// Sets each learned sd to its prior's scale times `level` + `spread` |N(0, 1)|.
  template <class Loss>
  void start_scales(const Target<Loss>& target, double level, double spread) {
    const auto start = [&](Id id, double prior_sd) {
      state_.chains.value(id) =
          prior_sd * (level + spread * normal_lanes(target.random).abs()).max(kLeastScale);
    };
    for (const GroupRecord& group : target.design.groups()) {
      if (group.learned()) start(group.scale_id, group.scale);
    }
    if constexpr (kLearnsNoise<Loss>) start(kNoiseId, target.loss.noise().prior_sd);
    state_.chains.read_scales(target.design);
  }

  /// The visits that a change earns the spread sweep.
  template <class Loss>
  [[nodiscard]] double earned(const Target<Loss>& target, double change) const {
    constexpr double kVisitsARow = 800;  // Between its bounds, the pace is what this buys.
    constexpr double kSlowPace = 12;    // Enough where rows are long, since repairs then do most of the work.
    constexpr double kLoosestPace = 4;  // Keeps the scales up with the rows at any tolerance.
    constexpr double kEnough = 4;       // Sweeps that take up any small change.
    // Scales have far to go from their priors while rows are few: five times the pace at first, twice at 750.
    constexpr double kEarlyRows = 1000;
    constexpr double kEarlyStart = 250;
    const auto rows = static_cast<double>(target.design.size());
    const double cost = Sweep::cost(target.design, state_);
    double pace = std::clamp(kVisitsARow * rows / cost, kSlowPace, kPace);
    if (target.design.learned_groups() > 0) pace *= 1 + kEarlyRows / (rows + kEarlyStart);
    // What repairs miss goes with the root of the share of the rows that came since a sweep.
    const double ratio = Options{}.tolerance / target.tolerance;
    return cost *
           std::min(change * std::max(kLoosestPace, pace * ratio * ratio), std::max(kEnough, change * kPace));
  }

  template <class Loss>
  void take_rows(const Target<Loss>& target) {
    const Design& design = target.design;
    const RowNumber first = state_.chains.end();
    const auto from_prior = [&](const Cell& cell) {
      return state_.chains.scale(cell.group) * normal_lanes(target.random);
    };
    while (state_.chains.end() < design.end()) state_.append_row(design, from_prior);
    for (RowNumber k = first; k < design.end(); ++k) repair_.add_row(target, state_, k);
    const double shock = repair_.run(target, state_, sweep_);
    if (shock < kShock) return;

    constexpr double kMostSweeps = 12;
    const auto sweeps = static_cast<int>(std::min(kMostSweeps, 2 + 2 * std::log10(shock / kShock)));
    for (int i = 0; i < sweeps; ++i) sweep_.run(target, state_, true, 2 * i < sweeps);
  }

  template <class Loss>
  void take_batch(const Target<Loss>& target, double change) {
    const Design& design = target.design;
    // Lanes that start apart show whether they mix, and no raw covariate may take them deep into a wall.
    const auto apart = [&](const Cell& cell) {
      return state_.chains.scale(cell.group).min(1 / std::abs(cell.value)) * normal_lanes(target.random);
    };
    while (state_.chains.end() < design.end()) state_.append_row(design, apart);
    repair_.clear(state_);
    sweep_.run(target, state_, true, true);
    if (change < kColdShare) return renew(target, static_cast<std::size_t>(kPace * change));
    ++target.statistics.resets;
    const std::uint64_t before = sweep_.count();
    const bool settled = warm_up(target);
    // Draws are then flagged for as many sweeps again, by when the schedule has made its own judgement.
    unsettled_until_ = settled ? 0 : 2 * sweep_.count() - before;
    if (!settled) target.statistics.health = Health::slow_mixing;
  }

  /// Doubles the sweeps until the later half shows no trend, and has forgotten where it began.
  template <class Loss>
  bool warm_up(const Target<Loss>& target) {
    constexpr int kExactSweeps = 3;
    constexpr std::size_t kFittingSweeps = 16;  // The dense block's responses converge in these.
    constexpr std::size_t kLongestWindow = 1024;
    // Eight lanes pass these by chance in over 99 of 100 trials, even for one quantity.
    constexpr double kMostCorrelation = 0.8;
    constexpr double kMostTrend = 25;
    for (std::size_t i = 0; i < kFittingSweeps; ++i) sweep_.run(target, state_, true, i < kExactSweeps);
    renew(target, kFittingSweeps);
    for (std::size_t window = 2 * kFittingSweeps; window <= kLongestWindow; window *= 2) {
      const Snapshot before(target.design, state_, kLearnsNoise<Loss>);
      renew(target, window);
      const Snapshot after(target.design, state_, kLearnsNoise<Loss>);
      bool settled = true;
      for (std::size_t set = 0; set < before.sets(); ++set) {
        const Likeness likeness = before.compare(after, set);
        settled = settled && likeness.correlation < kMostCorrelation && likeness.trend < kMostTrend;
      }
      if (settled) return true;
    }
    return false;
  }

  void drop_oldest(Design& design) {
    // With no row left that the chains know, they start again from the prior.
    if (design.first() + 1 == state_.chains.end()) status_ = Status::blank;
    design.drop_oldest([&](Id id) {
      sweep_.release(id, state_);
      state_.release(id);
    });
    state_.drop_before(design.first());
  }

  Status status_ = Status::blank;
  State state_;
  Sweep sweep_;
  Repair repair_;
  double credit_ = 0;  ///< Visits; below 0 when the sweep is ahead.
  double loss_ = 0;    ///< Minus the log of the share of the rows' weight that is left since the last update.
  bool changed_ = true;
  std::uint64_t unsettled_until_ = 0;  ///< A count of sweeps.
};

using SparseCache = BasicSparseCache<>;

}  // namespace sagald::detail::sparse
