// With many coefficients the fit is swept seldom, and trajectories reflect off walls.
#include <cmath>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/outcomes.hpp"
#include "support/reference.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

/// Arms as a softmax of two classes, whose difference is an arm's logit.
struct SoftmaxArms {
  SoftmaxArms(Eigen::Index count, double prior_sd, std::uint64_t seed)
      : arms(count), sampler(SoftmaxRegression(count, 2, prior_sd / std::sqrt(2.0)), seeded(seed)) {}

  void add(Eigen::Index arm, int y, double weight = 1) {
    sampler.add(Eigen::VectorXd::Unit(arms, arm), y, RowOptions{weight});
  }

  double draw(Eigen::Index arm) {
    const Eigen::VectorXd& theta = sampler.draw();
    return theta[arms + arm] - theta[arm];
  }

  Eigen::Index arms;
  OnlineSagaLD<SoftmaxRegression> sampler;
};

}  // namespace

TEST_CASE("a row that raises a wall over the chain, far from the fit's mean, does not leave it there",
          "[slow]") {
  constexpr double kPriorSd = 20;
  const LineDensity exact = arm_posterior(0, 31, kPriorSd);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 2000; ++seed) {
    SoftmaxArms arms(2, kPriorSd, seed);
    for (int k = 0; k < 4; ++k) arms.add(k == 0 ? 0 : 1, k % 2);
    // So that the case is not rare, the chain waits at the foot of the old wall.
    while (arms.draw(0) < -1.5) continue;
    arms.add(0, 0, 30);
    tally.add(exact.cdf(arms.draw(0)));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("among many coefficients, one that narrows with no pull is followed at once", "[slow]") {
  constexpr Eigen::Index kArms = 20;
  const LineDensity exact = arm_posterior(1010, 2020, 2.5);
  SoftmaxArms start(kArms, 2.5, 0);
  for (int k = 0; k < 20 * kArms; ++k) start.add(k / 20, k % 2);
  start.draw(0);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    SoftmaxArms arms = start;
    arms.sampler.reseed(seed);
    arms.draw(0);
    for (int k = 0; k < 100; ++k) arms.add(0, k % 2, 20);
    for (int k = 0; k < 20; ++k) arms.add(1 + k % 10, 1);
    tally.add(exact.cdf(arms.draw(0)));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("among many coefficients, the fit widens as the rows fade", "[slow]") {
  constexpr Eigen::Index kArms = 20;
  constexpr int kSteps = 60;
  const double left = 400 * std::pow(0.9, kSteps);
  const LineDensity exact = arm_posterior(left / 2, left, 2.5);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    SoftmaxArms arms(kArms, 2.5, seed);
    for (int k = 0; k < 2 * kArms; ++k) arms.add(k / 2, k % 2, 200);
    for (int step = 0; step < kSteps; ++step) arms.sampler.forget(0.9), arms.sampler.draw();
    const Eigen::VectorXd& theta = arms.sampler.position();
    for (Eigen::Index arm = 0; arm < kArms; ++arm) tally.add(exact.cdf(theta[kArms + arm] - theta[arm]));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("raw columns and unseen classes give right draws in mid-stream, in few kicks", "[slow]") {
  // Sorted by class, with a column of about 50, so each class to come is behind a sharp wall.
  const OutcomeRows tame = outcome_rows(Outcome::softmax, 4, 5, 300, 1);
  OutcomeRows rows{Outcome::softmax, 5, 2.5};
  for (const double label : {0, 1, 2}) {
    for (std::size_t k = 0; k < tame.size() && rows.size() < 90; ++k) {
      if (tame.y[k] == label) rows.add(tame.columns(k) + 50 * Eigen::Vector4d::Unit(1), label);
    }
  }
  constexpr Eigen::Index kStreams = 400;
  Eigen::MatrixXd draws(rows.dimension(), kStreams);
  double calls = 0;
  for (Eigen::Index stream = 0; stream < kStreams; ++stream) {
    OnlineSagaLD sampler(SoftmaxRegression(4, 5, 2.5), seeded(static_cast<std::uint64_t>(stream)));
    for (std::size_t k = 0; k < rows.size(); ++k) {
      add_outcomes<SoftmaxRegression>(sampler, rows, k, k + 1);
      draws.col(stream) = sampler.draw();
    }
    calls += static_cast<double>(sampler.statistics().gradient_calls) / kStreams;
  }
  const Eigen::MatrixXd root = 0.01 * Eigen::MatrixXd::Identity(rows.dimension(), rows.dimension());
  CHECK(standard_errors_off(draws, moments_of(ExactChain(rows, root, 1).draws(3000))) < 4.5);
  const auto size = static_cast<double>(rows.size());
  CHECK(calls / (size * size / 2) < 120);  // In full gradients a row.
}

TEST_CASE("each model agrees with exact Hamiltonian Monte Carlo on many rows, of which it reads few",
          "[slow]") {
  const Outcome family = GENERATE(Outcome::softmax, Outcome::ordinal, Outcome::choice, Outcome::count);
  CAPTURE(family);
  const OutcomeRows rows = outcome_rows(family, 4, family == Outcome::ordinal ? 2 : 3, 1500, 1);
  const Eigen::MatrixXd root = 0.05 * Eigen::MatrixXd::Identity(rows.dimension(), rows.dimension());
  const Moments truth = moments_of(ExactChain(rows, root, 1).draws(2000));
  with_outcome_model(rows, [&](auto model) {
    add_outcomes<decltype(model)>(model, rows, 0, rows.size());
    OfflineTempered sampler(model);
    Eigen::MatrixXd draws = sampler.draws(4000);
    if (family == Outcome::count) draws.bottomRows(1) = draws.bottomRows(1).array().log();
    CHECK(standard_errors_off(draws, truth) < 4.5);
    CHECK(worst_lag_one(draws) < 0.1 + 4 / std::sqrt(4000.0));
    CHECK(sampler.statistics().batch_size < rows.size() / 10);
  });
}

}  // namespace sagald::testing
