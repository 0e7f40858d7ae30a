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

/// Minus the log posterior of softmax regression, written apart from the example.
struct SoftmaxEnergy {
  Stream stream;
  Eigen::Index classes;

  /// A root of the covariance that the posterior would have if each class kept an even chance.
  [[nodiscard]] Eigen::MatrixXd narrow_root() const {
    const Eigen::Index size = stream.dimension();
    const double chance = 1 / static_cast<double>(classes);
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size * classes, size * classes);
    const Eigen::MatrixXd block = chance * stream.x * stream.x.transpose();
    Eigen::MatrixXd precision =
        identity / (kHardPriorSd * kHardPriorSd) - chance * block.replicate(classes, classes);
    for (Eigen::Index i = 0; i < classes; ++i) precision.block(i * size, i * size, size, size) += block;
    return precision.llt().matrixU().solve(identity);
  }

  double operator()(const Eigen::VectorXd& theta, Eigen::VectorXd& gradient) const {
    const Eigen::MatrixXd logits = theta.reshaped(stream.dimension(), classes).transpose() * stream.x;
    double energy = 0.5 * (theta / kHardPriorSd).squaredNorm();
    Eigen::MatrixXd errors(classes, stream.size());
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

struct SoftmaxOfStream : PlainSoftmax {
  using PlainSoftmax::PlainSoftmax;
  void add(const Eigen::VectorXd& x, double y) { PlainSoftmax::add(x, static_cast<Eigen::Index>(y)); }
};

/// Four classes, of which only the first two overlap, in 18 raw measurements of three common factors.
Stream nearly_separable_classes() {
  constexpr Eigen::Index kColumns = 18;
  constexpr Eigen::Index kRows = 846;
  constexpr double kNoise = 0.2;
  const Eigen::Vector4d distances(0, 1.5, 7, 8);  // Mahalanobis's, from the first class.
  Random random(1);
  Eigen::MatrixXd root(kColumns, kColumns + 3);
  root << normal_matrix(kColumns, 3, random), kNoise * Eigen::MatrixXd::Identity(kColumns, kColumns);
  const Eigen::MatrixXd lower = (root * root.transpose()).llt().matrixL();
  const Eigen::MatrixXd means =
      normal_matrix(kColumns, 4, random).colwise().normalized() * distances.asDiagonal();
  Stream stream{Eigen::MatrixXd::Ones(kColumns + 1, kRows), Eigen::VectorXd(kRows)};
  for (Eigen::Index k = 0; k < kRows; ++k) {
    const auto label = static_cast<Eigen::Index>(random.index(4));
    stream.x.col(k).tail(kColumns) = lower * (means.col(label) + normal_matrix(kColumns, 1, random));
    stream.y[k] = static_cast<double>(label);
  }
  for (Eigen::Index j = 1; j <= kColumns; ++j) {
    const double scale = std::exp(1 + 3 * random.uniform());
    stream.x.row(j) =
        (scale * (stream.x.row(j).array() / root.row(j - 1).norm() + 3 + 20 * random.uniform())).round();
  }
  return stream;
}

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
  const SoftmaxEnergy energy{stream, 3};
  ExactChain exact(energy, energy.narrow_root(), 99);
  check_online_and_offline(SoftmaxOfStream(3, 3, kHardPriorSd), stream, moments_of(exact.draws(10'000)));
}

TEST_CASE("so it does with raw, correlated columns and classes that are nearly separable", "[slow]") {
  const SoftmaxEnergy energy{nearly_separable_classes(), 4};
  OfflineTempered sampler(filled(SoftmaxOfStream(19, 4, kHardPriorSd), energy.stream), seeded(1));
  sampler.draw();  // Flagged, for it is what shows that the draws stray from the fit.
  constexpr Eigen::Index kDraws = 600;
  const Eigen::MatrixXd draws = sampler.draws(kDraws);
  CHECK(standard_errors_off(draws, moments_of(ExactChain(energy, energy.narrow_root(), 99).draws(3000))) <
        4.5);
  CHECK(worst_lag_one(draws) < 0.1 + 4 / std::sqrt(kDraws));
  CHECK(sampler.statistics().unhealthy_draws <= 1);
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
