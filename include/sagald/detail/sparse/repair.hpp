#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/sparse/lag.hpp>
#include <sagald/detail/sparse/moves/centred.hpp>
#include <sagald/detail/sparse/moves/column.hpp>
#include <sagald/detail/sparse/moves/joint.hpp>
#include <sagald/detail/sparse/moves/trade.hpp>
#include <sagald/detail/sparse/scores.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::sparse {

/// The bias, in sds, that draws between sweeps aim to stay under.
inline double online_bias(double tolerance) {
  constexpr double kTolerances = 10;  // The work grows with the inverse square of it.
  return kTolerances * tolerance;
}

/// What repairs work on.
template <class Loss>
struct Books {
  const Target<Loss>& target;
  State& state;
  Lag& lag;
  bool busy;  ///< A long move is under way, so only ids may move.
};

/// Keeps the chains right between sweeps. It is the paper's refresh rule, with each coefficient's own rows
/// for a clock: one is moved when they have changed by a share of their weight, or have shifted it by a share
/// of its sd. What one id cannot mend goes to the `Lag`. Nothing is kept from one call to the next.
template <class = Lazy>
class BasicRepair {
 public:
  /// Books the rows from `first` on, which have just come, and makes the moves that are then due.
  template <class Loss>
  void add_rows(const Books<Loss>& books, RowNumber first) {
    const Design& design = books.target.design;
    const bool learns = design.learned_groups() > 0 || kLearnsNoise<Loss>;
    ties_.clear();
    cavities_.clear();
    for (RowNumber k = first; k < design.end(); ++k) {
      ties_.push_back(book(books, k, 1));
      if (!learns) continue;
      for (const Cell& cell : design.cells(k))
        cavities_.push_back({books.state.ledger[cell.id].pull(), books.state.ledger[cell.id].curvature()});
    }
    const Cavity* cavities = cavities_.data();
    for (RowNumber k = first; k < design.end(); ++k) {
      mend_row(books, k, ties_[static_cast<std::size_t>(k - first)]);
      if (!learns) continue;
      book_scores(books.target, books.state, books.lag, k, 1,
                  [&](std::size_t i, auto& /*at*/) { return cavities[i]; });
      cavities += design.cells(k).count;
      for (const Cell& cell : design.cells(k)) mend_scale(books, cell.group);
    }
    if (cavities_.size() > kLongLoop) cavities_ = {}, cavities_.shrink_to_fit();
  }

  /// Books row `k`, which is about to go. Its ids are moved when they are next asked about.
  template <class Loss>
  static void drop_row(const Books<Loss>& books, RowNumber k) {
    book(books, k, -1);
    const Design& design = books.target.design;
    book_scores(books.target, books.state, books.lag, k, -1, [&](std::size_t i, const Derivatives& at) {
      const Cell& cell = design.cells(k).first[i];
      const Account& account = books.state.ledger[cell.id];
      const Lanes bend = cell.value * cell.value * at.curvature;
      if (design.column(cell.id).size() == 1) return Cavity{0, 0};
      return Cavity{
          account.pull() - (bend * books.state.chains.value(cell.id) - cell.value * at.slope).mean(),
          std::max(0.0, account.curvature() - bend.mean())};
    });
  }

  /// Moves those of these cells' ids that are due, before they are read from `lane`. They share `visits` by
  /// their variances, and an id that has saved enough is moved rather than give out a value twice.
  template <class Loss>
  void ask(const Books<Loss>& books, const Cells& cells, int lane, double visits) {
    constexpr std::size_t kPassesAMove = 3;
    const double total = open(books, cells);
    for (const Cell& cell : cells) {
      Account& account = books.state.ledger[cell.id];
      const std::size_t rows = books.target.design.column(cell.id).size();
      const double share = variance(books, cell) / total;
      if (!(share > 0)) continue;
      if (rows <= kLongLoop) account.credit += static_cast<std::uint32_t>(visits * std::min(share, 1.0));
      const bool repeated = (account.used_lanes >> lane & 1) != 0 && account.credit >= kPassesAMove * rows;
      const bool shared = account.seeding != books.state.ledger.seeding() && rows <= kLongLoop;
      if (repeated || shared || is_due(books, cell, total)) move(books, cell.id);
    }
  }

  /// Enters row `k` times `sign` in its ids' accounts. Returns its tie: the second largest squared shift, in
  /// sds, that it would give an id.
  template <class Loss>
  static double book(const Books<Loss>& books, RowNumber k, double sign) {
    const Design& design = books.target.design;
    const Cells cells = design.cells(k);
    const Derivatives at = books.target.derivatives(k);
    const double gain = books.target.typical_gain();
    const double slope = at.slope.mean();
    const double curvature = at.curvature.mean();
    const auto is_popular = [&](Id id) { return kPopularShare * design.column(id).size() >= design.size(); };
    const auto is_rare = [&](Id id) { return design.column(id).size() <= kFewRows && !is_popular(id); };
    open(books, cells);
    double rare = 0;
    double popular = 0;
    double largest = 0;
    double second = 0;
    bool responds = true;
    for (const Cell& cell : cells) {
      const double own = variance(books, cell);
      rare += is_rare(cell.id) ? own : 0;
      popular = std::max(popular, is_popular(cell.id) ? own : 0);
      second = std::max(second, std::min(largest, own));
      largest = std::max(largest, own);
      responds = responds && books.state.block.responds(cell.id);
    }
    // Rare ids take up their part of the row, and pass on this share of it.
    const double passed = 1 / (1 + gain * curvature * rare);
    for (const Cell& cell : cells) {
      Account& account = books.state.ledger[cell.id];
      const double share = is_rare(cell.id) ? 1 : passed;
      account.slope += sign * share * cell.value * slope;
      account.bend += share * cell.value * cell.value * curvature;
      account.turnover += std::max(1 / static_cast<double>(design.column(cell.id).size()),
                                   design.weight(k) < account.weight ? design.weight(k) / account.weight : 1);
      if (sign < 0) account.weight -= design.weight(k);
    }
    // The block would claim the part of an id that has no response yet.
    if (responds) popular = std::max(popular, books.state.block.row_variance(k));
    const double pull = (gain * at.slope).square().mean();
    const double surprise = popular * passed * (gain * curvature + passed * pull);
    if (!(surprise < (design.nonzeros() <= kFewCells ? kFeltEarly : kFeltByAll)) && popular > 0)
      books.lag.raise(std::isnan(surprise) ? HUGE_VAL : std::sqrt(surprise));
    return (gain * curvature + pull) * second;
  }

 private:
  // A random walk that is reset at ±a has an rms of a / 2.4. The rest of the bias is for the scales.
  static constexpr double kShiftABias = 1.6;
  static constexpr double kFarDrift = 9;      // As of many rows at once: all others feel it in a popular id.
  static constexpr double kFeltByAll = 0.25;  // A squared shift of a popular id, in sds.
  // While a sweep takes a tenth of a millisecond, less will do. Rows that surprise so are then common.
  static constexpr double kFeltEarly = 0.09;
  static constexpr std::size_t kFewCells = 2048;
  static constexpr double kHardTie = 1;  // Moves of one id at a time are slow across it.
  static constexpr std::size_t kPopularShare =
      8;  // To move an id with an eighth of the rows is much like a sweep.
  static constexpr std::size_t kCommonShare =
      4;  // An id with a quarter of the rows keeps time with the sweep.
  static constexpr double kMostRounds = 4;

  /// What the cell adds to its row's variance.
  template <class Loss>
  static double variance(const Books<Loss>& books, const Cell& cell) {
    return cell.value * cell.value * books.state.ledger[cell.id].variance(books.target, cell.group);
  }

  /// Brings the cells' accounts up to date, and returns the sum of their variances.
  template <class Loss>
  static double open(const Books<Loss>& books, const Cells& cells) {
    double sum = 0;
    for (const Cell& cell : cells) {
      books.state.ledger.open(books.target, cell.id, cell.group);
      sum += variance(books, cell);
    }
    return sum;
  }

  /// An id with too many rows to move at once is left to the pacer.
  template <class Loss>
  static bool is_due(const Books<Loss>& books, const Cell& cell, double row_variance) {
    const Target<Loss>& target = books.target;
    const Account& account = books.state.ledger[cell.id];
    if (cell.value == 0 || (account.turnover == 0 && account.bend == 0)) return false;
    const double shift = kShiftABias * online_bias(target.tolerance);
    const std::size_t rows = target.design.column(cell.id).size();
    const double own = account.variance(target, cell.group);
    double drift = account.drift(target.typical_gain(), own);
    if (account.turnover > 0 && drift > kFarDrift && kPopularShare * rows >= target.design.size())
      books.lag.raise(std::sqrt(drift));
    // Eight lanes say little of a wall in a tail, so the rows' turnover is a second clock.
    if (account.turnover > 2 * shift * shift &&
        (rows <= kFewRows || shape_of(target, account, cell.id, cell.group) != Shape::narrow))
      return true;
    // A dear move waits for the sweep, unless the row's own sd is at stake.
    if (rows > kLongLoop || kCommonShare * rows >= target.design.size())
      drift *=
          std::min(1.0, (rows > kLongLoop ? 1 : kCommonShare) * cell.value * cell.value * own / row_variance);
    if (drift <= shift * shift) return false;
    if (rows <= kLongLoop) return true;
    if (books.state.overdue == kNone) books.state.overdue = cell.id;
    if (drift > kFeltByAll) books.lag.raise(std::sqrt(drift));
    return false;
  }

  template <class Loss>
  void move(const Books<Loss>& books, Id id) {
    at_once([&](Pass& pass) { column_.move(books.target, books.state.ledger, id, false, pass); });
    ++books.target.statistics.refreshes;
  }

  template <class Loss>
  void mend_row(const Books<Loss>& books, RowNumber k, double tie) {
    const Design& design = books.target.design;
    const double total = open(books, design.cells(k));
    due_.clear();
    for (const Cell& cell : design.cells(k)) {
      if (!is_due(books, cell, total)) continue;
      due_.emplace_back(design.column(cell.id).size(), cell.id);
      ColumnLine(design, books.state.chains, cell.id).prefetch_rows();
    }
    if (tie > kHardTie) joint_.move(books.target, books.state.ledger, k, total);
    // An id with few rows takes up most of a surprise, so it goes first.
    std::sort(due_.begin(), due_.end());
    for (const auto& [rows, id] : due_) move(books, id);
    // Ids that are tied hand it back and forth.
    for (int round = 1; tie > kHardTie && round <= std::min(kMostRounds, 2 * std::log10(1 + tie)); ++round) {
      for (const auto& [rows, id] : due_) {
        if (!books.busy) move_trades(books, id);
        move(books, id);
      }
    }
  }

  template <class Loss>
  static void move_trades(const Books<Loss>& books, Id id) {
    for (const Trades::Link& link : books.state.trades.links(id)) {
      const Trade& trade = books.state.trades[link.trade];
      const TradeLine line(books.target.design, trade);
      if (trade.alive() && line.members() + line.size() <= kFewRows) move_at_once(books.target, line, {});
    }
  }

  /// A small group's scale need not wait for a sweep.
  template <class Loss>
  static void mend_scale(const Books<Loss>& books, std::uint32_t group) {
    if (books.busy || books.target.design.groups()[group].members.size() > kFewRows ||
        !books.lag.claim_centred_draw(group, online_bias(books.target.tolerance)))
      return;
    at_once([&](Pass& pass) { CentredMove().advance(books.target, books.state, group, pass); });
  }

  std::vector<double> ties_;
  std::vector<Cavity> cavities_;
  std::vector<std::pair<std::size_t, Id>> due_;
  ColumnMove column_;
  JointMove joint_;
};

using Repair = BasicRepair<>;

}  // namespace sagald::detail::sparse
