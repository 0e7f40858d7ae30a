#pragma once

#include <algorithm>
#include <cstddef>
#include <sagald/detail/sparse/moves/line.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <vector>

namespace sagald::detail::sparse {

class TradeLine : public Straight<TradeLine> {
 public:
  static constexpr std::size_t kVisitsARow = 3;

  TradeLine(const Design& design, const Trade& trade) : design_(design), trade_(trade) {}

  [[nodiscard]] std::size_t size() const { return trade_.exceptions.size(); }
  [[nodiscard]] std::size_t members() const {
    return trade_.whole ? side(0).size() + side(1).size() : trade_.members.size();
  }

  template <class Action>
  void each_member(std::size_t from, std::size_t to, const Action& action) const {
    if (!trade_.whole) {
      for (std::size_t i = from; i < to; ++i) {
        const Trade::Member& member = trade_.members[i];
        action(member.id, member.group, member.amount);
      }
      return;
    }
    const std::size_t rising = side(0).size();
    for (std::size_t i = from; i < std::min(to, rising); ++i) action(side(0)[i], trade_.groups[0], 1.0);
    for (std::size_t i = std::max(from, rising); i < to; ++i)
      action(side(1)[i - rising], trade_.groups[1], -1.0);
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    const std::vector<Trade::Exception>& all = trade_.exceptions;
    const auto begin =
        std::partition_point(all.begin(), all.end(), [&](const auto& one) { return one.row < from; });
    auto at = begin;
    for (; at != all.end() && at->row < to; ++at) action(at->row, at->amount);
    return static_cast<std::size_t>(at - begin);
  }

 private:
  [[nodiscard]] const std::vector<Id>& side(std::size_t which) const {
    return design_.groups()[trade_.groups[which]].members;
  }

  const Design& design_;
  const Trade& trade_;
};

/// Whether trade `item` is to be made. A pair is not if its prior holds one of them more than its rows do:
/// single moves serve there.
template <class Loss>
bool trade_is_useful(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
  constexpr std::size_t kVisitsALook = 8;  // It misses the cache a few times.
  pass.spend(kVisitsALook);
  if (pass.resumed()) return true;
  if (!state.trades.tidy(target.design, item)) return false;
  const LongVector<Trade::Member>& members = state.trades[item].members;
  const auto held_by_rows = [&](const Trade::Member& member) {
    return state.ledger[member.id].curvature() * target.typical_gain() >
           state.chains.typical_precision(member.group);
  };
  return members.size() != 2 || (held_by_rows(members[0]) && held_by_rows(members[1]));
}

/// Along each trade.
class TradeMove : public LineMove {
 public:
  static std::size_t items(const Design& /*design*/, const State& state) { return state.trades.size(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    return !trade_is_useful(target, state, item, pass) ||
           move_along(target, TradeLine(target.design, state.trades[item]), {}, pass);
  }
};

}  // namespace sagald::detail::sparse
