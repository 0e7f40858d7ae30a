#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/sparse/line_move.hpp>
#include <sagald/detail/sparse/scale_moves.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <sagald/detail/sparse/sweep.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// The bias, in sds, that draws between sweeps aim to stay under.
inline double online_bias(double tolerance) {
  constexpr double kTolerances = 10;  // The work grows with the inverse square of it.
  return kTolerances * tolerance;
}

/// Keeps the chains right between sweeps. It is the paper's refresh rule, with each coefficient's own rows
/// for a clock: one is moved when they have changed by a share of their number, or have shifted it by a share
/// of its sd.
template <class = Lazy>
class BasicRepair {
 public:
  /// Books row `k`, which has just come.
  template <class Loss>
  void add_row(const Target<Loss>& target, State& state, RowNumber k) {
    if (book(target, state, k, 1) > kSharedSurprise) draw_jointly(target, state, k);
  }

  /// Books row `k`, which is about to go.
  template <class Loss>
  void drop_row(const Target<Loss>& target, State& state, RowNumber k) {
    book(target, state, k, -1);
  }

  /// Books a question about these cells, to be answered from `lane`. They share `visits` by their variances,
  /// and an id that has saved enough is moved rather than give out a value twice.
  template <class Loss>
  void ask(const Target<Loss>& target, State& state, const Cells& cells, int lane, double visits) {
    const double gain = lane_mean(target.gain());
    const double total = row_variance(target, state, cells, gain);
    for (const Cell& cell : cells) {
      if (cell.value == 0) continue;
      Account& account = state.ledger[cell.id];
      const std::size_t rows = target.design.column(cell.id).size();
      const double share =
          cell.value * cell.value * conditional_variance(target.chains, account, cell.group, gain) / total;
      if (share <= 1 && rows <= Sweep::kLongLine)
        account.credit += static_cast<std::uint32_t>(visits * std::max(share, 0.0));
      const bool repeated = (account.used_lanes >> lane & 1) != 0;
      const bool affordable = account.credit >= Sweep::kPassesAMove * rows;
      if ((repeated && affordable) ||
          (account.fade != target.design.fade() && is_due(target, account, cell, total))) {
        enqueue(account, cell.id);
      }
    }
  }

  /// Makes the moves that are due. Returns the largest squared shift, in sds, that one row gave a popular id.
  template <class Loss>
  double run(const Target<Loss>& target, State& state, Sweep& sweep) {
    if (queue_.empty()) return clear(state);
    const Design& design = target.design;
    prune(state);
    // An id with few rows takes up most of a surprise, so it goes first.
    std::sort(queue_.begin(), queue_.end(), [&](Id a, Id b) {
      return std::pair(design.column(a).size(), a) < std::pair(design.column(b).size(), b);
    });
    Budget budget;
    if (!queue_.empty() && design.column(queue_.back()).size() > Sweep::kLongLine)
      sweep.continue_move(target, state, budget);
    for (const Id id : queue_) ColumnLine(design, state.chains, id).prefetch_rows();
    for (const Id id : queue_) move(target, state, id, budget);
    // Ids that share a surprise hand it back and forth.
    const int rounds = static_cast<int>(std::min<double>(kMostRounds, 2 * std::log10(1 + shared_)));
    for (int round = 0; round < rounds; ++round) {
      for (const Id id : queue_) {
        if (!sweep.busy(state)) move_trades(target, state, id, budget);
        move(target, state, id, budget);
      }
    }
    for (const std::uint32_t group : groups_) {
      if (!sweep.busy(state)) draw_scale(design, state.chains, group, target.random);
    }
    target.statistics.refreshes += queue_.size();
    return clear(state);
  }

  /// Leaves what is due to a sweep.
  double clear(State& state) {
    for (const Id id : queue_) {
      if (state.ledger[id].queued()) state.ledger[id].standing = Standing::known;
    }
    queue_.clear();
    groups_.clear();
    shared_ = 0;
    return std::exchange(shock_, 0.0);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(queue_, groups_, shared_, shock_);
    archive.require(shared_ >= 0 && shock_ >= 0, "surprise");
  }

  [[nodiscard]] bool suits(const Design& design, const State& state) const {
    const auto held = [&](Id id) {
      return id < state.ledger.size() && (!state.ledger[id].queued() || design.keys().group(id) != kNone);
    };
    const auto learned = [&](std::uint32_t group) {
      return group < design.groups().size() && design.groups()[group].learned();
    };
    return std::all_of(queue_.begin(), queue_.end(), held) &&
           std::all_of(groups_.begin(), groups_.end(), learned);
  }

 private:
  // A random walk that is reset at ±a has an rms of a / 2.4, so this shift gives the bias aimed at.
  static constexpr double kShiftABias = 2;
  static constexpr double kSurprise =
      0.5;  // A squared shift, in sds, that one Metropolis step does not take up.
  static constexpr double kWideSurprise = 0.02;  // The same where the posterior is far from Gaussian.
  static constexpr double kSharedSurprise = 1;   // Ties two ids so that moves of one at a time are slow.
  static constexpr double kLeastShare = 0.02;    // Of a row's variance: less adds nothing to a joint move.
  static constexpr std::size_t kFewRows = 128;   // A move on so many rows or ids costs microseconds.
  static constexpr std::size_t kPopularShare =
      8;  // To move an id with an eighth of the rows is much like a sweep.
  static constexpr std::size_t kCommonShare =
      4;  // An id with a quarter of the rows keeps time with the sweep.
  static constexpr int kMostRounds = 4;

  /// Removes the ids that have been released since they were queued.
  void prune(const State& state) {
    queue_.erase(
        std::remove_if(queue_.begin(), queue_.end(), [&](Id id) { return !state.ledger[id].queued(); }),
        queue_.end());
    std::sort(queue_.begin(), queue_.end());
    queue_.erase(std::unique(queue_.begin(), queue_.end()), queue_.end());
  }

  void enqueue(Account& account, Id id) {
    if (!account.queued()) queue_.push_back(id);
    account.standing = Standing::queued;
  }

  /// How far the coefficient's conditional has gone since its last move: the squared shift, in sds, plus the
  /// squared relative change of its precision.
  template <class Loss>
  static double drift(const Target<Loss>& target, const Account& account, Id id, std::uint32_t group) {
    const double gain = lane_mean(target.gain());
    const double variance = conditional_variance(target.chains, account, group, gain);
    double shift = std::abs(account.pull) * gain;
    double bend = account.bend * gain;
    if (account.fade != target.design.fade()) {
      // The rows' pull balanced the prior's, and has faded.
      const double kept = target.design.fade() / account.fade;
      shift +=
          (1 - kept) * std::abs(lane_mean(target.chains.value(id))) * target.chains.typical_precision(group);
      bend += account.curvature() * gain * (1 / kept - 1);
    }
    return shift * shift * variance + (bend * variance) * (bend * variance);
  }

  template <class Loss>
  static bool is_due(const Target<Loss>& target, const Account& account, const Cell& cell,
                     double row_variance) {
    const double shift = kShiftABias * online_bias(target.tolerance);
    const std::size_t rows = target.design.column(cell.id).size();
    double limit = shift * shift;
    const bool long_line = rows > Sweep::kLongLine;
    // Eight lanes say little of a wall in a tail, so the count of rows is a second clock.
    if (!long_line && account.changes > 0 && account.changes >= 2 * limit * static_cast<double>(rows) &&
        (rows <= kFewRows || shape_of(target, account, cell.id) != Shape::narrow)) {
      return true;
    }
    if (long_line || kCommonShare * rows >= target.design.size()) {
      // So dear a move waits for the sweep, unless the row's own sd is at stake.
      const double variance =
          conditional_variance(target.chains, account, cell.group, lane_mean(target.gain()));
      limit *=
          std::max(1.0, row_variance / (cell.value * cell.value * variance) / (long_line ? 1 : kCommonShare));
    }
    return !(drift(target, account, cell.id, cell.group) <= limit);
  }

  template <class Loss>
  static double row_variance(const Target<Loss>& target, const State& state, const Cells& cells,
                             double gain) {
    double sum = 0;
    for (const Cell& cell : cells) {
      sum += cell.value * cell.value *
             conditional_variance(target.chains, state.ledger[cell.id], cell.group, gain);
    }
    return sum;
  }

  /// Returns the second largest surprise, which is the squared shift in sds that the row would give an id.
  template <class Loss>
  double book(const Target<Loss>& target, State& state, RowNumber k, double sign) {
    const Design& design = target.design;
    const Label& label = design.label(k);
    const Derivatives at = loss_derivatives(target.loss, state.chains.predictor(k), label.y);
    const double gain = lane_mean(target.gain());
    const double slope = label.weight * lane_mean(at.slope);
    const double curvature = label.weight * lane_mean(at.curvature);
    const double strength = gain * curvature + lane_mean((gain * label.weight * at.slope).square());
    const double total = row_variance(target, state, design.cells(k), gain);
    double largest = 0;
    double second = 0;
    double popular = 0;
    bool settled = true;
    for (const Cell& cell : design.cells(k)) {
      if (cell.value == 0) continue;
      Account& account = state.ledger[cell.id];
      const double variance =
          cell.value * cell.value * conditional_variance(target.chains, account, cell.group, gain);
      account.pull += sign * cell.value * slope;
      account.bend += cell.value * cell.value * curvature;

      ++account.changes;
      if (is_due(target, account, cell, total)) enqueue(account, cell.id);

      settled = settled && state.block.responds(cell.id);
      const double surprise = strength * variance;
      second = std::max(second, std::min(largest, surprise));
      largest = std::max(largest, surprise);
      if (kPopularShare * design.column(cell.id).size() >= design.size())
        popular = std::max(popular, variance);
      const GroupRecord& group = design.groups()[cell.group];
      if (surprise > kWideSurprise && group.learned() && group.members.size() <= kFewRows &&
          std::find(groups_.begin(), groups_.end(), cell.group) == groups_.end()) {
        groups_.push_back(cell.group);
      }
    }
    shared_ = std::max(shared_, second);
    // The block would claim the part of an id that has no response yet.
    if (settled) popular = std::max(popular, state.block.row_variance(k));
    // Ids with few rows take up their share of it.
    if (popular > 0) shock_ = std::max(shock_, strength * popular * std::min(1.0, popular / total));
    return second;
  }

  /// Shares a surprising row among its ids by their variances. Were they independent and Gaussian before it,
  /// this one draw would be exact, however hard the row ties them together.
  template <class Loss>
  void draw_jointly(const Target<Loss>& target, State& state, RowNumber k) {
    const Design& design = target.design;
    const Lanes gain = target.gain();
    const double least = kLeastShare * row_variance(target, state, design.cells(k), lane_mean(gain));
    joint_.clear();
    for (const Cell& cell : design.cells(k)) {
      const Lanes amount =
          cell.value / (state.ledger[cell.id].curvature() * gain + state.chains.precision(cell.group));
      if (design.column(cell.id).size() <= kFewRows && cell.value * lane_mean(amount) > least) {
        joint_.add(design, state.chains, cell, amount);
      }
    }
    Budget budget;
    if (joint_.members() > 1) draw_along(target, joint_, budget);
  }

  template <class Loss>
  static void move(const Target<Loss>& target, State& state, Id id, Budget& budget) {
    const Design& design = target.design;
    const Account& account = state.ledger[id];
    const ColumnLine line(design, state.chains, id);
    const Shape shape = shape_of(target, account, id);
    const bool mild = shape != Shape::walled && drift(target, account, id, design.keys().group(id)) <=
                                                    (shape == Shape::wide ? kWideSurprise : kSurprise);
    state.ledger.settle(design, id,
                        mild ? step_along(target, line, budget) : draw_along(target, line, budget));
  }

  template <class Loss>
  static void move_trades(const Target<Loss>& target, State& state, Id id, Budget& budget) {
    for (const Trades::Link& link : state.trades.links(id)) {
      const Trade& trade = state.trades[link.trade];
      const TradeLine line(target.design, trade);
      if (trade.alive() && line.members() + line.size() <= kFewRows) step_along(target, line, budget);
    }
  }

  std::vector<Id> queue_;
  std::vector<std::uint32_t> groups_;  ///< Small groups whose scale has had news.
  double shared_ = 0;                  ///< The largest surprise that one row gave two ids.
  double shock_ = 0;
  JointLine joint_;
};

using Repair = BasicRepair<>;

}  // namespace sagald::detail::sparse
