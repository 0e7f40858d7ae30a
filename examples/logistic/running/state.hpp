#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "coding/design.hpp"
#include "running/score.hpp"
#include "saving/ledger.hpp"

namespace logistic {

/// The posterior after some of the rows.
struct Snapshot {
  std::size_t rows = 0;
  std::vector<double> low;  ///< The 5% quantile of each of the first coefficients.
  std::vector<double> median;
  std::vector<double> high;
};

/// What the stream has brought, whatever the design.
struct History {
  Score score;
  std::uint64_t unhealthy = 0;
  std::string reason;
};

/// Each row is predicted from this many draws.
inline constexpr std::size_t kRecentDraws = 16;

/// All of a run but its sampler.
struct State {
  Design design;
  History history;
  std::size_t rows = 0;  ///< Taken so far, though they be forgotten.
  Ledger ledger;
  std::vector<double> recent;   ///< `kRecentDraws` of each quantity in turn, in the file's units.
  std::size_t fresh_until = 0;  ///< The row for which those must be drawn anew.
  std::vector<Snapshot> snapshots;
};

}  // namespace logistic
