#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/line_move.hpp>
#include <sagald/detail/sparse/scale_moves.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// One move along every line, as a sequence of steps that can stop and go on in a later call.
template <class = Lazy>
class BasicSweep {
 public:
  /// About how many visits a sweep takes.
  static double cost(const Design& design, const State& state) {
    const std::size_t lines = state.block.size() + design.learned_groups();
    const std::size_t moves = design.ids() + state.trades.size() + kMovesAScale * lines + 1;
    return static_cast<double>(kPassesAMove * (design.nonzeros() + lines * design.size()) +
                               kMoveOverhead * moves);
  }

  /// A move on more rows than this may be spread over calls. Others then change a few rows in a hundred under
  /// it, and it moves each predictor by very little.
  static constexpr std::size_t kLongLine = 40000;
  static constexpr std::size_t kPassesAMove = 3;

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] bool busy(const State& state) const {
    return move_.busy() || rescale_.busy() || state.block.busy();
  }

  /// Rows have come or gone, so the dense block's directions are due to be fitted again.
  void note_change() { calm_ = 0; }

  /// Works until the budget is spent or a sweep ends.
  template <class Loss>
  void advance(const Target<Loss>& target, State& state, Budget& budget) {
    for (const std::uint64_t before = count_; count_ == before && budget.left() > 0;) {
      if (!step(target, state, budget)) {
        was_split_ = true;
        return;
      }
    }
  }

  /// Goes on with the move that is under way, if any, and starts no other.
  template <class Loss>
  void continue_move(const Target<Loss>& target, State& state, Budget& budget) {
    if (busy(state)) step(target, state, budget);
  }

  /// A whole sweep from its start, which fits the dense block if `refit`, and whose moves are exact draws if
  /// `exact`.
  template <class Loss>
  void run(const Target<Loss>& target, State& state, bool refit = false, bool exact = false) {
    Budget budget;
    continue_move(target, state, budget);
    if (stage_ > Stage::choose && stage_ < Stage::columns) refit = true;
    enter(Stage::refresh);
    refit_ = refit;
    exact_ = exact;
    advance(target, state, budget);
  }

  /// The stored weights were multiplied by `factor`.
  void rescale(double factor) { move_.rescale(factor); }

  /// Gives up a move of an id that has been released.
  void release(Id released, State& state) {
    rescale_.release(released);
    if (!on_column() || item_ != released) return;
    move_.abandon();
    state.block.abandon();
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(stage_, item_, count_, calm_, was_split_);
    archive.require(stage_ <= Stage::noise, "stage of a sweep");
    pass_.archive_state(archive);
    move_.archive_state(archive);
    archive_lanes(archive, squares_);
    archive(weight_);
    rescale_.archive_state(archive);
    archive_each(archive, walks_, [&](Rescale::Walk& walk) {
      archive_lanes(archive, walk.heading);
      archive(walk.stride, walk.hidden);
    });
  }

  [[nodiscard]] bool suits(const Design& design, const State& state) const {
    const bool fitting = stage_ > Stage::choose && stage_ < Stage::columns;
    const bool relaxing = stage_ == Stage::relax_columns || stage_ == Stage::relax_trades;
    const bool moving = stage_ >= Stage::columns && stage_ < Stage::noise;
    const bool on_trade = stage_ == Stage::trades || stage_ == Stage::relax_trades;
    if ((fitting && state.block.size() == 0) || (state.block.busy() && !relaxing) ||
        (move_.busy() && !moving))
      return false;
    if (busy(state) && on_column() && (item_ >= design.ids() || design.keys().group(id()) == kNone))
      return false;
    if (busy(state) && on_trade && (item_ >= state.trades.size() || state.trades[item_].groups[0] == kNone))
      return false;
    if (rescale_.busy() && (stage_ != Stage::scales || move_.busy())) return false;
    return rescale_.ends_by(state.chains.end()) && pass_.ends_by(state.chains.end()) &&
           move_.ends_by(state.chains.end());
  }

 private:
  enum class Stage : std::uint8_t {
    refresh,  // Now and then: the predictors from the coefficients, without the rounding of many moves.
    choose,   // From here to `conjugate`, now and then: the dense block's directions.
    weigh,
    relax_columns,
    relax_trades,
    conjugate,
    columns,
    trades,
    block,
    scales,
    noise
  };

  // Overrelaxation makes slow directions that no trade covers up to four times as fast. Coefficients with few
  // rows are left out, since their squares must be renewed for the scale's sake.
  static constexpr double kReflection = 0.6;
  static constexpr std::size_t kLeastToReflect = 32;
  static constexpr std::uint64_t kStretchEvery =
      8;  // Sweeps: often enough to follow a scale that falls to zero.
  static constexpr std::size_t kVisitsALook = 8;      // A look at a trade misses the cache a few times.
  static constexpr std::size_t kMovesAScale = 8;      // An exact draw of it takes about so many evaluations.
  static constexpr std::uint64_t kRefreshEvery = 64;  // Costs a part in a few hundred.
  static constexpr std::uint64_t kRefitEvery = 4;  // While rows come: about each time they grow by a tenth.

  [[nodiscard]] Id id() const { return static_cast<Id>(item_); }

  [[nodiscard]] bool on_column() const { return stage_ == Stage::columns || stage_ == Stage::relax_columns; }

  bool enter(Stage stage) {
    stage_ = stage;
    item_ = 0;
    return true;
  }

  bool next_stage() { return enter(static_cast<Stage>(static_cast<int>(stage_) + 1)); }

  /// Moves on to the next item if this one is `done`.
  bool next_if(bool done) {
    item_ += done ? 1 : 0;
    return done;
  }

  /// False if the budget ran out in the middle.
  template <class Loss>
  bool step(const Target<Loss>& target, State& state, Budget& budget) {
    const Design& design = target.design;
    switch (stage_) {
      case Stage::refresh:
        return refresh(design, state.chains, budget);
      case Stage::columns:
        return item_ < design.ids() ? next_if(move_column(target, state, budget)) : next_stage();
      case Stage::trades:
        if (item_ >= state.trades.size()) return next_stage();
        return next_if(!has_trade(target, state, budget) ||
                       move(target, TradeLine(design, state.trades[item_]), budget));
      case Stage::block:
        if (item_ >= state.block.size()) return next_stage();
        return next_if(!(state.block.ready() || move_.busy()) ||
                       move(target, BlockLine(design, state.block, item_), budget,
                            state.block.skewed(item_) || may_have_kinks<Loss>(design.size())));
      case Stage::scales:
        return item_ < design.groups().size() ? next_if(move_scale(target, state, budget)) : next_stage();
      case Stage::noise:
        if (!draw_noise(target, budget)) return false;
        ++count_;
        ++calm_;
        refit_ = exact_ = false;
        return enter(Stage::refresh);
      default:
        return fit_block(target, state, budget);
    }
  }

  /// A stage that is one pass over the rows. Item 0 starts it.
  template <class Visit>
  bool pass_rows(const Design& design, std::size_t size, Budget& budget, const Visit& visit) {
    if (item_ == 0) pass_.start(design);
    item_ = 1;
    return pass_.run(design, size, budget, visit);
  }

  bool refresh(const Design& design, Ensemble& chains, Budget& budget) {
    if (item_ == 0 && !was_split_ && !exact_ && count_ % kRefreshEvery != 0) return next_stage();
    const auto visit = [&](RowNumber from, RowNumber to) {
      std::size_t visits = 0;
      for (RowNumber k = from; k < to; ++k) {
        chains.predictor(k) = chains.predict(design, k);
        visits += design.cells(k).count;
      }
      return visits;
    };
    if (!pass_rows(design, design.nonzeros(), budget, visit)) return false;
    was_split_ = false;
    return next_stage();
  }

  /// The directions depend on the chains, so without new rows they are fitted ever more seldom.
  [[nodiscard]] bool refit_is_due(const DenseBlock& block) const {
    if (refit_ || (block.size() > 0 && !block.ready())) return true;
    return calm_ < kRefitEvery ? count_ % kRefitEvery == 0 : (calm_ & (calm_ - 1)) == 0;
  }

  template <class Loss>
  bool fit_block(const Target<Loss>& target, State& state, Budget& budget) {
    const Design& design = target.design;
    DenseBlock& block = state.block;
    const auto relax = [&](const auto& line) {
      return within(line, budget, [&](Budget& own) { return block.relax(design, state.chains, line, own); });
    };
    switch (stage_) {
      case Stage::choose:
        if (!refit_is_due(block)) return enter(Stage::columns);
        block.choose(design);
        block.drop_before(design.first());
        return enter(block.size() > 0 ? Stage::weigh : Stage::columns);
      case Stage::weigh:
        return pass_rows(design, design.size() + design.nonzeros(), budget,
                         [&](RowNumber from, RowNumber to) { return block.weigh(target, from, to); }) &&
               next_stage();
      case Stage::relax_columns:
        if (item_ >= design.ids()) return next_stage();
        return next_if(design.keys().group(id()) == kNone || relax(ColumnLine(design, state.chains, id())));
      case Stage::relax_trades:
        if (item_ >= state.trades.size()) return next_stage();
        return next_if(!has_trade(target, state, budget) || relax(TradeLine(design, state.trades[item_])));
      default:
        if (item_ == 0) budget.spend(block.sum_priors(design, state.chains));
        if (!pass_rows(design, design.size() * block.size(), budget,
                       [&](RowNumber from, RowNumber to) { return block.sum_rows(from, to); })) {
          return false;
        }
        block.conjugate();
        return next_stage();
    }
  }

  /// Leaves out a pair with a member that its prior holds more than its rows do: single moves serve there.
  template <class Loss>
  bool has_trade(const Target<Loss>& target, State& state, Budget& budget) const {
    budget.spend(kVisitsALook);
    if (busy(state)) return true;
    if (!state.trades.tidy(target.design, item_)) return false;
    const Trade& trade = state.trades[item_];
    if (trade.members.size() != 2) return true;
    const double gain = lane_mean(target.gain());
    return std::all_of(trade.members.begin(), trade.members.end(), [&](const Trade::Member& member) {
      return state.ledger[member.id].curvature() * gain >
             state.chains.typical_precision(target.design.keys().group(member.id));
    });
  }

  /// Gives a short line all the budget that it needs.
  template <class Line, class Action>
  static bool within(const Line& line, Budget& budget, const Action& action) {
    if (line.size() > kLongLine || line.members() > kLongLine) return action(budget);
    Budget whole;
    action(whole);
    budget.spent += whole.spent;
    return true;
  }

  template <class Loss, class Line>
  bool move(const Target<Loss>& target, const Line& line, Budget& budget, bool walled = false,
            double reflection = 0) {
    if (line.members() == 0 && !move_.busy()) return true;
    if ((exact_ || walled) && !move_.busy()) {
      site_ = draw_along(target, line, budget);
      return true;
    }
    if (!within(line, budget, [&](Budget& own) { return move_.advance(target, line, reflection, own); }))
      return false;
    site_ = move_.site();
    return true;
  }

  /// Most columns are too short to hide their own misses to memory.
  void look_ahead(const Design& design, const Ensemble& chains) const {
    constexpr Id kAhead = 3;
    if (item_ + 2 * kAhead >= design.ids()) return;
    ColumnLine(design, chains, id() + 2 * kAhead).prefetch_column();
    ColumnLine(design, chains, id() + kAhead).prefetch_rows();
  }

  template <class Loss>
  bool move_column(const Target<Loss>& target, State& state, Budget& budget) {
    const Design& design = target.design;
    if (design.keys().group(id()) == kNone) {
      budget.spend(1);
      return true;
    }
    // The block's directions move its ids, which move alone only now and then, to measure their curvature.
    if (!exact_ && !move_.busy() && count_ % kRefitEvery != 0 && state.block.ready() &&
        state.block.holds(id())) {
      state.ledger.settle(design, id());
      return true;
    }
    look_ahead(design, state.chains);
    const ColumnLine line(design, state.chains, id());
    const Shape shape = shape_of(target, state.ledger[id()], id());
    const bool reflects = line.size() > kLeastToReflect && shape == Shape::narrow;
    if (!move(target, line, budget, shape == Shape::walled, reflects ? kReflection : 0)) return false;
    state.ledger.settle(design, id(), site_);
    return true;
  }

  template <class Loss>
  bool move_scale(const Target<Loss>& target, State& state, Budget& budget) {
    const GroupRecord& group = target.design.groups()[item_];
    if (!group.learned()) return true;
    walks_.resize(target.design.groups().size());
    Rescale::Walk& walk = walks_[item_];
    if (!busy(state)) {
      draw_scale(target.design, target.chains, id(), target.random);
      budget.spend(kMovesAScale * kMoveOverhead + group.members.size());
      if (group.members.empty()) return true;
    }
    // Both read every row. A stretch needs no fits and no stride, and so backs the other up.
    const StretchLine stretch(target.design, target.chains, id());
    const std::uint64_t turn = (count_ + item_) % kStretchEvery;
    if (move_.busy() || (!rescale_.busy() && (exact_ || turn == 0))) return move(target, stretch, budget);
    if (!rescale_.busy() && !(walk.hidden > 0.5) && turn != kStretchEvery / 2) return true;
    const double gain = 1 / std::sqrt(1 + static_cast<double>(calm_) / kStretchEvery);
    return within(stretch, budget,
                  [&](Budget& own) { return rescale_.advance(target, state.ledger, id(), walk, gain, own); });
  }

  template <class Loss>
  bool draw_noise([[maybe_unused]] const Target<Loss>& target, Budget& budget) {
    if constexpr (kLearnsNoise<Loss>) {
      const Design& design = target.design;
      if (item_ == 0) squares_ = weight_ = 0;
      const auto visit = [&](RowNumber from, RowNumber to) {
        for (RowNumber k = from; k < to; ++k) {
          const double weight = design.label(k).weight * design.fade();
          squares_ += weight * (target.chains.predictor(k) - design.label(k).y).square();
          weight_ += weight;
        }
        return static_cast<std::size_t>(to - from);
      };
      if (!pass_rows(design, design.size(), budget, visit)) return false;
      draw_sd(target.chains.value(kNoiseId), target.loss.noise().prior_sd, weight_, squares_, target.random);
    }
    budget.spend(kMoveOverhead);
    return true;
  }

  Stage stage_ = Stage::refresh;
  std::size_t item_ = 0;
  std::uint64_t count_ = 0;
  std::uint64_t calm_ = 0;  ///< Sweeps since rows last came or went.
  bool was_split_ =
      false;  ///< Rows or moves that came in the middle of a move left the predictors a little off.
  Pass pass_;
  LineMove move_;
  Rescale rescale_;
  std::vector<Rescale::Walk> walks_;  ///< By group.
  Lanes squares_ = 0.0;
  double weight_ = 0;
  // These last no longer than a call.
  bool refit_ = false;
  bool exact_ = false;
  Site site_{0.0, 0.0};
};

using Sweep = BasicSweep<>;

}  // namespace sagald::detail::sparse
