#include <cmath>
#include <limits>

#include "world.hpp"

namespace sagald::testing {
namespace {

/// Five standard errors of so many independent draws are 0.035 sd.
constexpr Eigen::Index kShardDraws = unless_sanitized(20000, 2000);

}  // namespace

TEMPLATE_TEST_CASE("every rank draws from the posterior of sorted, uneven shards", "[shards]", LogisticLoss,
                   PoissonLoss) {
  ShardedSagaLD sampler(Arms<TestType>::model(), world());
  CHECK(Arms<TestType>().errors_off(sampler, kShardDraws) < 5);  // The prior.
  const Arms<TestType> arms = add_sorted_rows<TestType>(sampler);
  sampler.synchronize();
  CHECK(sampler.statistics().rows == 50033);
  CHECK(sampler.statistics().pool_size < 5000);
  const std::uint64_t rounds = sampler.statistics().rounds;
  CHECK(arms.errors_off(sampler, 20000) < 5);
  CHECK(sampler.statistics().rounds == rounds);
  CHECK(sampler.statistics().draws == kShardDraws + 20000);
}

TEST_CASE("draws follow a stream through every way of synchronising", "[shards]") {
  ShardedLogistic sampler(Arms<LogisticLoss>::model(), world());
  Arms<LogisticLoss> arms;
  const auto step = [&](int arm, int failures, int successes) {
    CAPTURE(arm, failures, successes);
    arms.add(sampler, arm, arm, 0, failures);
    arms.add(sampler, (arm + 1) % 3, arm, 1, successes);
    sampler.synchronize();
    CHECK(arms.errors_off(sampler, kShardDraws) < 5);
    return sampler.statistics().pool_size;
  };
  CHECK(step(0, 5, 1) == 6);  // On small data the pool is every row.
  CHECK(step(1, 200, 0) == 206);
  const auto summarised = step(0, 20000, 9000);
  CHECK(summarised < 3000);
  CHECK(step(0, 10, 5) == summarised + 15);
  CHECK(step(0, 4000, 1800) < summarised + 1000);
  step(2, 2, 0);    // A level that no rank has seen.
  step(1, 0, 1);    // The first success of an arm at a wall.
  step(0, 0, 600);  // A shift of 5 sds.
  step(2, 40000, 9000);
}

TEST_CASE("the first draw from a new pool is as good as any", "[shards][slow]") {
  struct Renewing {
    ShardedLogistic sampler{Arms<LogisticLoss>::model(), world()};

    [[nodiscard]] const Options& options() const { return sampler.options(); }
    [[nodiscard]] const Statistics& statistics() const { return sampler.statistics(); }

    Eigen::MatrixXd draws(Eigen::Index count) {
      Eigen::MatrixXd firsts(3, count);
      for (Eigen::Index i = 0; i < count; ++i) {
        sampler.forget(1 - 1e-12);  // Any forgetting starts the pool's fit anew.
        sampler.synchronize();
        firsts.col(i) = sampler.draw();
      }
      return firsts;
    }
  } renewing;
  const Arms<LogisticLoss> arms = add_sorted_rows<LogisticLoss>(renewing.sampler);
  CHECK(arms.errors_off(renewing, 4000) < 5);
}

TEST_CASE("ranks draw independently with one seed, and one rank draws as OnlineSagaLD does", "[shards]") {
  const Options options{7, 0.01};
  ShardedLogistic all(Arms<LogisticLoss>::model(), world(), options);
  ShardedLogistic alone(Arms<LogisticLoss>::model(), MPI_COMM_SELF, options);
  OnlineSagaLD online(Arms<LogisticLoss>::model(), options);
  for (int k = 0; k < 60; ++k) {
    const Eigen::Vector3d x(1, std::sin(k), std::cos(3 * k));
    all.add(x, k % 2);
    alone.add(x, k % 2);
    online.add(x, k % 2);
    if (k % 7 != 0) continue;
    alone.synchronize();
    CHECK(alone.draws(2) == online.draws(2));
  }
  all.synchronize();
  constexpr int kDraws = unless_sanitized(20000, 4000);
  Eigen::VectorXd own = all.draws(kDraws).row(0);
  own = (own.array() - own.mean()).matrix().normalized();
  Eigen::MatrixXd every(kDraws, 3);
  MPI_Allgather(own.data(), kDraws, MPI_DOUBLE, every.data(), kDraws, MPI_DOUBLE, world());
  CHECK(std::abs(own.dot(every.col((own_rank() + 1) % 3))) < 5 / std::sqrt(kDraws));
}

TEST_CASE("raw columns, a flat prior and a tolerance of 0 are sharded too", "[shards]") {
  // A timestamp and an intercept: the prior is flat, so centring the column changes no predictor's posterior.
  constexpr double kEpoch = 1.7e9;
  const double flat = std::numeric_limits<double>::infinity();
  const double tolerance = GENERATE(0.01, 0.0);
  const int count = tolerance > 0 ? 20000 : 1000;
  ShardedLogistic sampler(LogisticRegression(2, flat), world(), Options{1, tolerance});
  // Two times, with 30% and 60% successes: each one's log odds is that of a beta variable.
  for (int k = 0; k < count && own_rank() > 0; ++k) {
    sampler.add(Eigen::Vector2d(1, kEpoch + 1e5 * own_rank()), k % 10 < 3 * own_rank() ? 1 : 0);
  }
  sampler.synchronize();
  CHECK((tolerance > 0 ? sampler.statistics().pool_size < 1000 : sampler.statistics().pool_size == 2000));
  const Eigen::MatrixXd z =
      Eigen::MatrixXd{{1, kEpoch + 1e5}, {1, kEpoch + 2e5}}.lazyProduct(sampler.draws(kShardDraws));
  const Eigen::ArrayXd successes = Eigen::Array2d(0.3, 0.6) * count;
  const Eigen::ArrayXd failures = count - successes;
  const Moments truth =
      exact_moments(((successes - 0.5) / (failures - 0.5)).log(), (1 / successes + 1 / failures).sqrt());
  CHECK(standard_errors_off(z, truth, 0.01) < 5);
}

TEST_CASE("linear regression needs no pool, with its noise known or learned", "[shards]") {
  ShardedSagaLD known(Arms<GaussianLoss>::model(), world());
  const Arms<GaussianLoss> arms = add_sorted_rows<GaussianLoss>(known);
  known.synchronize();
  CHECK(known.statistics().pool_size == 0);
  CHECK(arms.errors_off(known, 2 * kShardDraws) < 5);

  const Regression model(3, 4.0, UnknownNoiseLoss(LearnedScale{2}));
  ShardedSagaLD learned(model, world());
  OnlineSagaLD online(model);
  for (int k = 0; k < 90; ++k) {
    const Eigen::Vector3d x(1, std::sin(k), std::cos(3 * k));
    const RowOptions options{1 + k % 2 / 2.0, k / 50.0};
    online.add(x, x.sum() + std::sin(k * k), options);
    if (k % 4 % 3 == own_rank()) learned.add(x, x.sum() + std::sin(k * k), options);
    if (k % 40 != 0) continue;
    online.forget(0.7);
    learned.forget(0.7);
    learned.synchronize();
  }
  learned.synchronize();
  CHECK(learned.statistics().pool_size == 4);
  CHECK(standard_errors_off(learned.draws(2 * kShardDraws), moments_of(online.draws(2 * kShardDraws))) < 5);
}

TEST_CASE("forgetting gives the weighted posterior, and bounds each shard", "[shards]") {
  ShardedLogistic sampler(Arms<LogisticLoss>::model(), world());
  Arms<LogisticLoss> arms = add_sorted_rows<LogisticLoss>(sampler);
  sampler.synchronize();
  for (const double factor : {0.9, 0.2, 1e-3, 0.5, 0.0}) {
    CAPTURE(factor);
    arms.add(sampler, 0, 0, 1, 3);
    arms.forget(sampler, factor);
    arms.add(sampler, 1, 1, 1, 1);
    sampler.synchronize();
    CHECK(arms.errors_off(sampler, kShardDraws) < 5);
  }
  CHECK(sampler.statistics().rows == 1);

  for (int round = 0; round < 100; ++round) {
    arms.forget(sampler, 0.3);
    arms.add(sampler, 0, 0, 0, 700);
    arms.add(sampler, 1, 0, 1, 300 + round);
    sampler.synchronize();
  }
  CHECK(sampler.statistics().rows < 40000);
  CHECK(arms.errors_off(sampler, kShardDraws) < 5);
}

}  // namespace sagald::testing
