#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/moves/column.hpp>
#include <sagald/detail/sparse/moves/line.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Shares a surprising row among its ids by their variances. Were they independent and Gaussian before it,
/// this one draw would be exact, however hard the row ties them together.
template <class = Lazy>
class BasicJointMove : public Straight<BasicJointMove<>> {
 public:
  static constexpr std::size_t kVisitsARow = 3;

  /// `variance` is the sum of the cells' own.
  template <class Loss>
  void move(const Target<Loss>& target, const Ledger& ledger, RowNumber k, double variance) {
    members_.clear();
    entries_.clear();
    for (const Cell& cell : target.design.cells(k)) {
      const Lanes amount =
          cell.value / (ledger[cell.id].curvature() * target.gain() + target.chains.precision(cell.group));
      if (target.design.column(cell.id).size() <= kFewRows &&
          cell.value * amount.mean() > kLeastShare * variance)
        add(target.design, target.chains, cell, amount);
    }
    if (members() > 1) move_at_once(target, *this, {Method::exact});
  }

  // It is its own line, which is always read whole.
  [[nodiscard]] std::size_t size() const { return std::min(entries_.size(), kLongLoop); }
  [[nodiscard]] std::size_t members() const { return members_.size(); }

  template <class Action>
  void each_member(std::size_t from, std::size_t to, const Action& action) const {
    for (std::size_t i = from; i < to; ++i) action(members_[i].id, members_[i].group, members_[i].amount);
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
  static constexpr double kLeastShare = 0.02;  // Of the row's variance: less adds nothing.

  struct Member {
    Lanes amount;
    Id id;
    std::uint32_t group;
  };

  struct Entry {
    RowNumber row;
    double value;
    std::size_t member;
  };

  void add(const Design& design, const Chains& chains, const Cell& cell, const Lanes& amount) {
    const auto before = static_cast<std::ptrdiff_t>(entries_.size());
    ColumnLine(design, chains, cell.id).rows(design.first(), design.end(), [&](RowNumber k, auto value) {
      entries_.push_back({k, number(value), members_.size()});
    });
    members_.push_back({amount, cell.id, cell.group});
    merged_.resize(entries_.size());
    std::merge(entries_.begin(), entries_.begin() + before, entries_.begin() + before, entries_.end(),
               merged_.begin(), [](const Entry& a, const Entry& b) { return a.row < b.row; });
    entries_.swap(merged_);
  }

  std::vector<Member> members_;
  std::vector<Entry> entries_;
  std::vector<Entry> merged_;
};

using JointMove = BasicJointMove<>;

}  // namespace sagald::detail::sparse
