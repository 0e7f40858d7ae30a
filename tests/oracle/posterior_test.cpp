// The default policy on models that offer gradients only, against exact answers.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>

#include "examples/softmax.hpp"
#include "support/calibration.hpp"
#include "support/catch.hpp"
#include "support/hard_cases.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

template <class Sampler>
void check_against(Sampler& sampler, const Moments& truth) {
  constexpr Eigen::Index kDraws = 2500;
  const Eigen::MatrixXd draws = sampler.draws(kDraws);
  CHECK(standard_errors_off(draws, truth, sampler.options().tolerance) < 4.5);
  CHECK(worst_lag_one(draws) < 0.1 + 4 / std::sqrt(kDraws));
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

template <class Model>
void check_online_and_offline(const Model& empty, const Stream& stream, const Moments& truth) {
  OnlineSagaLD online(empty, seeded(1));
  observe_all(online, stream);
  check_against(online, truth);
  OfflineTempered offline(online.model(), seeded(2));
  check_against(offline, truth);
}

/// Minus the log posterior of softmax regression with three classes, written apart from the example.
struct SoftmaxEnergy {
  Stream stream;

  double operator()(const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) const {
    const Eigen::MatrixXd logits = theta.reshaped(stream.dimension(), 3).transpose() * stream.x;
    double energy = 0.5 * (theta / kHardPriorSd).squaredNorm();
    Eigen::MatrixXd errors(3, stream.size());
    for (Eigen::Index k = 0; k < stream.size(); ++k) {
      const auto label = static_cast<Eigen::Index>(stream.y[k]);
      const Eigen::ArrayXd odds = (logits.col(k).array() - logits(label, k)).exp();
      energy += std::log(odds.sum());
      errors.col(k) = odds / odds.sum();
      errors(label, k) -= 1;
    }
    gradient = (stream.x * errors.transpose()).reshaped() + theta / (kHardPriorSd * kHardPriorSd);
    return energy;
  }
};

struct SoftmaxOfStream : SoftmaxRegression {
  using SoftmaxRegression::SoftmaxRegression;
  void add(const Eigen::VectorXd& x, double y) { SoftmaxRegression::add(x, static_cast<Eigen::Index>(y)); }
};

}  // namespace

TEST_CASE("gradients alone give the prior, and the exact posterior of unscaled linear regression") {
  OnlineSagaLD empty(GradientsOnly<GaussianLoss>(4, 3.0));
  check_against(empty, exact_moments(Eigen::VectorXd::Zero(4), Eigen::VectorXd::Constant(4, 3)));
  const Stream stream = unscaled(normal_stream(GaussianLoss(), 4, 200, 2, 1), 1e5);
  check_online_and_offline(empty.model(), stream, linear_posterior(stream, GaussianPrior(4, 3.0)));
}

TEST_CASE("gradients alone give the posteriors of hard streams", "[slow]") {
  for (const HardCase& hard : hard_cases()) {
    CAPTURE(hard.name);
    check_online_and_offline(GradientsOnly<LogisticLoss>(hard.stream.dimension(), kHardPriorSd), hard.stream,
                             long_run(LogisticLoss(), hard.stream, kHardPriorSd, 10'000));
  }
  const Stream counts = unscaled(normal_stream(PoissonLoss(), 4, 300, 1.5, 1), 1000);
  check_online_and_offline(GradientsOnly<PoissonLoss>(4, kHardPriorSd), counts,
                           long_run(PoissonLoss(), counts, kHardPriorSd, 10'000));
}

TEST_CASE("the softmax example matches a long exact run, with one class rare", "[slow]") {
  Stream stream = unscaled(normal_stream(LogisticLoss(), 3, 300, 2, 1), 10);
  for (Eigen::Index k = 70; k < stream.size(); k += 70) stream.y[k] = 2;
  ExactChain exact(SoftmaxEnergy{stream}, 0.01 * Eigen::MatrixXd::Identity(9, 9), 99);
  check_online_and_offline(SoftmaxOfStream(3, 3, kHardPriorSd), stream, moments_of(exact.draws(10'000)));
}

TEST_CASE("with gradients alone, the truth's rank among the draws is uniform", "[slow]") {
  CHECK(calibration_off(LogisticLoss(), GradientsOnly<LogisticLoss>(3, 1.0), {1, 8, 40, 120}, 300) < 4);
}

TEST_CASE("with gradients alone, a row's calls grow no faster than log t", "[slow]") {
  const Stream stream = normal_stream(LogisticLoss(), 5, 100'000, 2, 1);
  OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(5, 1.0));
  Eigen::ArrayXd calls(stream.size());
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    const std::uint64_t before = sampler.statistics().gradient_calls;
    sampler.observe(stream.x.col(k), stream.y[k]);
    calls[k] = static_cast<double>(sampler.statistics().gradient_calls - before);
  }
  CHECK(calls.tail(50'000).mean() < calls.segment(500, 500).mean() * 5 / 3);
  CHECK(calls.tail(50'000).mean() < 1000);
}

}  // namespace sagald::testing
