#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/block_fit.hpp>
#include <sagald/detail/sparse/moves/block.hpp>
#include <sagald/detail/sparse/moves/carry.hpp>
#include <sagald/detail/sparse/moves/centred.hpp>
#include <sagald/detail/sparse/moves/column.hpp>
#include <sagald/detail/sparse/moves/stretch.hpp>
#include <sagald/detail/sparse/moves/trade.hpp>
#include <tuple>
#include <type_traits>

namespace sagald::detail::sparse {

/// Now and then, takes the predictors from the coefficients. That clears the rounding of many moves, and the
/// little that a row misses by coming in the middle of one.
struct RefreshPredictors {
  static std::size_t items(const Design& /*design*/, const State& /*state*/) { return 1; }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t /*item*/, Pass& pass) {
    constexpr std::uint64_t kEvery = 16;  // Sweeps. It reads every cell.
    if (!pass.resumed() && !state.far_off && state.sweeps % kEvery != 0) return true;
    return pass.over_rows(target.design, target.design.size(),
                          [&](RowNumber from, RowNumber to) { return target.refresh(from, to); });
  }
};

/// Makes each move on each of its items, in order, over as many calls as that takes. A move has
///
///     items(design, state)                  how many coefficients, trades or groups it is made on
///     advance(target, state, item, pass)    makes it on one; false if the pass stopped it, see pass.hpp
///     archive_state(archive)                if it has members; any values that it loads must be safe
template <class... Moves>
class SweepOf {
 public:
  /// Whether a move has stopped in its middle.
  [[nodiscard]] bool busy() const { return progress_.in_loop; }
  [[nodiscard]] bool begun() const { return move_ > 0 || item_ > 0 || busy(); }

  /// Works until the budget is spent, or the sweep ends, which returns true.
  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, Budget& budget) {
    std::size_t place = 0;
    const auto all = [&](Moves&... moves) {
      return ((place++ < move_ || run(moves, target, state, budget)) && ...);
    };
    if (!std::apply(all, moves_)) return false;
    move_ = 0;
    ++state.sweeps;
    ++state.sweeps_since_change;
    budget.spent += kVisitsAMove;
    return true;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(move_, item_);
    progress_.archive_state(archive);
    const auto one = [&]([[maybe_unused]] auto& move) {
      if constexpr (!std::is_empty_v<std::decay_t<decltype(move)>>) move.archive_state(archive);
    };
    std::apply([&](Moves&... moves) { (one(moves), ...); }, moves_);
  }

 private:
  template <class Move, class Loss>
  bool run(Move& move, const Target<Loss>& target, State& state, Budget& budget) {
    for (const std::size_t items = move.items(target.design, state); item_ < items; ++item_) {
      if (budget.spent >= budget.to_start && !busy()) return false;
      Pass pass(progress_, budget);
      pass.spend(1);
      if (!move.advance(target, state, item_, pass)) return false;
      progress_ = {};
    }
    progress_ = {};
    item_ = 0;
    ++move_;
    return true;
  }

  std::tuple<Moves...> moves_;
  std::size_t move_ = 0;
  std::size_t item_ = 0;
  PassProgress progress_;
};

using Sweep = SweepOf<RefreshPredictors, WeighBlock, RelaxBlock<true>, RelaxBlock<false>, ConjugateBlock,
                      ColumnMove, TradeMove, BlockMove, CentredMove, StretchMove, CarryMove, NoiseMove>;

/// About how many visits a sweep takes.
inline double sweep_cost(const Design& design, const State& state) {
  constexpr std::size_t kPasses = 3;
  const std::size_t lines = state.block.size() + design.learned_groups();
  const std::size_t moves = design.ids() + 4 * lines + 1;
  const std::size_t a_line = design.size() + design.ids() / 2;
  return static_cast<double>(kPasses * (design.nonzeros() + lines * a_line) + kVisitsAMove * moves);
}

}  // namespace sagald::detail::sparse
