#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "checking/sample.hpp"
#include "coding/design.hpp"
#include "saving/ledger.hpp"
#include "scoring/forecaster.hpp"

namespace logistic {

/// The posterior after some of the rows.
struct Snapshot {
  std::size_t rows = 0;
  std::vector<double> low;  ///< The 5% quantile of each of a draw's first numbers from its coefficients on.
  std::vector<double> median;
  std::vector<double> high;
};

/// What the stream has brought, whatever the design.
struct History {
  Scoreboard scores;
  std::uint64_t unhealthy = 0;     ///< Draws between rows that the sampler flagged.
  std::size_t last_unhealthy = 0;  ///< The rows before the latest of them.
  std::string reason;
};

/// All of a run but its sampler.
struct State {
  Design design;
  History history;
  std::size_t rows = 0;  ///< Taken so far, though they be forgotten.
  Ledger ledger;
  Sample sample;
  std::vector<double> recent;   ///< `kRecentDraws` of each quantity in turn, in the file's units.
  std::size_t fresh_until = 0;  ///< The row for which those must be drawn anew.
  std::vector<Snapshot> snapshots;
};

}  // namespace logistic
