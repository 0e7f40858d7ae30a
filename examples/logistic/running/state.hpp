#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coding/coding.hpp"
#include "running/basis.hpp"
#include "running/score.hpp"

namespace logistic {

/// The posterior after some of the rows.
struct Snapshot {
  std::size_t rows = 0;
  Eigen::MatrixXd quantiles;  ///< A row for each coefficient: 5%, 50% and 95%.
};

/// What is settled before the first row.
struct Design {
  std::string method;
  std::uint64_t seed = 0;
  std::optional<double> prior_sd;
  bool synthetic = false;
  Coding coding;
  Basis basis;
  Eigen::VectorXd spread;  ///< Of each coded column.
};

/// What the stream has brought, whatever the design.
struct History {
  Score score;
  std::uint64_t unhealthy = 0;
  std::string reason;
};

/// All of a run but its sampler.
struct State {
  Design design;
  History history;
  std::vector<std::uint64_t> fingerprints;  ///< One for each row in the model.
  std::size_t file_start = 0;               ///< How many of those came before the latest file.
  Eigen::MatrixXd latest_draws;             ///< A ring, in the sampler's coordinates.
  std::vector<Snapshot> snapshots;
};

}  // namespace logistic
