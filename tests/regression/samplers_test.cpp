// Seeds, copies, threads and replaced parts.
#include <cstddef>
#include <sagald/sagald.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"

namespace sagald::testing {
namespace {

Stream short_stream() { return normal_stream(LogisticLoss(), 3, 100, 2, 1); }

OnlineSagaLD<LogisticRegression> streamed(std::uint64_t seed) {
  OnlineSagaLD sampler(LogisticRegression(3, 2.0), seeded(seed));
  observe_all(sampler, short_stream());
  return sampler;
}

struct NoReset {
  template <class Model, class Cache>
  static bool apply(Context<Model>& /*context*/, Cache& /*cache*/) {
    return false;
  }
};

struct FixedSchedule {
  template <class Model, class Cache>
  static Plan plan(Context<Model>& /*context*/, Cache& /*cache*/) {
    return {0.3, 5, 2};
  }
};

}  // namespace

TEST_CASE("the seed decides the draws, and a copy repeats them until it is reseeded") {
  auto sampler = streamed(1);
  CHECK((sampler.position() == streamed(1).position()));
  CHECK((sampler.position() != streamed(2).position()));
  auto copy = sampler;
  CHECK((copy.draws(5) == sampler.draws(5)));
  copy.reseed(9);
  CHECK((copy.draws(5) != sampler.draws(5)));
}

TEST_CASE("chains differ from each other, but not with the number of threads", "[threads]") {
  const auto sampler = streamed(1);
  std::vector<Statistics> statistics;
  const std::vector<Eigen::MatrixXd> alone = run_chains(sampler, 5, 200, 1, &statistics);
  for (const std::size_t threads : {0U, 2U, 9U}) CHECK((run_chains(sampler, 5, 200, threads) == alone));
  CHECK((alone.at(0) != alone.at(1)));
  CHECK(statistics.at(4).draws == 300);
  CHECK(sampler.statistics().draws == 100);
}

TEST_CASE("an error in a chain reaches the caller", "[threads]") {
  CHECK_THROWS_AS(run_chains(OnlineSagaLD(LogisticRegression(2, HUGE_VAL)), 4, 10, 2), ImproperPosterior);
  CHECK_THROWS_WITH(run_chains(streamed(1), 0, 10), ContainsSubstring("chains is 0"));
}

TEST_CASE("a start far out is forgotten in one draw") {
  auto sampler = streamed(1);
  Eigen::MatrixXd draws(3, 2000);
  for (auto draw : draws.colwise()) {
    sampler.set_position(Eigen::Vector3d(1e6, -50, 0));
    draw = sampler.draw();
  }
  CHECK(standard_errors_off(draws, long_run(LogisticLoss(), short_stream(), 2.0), 0.01) < 4);
}

TEST_CASE("the default policy takes a user's reset and schedule") {
  OnlineSagaLD sampler(LogisticRegression(3, 2.0), {},
                       RegressionAuto().with_reset(NoReset()).with_schedule(FixedSchedule()));
  observe_all(sampler, short_stream());
  CHECK(standard_errors_off(sampler.draws(4000), long_run(LogisticLoss(), short_stream(), 2.0), 0.01) < 4);
  CHECK(sampler.statistics().resets == 0);
  CHECK(sampler.statistics().steps == 10);
}

TEST_CASE("a schedule that makes no move gets the last draw as carried into the new posterior") {
  OnlineSagaLD sampler(LinearRegression(1, 1.0), seeded(1),
                       RegressionAuto().with_schedule(FixedPlan{{0, 0, 0}}));
  sampler.draw();
  // From the prior's mean to the posterior's.
  CHECK(sampler.observe(Eigen::VectorXd::Ones(1), 10)[0] == Approx(5));
}

}  // namespace sagald::testing
