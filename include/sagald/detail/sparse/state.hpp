#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/sparse/dense_block.hpp>
#include <sagald/detail/sparse/ensemble.hpp>
#include <sagald/detail/sparse/ledger.hpp>
#include <sagald/detail/sparse/trades.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// All that the sampler keeps for each id and each row, kept in step with the design.
template <class = Lazy>
struct BasicState {
  Ensemble chains;
  Ledger ledger;
  Trades trades;
  DenseBlock block;

  void cover_ids(const Design& design) {
    if (chains.ids() == design.ids()) return;
    chains.cover_ids(design);
    ledger.cover_ids(design);
    trades.cover_ids(design);
    block.cover_ids(design);
  }

  /// Takes in the next row. A new id starts as `start(cell)`.
  template <class Start>
  void append_row(const Design& design, const Start& start) {
    const RowNumber k = chains.end();
    fresh_.clear();
    for (const Cell& cell : design.cells(k)) {
      Account& account = ledger[cell.id];
      account.reach = std::max(account.reach, std::abs(cell.value));
      if (account.known()) continue;
      account.standing = Standing::known;
      account.fade = design.fade();
      chains.value(cell.id) = start(cell);
      fresh_.push_back(cell);
    }
    chains.append_row(design);
    trades.add_row(design, k, fresh_);
    block.append_row(design, k);
  }

  void release(Id id) {
    if (id < chains.ids()) chains.value(id) = 0.0;
    ledger.release(id);
    trades.release(id);
    block.release(id);
  }

  void drop_before(RowNumber first) {
    chains.drop_before(first);
    block.drop_before(first);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    chains.archive_state(archive);
    ledger.archive_state(archive);
    trades.archive_state(archive);
    block.archive_state(archive);
  }

  /// Finishes a load, which did not see the design. False if the two do not belong together.
  bool restore(const Design& design) {
    if (!chains.suits(design) || ledger.size() != chains.ids() || !block.suits(design, chains)) return false;
    for (const GroupRecord& group : design.groups()) {
      if (group.learned() && group.scale_id >= chains.ids()) return false;
    }
    for (RowNumber k = design.first(); k < chains.end(); ++k) {
      for (const Cell& cell : design.cells(k)) {
        if (cell.id >= ledger.size() || !ledger[cell.id].known()) return false;
      }
    }
    chains.read_scales(design);
    return trades.restore(design, chains.end());
  }

 private:
  std::vector<Cell> fresh_;
};

using State = BasicState<>;

}  // namespace sagald::detail::sparse
