#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "../report.hpp"
#include "ranks.hpp"

namespace sagald::bench::shards {

inline double peak_megabytes() {
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1e6 * 1024;
}

/// The paper's stream: an intercept and binary columns, a quarter of them on, with standard normal
/// coefficients.
class Source {
 public:
  Source(Eigen::Index dimension, std::uint64_t seed) : random_(seed + 1), truth_(dimension), x_(dimension) {
    detail::Random(0).fill_normal(truth_);
    truth_ *= std::sqrt(21.0 / static_cast<double>(dimension));
  }

  void add_to(Sampler& sampler, long rows) {
    for (long k = 0; k < rows; ++k) {
      std::uint64_t bits = 0;
      for (Eigen::Index j = 0; j < x_.size(); ++j, bits >>= 2U) {
        if (j % 32 == 0) bits = random_.bits();
        x_[j] = static_cast<int>(j == 0 || (bits & 3U) == 0);
      }
      sampler.add(x_, static_cast<int>(random_.uniform() < LogisticLoss::mean(x_.dot(truth_))));
    }
  }

 private:
  detail::Random random_;
  Eigen::VectorXd truth_;
  Eigen::VectorXd x_;
};

struct Fit {
  double add_seconds = 0;
  double synchronize_seconds = 0;
  ShardStatistics statistics;
};

/// The same rows on any number of ranks: an eighth comes from each of eight seeds.
inline Fit fit(Sampler& sampler, MPI_Comm ranks, int count, long rows) {
  Fit cost;
  cost.add_seconds = seconds_of(ranks, [&] {
    for (int part = rank_in(ranks); part < kMostRanks; part += count) {
      Source(sampler.model().dimension(), static_cast<std::uint64_t>(part))
          .add_to(sampler, rows / kMostRanks);
    }
  });
  cost.synchronize_seconds = seconds_of(ranks, [&] { sampler.synchronize(); });
  cost.statistics = sampler.statistics();
  return cost;
}

inline std::string kilobytes(std::uint64_t bytes, double share = 1) {
  return figure(share * static_cast<double>(bytes) / 1e3);
}

/// From many ranks to few, so that each case sets a new peak of memory.
inline void run_ranks(long rows, int repeats) {
  const bool first = rank_in(MPI_COMM_WORLD) == 0;
  const double idle = peak_megabytes();
  std::vector<std::pair<Fit, double>> table;  // And the peak of memory.
  for (const int count : {8, 4, 2, 1}) {
    on_ranks(count, [&](MPI_Comm ranks) {
      Fit best{HUGE_VAL, HUGE_VAL, {}};
      double memory = 0;
      for (int repeat = 0; repeat < (count <= 2 ? repeats : 1); ++repeat) {
        Sampler sampler(LogisticRegression(21, 1.0), ranks);
        const Fit cost = fit(sampler, ranks, count, rows);
        best = {std::min(best.add_seconds, cost.add_seconds),
                std::min(best.synchronize_seconds, cost.synchronize_seconds), cost.statistics};
        if (repeat == 0) memory = peak_megabytes() - idle;
      }
      table.emplace_back(best, memory);
    });
  }
  if (!first) return;
  start_table("A fit of " + whole(rows) + " rows of 21 coefficients, as rank 0 sees it",
              {"Ranks", "Fit, s", "Speed-up", "Making and adding the rows, s", "Speed-up of both", "Peak MB",
               "kB sent", "kB received", "Rounds"});
  const Fit& one = table.back().first;
  int count = 1;
  for (auto row = table.rbegin(); row != table.rend(); ++row, count *= 2) {
    const auto& [add, synchronize, statistics] = row->first;
    print_row({whole(count), figure(synchronize), figure(one.synchronize_seconds / synchronize), figure(add),
               figure((one.add_seconds + one.synchronize_seconds) / (add + synchronize)), whole(row->second),
               kilobytes(statistics.bytes_sent), kilobytes(statistics.bytes_received),
               whole(statistics.rounds)});
  }
}

inline void run_sizes(long most_rows) {
  constexpr int kRanks = 2;
  constexpr int kRounds = 500;
  constexpr int kDraws = 5000;
  const bool first = rank_in(MPI_COMM_WORLD) == 0;
  if (first) {
    start_table("On two ranks: the first synchronize, later ones after 5 new rows on each rank, and a draw",
                {"Rows", "d", "Pool", "Passes", "First, s", "First, kB received", "Later, µs",
                 "Later, kB received", "Draw, µs"});
  }
  for (const auto& size : {std::pair(most_rows / 1000, 21),
                           {most_rows / 100, 21},
                           {most_rows / 10, 21},
                           {most_rows, 21},
                           {most_rows / 10, 101}}) {
    on_ranks(kRanks, [&](MPI_Comm ranks) {
      const auto [rows, dimension] = size;
      Sampler sampler(LogisticRegression(dimension, 1.0), ranks);
      const Fit cost = fit(sampler, ranks, kRanks, rows);
      const double draws = seconds_of(ranks, [&] { sampler.draws(kDraws); });
      Source source(dimension, static_cast<std::uint64_t>(kMostRanks + rank_in(ranks)));
      const double later = seconds_of(ranks, [&] {
        for (int round = 0; round < kRounds; ++round) {
          source.add_to(sampler, 5);
          sampler.synchronize();
        }
      });
      const ShardStatistics& fitted = cost.statistics;
      if (!first) return;
      print_row({whole(rows), whole(dimension), whole(fitted.pool_size),
                 figure(kRanks * static_cast<double>(fitted.gradient_calls) / static_cast<double>(rows)),
                 figure(cost.synchronize_seconds), kilobytes(fitted.bytes_received),
                 figure(1e6 * later / kRounds),
                 kilobytes(sampler.statistics().bytes_received - fitted.bytes_received, 1.0 / kRounds),
                 figure(1e6 * draws / kDraws)});
    });
  }
}

}  // namespace sagald::bench::shards
