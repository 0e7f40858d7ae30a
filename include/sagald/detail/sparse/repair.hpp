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
  void drop_row(const Books<Loss>& books, RowNumber k) {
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
    for (const Entry& entry : entries_) {
      Account& account = *entry.account;
      const double share = entry.part / total;
      if (!(share > 0)) continue;
      const bool quick = entry.rows <= kLongLoop;
      if (quick) account.credit += static_cast<std::uint32_t>(visits * std::min(share, 1.0));
      const bool repeated =
          (account.used_lanes >> lane & 1) != 0 && account.credit >= kPassesAMove * entry.rows;
      const bool shared = account.seeding != books.state.ledger.seeding() && quick;
      if (repeated || shared || is_due(books, entry, total)) move(books, entry.cell.id);
    }
    mend_sum(books, total);
  }

  /// Enters row `k` times `sign` in its ids' accounts. Returns its tie: the second largest squared shift, in
  /// sds, that it would give an id.
  template <class Loss>
  double book(const Books<Loss>& books, RowNumber k, double sign) {
    const Design& design = books.target.design;
    const Derivatives at = books.target.derivatives(k);
    const double gain = books.target.typical_gain();
    const double slope = at.slope.mean();
    const double curvature = at.curvature.mean();
    const auto is_rare = [](const Entry& entry) { return entry.rows <= kFewRows && !entry.popular; };
    open(books, design.cells(k));
    double rare = 0;
    double popular = 0;
    double largest = 0;
    double second = 0;
    bool responds = true;
    for (const Entry& entry : entries_) {
      rare += is_rare(entry) ? entry.part : 0;
      popular = std::max(popular, entry.popular ? entry.part : 0);
      second = std::max(second, std::min(largest, entry.part));
      largest = std::max(largest, entry.part);
      responds = responds && books.state.block.responds(entry.cell.id);
    }
    // Rare ids take up their part of the row, and pass on this share of it.
    const double passed = 1 / (1 + gain * curvature * rare);
    for (const Entry& entry : entries_) {
      Account& account = *entry.account;
      const double share = is_rare(entry) ? 1 : passed;
      account.slope += sign * share * entry.cell.value * slope;
      account.bend += share * entry.cell.value * entry.cell.value * curvature;
      account.turnover += std::max(1 / static_cast<double>(entry.rows),
                                   design.weight(k) < account.weight ? design.weight(k) / account.weight : 1);
      if (sign < 0) account.weight -= design.weight(k);
    }
    // The block would claim the part of an id that has no response yet.
    if (responds) popular = std::max(popular, books.state.block.row_variance(k));
    const double pull = (gain * at.slope).square().mean();
    const double surprise = popular * passed * (gain * curvature + passed * pull);
    if (!(surprise < kFeltByAll) && popular > 0)
      books.lag.raise(std::isnan(surprise) ? HUGE_VAL : std::sqrt(surprise));
    return (gain * curvature + pull) * second;
  }

 private:
  static constexpr double kFarDrift = 9;  // In squared sds. If a popular id drifts so far, all others lag.
  static constexpr double kFeltByAll = 0.25;        // A squared shift of a popular id, in sds.
  static constexpr double kTurnoverASquare = 1.25;  // A twentieth of its rows, at the default tolerance.
  static constexpr double kHardTie = 1;             // Moves of one id at a time are slow across it.
  // To move an id with an eighth of the rows is much like a sweep. One with a quarter keeps time with it.
  static constexpr std::size_t kPopularShare = 8;
  static constexpr std::size_t kCommonShare = 4;
  static constexpr double kMostRounds = 4;

  /// One cell of the row in hand.
  struct Entry {
    Cell cell;
    Account* account;
    std::size_t rows;  ///< Its id's.
    double variance;   ///< Its id's, given all others.
    double part;       ///< What it adds to the row's.
    bool popular;
  };

  /// An id's part of a predictor's bias.
  struct Lagging {
    double shift;
    double a_visit;  ///< That over what a move costs.
    Id id;
  };

  /// Brings the cells' accounts up to date and fills `entries_`. Returns the row's variance.
  template <class Loss>
  double open(const Books<Loss>& books, const Cells& cells) {
    const Design& design = books.target.design;
    double total = 0;
    entries_.clear();
    for (const Cell& cell : cells) {
      Account& account = books.state.ledger.open(books.target, cell.id, cell.group);
      const std::size_t rows = design.column(cell.id).size();
      const double variance = account.variance(books.target, cell.group);
      const double part = cell.value * cell.value * variance;
      entries_.push_back({cell, &account, rows, variance, part, kPopularShare * rows >= design.size()});
      total += part;
    }
    return total;
  }

  /// An id with too many rows to move at once is left to the pacer.
  template <class Loss>
  static bool is_due(const Books<Loss>& books, const Entry& entry, double row_variance) {
    const Target<Loss>& target = books.target;
    const auto& [cell, account, rows, variance, part, popular] = entry;
    if (cell.value == 0 || (account->turnover == 0 && account->bend == 0)) return false;
    const double shift = kShiftABias * online_bias(target.tolerance);
    double drift = account->drift(target.typical_gain(), variance);
    if (account->turnover > 0 && drift > kFarDrift && popular) books.lag.raise(std::sqrt(drift));
    // Eight lanes say little of a wall in a tail, so the rows' turnover is a second clock.
    if (account->turnover > kTurnoverASquare * shift * shift &&
        (rows <= kFewRows || shape_of<Loss>(*account, rows, variance,
                                            target.chains.typical_precision(cell.group)) != Shape::narrow))
      return true;
    // A dear move waits for the sweep, unless the row's own sd is at stake.
    if (rows > kLongLoop || kCommonShare * rows >= target.design.size())
      drift *= std::min(1.0, (rows > kLongLoop ? 1 : kCommonShare) * part / row_variance);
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

  /// Ids that share rows lag the same way, so the small shifts of `entries_` add up. The best buys go first.
  template <class Loss>
  void mend_sum(const Books<Loss>& books, double row_variance) {
    double bias = 0;
    shifts_.clear();
    for (const Entry& entry : entries_) {
      const double shift =
          books.target.typical_gain() * entry.cell.value * entry.account->slope * entry.variance;
      if (shift == 0 || entry.rows > kLongLoop) continue;
      bias += shift;
      shifts_.push_back({shift, shift / static_cast<double>(entry.rows + kVisitsAMove), entry.cell.id});
    }
    const double allowed = online_bias(books.target.tolerance) * std::sqrt(row_variance);
    if (!(std::abs(bias) > allowed)) return;
    const double sign = bias > 0 ? 1 : -1;
    std::sort(shifts_.begin(), shifts_.end(), [&](const Lagging& a, const Lagging& b) {
      return std::pair(sign * b.a_visit, a.id) < std::pair(sign * a.a_visit, b.id);
    });
    for (auto next = shifts_.begin(); next != shifts_.end() && sign * bias > allowed; ++next) {
      move(books, next->id);
      bias -= next->shift;
    }
  }

  template <class Loss>
  void mend_row(const Books<Loss>& books, RowNumber k, double tie) {
    const Design& design = books.target.design;
    const double total = open(books, design.cells(k));
    due_.clear();
    for (const Entry& entry : entries_) {
      if (!is_due(books, entry, total)) continue;
      due_.emplace_back(entry.rows, entry.cell.id);
      ColumnLine(design, books.state.chains, entry.cell.id).prefetch_rows();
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

  std::vector<Entry> entries_;
  std::vector<Lagging> shifts_;
  std::vector<double> ties_;
  std::vector<Cavity> cavities_;
  std::vector<std::pair<std::size_t, Id>> due_;
  ColumnMove column_;
  JointMove joint_;
};

using Repair = BasicRepair<>;

}  // namespace sagald::detail::sparse
