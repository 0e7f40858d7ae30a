#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "benchmarks/rivals/arms.hpp"
#include "benchmarks/rivals/exact.hpp"
#include "benchmarks/rivals/full_laplace.hpp"
#include "benchmarks/rivals/mala.hpp"
#include "benchmarks/rivals/online_laplace.hpp"
#include "benchmarks/rivals/plain.hpp"
#include "benchmarks/rivals/polya_gamma.hpp"
#include "benchmarks/rivals/sgld.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace sagald::bench {
namespace {

using testing::Moments;
using testing::standard_errors_off;
using testing::Stream;

constexpr double kStandardErrors = 4.5;

/// A logistic posterior in two dimensions, with its moments by quadrature from -reach to reach.
struct Case {
  Stream stream;
  double prior_sd;
  Moments truth;

  Case(const Stream& rows, double sd, double reach) : stream(rows), prior_sd(sd) {
    constexpr Index kSide = 101;
    const VectorXd axis = VectorXd::LinSpaced(kSide, -reach, reach);
    const testing::RegressionEnergy<LogisticLoss> energy{{}, stream, prior_sd};
    MatrixXd points(2, kSide * kSide);
    Eigen::ArrayXd energies(points.cols());
    VectorXd unused;
    for (Index i = 0; i < points.cols(); ++i) {
      points.col(i) << axis[i % kSide], axis[i / kSide];
      energies[i] = energy(points.col(i), unused);
    }
    VectorXd weights = (energies.minCoeff() - energies).exp();
    weights /= weights.sum();
    const VectorXd mean = points * weights;
    truth = testing::exact_moments(mean, ((points.colwise() - mean).cwiseAbs2() * weights).cwiseSqrt());
  }

  /// Streams the rows, and compares further draws with the truth.
  template <class Sampler>
  [[nodiscard]] double off(Sampler sampler, Index draws, double bias = 0) const {
    testing::observe_all(sampler, stream);
    return standard_errors_off(sampler.draws(draws), truth, bias);
  }
};

/// Separable, so that one tail is the prior's.
const Case& skewed() {
  static const Case kCase(testing::normal_stream(LogisticLoss(), 2, 13, 30, 4), 3, 18);
  return kCase;
}

const Case& nearly_gaussian() {
  static const Case kCase(testing::normal_stream(LogisticLoss(), 2, 300, 0.5, 2), 1, 1.5);
  return kCase;
}

TEST_CASE("a pass over the tiles gives the energy, the gradient and the Hessian") {
  const Index rows = GENERATE(1, 8, 37, 300);
  const Stream stream = testing::normal_stream(LogisticLoss(), 5, rows, 2, 1);
  LogisticData data = testing::filled(LogisticData(5, 1), stream);
  const testing::RegressionEnergy<LogisticLoss> energy{{}, stream, 1};
  const VectorXd theta = VectorXd::LinSpaced(5, -1, 2);
  VectorXd expected;
  VectorXd found;
  CHECK(data(theta, found) == Approx(energy(theta, expected)).epsilon(1e-12));
  CHECK(found.isApprox(expected, 1e-12));
  plain_gradient(stream, theta, found);
  CHECK(found.isApprox(expected, 1e-12));

  MatrixXd hessian;
  data.derivatives(theta, found, &hessian);
  CHECK(found.isApprox(expected, 1e-12));
  for (Index j = 0; j < 5; ++j) {
    energy(theta + 1e-7 * VectorXd::Unit(5, j), found);
    CHECK(hessian.col(j).tail(5 - j).isApprox((found - expected).tail(5 - j) / 1e-7, 1e-5));
  }
}

TEST_CASE("Polya-Gamma variates have the exact mean and sd") {
  const double c = GENERATE(0.01, -1.0, 3.0, 3.2, 8.0, -60.0);
  Random random(1);
  MatrixXd variates(1, 200'000);
  for (Index i = 0; i < variates.size(); i += kLanes) {
    detail::lanes_at(variates.data() + i) = PolyaGammaVariates::draw(Lanes::Constant(c), random);
  }
  const double mean = std::tanh(c / 2) / (2 * c);
  const double sd = std::sqrt((std::sinh(c) - c) / (4 * c * c * c)) / std::cosh(c / 2);
  const Moments truth = testing::exact_moments(VectorXd::Constant(1, mean), VectorXd::Constant(1, sd));
  CHECK(standard_errors_off(variates, truth) < kStandardErrors);
}

TEST_CASE("the exact rivals match a skewed posterior, which Laplace misses") {
  const Case& test = skewed();
  CHECK(test.off(Mala(2, test.prior_sd, 10, Mala::Tuning::preconditioned), 8000) < kStandardErrors);
  CHECK(test.off(PolyaGamma(2, test.prior_sd, 10), 8000) < kStandardErrors);
  CHECK(test.off(FullLaplace(2, test.prior_sd), 8000) > 3 * kStandardErrors);

  const MatrixXd exact = exact_draws(test.stream, test.prior_sd, 4000, 5, 1);
  CHECK(standard_errors_off(exact, test.truth) < kStandardErrors);
  CHECK(testing::worst_lag_one(exact) < kStandardErrors / std::sqrt(4000.0));
}

TEST_CASE("the Langevin rivals match a nearly Gaussian posterior", "[slow]") {
  const Case& test = nearly_gaussian();
  CHECK(test.off(Mala(2, 1, 30, Mala::Tuning::paper), 3000) < kStandardErrors);
  CHECK(test.off(Sgld(2, 1, 30, 0.05), 5000, 0.03) < kStandardErrors);
  PlainSagaLD plain(test.stream, 30);
  plain.draws(20);
  CHECK(standard_errors_off(plain.draws(2000), test.truth, 0.02) < kStandardErrors);
}

// An online fit keeps the error of its first rows. Small columns make the prior hold those near the mode.
TEST_CASE("the Laplace rivals match a nearly Gaussian posterior, the diagonal one only without correlation") {
  const bool correlated = GENERATE(false, true);
  Stream stream = nearly_gaussian().stream;
  if (correlated) stream.x.row(1).array() += 2;
  stream.x /= 4;
  const Case test(stream, 1, 6);
  CHECK(test.off(FullLaplace(2, 1), 20'000, 0.03) < kStandardErrors);
  CHECK(test.off(OnlineLaplace(2, 1), 20'000, 0.15) < kStandardErrors);
  CHECK(test.off(PlainLaplace(2), 20'000, 0.15) < kStandardErrors);
  CHECK((test.off(DiagonalLaplace(2, 1), 20'000, 0.15) > kStandardErrors) == correlated);
}

TEST_CASE("online Laplace draws from the Gaussian that its Newton steps define") {
  const Stream stream = testing::paper_stream(11, 200, 1);
  MatrixXd precision = MatrixXd::Identity(11, 11);
  VectorXd mean = VectorXd::Zero(11);
  for (Index k = 0; k < stream.size(); ++k) {
    const VectorXd x = stream.x.col(k);
    precision += LogisticLoss::curvature(x.dot(mean), stream.y[k]) * x * x.transpose();
    mean -= LogisticLoss::slope(x.dot(mean), stream.y[k]) * precision.llt().solve(x);
  }
  const MatrixXd covariance = precision.llt().solve(MatrixXd::Identity(11, 11));
  const Moments truth = testing::exact_moments(mean, covariance.diagonal().cwiseSqrt());
  CHECK(standard_errors_off(testing::filled(OnlineLaplace(11, 1), stream).draws(20'000), truth) <
        kStandardErrors);
  CHECK(standard_errors_off(testing::filled(PlainLaplace(11), stream).draws(20'000), truth) <
        kStandardErrors);
}

// Under a flat prior, with one click in n rows, the chance of a click is Beta(1, n - 1).
TEST_CASE("an arm's quadrature has the exact tails, and its Laplace fit the exact mode and curvature") {
  const int rows = GENERATE(2, 200, 20'000);
  ArmPosterior arm({0, 1e4});
  for (int k = 0; k < rows; ++k) arm.add(k == 0 ? 1 : 0);
  for (const double share : {0.001, 0.01, 0.5, 0.99, 0.999}) {
    const double chance = 1 - std::pow(1 - share, 1.0 / (rows - 1));
    const double theta = std::log(chance / (1 - chance));
    CHECK(arm.share_below(theta) == Approx(share).margin(0.01 * std::min(share, 1 - share)));
    CHECK(arm.quantile(share) == Approx(theta).margin(0.01));
  }
  CHECK(arm.mode() == Approx(-std::log(rows - 1.0)).margin(1e-5));
  CHECK(arm.sd_at_mode() == Approx(std::sqrt(rows / (rows - 1.0))).epsilon(1e-5));
}

TEST_CASE("exact draws of independent arms match a quadrature over all of them") {
  Stream stream{MatrixXd::Zero(2, 30), VectorXd::Zero(30)};
  stream.x.row(0).head(20).setOnes();
  stream.x.row(1).tail(10).setOnes();
  stream.y[25] = 1;
  const Case test(stream, 3, 18);
  CHECK(test.off(ExactArms(2, {0, 3}), 20'000) < kStandardErrors);
  CHECK(test.off(LaplaceArms(2, {0, 3}), 20'000) > 3 * kStandardErrors);
}

}  // namespace
}  // namespace sagald::bench
