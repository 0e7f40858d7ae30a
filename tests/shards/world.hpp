#pragma once

#include <mpi.h>

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdlib>
#include <sagald/mpi.hpp>
#include <string>

#include "support/catch.hpp"
#include "support/moments.hpp"

// Every test tagged [shards] runs on three ranks at once. They use CHECK and never REQUIRE, since a rank that
// left a test early would keep the others waiting.
namespace sagald::testing {

inline MPI_Comm world() {
  static const bool kStarted =
      MPI_Init(nullptr, nullptr) == MPI_SUCCESS && std::atexit([] { MPI_Finalize(); }) == 0;
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (!kStarted || ranks != 3) FAIL("the tests tagged [shards] need three ranks: use tests/run.sh shards");
  return MPI_COMM_WORLD;
}

inline int own_rank() {
  int rank = 0;
  MPI_Comm_rank(world(), &rank);
  return rank;
}

/// The message of the error, which must be of this type and the same on every rank.
template <class Thrown, class Action>
std::string shared_error(const Action& action) {
  std::string message = "nothing was thrown";
  try {
    action();
  } catch (const Thrown& error) {
    message = error.what();
  }
  std::string first = message;
  first.resize(1000);
  MPI_Bcast(first.data(), 1000, MPI_CHAR, 0, world());
  CHECK(message == first.c_str());
  return message;
}

/// Three independent arms under the prior N(0, I), turned so that every row is dense. An arm's posterior is
/// an integral in one dimension, which needs only its total weight and its weighted sum of labels.
template <class Loss>
class Arms {
 public:
  static constexpr double kPriorSd = 4;

  static Regression<Loss> model() { return {3, kPriorSd}; }

  static Eigen::Vector3d direction(int arm) {
    return Eigen::Vector3d::Unit(arm) - Eigen::Vector3d::Constant(2.0 / 3);
  }

  /// Every rank calls this alike, and `rank` takes the rows.
  template <class Sampler>
  void add(Sampler& sampler, int rank, int arm, double y, int count) {
    if (rank == own_rank()) {
      for (int k = 0; k < count; ++k) sampler.add(direction(arm), y);
    }
    weights_[arm] += count;
    labels_[arm] += y * count;
  }

  template <class Sampler>
  void forget(Sampler& sampler, double factor) {
    sampler.forget(factor);
    weights_ *= factor;
    labels_ *= factor;
  }

  /// The worst miss of the arms' means and sds, beyond the tolerance, in standard errors.
  template <class Sampler>
  double errors_off(Sampler& sampler, Eigen::Index count) const {
    Eigen::MatrixXd draws = sampler.draws(count);
    for (Eigen::Index i = 0; i < count; ++i) draws.col(i).array() -= draws.col(i).sum() * 2 / 3;
    CHECK(static_cast<double>(sampler.statistics().unhealthy_draws) <= 0.01 * static_cast<double>(count));
    return standard_errors_off(draws, truth(), sampler.options().tolerance);
  }

 private:
  [[nodiscard]] Moments truth() const {
    Eigen::VectorXd mean(3);
    Eigen::VectorXd sd(3);
    const Eigen::ArrayXd z = Eigen::ArrayXd::LinSpaced(40001, -25, 25);
    for (int arm = 0; arm < 3; ++arm) {
      const double y = weights_[arm] > 0 ? labels_[arm] / weights_[arm] : 0;
      Eigen::ArrayXd density = z.square() / (2 * kPriorSd * kPriorSd);
      for (Eigen::Index i = 0; i < z.size(); ++i) density[i] += weights_[arm] * Loss().value(z[i], y);
      density = (density.minCoeff() - density).exp();
      mean[arm] = (density * z).sum() / density.sum();
      sd[arm] = std::sqrt((density * (z - mean[arm]).square()).sum() / density.sum());
    }
    return exact_moments(mean, sd);
  }

  Eigen::Array3d weights_ = Eigen::Array3d::Zero();
  Eigen::Array3d labels_ = Eigen::Array3d::Zero();
};

using ShardedLogistic = ShardedSagaLD<LogisticRegression>;

/// Rank 0 gets nothing, rank 1 the failures and rank 2 the successes. Arm 1 has so few that its mean lies
/// 0.09 sd from its mode. Arm 2 has three rows, all on one rank and none a success.
template <class Loss, class Sampler>
Arms<Loss> add_sorted_rows(Sampler& sampler) {
  Arms<Loss> arms;
  arms.add(sampler, 1, 0, 0, 14000);
  arms.add(sampler, 1, 1, 0, 30000);
  arms.add(sampler, 2, 0, 1, 6000);
  arms.add(sampler, 2, 1, 1, 30);
  arms.add(sampler, 2, 2, 0, 3);
  return arms;
}

}  // namespace sagald::testing
