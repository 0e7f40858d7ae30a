// Posteriors that are known in closed form.
#include <cmath>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

/// `GaussianLoss` as a user would write it, so that the sampler cannot know that its fit is exact.
struct SquaredLoss {
  static double value(double z, double y) { return 0.5 * (z - y) * (z - y); }
  static double slope(double z, double y) { return z - y; }
  static double curvature(double /*z*/, double /*y*/) { return 1; }
};

}  // namespace

TEST_CASE("before any row, draws come from the prior") {
  const GaussianPrior prior(Eigen::Vector3d(1, -200, 0), Eigen::Vector3d(0.001, 5, 1e4));
  OnlineSagaLD sampler{LogisticRegression(prior)};
  CHECK(standard_errors_off(sampler.draws(5000), exact_moments(prior.mean(), prior.sd())) < 4);
}

TEST_CASE("each sampler gives linear regression's posterior, under a correlated prior") {
  const Stream stream = unscaled(normal_stream(GaussianLoss(), 4, 12, 2, 1), 10);
  const GaussianPrior prior = GaussianPrior::from_precision(
      Eigen::Vector4d(1, 0, -1, 2), Eigen::MatrixXd::Constant(4, 4, 3) + Eigen::MatrixXd::Identity(4, 4));
  const Moments truth = linear_posterior(stream, prior, 3);
  const LinearRegression empty(prior, GaussianLoss(3));

  OnlineSagaLD online(empty);
  observe_all(online, stream);
  CHECK(standard_errors_off(online.draws(5000), truth) < 4);
  CHECK(standard_errors_off(SagaLD(filled(empty, stream), seeded(1)).draws(5000), truth) < 4);
  CHECK(standard_errors_off(OfflineTempered(filled(empty, stream), seeded(2)).draws(5000), truth) < 4);
}

TEST_CASE("offline, each of very many sorted rows counts once", "[slow]") {
  const Stream plain = normal_stream(GaussianLoss(), 2, 70'001, 2, 2);
  const Stream stream = sorted_by(plain, plain.y);
  OfflineTempered sampler(filled(Regression<SquaredLoss>(2, 2.0), stream));
  CHECK(standard_errors_off(sampler.draws(20'000), linear_posterior(stream, GaussianPrior(2, 2.0))) < 4);
}

TEST_CASE("a user's loss gives its posterior") {
  const Stream stream = unscaled(normal_stream(GaussianLoss(), 5, 500, 2, 2), 100);
  OnlineSagaLD sampler(Regression<SquaredLoss>(5, 2.0));
  observe_all(sampler, stream);
  CHECK(standard_errors_off(sampler.draws(5000), linear_posterior(stream, GaussianPrior(5, 2.0))) < 4);
}

TEST_CASE("columns from 1e-6 to 1e6 in scale lose no accuracy over a long stream", "[slow]") {
  constexpr double kPriorSd = 1e6;
  const Eigen::VectorXd scales = Eigen::Matrix<double, 6, 1>(1, 1e-6, 1e-3, 1, 1e3, 1e6);
  Random random(3);
  const Eigen::MatrixXd x = unscaled({normal_design(6, 300'000, random), {}}, 1).x;
  const Stream plain = labelled(GaussianLoss(), x, Eigen::VectorXd::Ones(6), random);
  // Solved before the scales are applied, where it is well conditioned.
  const Moments solved = linear_posterior(plain, {0 * scales, kPriorSd * scales});

  OnlineSagaLD sampler(LinearRegression(6, kPriorSd));
  observe_all(sampler, {scales.asDiagonal() * x, plain.y});
  CHECK(standard_errors_off(scales.asDiagonal() * sampler.draws(20'000), solved) < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("a flat prior gives the skewed posteriors of a share and of a rate") {
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(1);
  const auto truth = [&](double mean, double variance) {
    return exact_moments(mean * one, std::sqrt(variance) * one);
  };
  // With Euler's constant g: digamma(1) = -g, digamma(3) = 1.5 - g, trigamma(1) = pi²/6, trigamma(3) = that
  // - 1.25.
  constexpr double kTrigammaOfOne = 1.6449340668482264;

  OnlineSagaLD share(LogisticRegression(1, HUGE_VAL));
  share.add(one, Binomial{1, 4});
  CHECK(standard_errors_off(share.draws(20'000), truth(-1.5, 2 * kTrigammaOfOne - 1.25)) < 4);

  OnlineSagaLD rate(PoissonRegression(1, HUGE_VAL));
  rate.add(one, 1, RowOptions{1, std::log(50.0)});
  CHECK(standard_errors_off(rate.draws(20'000), truth(-0.5772156649 - std::log(50.0), kTrigammaOfOne)) < 4);
}

}  // namespace sagald::testing
