#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/sparse/design.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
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
  };

  /// A row whose predictor does change.
  struct Exception {
    RowNumber row;
    double amount;
  };

  std::array<std::uint32_t, 2> groups{kNone, kNone};  ///< `kNone` in a record that is not in use.
  bool whole = false;  ///< All of one group against all of the other, with no list of members.
  std::vector<Member> members;
  std::vector<Exception> exceptions;
  double slack = 0;  ///< Each row adds to it, and each exception takes more. Below 0 the trade is given up.

  std::uint32_t tally = kNone;  ///< Scratch, while a row is read.

  [[nodiscard]] bool alive() const {
    return groups[0] != kNone && slack >= 0 && (whole || members.size() > 1);
  }
};

class TradeLine {
 public:
  TradeLine(const Design& design, const Trade& trade) : design_(design), trade_(trade) {}

  [[nodiscard]] std::size_t size() const { return trade_.exceptions.size(); }
  [[nodiscard]] std::size_t members() const {
    return trade_.whole ? side(0).size() + side(1).size() : trade_.members.size();
  }

  template <class Action>
  void for_each_member(const Action& action) const {
    for (const Trade::Member& member : trade_.members) action(member.id, member.amount);
    if (!trade_.whole) return;
    for (const Id id : side(0)) action(id, 1.0);
    for (const Id id : side(1)) action(id, -1.0);
  }

  [[nodiscard]] Expansion prior(const Ensemble& chains) const {
    Expansion sum;
    for_each_member([&](Id id, double amount) {
      const Lanes pull = amount * chains.precision(design_.keys().group(id));
      sum.slope += pull * chains.value(id);
      sum.curvature += pull * amount;
    });
    return sum;
  }

  Lanes shift(Ensemble& chains, const Lanes& t) const {
    for_each_member([&](Id id, double amount) { chains.value(id) += amount * t; });
    return t;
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

}  // namespace sagald::detail::sparse
