#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <sagald/detail/base/long_vector.hpp>
#include <sagald/detail/base/short_vector.hpp>
#include <sagald/detail/sparse/chains.hpp>
#include <utility>
#include <vector>

// A trade raises coefficients of one group and lowers some of another, so that hardly any predictor changes:
// a campaign against its ads, or the intercept against a whole group. Only the priors hold such a direction,
// so moves of single coefficients crawl along it (Papaspiliopoulos, Stumpf-Fétizon and Zanella, arXiv
// 2103.10875).
namespace sagald::detail::sparse {

struct Trade {
  struct Member {
    double amount;
    Id id;
    std::uint32_t group;
  };

  /// A row whose predictor does change.
  struct Exception {
    RowNumber row;
    double amount;
  };

  std::array<std::uint32_t, 2> groups{kNone, kNone};  ///< `kNone` in a record that is not in use.
  bool whole = false;  ///< All of one group against all of the other, with no list of members.
  LongVector<Member> members;
  std::vector<Exception> exceptions;
  double slack = 0;  ///< Each row adds to it, and each exception takes more. Below 0 the trade is given up.

  std::uint32_t tally = kNone;  ///< Scratch, while a row is read.

  [[nodiscard]] bool alive() const {
    return groups[0] != kNone && slack >= 0 && (whole || members.size() > 1);
  }
};

/// Finds trades as rows come. Two ids that first appear in one row start one. A later row that it would
/// change brings a new id that cancels the change, or else is an exception. Any direction gives a valid move,
/// so these rules bear on speed alone.
template <class = Lazy>
class BasicTrades {
 public:
  /// An id's place in a trade.
  struct Link {
    std::uint32_t trade;
    std::uint32_t place;
  };

  [[nodiscard]] std::size_t size() const { return trades_.size(); }
  [[nodiscard]] const Trade& operator[](std::size_t i) const { return trades_[i]; }
  [[nodiscard]] const ShortVector<Link>& links(Id id) const { return links_[id]; }

  void cover_ids(const Design& design) { links_.resize(design.ids()); }

  /// `fresh` holds the cells of row `k` whose ids no earlier row had.
  void add_row(const Design& design, RowNumber k, const std::vector<Cell>& fresh) {
    const Cells cells = design.cells(k);
    extend_found(k, cells, fresh);
    start_found(cells, fresh);
    const std::size_t rows = static_cast<std::size_t>(k - design.first()) + 1;
    if (rows >= next_survey_ && rows <= kLastSurvey) {
      next_survey_ = kSurveyGrowth * rows;
      survey_groups(design, k + 1);
    } else {
      extend_whole(k, cells, design.groups().size());
    }
  }

  void release(Id id) {
    if (id >= links_.size()) return;
    for (const Link& link : std::exchange(links_[id], {})) {
      LongVector<Trade::Member>& members = trades_[link.trade].members;
      members[link.place] = members[members.size() - 1];
      members.resize(members.size() - 1);
      if (link.place < members.size()) find_link(members[link.place].id, link.trade)->place = link.place;
    }
  }

  /// Frees trade `i` if it has been given up, and its exceptions that have been dropped. True if it is alive.
  bool tidy(const Design& design, std::size_t i) {
    Trade& trade = trades_[i];
    const auto number = static_cast<std::uint32_t>(i);
    if (trade.alive()) {
      const auto gone = [&](const Trade::Exception& one) { return one.row < design.first(); };
      auto& all = trade.exceptions;
      all.erase(all.begin(), std::partition_point(all.begin(), all.end(), gone));
      return true;
    }
    if (trade.groups[0] == kNone) return false;
    for (std::size_t place = 0; place < trade.members.size(); ++place) {
      const Id id = trade.members[place].id;
      links_[id].erase(find_link(id, number));
    }
    whole_.erase(std::remove(whole_.begin(), whole_.end(), number), whole_.end());
    trade = Trade{};
    unused_.push_back(number);
    return false;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(unused_, next_survey_);
    archive_each(archive, trades_, [&](Trade& trade) {
      archive(trade.groups, trade.whole, trade.slack);
      archive_each(archive, trade.members, [&](Trade::Member& member) { archive(member.amount, member.id); });
      archive_each(archive, trade.exceptions, [&](Trade::Exception& one) { archive(one.row, one.amount); });
    });
  }

  /// Rebuilds the links after a load. False if the trades cannot be those of rows before `end`.
  bool restore(const Design& design, RowNumber end) {
    cover_ids(design);
    std::vector<bool> listed(size());
    for (const std::uint32_t number : unused_) {
      if (number >= size() || trades_[number].groups[0] != kNone || listed[number]) return false;
      listed[number] = true;
    }
    for (std::uint32_t number = 0; number < size(); ++number) {
      Trade& trade = trades_[number];
      if (listed[number] && trade.members.empty() && trade.exceptions.empty() && !trade.whole) continue;
      if (std::max(trade.groups[0], trade.groups[1]) >= design.groups().size()) return false;
      if (trade.whole) whole_.push_back(number);
      for (std::uint32_t place = 0; place < trade.members.size(); ++place) {
        const Id id = trade.members[place].id;
        if (id >= design.ids() || design.keys().group(id) == kNone) return false;
        if (!links_[id].empty() && links_[id].end()[-1].trade == number) return false;
        links_[id].push_back({number, place});
        trade.members[place].group = design.keys().group(id);
      }
      RowNumber next = 0;
      for (const Trade::Exception& one : trade.exceptions) {
        if (one.row < next || one.row >= end) return false;
        next = one.row + 1;
      }
    }
    return true;
  }

 private:
  // A trade that changes over a quarter of its rows gains little.
  static constexpr double kExceptionCost = 4;
  static constexpr double kFirstSlack = 3;  // Survives one exception, but not two in a row.
  static constexpr double kRounding = 1e-15;
  // Which groups cover the rows is reviewed as the rows quadruple, while that is quick.
  static constexpr std::size_t kSurveyGrowth = 4;
  static constexpr std::size_t kLastSurvey = 16384;

  /// What one row does to one trade.
  struct Tally {
    std::uint32_t trade;
    double change = 0;
    double largest = 0;
    std::array<bool, 2> sides{};
  };

  Link* find_link(Id id, std::uint32_t trade) {
    return std::partition_point(links_[id].begin(), links_[id].end(),
                                [&](const Link& link) { return link.trade < trade; });
  }

  std::uint32_t open(std::uint32_t first_group, std::uint32_t second_group) {
    auto number = static_cast<std::uint32_t>(size());
    if (unused_.empty()) {
      trades_.emplace_back();
    } else {
      number = unused_.back();
      unused_.pop_back();
    }
    trades_[number].groups = {first_group, second_group};
    trades_[number].slack = kFirstSlack;
    return number;
  }

  void join(std::uint32_t number, const Cell& cell, double amount) {
    const Id id = cell.id;
    LongVector<Trade::Member>& members = trades_[number].members;
    links_[id].insert(find_link(id, number), {number, static_cast<std::uint32_t>(members.size())});
    members.push_back({amount, id, cell.group});
  }

  static bool moderate(double amount) {
    return std::abs(amount) <= Design::kLargest && std::abs(amount) >= 1 / Design::kLargest;
  }

  static void add_exception(Trade& trade, RowNumber k, double change, double severity) {
    trade.exceptions.push_back({k, change});
    trade.slack -= kExceptionCost * severity;
  }

  void extend_found(RowNumber k, const Cells& cells, const std::vector<Cell>& fresh) {
    tallies_.clear();
    for (const Cell& cell : cells) {
      for (const Link& link : links_[cell.id]) {
        Trade& trade = trades_[link.trade];
        if (!trade.alive()) continue;
        if (trade.tally == kNone) {
          trade.tally = static_cast<std::uint32_t>(tallies_.size());
          tallies_.push_back({link.trade});
        }
        Tally& tally = tallies_[trade.tally];
        const double term = cell.value * trade.members[link.place].amount;
        tally.change += term;
        tally.largest = std::max(tally.largest, std::abs(term));
        tally.sides[cell.group == trade.groups[0] ? 0 : 1] = true;
      }
    }
    for (const Tally& tally : tallies_) {
      Trade& trade = trades_[tally.trade];
      trade.tally = kNone;
      trade.slack += 1;
      if (std::abs(tally.change) <= kRounding * tally.largest) continue;
      const std::uint32_t missing =
          tally.sides[0] == tally.sides[1] ? kNone : trade.groups[tally.sides[0] ? 1 : 0];
      const auto recruit = std::find_if(fresh.begin(), fresh.end(), [&](const Cell& cell) {
        return cell.group == missing && moderate(tally.change / cell.value);
      });
      if (recruit != fresh.end()) {
        join(tally.trade, *recruit, -tally.change / recruit->value);
      } else {
        // A pair that nearly cancels is worth keeping: an id's intercept and its slope on a raw covariate.
        const double share = tally.change / tally.largest;
        add_exception(trade, k, tally.change, trade.members.size() == 2 ? share * share : 1);
      }
    }
  }

  /// Each new id that is its group's only one in the row pairs with the new ids of the other groups.
  void start_found(const Cells& cells, const std::vector<Cell>& fresh) {
    if (fresh.size() < 2) return;
    const auto alone = [&](const Cell& cell) {
      const auto by_group = [](const Cell& a, const Cell& b) { return a.group < b.group; };
      const auto [begin, end] = std::equal_range(cells.begin(), cells.end(), cell, by_group);
      return end - begin == 1;
    };
    for (const Cell& first : fresh) {
      if (!alone(first)) continue;
      for (const Cell& second : fresh) {
        if (second.group == first.group || (second.group < first.group && alone(second))) continue;
        if (!moderate(first.value / second.value)) continue;
        const std::uint32_t number = open(first.group, second.group);
        join(number, first, 1);
        join(number, second, -first.value / second.value);
      }
    }
  }

  void sum_groups(const Cells& cells, std::size_t groups) {
    sums_.assign(groups, 0);
    for (const Cell& cell : cells) sums_[cell.group] += cell.value;
  }

  void extend_whole(RowNumber k, const Cells& cells, std::size_t groups) {
    sum_groups(cells, groups);
    for (const std::uint32_t number : whole_) {
      Trade& trade = trades_[number];
      if (!trade.alive()) continue;
      trade.slack += 1;
      const double change = sums_[trade.groups[0]] - sums_[trade.groups[1]];
      if (change != 0) add_exception(trade, k, change, 1);
    }
  }

  /// Chains together the groups that sum to 1 in most rows, as factors do. They trade even when crossed.
  void survey_groups(const Design& design, RowNumber end) {
    const std::size_t groups = design.groups().size();
    std::vector<double> misses(groups);
    for (RowNumber k = design.first(); k < end; ++k) {
      sum_groups(design.cells(k), groups);
      for (std::size_t group = 0; group < groups; ++group) misses[group] += sums_[group] == 1 ? 0 : 1;
    }
    for (const std::uint32_t number : whole_) trades_[number].slack = -1;
    const auto rows = static_cast<double>(end - design.first());
    std::uint32_t last = kNone;
    for (std::uint32_t group = 0; group < groups; ++group) {
      if (kExceptionCost * misses[group] > rows) continue;
      if (last != kNone) {
        whole_.push_back(open(last, group));
        trades_[whole_.back()].whole = true;
        trades_[whole_.back()].slack +=
            kExceptionCost * (misses[last] + misses[group]);  // Lasts to the next survey.
      }
      last = group;
    }
    for (RowNumber k = design.first(); k < end; ++k) extend_whole(k, design.cells(k), groups);
  }

  std::deque<Trade> trades_;
  std::vector<std::uint32_t> unused_;
  std::size_t next_survey_ = 1;
  std::vector<std::uint32_t> whole_;
  std::deque<ShortVector<Link>> links_;  ///< By id, each in order of trade.
  std::vector<Tally> tallies_;
  std::vector<double> sums_;
};

using Trades = BasicTrades<>;

}  // namespace sagald::detail::sparse
