// Flat priors, starts that are set, kinks, and input that `glm` users bring.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"
#include "support/tails.hpp"

namespace sagald::testing {

TEST_CASE("under a flat prior, a group with no event is improper until it has one") {
  OnlineSagaLD sampler(PoissonRegression(2, HUGE_VAL));
  double group = 0;
  for (const double count : {0, 400, 0, 500}) {
    CHECK_THROWS_AS(sampler.observe(Eigen::Vector2d(1, group), count), ImproperPosterior);
    group = 1 - group;
  }
  sampler.add(Eigen::Vector2d(1, 0), 1);
  // The first group's rate is exponential, with mean 1/3.
  TailTally tally;
  for (int i = 0; i < 3000; ++i) tally.add(-std::expm1(-3 * std::exp(sampler.draws(2)(0, 1))));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("raw powers of a year give the posterior that centred ones do, or name the remedy") {
  const auto fitted = [](Eigen::Index powers, double origin) {
    OnlineSagaLD sampler(LogisticRegression(powers, HUGE_VAL));
    Random random(1);
    Eigen::VectorXd x(powers);
    for (int k = 0; k < 1000; ++k) {
      for (Eigen::Index j = 0; j < powers; ++j) x[j] = std::pow(1990 + k % 31 - origin, j);
      sampler.add(x, random.uniform() < 0.2 + 0.02 * (k % 31) ? 1 : 0);
    }
    Eigen::MatrixXd predictors = x.transpose().lazyProduct(sampler.draws(4000));
    CHECK(sampler.statistics().unhealthy_draws == 0);
    return predictors;
  };
  CHECK(standard_errors_off(fitted(4, 0), moments_of(fitted(4, 2005))) < 4);
  CHECK_THROWS_WITH(fitted(8, 0), ContainsSubstring("precision is lost: centre and rescale"));
}

TEST_CASE("a regression starts from the position that was set") {
  const Stream stream = normal_stream(LogisticLoss(), 2, 30, 1, 1);
  SagaLD sampler(filled(LogisticRegression(2, 2.0), stream), {},
                 RegressionAuto().with_schedule(FixedPlan{{1e-6, 1}}));
  for (const Eigen::Vector2d& start : {Eigen::Vector2d(1.5, -1), Eigen::Vector2d(-2, 0.5)}) {
    sampler.set_position(start);
    CHECK((sampler.draw() - start).norm() < 1e-4);
  }
}

TEST_CASE("under a user's schedule, a start that no draw could be is reset") {
  const Stream stream = normal_stream(LogisticLoss(), 2, 30, 1, 1);
  SagaLD sampler(filled(LogisticRegression(2, 2.0), stream), {},
                 RegressionAuto().with_schedule(FixedPlan{{0.5, 3}}));
  sampler.set_position(Eigen::Vector2d(1000, 0));
  CHECK(sampler.draw().norm() < 5);
  CHECK(sampler.statistics().resets == 1);
}

TEST_CASE("a row of zeros leaves the prior as it is") {
  OnlineSagaLD sampler(LogisticRegression(1, 2.0));
  sampler.observe(Eigen::VectorXd::Zero(1), 1);
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(1);
  CHECK(standard_errors_off(sampler.draws(2000), exact_moments(0 * one, 2 * one)) < 4);
}

TEST_CASE("a chain that is carried to where a user's loss overflows is out of there in the same draw") {
  const ScriptedLoss loss{[](double z, double /*y*/) { return std::exp(z); },
                          [](double z, double /*y*/) { return std::exp(z); },
                          [](double z, double /*y*/) { return std::exp(z); }};
  constexpr Eigen::Index kSize = 80;
  OnlineSagaLD sampler(Regression<ScriptedLoss>(kSize, 1.0, loss));
  sampler.draw();
  for (Eigen::Index j = 0; j < kSize; ++j) sampler.add(1e5 * Eigen::VectorXd::Unit(kSize, j), 0);
  CHECK(sampler.draw().maxCoeff() < 1e-4);
}

TEST_CASE("a row that pins its predictor to one double is flagged, and not refused") {
  OnlineSagaLD sampler(Regression<ScriptedLoss>(1, 10.0, huber_loss(1)));
  CHECK(sampler.observe(Eigen::VectorXd::Ones(1), 3, RowOptions{1e40, 0})[0] == Approx(3));
  CHECK(sampler.statistics().health == Health::lost_precision);
}

TEST_CASE("a matrix is refused where a vector belongs") {
  OnlineSagaLD sampler(LogisticRegression(2, 1.0));
  for (const Eigen::MatrixXd& matrix :
       {Eigen::MatrixXd::Ones(2, 2).eval(), Eigen::MatrixXd::Ones(1, 2).eval()}) {
    CHECK_THROWS_WITH(sampler.add(matrix, 1), ContainsSubstring("a matrix of"));
    CHECK_THROWS_AS(sampler.set_position(matrix), InvalidArgument);
    CHECK_THROWS_AS(predict(sampler.model(), sampler.draws(3), matrix), InvalidArgument);
    CHECK_THROWS_AS(sampler.add_rows(Eigen::MatrixXd::Ones(2, 2), matrix), InvalidArgument);
  }
  CHECK(sampler.model().size() == 0);
  sampler.add(Eigen::MatrixXd::Ones(2, 1), 1);
  sampler.add(Eigen::MatrixXd::Ones(2, 2).row(0), 1);
  CHECK(sampler.model().size() == 2);
}

TEST_CASE("a Poisson rate weighted by its exposure is its count, and no exposure is no row") {
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(1);
  OnlineSagaLD sampler(PoissonRegression(1, 2.0));
  sampler.add(x, 0.75, RowOptions{4, 0});
  sampler.add(x, 0, RowOptions{1, std::log(0.0)});
  CHECK_THROWS_WITH(sampler.add(x, 2, RowOptions{1, std::log(0.0)}), ContainsSubstring("exposure is 0"));
  CHECK(sampler.model().size() == 1);
  const LineDensity exact([](double z) { return 4 * std::exp(z) - 3 * z + z * z / 8; }, -12, 4);
  TailTally tally;
  for (int i = 0; i < 3000; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1)));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("the median's kink costs a bounded number of calls, and its draws are right", "[slow]") {
  const ScriptedLoss loss{[](double z, double y) { return std::abs(z - y); },
                          [](double z, double y) { return z > y ? 1.0 : -1.0; },
                          [](double /*z*/, double /*y*/) { return 0.0; }};
  OnlineSagaLD sampler(Regression<ScriptedLoss>(1, 10.0, loss));
  Random random(1);
  const Eigen::ArrayXd labels = normal_matrix(3000, 1, random);
  for (const double y : labels) sampler.observe(Eigen::VectorXd::Ones(1), y);
  CHECK(sampler.statistics().gradient_calls < 3000 * 2000);
  const LineDensity exact([&](double z) { return (labels - z).abs().sum() + z * z / 200; }, -0.3, 0.3);
  TailTally tally;
  for (int i = 0; i < 3000; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1)));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a loss derived from one of ours does not inherit its vector members") {
  struct Shifted : LogisticLoss {
    static double value(double z, double y) { return LogisticLoss::value(z + 1, y); }
  };
  CHECK(detail::loss_values(Shifted(), 0.0, 1.0)[3] == Approx(LogisticLoss::value(1, 1)));
  CHECK_FALSE(detail::kHasWall<Shifted>);
  CHECK(detail::kHasWall<LogisticLoss>);
}

}  // namespace sagald::testing
