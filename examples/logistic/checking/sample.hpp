#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/row.hpp"

namespace logistic {

/// All of a stream's rows, or an even sample of them. Which are kept depends only on their numbers, so a
/// resumed run has the same.
struct Sample {
  struct Kept {
    std::size_t number = 0;
    Row row;
  };

  std::vector<Kept> rows;                 ///< In the stream's order.
  std::uint64_t bar = ~std::uint64_t{0};  ///< The highest lot that is kept.
  std::size_t entries = 0;
  bool from_start = true;  ///< False if the run began in a release that kept none.

  /// Steele, Lea and Flood's SplitMix64.
  static std::uint64_t lot_of(std::size_t number) {
    std::uint64_t lot = (std::uint64_t{number} + 1) * 0x9e3779b97f4a7c15U;
    lot = (lot ^ (lot >> 30U)) * 0xbf58476d1ce4e5b9U;
    lot = (lot ^ (lot >> 27U)) * 0x94d049bb133111ebU;
    return lot ^ (lot >> 31U);
  }

  /// Rows before `oldest` are no longer needed.
  void offer(std::size_t number, const Row& row, std::size_t oldest) {
    constexpr std::size_t kMostRows = 16384;  // Half as many show a dispersion that is a tenth too large.
    constexpr std::size_t kMostEntries = 1U << 20U;
    if (lot_of(number) > bar) return;
    rows.push_back({number, row});
    entries += row.x.size();
    const bool full = rows.size() >= kMostRows || entries >= kMostEntries;
    if (!full && rows[rows.size() / 2].number >= oldest) return;
    if (full) bar /= 2;
    const auto goes = [&](const Kept& kept) { return kept.number < oldest || lot_of(kept.number) > bar; };
    rows.erase(std::remove_if(rows.begin(), rows.end(), goes), rows.end());
    entries = 0;
    for (const Kept& kept : rows) entries += kept.row.x.size();
  }
};

}  // namespace logistic
