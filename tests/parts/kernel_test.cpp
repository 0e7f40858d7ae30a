// The kernel's moves, on a target with a known answer.
#include <cmath>

#include "bench.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"
#include "support/tails.hpp"

namespace sagald::testing {

TEST_CASE("slice moves, trajectories and direct moves each keep the target") {
  const auto kind = GENERATE(0, 1, 2);
  CAPTURE(kind);
  detail::Round round(Plan{0.5, kind == 1 ? 3U : 0U, kind == 0 ? 0U : 4U});
  round.slices = kind == 0 ? 10 : 0;
  Bench bench;
  detail::SplitStep step;
  const LineDensity exact([](double z) { return std::exp(z) - LogGammaTarget::kShape * z; }, -8, 4);
  TailTally tally;
  for (int i = 0; i < 6000; ++i) {
    bench.target.gaussian().add_shift(Eigen::Vector2d(1, -1), Eigen::Vector2d::Zero());
    step.run(bench.context, bench.target, round);
    tally.add(exact.cdf(bench.position[i % 2]));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("the first slice move after a shift of the fit runs along that shift") {
  Bench bench;
  bench.target.gaussian().add_shift(Eigen::Vector2d(2, -1), Eigen::Vector2d::Zero());
  detail::Round round(Plan{0, 0, 0});
  round.slices = 1;
  detail::SplitStep().run(bench.context, bench.target, round);
  const Eigen::VectorXd& white = bench.target.gaussian().white();
  CHECK(white[0] / white[1] == Approx(-2));
}

TEST_CASE("no width of the posterior resonates with the trajectories") {
  // Under a fit four times too wide, a quarter turn is about one whole swing.
  Bench bench;
  bench.target.gaussian().start(Eigen::Vector2d(1.3, 1.3), Eigen::Vector2d(2.1, 2.1).asDiagonal());
  detail::SplitStep step;
  Eigen::MatrixXd draws(2, 3000);
  for (auto draw : draws.colwise()) {
    step.run(bench.context, bench.target, Plan{M_PI / 2 / 20, 20});
    draw = bench.position;
  }
  CHECK(worst_lag_one(draws) < 0.75);  // At a fixed angle it is all but 1.
}

TEST_CASE("no step turns much past a quarter, where its kicks would grow without bound") {
  const auto rejection = [](double angle) {
    Bench bench;
    return detail::SplitStep().run(bench.context, bench.target, Plan{angle, 1, 1000}).rejection;
  };
  CHECK(rejection(M_PI) < 1.2 * rejection(M_PI / 2));
}

TEST_CASE("direct moves still move under a poor fit") {
  Bench bench;
  bench.target.gaussian().start(Eigen::Vector2d(1.3, 1.3), Eigen::Vector2d(1.5, 1.5).asDiagonal());
  detail::SplitStep step;
  const double roughness = step.run(bench.context, bench.target, Plan{0, 0, 2000}).roughness;
  CHECK(roughness < 9);  // One wild proposal counts for no more.
  CHECK(bench.statistics.acceptance > 0.2);
}

TEST_CASE("a trajectory's error is of second order in its step") {
  const auto rejection = [](std::size_t steps) {
    Bench bench;
    detail::SplitStep step;
    double sum = 0;
    for (int i = 0; i < 3000; ++i)
      sum += step.run(bench.context, bench.target, Plan{1.5 / static_cast<double>(steps), steps}).rejection;
    return sum;
  };
  // Each sum has a standard error of about 5%.
  CHECK(rejection(6) / rejection(12) == Approx(4).epsilon(0.28));
}

}  // namespace sagald::testing
