#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/dense.hpp>
#include <sagald/offline_tempered.hpp>
#include <string>
#include <vector>

#include "../report.hpp"
#include "ranks.hpp"

namespace sagald::bench::shards {

inline constexpr Eigen::Index kColumns = 5;
inline constexpr double kPriorSd = 2.5;

struct Labelled {
  Eigen::VectorXd x;
  double y;
};

/// An intercept and normal columns, with events in about 1 row of 100.
inline std::vector<Labelled> rare_events(std::size_t count) {
  detail::Random random(1);
  std::vector<Labelled> rows(count, {Eigen::VectorXd(kColumns), 0});
  for (auto& [x, y] : rows) {
    random.fill_normal(x);
    x[0] = 1;
    y = static_cast<int>(random.uniform() < LogisticLoss::mean(x[1] + 0.5 * (x[2] - x[3]) - 5.3));
  }
  return rows;
}

inline LogisticRegression part_of(const std::vector<Labelled>& rows, int part, int parts, double prior_sd) {
  LogisticRegression model(kColumns, prior_sd);
  const auto cut = [&](int k) {
    return rows.size() * static_cast<std::size_t>(k) / static_cast<std::size_t>(parts);
  };
  for (std::size_t k = cut(part); k < cut(part + 1); ++k) model.add(rows[k].x, rows[k].y);
  return model;
}

/// Consensus Monte Carlo (Scott, Blocker, Bonassi, Chipman, George and McCulloch, 2016): each shard samples
/// under its share of the prior, and the draws are averaged with the shards' precisions as weights.
inline Eigen::MatrixXd consensus(const std::vector<Labelled>& rows, MPI_Comm ranks, int count,
                                 Eigen::Index draws) {
  const int rank = rank_in(ranks);
  const Options options{static_cast<std::uint64_t>(rank)};
  const Eigen::MatrixXd own =
      OfflineTempered(part_of(rows, rank, count, kPriorSd * std::sqrt(count)), options).draws(draws);
  const auto inverse = [](Eigen::MatrixXd matrix) -> Eigen::MatrixXd {
    Eigen::MatrixXd root = detail::identity_matrix(kColumns);
    detail::factor_upper(matrix);
    detail::divide_by_upper(root, matrix);
    return root.lazyProduct(root.transpose());
  };
  const Eigen::MatrixXd centred = own.colwise() - own.rowwise().mean();
  const Eigen::MatrixXd weight = inverse(centred.lazyProduct(centred.transpose()));
  Eigen::MatrixXd sums(kColumns, kColumns + draws);
  sums << weight, weight.lazyProduct(own);
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), static_cast<int>(sums.size()), MPI_DOUBLE, MPI_SUM, ranks);
  return inverse(sums.leftCols(kColumns)).lazyProduct(sums.rightCols(draws));
}

/// The largest miss of a mean or an sd, in the reference's sds.
inline double error_of(const Eigen::MatrixXd& draws, const Eigen::MatrixXd& reference) {
  double worst = 0;
  for (Eigen::Index j = 0; j < kColumns; ++j) {
    const auto sd = [&](const Eigen::MatrixXd& of) {
      return std::sqrt((of.row(j).array() - of.row(j).mean()).square().mean());
    };
    const double miss = std::max(std::abs(draws.row(j).mean() - reference.row(j).mean()),
                                 std::abs(sd(draws) - sd(reference)));
    worst = std::max(worst, miss / sd(reference));
  }
  return worst;
}

inline void run_errors(Eigen::Index draws) {
  constexpr int kRanks = 4;
  on_ranks(kRanks, [&](MPI_Comm ranks) {
    const int rank = rank_in(ranks);
    const std::vector<Labelled> shuffled = rare_events(50000);
    Eigen::MatrixXd reference(kColumns, kRanks * draws);
    const Eigen::MatrixXd own =
        OfflineTempered(part_of(shuffled, 0, 1, kPriorSd), Options{10 + static_cast<std::uint64_t>(rank), 0})
            .draws(draws);
    MPI_Allgather(own.data(), static_cast<int>(own.size()), MPI_DOUBLE, reference.data(),
                  static_cast<int>(own.size()), MPI_DOUBLE, ranks);
    if (rank == 0) {
      start_table("Error in posterior sds on 50,000 rows and four ranks, from " + whole(draws) + " draws",
                  {"Rows are", "ShardedSagaLD", "Its pool", "Consensus averaging"});
    }
    const auto compare = [&](const std::string& layout, const auto& key) {
      std::vector<Labelled> rows = shuffled;
      std::stable_sort(rows.begin(), rows.end(),
                       [&](const Labelled& a, const Labelled& b) { return key(a) < key(b); });
      Sampler sampler(part_of(rows, rank, kRanks, kPriorSd), ranks);
      sampler.synchronize();
      const Eigen::MatrixXd averaged = consensus(rows, ranks, kRanks, draws);
      if (rank != 0) return;
      print_row({layout, figure(error_of(sampler.draws(draws), reference)),
                 whole(sampler.statistics().pool_size), figure(error_of(averaged, reference))});
    };
    compare("in random order", [](const Labelled& /*row*/) { return 0.0; });
    compare("sorted by a column", [](const Labelled& row) { return row.x[1]; });
    compare("sorted by class", [](const Labelled& row) { return row.y; });
  });
}

}  // namespace sagald::bench::shards
