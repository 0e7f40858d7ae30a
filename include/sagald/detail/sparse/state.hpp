#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/detail/sparse/chains.hpp>
#include <sagald/detail/sparse/dense_block.hpp>
#include <sagald/detail/sparse/ledger.hpp>
#include <sagald/detail/sparse/trades.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// All that the moves share, kept in step with the design.
template <class = Lazy>
struct BasicState {
  Chains chains;
  Ledger ledger;
  Trades trades;
  DenseBlock block;
  Chunked<AlignedLanes> proposed;  ///< By id: a change that a move under way has proposed.
  /// By learned sd: its fraction of missing information, which a draw given the coefficients does not see.
  std::vector<double> missing;
  /// By group: how far a scale can step with its coefficients carried along, as a share of its prior's scale.
  std::vector<double> strides;
  /// By group: how the fixed effects follow its scale. See moves/attenuation.hpp.
  std::vector<double> powers;

  Id overdue = kNone;  ///< An id that is due, and has too many rows to move at once.

  std::uint64_t sweeps = 0;
  std::uint64_t sweeps_since_change = 0;
  bool far_off = false;  ///< The chains may be far from the posterior, so no fit to them lasts.

  void cover_ids(const Design& design) {
    missing.resize(design.groups().size() + 1, 1);
    strides.resize(design.groups().size(), 0.25);
    powers.resize(design.groups().size(), 0);
    if (chains.ids() == design.ids()) return;
    chains.cover_ids(design);
    ledger.cover_ids(design);
    trades.cover_ids(design);
    block.cover_ids(design);
    if (design.learned_groups() > 0) proposed.resize(design.ids(), AlignedLanes{0.0});
  }

  /// Takes in the next row. A new id starts as `start(cell)`.
  template <class Loss, class Start>
  void append_row(const Target<Loss>& target, const Start& start) {
    const Design& design = target.design;
    const RowNumber k = chains.end();
    fresh_.clear();
    for (const Cell& cell : design.cells(k)) {
      Account& account = ledger.open(target, cell.id, cell.group);
      account.reach = std::max(account.reach, std::abs(cell.value));
      account.weight += design.weight(k);
      if (account.known) continue;
      account.known = true;
      chains.value(cell.id) = start(cell);
      fresh_.push_back(cell);
    }
    chains.append_row(target.fresh_predictor(k));
    trades.add_row(design, k, fresh_);
    block.append_row(design, k);
  }

  void release(Id id) {
    if (id >= chains.ids()) return;
    chains.value(id) = 0.0;
    ledger[id] = {};
    trades.release(id);
    block.release(id);
    if (id < proposed.size()) proposed[id]->lanes = 0.0;
  }

  void drop_before(RowNumber first) {
    chains.drop_before(first);
    block.images.drop_before(first);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    chains.archive_state(archive);
    ledger.archive_state(archive);
    trades.archive_state(archive);
    block.archive_state(archive);
    archive_each(archive, proposed, [&](AlignedLanes* change) { archive_lanes(archive, change->lanes); });
    archive(missing, strides, powers, overdue, sweeps, sweeps_since_change, far_off);
  }

  /// Finishes a load, which did not see the design. False if the two do not belong together.
  template <class Loss>
  bool restore(const Target<Loss>& target) {
    const Design& design = target.design;
    if (!chains.suits(design) || (overdue != kNone && overdue >= chains.ids()) ||
        ledger.size() != chains.ids() || !block.suits(design, chains) ||
        (design.learned_groups() > 0 && proposed.size() != chains.ids()) || missing.size() != target.sds() ||
        strides.size() != design.groups().size() || powers.size() != strides.size())
      return false;
    bool covered = true;
    target.each_learned([&](std::size_t sd) { covered = covered && target.sd_id(sd) < chains.ids(); });
    if (!covered) return false;
    for (RowNumber k = design.first(); k < chains.end(); ++k) {
      for (const Cell& cell : design.cells(k)) {
        if (cell.id >= ledger.size() || !ledger[cell.id].known) return false;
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
