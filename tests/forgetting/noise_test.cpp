// A dense linear regression that learns its noise sd, against quadrature.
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
namespace {

using NoisyRegression = Regression<UnknownNoiseLoss>;

/// Sums the Gaussian posteriors of the coefficients over a grid of noise sds, each weighted by its evidence.
Moments noise_posterior(const Stream& stream, const Eigen::VectorXd& weights, double prior_sd, double scale) {
  const Eigen::Index size = stream.dimension();
  const Eigen::MatrixXd gram = stream.x * weights.asDiagonal() * stream.x.transpose();
  const Eigen::VectorXd pull = stream.x * weights.cwiseProduct(stream.y);
  const Eigen::ArrayXd logs = Eigen::ArrayXd::LinSpaced(3000, std::log(scale) - 10, std::log(scale) + 4);
  Eigen::ArrayXd energies(logs.size());
  Eigen::MatrixXd firsts(size + 1, logs.size());
  Eigen::MatrixXd seconds = firsts;
  for (Eigen::Index i = 0; i < logs.size(); ++i) {
    const double variance = std::exp(2 * logs[i]);
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size, size);
    const Eigen::LLT<Eigen::MatrixXd> factor(gram / variance + identity / (prior_sd * prior_sd));
    const Eigen::VectorXd mean = factor.solve(pull / variance);
    const double misfit = weights.dot((stream.x.transpose() * mean - stream.y).cwiseAbs2()) / variance;
    energies[i] = (weights.sum() - 1) * logs[i] + factor.matrixLLT().diagonal().array().log().sum() +
                  0.5 * (misfit + (mean / prior_sd).squaredNorm() + variance / (scale * scale));
    firsts.col(i) << mean, std::sqrt(variance);
    seconds.col(i) << mean.cwiseAbs2() + factor.solve(identity).diagonal(), variance;
  }
  const Eigen::VectorXd mass = (energies.minCoeff() - energies).exp();
  const Eigen::VectorXd mean = firsts * mass / mass.sum();
  return exact_moments(mean, (seconds * mass / mass.sum() - mean.cwiseAbs2()).cwiseSqrt());
}

}  // namespace

TEST_CASE("the noise sd and the coefficients have their joint posterior, from no rows to many") {
  const Stream stream = unscaled(normal_stream(GaussianLoss(0.3), 5, 2000, 2, 1), 30);
  OnlineSagaLD sampler(NoisyRegression(5, 2.0, UnknownNoiseLoss(LearnedScale{1.5})));
  CHECK(sampler.model().noise_index() == 5);
  for (const Eigen::Index rows : {0, 3, 7, 2000}) {
    CAPTURE(rows);
    for (auto k = static_cast<Eigen::Index>(sampler.model().size()); k < rows; ++k)
      sampler.add(stream.x.col(k), stream.y[k]);
    const Eigen::MatrixXd draws = sampler.draws(20'000);
    CHECK(standard_errors_off(draws,
                              noise_posterior(stream.head(rows), Eigen::VectorXd::Ones(rows), 2, 1.5)) < 4);
    CHECK(worst_lag_one(draws) < 4 / std::sqrt(20'000));
  }
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("a learned noise sd follows forgetting, a window and a new coefficient") {
  Stream stream = normal_stream(GaussianLoss(0.5), 3, 900, 2, 2);
  stream.x.row(2).head(780).setZero();
  stream.y[500] = 1e12;
  OnlineSagaLD sampler(NoisyRegression(2, 2.0));
  Eigen::VectorXd weights = Eigen::VectorXd::Zero(stream.size());
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    if (k == 780) sampler.add_coefficient(0, 2);
    sampler.forget(0.99);
    sampler.keep_last(149);
    sampler.observe(stream.x.col(k).head(sampler.model().dimension()), stream.y[k]);
    (weights *= 0.99)[k] = 1;
  }
  const Stream kept{stream.x.rightCols(150), stream.y.tail(150)};
  CHECK(standard_errors_off(sampler.draws(20'000), noise_posterior(kept, weights.tail(150), 2, 1)) < 4);
  for (int k = 0; k < 3000; ++k) sampler.forget(0.9);
  CHECK(sampler.model().size() == 0);
}

TEST_CASE("rows that fit exactly leave no noise to learn, and say so") {
  OnlineSagaLD sampler(NoisyRegression(2, 2.0));
  for (int k = 0; k < 20; ++k) sampler.add(Eigen::Vector2d(1, k), 3 + 2 * k);
  CHECK(sampler.draw()[1] == Approx(2));
  CHECK(sampler.statistics().health == Health::lost_precision);
  CHECK_THROWS_AS(OnlineSagaLD(NoisyRegression(2, HUGE_VAL)).draw(), ImproperPosterior);
  CHECK_THROWS_WITH(UnknownNoiseLoss(LearnedScale{0}), ContainsSubstring("prior_sd is 0"));
}

}  // namespace sagald::testing
