#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstdint>
#include <sagald/statistics.hpp>

namespace sagald {

/// What one rank of a `ShardedSagaLD` reports.
struct ShardStatistics : Statistics {
  // Totals since the sampler was made.
  std::uint64_t synchronizations = 0;
  std::uint64_t rounds = 0;          ///< Collective calls.
  std::uint64_t bytes_sent = 0;      ///< Handed to those calls; MPI's own relaying is not counted.
  std::uint64_t bytes_received = 0;  ///< Returned by them.

  // As of the last `synchronize`.
  std::uint64_t rows = 0;       ///< On all ranks.
  std::uint64_t pool_size = 0;  ///< Rows of which every rank holds a copy.
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
