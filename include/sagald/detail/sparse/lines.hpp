#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/sparse/design.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
#include <vector>

// Lines through the chains' positions. Along one, the coefficients move by t times a direction, and row k's
// predictor by t d_k. A line has:
//
//     size()                    how many rows it touches, at most
//     members()                 how many coefficients it moves
//     prior(chains)             the slope and the curvature of the prior's energy at t = 0
//     shift(chains, t)          moves the coefficients; returns what d_k, as `rows` now gives it, is times
//     rows(from, to, action)    calls action(k, d_k) for its rows in that range; returns their number
namespace sagald::detail::sparse {

/// A learned sd stays above this share of its prior's scale, so that its precision is finite.
inline constexpr double kLeastScale = 1e-30;

/// One coefficient alone.
class ColumnLine {
 public:
  ColumnLine(const Design& design, const Ensemble& chains, Id id)
      : design_(design), chains_(chains), column_(design.column(id)), id_(id) {}

  [[nodiscard]] std::size_t size() const { return column_.size(); }
  [[nodiscard]] static std::size_t members() { return 1; }

  [[nodiscard]] Expansion prior(const Ensemble& chains) const {
    const Lanes& precision = chains.precision(design_.keys().group(id_));
    return {0.0, precision * chains.value(id_), precision};
  }

  Lanes shift(Ensemble& chains, const Lanes& t) const {
    chains.value(id_) += t;
    return t;
  }

  template <class Action>
  void for_each_member(const Action& action) const {
    action(id_, 1.0);
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    const RowNumber first = design_.first();
    const std::size_t begin = from > first ? column_.count_before(from, first) : 0;
    const std::size_t end = to < design_.end() ? column_.count_before(to, first) : column_.size();
    const std::uint32_t* rows = column_.rows();
    const double* values = column_.values();
    const std::size_t fetch_until = design_.size() > kCachedRows && end > kAhead ? end - kAhead : 0;
    for (std::size_t i = begin; i < end; ++i) {
      if (i < fetch_until) fetch(rows[i + kAhead]);
      action(Column::complete(rows[i], first), values != nullptr ? values[i] : 1.0);
    }
    return end - begin;
  }

  /// Asks for the start of the column, which `prefetch_rows` reads.
  void prefetch_column() const { prefetch(column_.rows(), 1); }

  /// Asks for the first rows, which `rows` cannot ask for in time.
  void prefetch_rows() const {
    if (design_.size() <= kCachedRows) return;
    for (std::size_t i = 0; i < std::min(kAhead, size()); ++i) fetch(column_.rows()[i]);
  }

 private:
  static constexpr std::size_t kAhead = 32;         // Rows whose work covers one miss to memory.
  static constexpr std::size_t kCachedRows = 8192;  // Their predictors and labels fit in a core's own cache.

  void fetch(std::uint32_t low) const {
    const RowNumber k = Column::complete(low, design_.first());
    prefetch(&chains_.predictor(k), 1);
    prefetch(&design_.label(k), 1);
  }

  const Design& design_;
  const Ensemble& chains_;
  const Column& column_;
  Id id_;
};

/// Calls `action(k, sum)` with the sum of each row's cells in one group, each times `value(id)`.
template <class Value, class Action>
std::size_t sum_group(const Design& design, std::uint32_t group, RowNumber from, RowNumber to,
                      const Value& value, const Action& action) {
  std::size_t at = 0;  // Rows are mostly alike, so the search starts where the last one ended.
  for (RowNumber k = from; k < to; ++k) {
    const Cells cells = design.cells(k);
    at = std::min(at, cells.count);
    while (at > 0 && cells.first[at - 1].group >= group) --at;
    while (at < cells.count && cells.first[at].group < group) ++at;
    if (at == cells.count || cells.first[at].group != group) continue;
    Lanes sum = cells.first[at].value * value(cells.first[at].id);
    for (std::size_t i = at + 1; i < cells.count && cells.first[i].group == group; ++i) {
      sum += cells.first[i].value * value(cells.first[i].id);
    }
    action(k, sum);
  }
  return static_cast<std::size_t>(to - from);
}

/// A learned scale and its group's coefficients, all times 1 + t: the non-centred half of Yu and Meng's
/// interweaving (2011). The sd may pass through zero, since its prior and the coefficients' are symmetric.
class StretchLine {
 public:
  StretchLine(const Design& design, const Ensemble& chains, std::uint32_t group)
      : design_(design), chains_(chains), record_(design.groups()[group]), group_(group) {}

  [[nodiscard]] std::size_t size() const { return design_.size(); }
  [[nodiscard]] std::size_t members() const { return record_.members.size(); }

  [[nodiscard]] Expansion prior(const Ensemble& chains) const {
    const Lanes square = (chains.scale(group_) / record_.scale).square();
    return {0.0, square, square};
  }

  Lanes shift(Ensemble& chains, const Lanes& t) const {
    Lanes& scale = chains.value(record_.scale_id);
    const Lanes factor = (scale * (1.0 + t).abs()).if_less(kLeastScale * record_.scale, 1.0, 1.0 + t);
    for (const Id id : record_.members) chains.value(id) *= factor;
    scale *= factor.abs();
    chains.read_scale(design_, group_);
    return 1.0 - factor.inverse();
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    return sum_group(
        design_, group_, from, to, [&](Id id) -> const Lanes& { return chains_.value(id); }, action);
  }

 private:
  const Design& design_;
  const Ensemble& chains_;
  const GroupRecord& record_;
  std::uint32_t group_;
};

/// A few coefficients at once, each by its own amount in each lane. It is always read whole.
template <class = Lazy>
class BasicJointLine {
 public:
  void clear() {
    members_.clear();
    entries_.clear();
  }

  void add(const Design& design, const Ensemble& chains, const Cell& cell, const Lanes& amount) {
    const auto member = static_cast<std::uint32_t>(members_.size());
    members_.push_back({amount, cell.id, cell.group});
    const auto before = static_cast<std::ptrdiff_t>(entries_.size());
    ColumnLine(design, chains, cell.id).rows(design.first(), design.end(), [&](RowNumber k, double value) {
      entries_.push_back({k, value, member});
    });
    merged_.resize(entries_.size());
    std::merge(entries_.begin(), entries_.begin() + before, entries_.begin() + before, entries_.end(),
               merged_.begin(), [](const Entry& a, const Entry& b) { return a.row < b.row; });
    entries_.swap(merged_);
  }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::size_t members() const { return members_.size(); }

  [[nodiscard]] Expansion prior(const Ensemble& chains) const {
    Expansion sum;
    for (const Member& member : members_) {
      const Lanes pull = member.amount * chains.precision(member.group);
      sum.slope += pull * chains.value(member.id);
      sum.curvature += pull * member.amount;
    }
    return sum;
  }

  Lanes shift(Ensemble& chains, const Lanes& t) const {
    for (const Member& member : members_) chains.value(member.id) += t * member.amount;
    return t;
  }

  template <class Action>
  std::size_t rows(RowNumber /*from*/, RowNumber /*to*/, const Action& action) const {
    for (std::size_t i = 0; i < entries_.size();) {
      const RowNumber k = entries_[i].row;
      Lanes sum = 0.0;
      for (; i < entries_.size() && entries_[i].row == k; ++i) {
        sum += entries_[i].value * members_[entries_[i].member].amount;
      }
      action(k, sum);
    }
    return entries_.size();
  }

 private:
  struct Member {
    Lanes amount;
    Id id;
    std::uint32_t group;
  };

  struct Entry {
    RowNumber row;
    double value;
    std::uint32_t member;
  };

  std::vector<Member> members_;
  std::vector<Entry> entries_;
  std::vector<Entry> merged_;
};

using JointLine = BasicJointLine<>;

}  // namespace sagald::detail::sparse
