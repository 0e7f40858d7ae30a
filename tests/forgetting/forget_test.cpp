// `forget`, `keep_last` and `add_coefficient` on dense regressions, against the exact weighted posterior.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/convex_density.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

/// The exact posterior of a linear regression whose row k has been multiplied by `weights[k]`.
Moments weighted_posterior(Stream stream, const Eigen::ArrayXd& weights, const GaussianPrior& prior) {
  stream.x = stream.x * weights.sqrt().matrix().asDiagonal();
  stream.y.array() *= weights.sqrt();
  return linear_posterior(stream, prior);
}

GaussianPrior correlated_prior() {
  Eigen::Matrix3d precision;
  precision << 30, 12, 0, 12, 20, -5, 0, -5, 8;
  return GaussianPrior::from_precision(Eigen::Vector3d(1, -2, 0.5), precision);
}

}  // namespace

TEST_CASE("forgetting fades the rows and leaves the prior whole") {
  const Stream stream = normal_stream(GaussianLoss(), 3, 1500, 3, 1);
  for (const double factor : {0.999, 0.97, 0.2, 1e-30}) {
    CAPTURE(factor);
    OnlineSagaLD sampler{LinearRegression(correlated_prior())};
    Eigen::ArrayXd weights = Eigen::ArrayXd::Zero(stream.size());
    for (Eigen::Index k = 0; k < stream.size(); ++k) {
      sampler.forget(factor);
      sampler.observe(stream.x.col(k), stream.y[k]);
      (weights *= factor)[k] = 1;
    }
    CHECK(standard_errors_off(sampler.draws(4000), weighted_posterior(stream, weights, correlated_prior())) <
          4);
  }
}

TEST_CASE("a window drops a row of any weight without a trace") {
  const Stream stream = normal_stream(GaussianLoss(), 3, 300, 3, 2);
  OnlineSagaLD sampler{LinearRegression(correlated_prior())};
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    sampler.add(stream.x.col(k), stream.y[k], RowOptions{k == 250 ? 1e18 : 1, 0});
    sampler.keep_last(40);
    sampler.draw();
  }
  CHECK(sampler.model().size() == 40);
  CHECK(standard_errors_off(sampler.draws(4000), linear_posterior({stream.x.rightCols(40), stream.y.tail(40)},
                                                                  correlated_prior())) < 4);
}

TEST_CASE("forget(1) does nothing, forget(0) returns to the prior, and other factors are refused") {
  OnlineSagaLD sampler(LogisticRegression(3, 2.0));
  observe_all(sampler, normal_stream(LogisticLoss(), 3, 200, 3, 1));
  auto untouched = sampler;
  sampler.forget(1);
  sampler.keep_last(200);
  for (const double factor : {-0.1, 1.0001, std::nan("")})
    CHECK_THROWS_WITH(sampler.forget(factor), ContainsSubstring("factor is"));
  CHECK((sampler.draws(5) == untouched.draws(5)));
  sampler.forget(0);
  CHECK(sampler.model().size() == 0);
  CHECK(standard_errors_off(sampler.draws(4000),
                            exact_moments(Eigen::Vector3d::Zero(), Eigen::Vector3d::Constant(2))) < 4);
}

TEST_CASE("an arm that rests widens back towards its prior, with the right tails", "[slow]") {
  const bool window = GENERATE(false, true);
  const double jitter = GENERATE(0.0, 1e-12);
  CAPTURE(window, jitter);
  constexpr double kFactor = 0.97;
  constexpr int kWindow = 120;
  // The first arm has one click in 20 until row 200, and no rows after it.
  const auto click = [](int k) { return k % 40 == 10 ? 1.0 : 0.0; };
  std::vector<LineDensity> exact;
  for (int now = 209; now < 360; now += 10) {
    double successes = 0;
    double trials = 0;
    for (int k = 0; k < 200; k += 2) {
      const double weight = window ? (now - k < kWindow ? 1 : 0) : std::pow(kFactor, now - k);
      successes += weight * click(k);
      trials += weight;
    }
    exact.push_back(arm_posterior(successes, trials, 3));
  }
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 250; ++seed) {
    OnlineSagaLD sampler(LogisticRegression(2, 3.0), seeded(seed));
    for (int k = 0; k < 360; ++k) {
      if (!window) sampler.forget(kFactor);
      sampler.add(Eigen::VectorXd::Unit(2, k < 200 ? k % 2 : 1) * (1 + jitter * k), click(k));
      if (window) sampler.keep_last(kWindow);
      if (k < 190) continue;
      const double draw = sampler.draw()[0];
      if (k > 200 && k % 10 == 9) tally.add(exact[static_cast<std::size_t>(k - 209) / 10].cdf(draw));
    }
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a long window on a drifting stream is the posterior of its rows", "[slow]") {
  const Stream stream = shifting_stream(4, 12'000, 1);
  OnlineSagaLD sampler(LogisticRegression(4, 2.0));
  for (Eigen::Index k = 0; k < 8000; ++k) {
    sampler.keep_last(2999);
    sampler.observe(stream.x.col(k), stream.y[k]);
  }
  const Stream kept{stream.x.middleCols(5000, 3000), stream.y.segment(5000, 3000)};
  CHECK(standard_errors_off(sampler.draws(5000), long_run(LogisticLoss(), kept, 2.0), 0.01) < 4);
}

TEST_CASE("a million calls to forget neither underflow nor drift, and shed rows even with no draw",
          "[slow]") {
  OnlineSagaLD sampler(PoissonRegression(1, 2.0));
  for (int k = 0; k < 1'000'000; ++k) {
    sampler.forget(0.95);
    sampler.add(Eigen::VectorXd::Ones(1), 3);
  }
  CHECK(sampler.model().size() < 400);
  CHECK(sampler.model().row(sampler.model().size() - 11).weight == Approx(std::pow(0.95, 10)).epsilon(1e-12));
  const LineDensity exact([](double z) { return 20 * (std::exp(z) - 3 * z) + z * z / 8; }, -1, 3);
  TailTally tally;
  for (int i = 0; i < 4000; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1)));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a new coefficient leaves the draws right while trajectories bounce off a wall") {
  OnlineSagaLD walled(LogisticRegression(1, 100.0));
  walled.observe(Eigen::VectorXd::Ones(1), 1);
  const LineDensity old = arm_posterior(1, 1, 100);
  Eigen::MatrixXd added(1, 4000);
  TailTally tally;
  for (double& draw : added.row(0)) {
    walled.draw();
    auto sampler = walled;
    sampler.add_coefficient(0, 10);
    draw = sampler.draws(4)(1, 3);
    tally.add(old.cdf(sampler.position()[0]));
    walled.reseed(walled.options().seed + 1);
  }
  CHECK(tally.standard_errors_off() < 4);
  CHECK(standard_errors_off(added,
                            exact_moments(Eigen::VectorXd::Zero(1), Eigen::VectorXd::Constant(1, 10))) < 4);
}

TEST_CASE("a row that has no say yet is not dropped while it has weight") {
  // The prior holds the predictor near 40, where a success says nothing.
  OnlineSagaLD sampler(
      LogisticRegression(GaussianPrior(Eigen::VectorXd::Constant(1, 40), Eigen::VectorXd::Ones(1))));
  sampler.observe(Eigen::VectorXd::Ones(1), 1);
  sampler.forget(0.4);
  CHECK(sampler.model().size() == 1);
  sampler.forget(0.001);
  CHECK(sampler.model().size() == 0);
}

TEST_CASE("under a flat prior, a window that loses its only success is improper until it has another") {
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(1);
  OnlineSagaLD sampler(LogisticRegression(1, HUGE_VAL));
  constexpr int kWindow = 40;
  for (int row = 0; row < kWindow; ++row) sampler.add(x, row == 25 ? 1 : 0);
  for (int dropped = 0; dropped <= 25; ++dropped) {
    sampler.draw();
    sampler.add(x, 0);
    sampler.keep_last(kWindow);
  }
  CHECK_THROWS_AS(sampler.draw(), ImproperPosterior);
  sampler.add(x, 1);
  const ConvexDensity exact(
      [](double z) { return LogisticLoss::value(z, 1) + kWindow * LogisticLoss::value(z, 0); });
  TailTally tally;
  for (int i = 0; i < 4000; ++i) tally.add(exact.cdf(sampler.draw()[0]));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("precision that was lost to a row comes back after it has left the window") {
  OnlineSagaLD sampler(LinearRegression(2, 1e17));
  for (int row = 0; row < 5; ++row) sampler.observe(Eigen::Vector2d(1, 0), 1e16);
  CHECK(sampler.statistics().health == Health::lost_precision);
  for (int row = 0; row < 100; ++row) {
    sampler.add(Eigen::Vector2d(row % 2, 1 - row % 2), 1);
    sampler.keep_last(20);
    sampler.draw();
  }
  CHECK(sampler.statistics().healthy());
}

TEST_CASE("a new coefficient is first drawn from its prior, with no refit, and old rows count 0 for it") {
  Stream stream = normal_stream(LogisticLoss(), 9, 300, 2, 1);
  stream.x.row(8).head(150).setZero();
  OnlineSagaLD sampler(LogisticRegression(8, 2.0));
  observe_all(sampler, {stream.x.topLeftCorner(8, 150), stream.y.head(150)});
  CHECK_THROWS_WITH(sampler.add_coefficient(0, -1), ContainsSubstring("prior_sd is -1"));

  Eigen::MatrixXd firsts(1, 600);
  for (Eigen::Index i = 0; i < firsts.size(); ++i) {
    auto copy = sampler;
    copy.reseed(static_cast<std::uint64_t>(i));
    const Eigen::Index index = copy.add_coefficient(5, 0.5);
    firsts(0, i) = copy.draw()[index];
    REQUIRE(copy.statistics().refreshes < sampler.statistics().refreshes + 10);
  }
  CHECK(standard_errors_off(
            firsts, exact_moments(Eigen::VectorXd::Constant(1, 5), Eigen::VectorXd::Constant(1, 0.5))) < 4);

  sampler.add_coefficient(0, 2);
  CHECK_THROWS_AS(sampler.add(stream.x.col(0).head(8), 1), InvalidArgument);
  observe_all(sampler, {stream.x.rightCols(150), stream.y.tail(150)});
  CHECK(standard_errors_off(sampler.draws(3000), long_run(LogisticLoss(), stream, 2.0), 0.01) < 4);

  // The paper's policy reads the short rows as it reads padded ones.
  SagaLD grown(sampler.model(), {}, paper_simulation(20));
  SagaLD padded(filled(LogisticRegression(9, 2.0), stream), {}, paper_simulation(20));
  CHECK(grown.draw().isApprox(padded.draw(), 1e-9));
}

}  // namespace sagald::testing
