#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace logistic {

/// The fingerprints of the rows that a run has taken. One that forgets keeps only the latest, and those with
/// which each file began.
struct Ledger {
  std::size_t file_start = 0;  ///< How many rows came before the latest file.
  std::size_t dropped = 0;     ///< How many came before `latest`.
  std::vector<std::uint64_t> latest;
  std::vector<std::uint64_t> early_rows;  ///< In order.
  std::vector<std::uint64_t> early_fingerprints;

  /// True also if the row's fingerprint is no longer known.
  [[nodiscard]] bool allows(std::size_t row, std::uint64_t fingerprint) const {
    if (row >= dropped) return latest[row - dropped] == fingerprint;
    const auto found = std::lower_bound(early_rows.begin(), early_rows.end(), row);
    return found == early_rows.end() || *found != row ||
           early_fingerprints[static_cast<std::size_t>(found - early_rows.begin())] == fingerprint;
  }

  void trim() {
    constexpr std::size_t kLatestKept = 32768;
    constexpr std::size_t kEarlyKept = 64;  // So many rows, even of few values, do not match by chance.
    if (latest.size() < 2 * kLatestKept) return;
    for (std::size_t i = 0; i < kLatestKept; ++i, ++dropped) {
      if (dropped >= kEarlyKept && (dropped < file_start || dropped >= file_start + kEarlyKept)) continue;
      early_rows.push_back(dropped);
      early_fingerprints.push_back(latest[i]);
    }
    latest.erase(latest.begin(), latest.begin() + kLatestKept);
  }
};

}  // namespace logistic
