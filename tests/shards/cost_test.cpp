#include <cstdint>

#include "world.hpp"

namespace sagald::testing {
namespace {

void add_normal_rows(ShardedLogistic& sampler, int count, detail::Random& random) {
  Eigen::VectorXd x(4);
  for (int k = 0; k < count; ++k) {
    random.fill_normal(x);
    sampler.add(x, random.uniform() < LogisticLoss::mean(x.sum() / 2) ? 1 : 0);
  }
}

}  // namespace

TEST_CASE("the pool of a smooth posterior is a small share of its rows", "[shards]") {
  detail::Random random(static_cast<std::uint64_t>(own_rank()));
  ShardedLogistic sampler(LogisticRegression(4, 2.5), world());
  add_normal_rows(sampler, 2000, random);
  sampler.synchronize();
  CHECK(sampler.statistics().pool_size < 400);
}

TEST_CASE("traffic does not grow with the rows, nor a later synchronize with the shard", "[shards]") {
  detail::Random random(static_cast<std::uint64_t>(own_rank()));
  std::uint64_t first_bytes = 0;
  for (const int rows : {8000, 64000}) {
    CAPTURE(rows);
    ShardedLogistic sampler(LogisticRegression(4, 2.5), world());
    add_normal_rows(sampler, rows, random);
    sampler.synchronize();
    const ShardStatistics fitted = sampler.statistics();
    CHECK(fitted.gradient_calls < 5U * static_cast<unsigned>(rows));
    if (first_bytes == 0) first_bytes = fitted.bytes_received;
    CHECK(fitted.bytes_received < first_bytes * 3 / 2);

    constexpr std::uint64_t kRounds = 200;
    for (std::uint64_t round = 0; round < kRounds; ++round) {
      add_normal_rows(sampler, 2, random);
      sampler.synchronize();
    }
    const ShardStatistics& now = sampler.statistics();
    CHECK(now.synchronizations == kRounds + 1);
    CHECK(now.gradient_calls - fitted.gradient_calls < 400 * kRounds);
    CHECK(now.bytes_sent - fitted.bytes_sent < 400 * kRounds);
    CHECK(now.bytes_sent - fitted.bytes_sent > 2 * 8 * 4 * kRounds / 2);
    CHECK(now.rounds - fitted.rounds < 8 * kRounds);
  }
}

}  // namespace sagald::testing
