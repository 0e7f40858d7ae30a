// Algorithms 1 to 3 as wholes.
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <set>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

/// Records where each draw starts, and how it is planned.
struct WatchedSchedule {
  struct Entry {
    Eigen::VectorXd start;
    double inverse_temperature;
    Plan plan;
  };

  template <class Model, class Cache>
  Plan plan(Context<Model>& context, Cache& cache) {
    log.push_back({context.position, context.inverse_temperature, inner.plan(context, cache)});
    return log.back().plan;
  }

  PaperSchedule inner;
  std::vector<Entry> log;
};

auto watched(const Paper& policy) { return policy.with_schedule(WatchedSchedule{policy.schedule, {}}); }

Paper with_steps(std::size_t steps) {
  Paper policy;
  policy.schedule.steps = steps;
  return policy;
}

}  // namespace

TEMPLATE_TEST_CASE("each sampler matches the exact posterior of linear regression", "[slow]",
                   LinearRegression, GradientsOnly<GaussianLoss>) {
  const Stream stream = normal_stream(GaussianLoss(), 3, 150, 2, 1);
  const Moments truth = linear_posterior(stream, GaussianPrior(3, 1.0));
  // Euler's step widens each sd by a quarter of step size times curvature: about 1.5% here.
  constexpr double kBias = 0.02;
  Paper policy = with_steps(150);
  policy.schedule.step_size = 0.05;
  policy.cache.batch_size = 16;

  OnlineSagaLD online(TestType(3, 1.0), seeded(1), policy);
  observe_all(online, stream);
  CHECK(standard_errors_off(online.draws(5000), truth, kBias) < 4);
  CHECK(online.statistics().unhealthy_draws == 0);
  OfflineTempered offline(online.model(), seeded(2), policy);
  CHECK(standard_errors_off(offline.draws(5000), truth, kBias) < 4);
  SagaLD plain(online.model(), seeded(3), policy);
  plain.draw();
  CHECK(standard_errors_off(plain.draws(5000), truth, kBias) < 4);
}

TEST_CASE("the reset returns to the draw of the last power of 2, exactly when the chain is too far from it") {
  Paper policy = with_steps(100);
  policy.reset.radius = 5;
  const Stream stream = normal_stream(LogisticLoss(), 3, 300, 2, 1);
  OnlineSagaLD sampler(LogisticRegression(3, 1.0), {}, watched(policy));
  std::vector<Eigen::VectorXd> drawn{sampler.position()};
  std::uint64_t fired = 0;
  std::size_t power = 1;
  for (std::size_t t = 1; t <= 300; ++t) {
    const auto k = static_cast<Eigen::Index>(t - 1);
    drawn.push_back(sampler.observe(stream.x.col(k), stream.y[k]));
    if (2 * power < t) power *= 2;
    const Eigen::VectorXd& anchor = drawn[t == 1 ? 0 : power];
    const bool far = (drawn[t - 1] - anchor).norm() > 5 / std::sqrt(static_cast<double>(t) + 2);
    fired += far ? 1 : 0;
    REQUIRE((sampler.policy().schedule.log.back().start == (far ? anchor : drawn[t - 1])));
  }
  CHECK(sampler.statistics().resets == fired);
  CHECK((fired > 10 && fired < 290));
}

TEST_CASE("the step size falls as 1 / (t + c), and the step count is uniform unless it is fixed") {
  const Stream stream = normal_stream(LogisticLoss(), 3, 200, 2, 1);
  OnlineSagaLD sampler(LogisticRegression(3, 1.0), {}, watched(with_steps(4)));
  observe_all(sampler, stream);
  std::multiset<std::size_t> counts;
  double t = 0;
  for (const auto& entry : sampler.policy().schedule.log) {
    CHECK(entry.plan.step_size == Approx(0.1 / (++t + 2)));
    counts.insert(entry.plan.steps);
  }
  for (std::size_t steps = 1; steps <= 4; ++steps) {
    CHECK(static_cast<double>(counts.count(steps)) == Approx(50).margin(4 * std::sqrt(200 * 3 / 16.0)));
  }

  OnlineSagaLD simulation(LogisticRegression(3, 1.0), {}, watched(paper_simulation(4)));
  observe_all(simulation, stream);
  for (const auto& entry : simulation.policy().schedule.log) CHECK(entry.plan.steps == 4);
  CHECK(simulation.statistics().resets == 0);
}

TEST_CASE("the ladder doubles from 1 / T, and its last stage runs at 1") {
  const Stream stream = normal_stream(LogisticLoss(), 3, 20, 2, 1);
  OfflineTempered sampler(filled(LogisticRegression(3, 1.0), stream), {}, watched(with_steps(10)));
  sampler.draws(2);
  std::vector<double> stages;
  for (const auto& entry : sampler.policy().schedule.log) stages.push_back(entry.inverse_temperature);
  CHECK(stages == std::vector<double>{0.05, 0.1, 0.2, 0.4, 0.8, 1, 1});
  CHECK(sampler.statistics().draws == 2);
}

TEST_CASE("gradient calls grow as log t online, and as T log T offline", "[slow]") {
  const Stream stream = normal_stream(LogisticLoss(), 2, 100'000, 1, 1);
  Paper policy = with_steps(3);
  policy.cache.batch_size = 2;
  OnlineSagaLD online(LogisticRegression(2, 1.0), {}, policy);
  Eigen::ArrayXd calls(stream.size());
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    const std::uint64_t before = online.statistics().gradient_calls;
    online.observe(stream.x.col(k), stream.y[k]);
    calls[k] = static_cast<double>(online.statistics().gradient_calls - before);
  }
  for (const Eigen::Index rows : {1000, 10'000, 100'000}) {
    CAPTURE(rows);
    const auto size = static_cast<double>(rows);
    CHECK(calls.segment(rows / 2, rows / 2).maxCoeff() < 2 * std::log2(size));
    OfflineTempered offline(filled(LogisticRegression(2, 1.0), stream.head(rows)), {}, policy);
    offline.draw();
    const double passes = static_cast<double>(offline.statistics().gradient_calls) / size;
    CHECK(passes == Approx(std::log2(size) + 1.5).margin(1));
  }
}

TEST_CASE("a step that is too large is flagged, and one that diverges is named") {
  const Stream stream = normal_stream(GaussianLoss(), 3, 50, 2, 1);
  Paper policy = paper_simulation(1000);
  policy.schedule.step_size = 1.2;
  SagaLD shaky(filled(LinearRegression(3, 1.0), stream), {}, policy);
  shaky.draw();
  CHECK(shaky.statistics().health == Health::unstable_step);

  policy.schedule.step_size = 26;
  OnlineSagaLD diverging(shaky.model(), {}, policy);
  CHECK_THROWS_AS(diverging.draw(), NumericalError);
  CHECK_THROWS_WITH(diverging.draw(), ContainsSubstring("step size 0.5"));
  CHECK(diverging.position().isZero(0));
  CHECK(diverging.model().size() == 50);
}

TEST_CASE("a bad setting is refused by name") {
  const auto refusal = [](const auto& spoil, const char* name) {
    Paper policy;
    spoil(policy);
    CHECK_THROWS_WITH(OnlineSagaLD(LogisticRegression(2, 1.0), {}, policy), ContainsSubstring(name));
  };
  refusal([](Paper& policy) { policy.reset.radius = std::nan(""); }, "reset.radius");
  refusal([](Paper& policy) { policy.cache.batch_size = 0; }, "cache.batch_size is 0");
  refusal([](Paper& policy) { policy.schedule.step_size = -1; }, "schedule.step_size is -1");
  refusal([](Paper& policy) { policy.schedule.steps = 0; }, "schedule.steps is 0");
}

TEST_CASE("the theorem's settings follow its formulas") {
  // With 4 epochs and an error of 0.09, epsilon_1 is 0.0075 and epsilon_2 is 0.01.
  const TheoremSettings settings = theorem_settings({4, 4, 0.09, 2, 6, 1, 1, 1});
  const double reach = 3 * std::log(100.0) + 1;
  const double escape = 1e4 * reach * 2 / 0.01 * std::log(1 / 0.0075);
  CHECK(settings.radius == Approx(2.5 * reach));
  CHECK(settings.offset == 3);
  CHECK(1e-4 / settings.step_size == Approx(8 * (escape + 1) * (escape + 1)));
  CHECK(settings.steps * settings.step_size == Approx(20 * reach * reach * 1e4));
  CHECK_THROWS_WITH(theorem_settings({4, 4, 1.5, 2, 6, 1, 1, 1}), ContainsSubstring("error is 1.5"));
}

}  // namespace sagald::testing
