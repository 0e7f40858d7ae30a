#pragma once

#include <mpi.h>
#include <unistd.h>

#include <sagald/mpi.hpp>

namespace sagald::bench::shards {

inline constexpr int kMostRanks = 8;
using Sampler = ShardedSagaLD<LogisticRegression>;

inline int rank_in(MPI_Comm ranks) {
  int rank = 0;
  MPI_Comm_rank(ranks, &rank);
  return rank;
}

/// Runs `body(communicator)` on the first `count` ranks. The others wait without spinning.
template <class Body>
void on_ranks(int count, const Body& body) {
  const int rank = rank_in(MPI_COMM_WORLD);
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank < count ? 0 : MPI_UNDEFINED, rank, &part);
  if (rank < count) {
    body(part);
    MPI_Comm_free(&part);
  }
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) ::usleep(20000);
}

/// Until the last rank has finished.
template <class Action>
double seconds_of(MPI_Comm ranks, const Action& action) {
  MPI_Barrier(ranks);
  const double start = MPI_Wtime();
  action();
  MPI_Barrier(ranks);
  return MPI_Wtime() - start;
}

}  // namespace sagald::bench::shards
