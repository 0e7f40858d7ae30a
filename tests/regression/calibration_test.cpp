#include "support/calibration.hpp"

#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/grid_density.hpp"
#include "support/tails.hpp"
#include "support/whitened.hpp"

namespace sagald::testing {
namespace {

Eigen::ArrayXd predictor_knots() { return Eigen::ArrayXd::LinSpaced(801, -20, 20); }

/// The predictor of a success at `x`, as drawn straight after it by each of many copies of warm samplers.
struct DrawsAfterSuccess {
  template <class Sampler>
  void add(Eigen::Index stop, Eigen::Index stream, Sampler& warm, const Eigen::VectorXd& x,
           const Density& exact, Random& random) {
    for (int copy = 0; copy < 20; ++copy) {
      warm.draw();  // So that each copy starts from a place of its own.
      Sampler sampler = warm;
      sampler.reseed(random.bits());
      const double z = sampler.observe(x, 1).dot(x);
      moments.add(stop, stream, (z - exact.mean) / exact.sd);
      tails.add(exact.cdf(z));
    }
  }

  void check() const {
    CHECK(moments.worst_off(Options().tolerance) < 4);
    CHECK(moments.pooled_off(Options().tolerance) < 4);
    CHECK(tails.standard_errors_off() < 4);
  }

  Whitened moments;
  TailTally tails;
};

/// Of the last row's predictor, for a logistic regression on an intercept and one column.
Density last_predictor(const Stream& stream, double prior_sd) {
  const Eigen::ArrayXd z = predictor_knots();
  const double last = stream.x(1, stream.size() - 1);
  Eigen::ArrayXd mass = Eigen::ArrayXd::Zero(z.size());
  for (const double slope : Eigen::ArrayXd(Eigen::ArrayXd::LinSpaced(81, -6 * prior_sd, 6 * prior_sd))) {
    Eigen::ArrayXd energy = ((z - last * slope).square() + slope * slope) / (2 * prior_sd * prior_sd);
    for (Eigen::Index k = 0; k < stream.size(); ++k) {
      const Eigen::ArrayXd predictor = z + (stream.x(1, k) - last) * slope;
      energy += (1 + predictor.exp()).log() - stream.y[k] * predictor;
    }
    mass += (-energy).exp();
  }
  return {z, -mass.log()};
}

/// Each stream has 10 to 80 failures and then a success. Its column is nearly the intercept.
template <class Model>
void check_draw_after_surprise(Eigen::Index warm_samplers) {
  constexpr double kPriorSd = 4;
  constexpr Eigen::Index kStreams = 4;
  DrawsAfterSuccess draws{{kStreams, warm_samplers}, {}};
  Random random(1);
  for (Eigen::Index which = 0; which < kStreams; ++which) {
    const Eigen::Index wait = 10 << which;
    Stream stream{normal_design(2, wait + 1, random), Eigen::VectorXd::Zero(wait + 1)};
    stream.x.row(1) = 1 + 0.2 * stream.x.row(1).array();
    stream.y[wait] = 1;
    const Density exact = last_predictor(stream, kPriorSd);
    for (Eigen::Index i = 0; i < warm_samplers; ++i) {
      OnlineSagaLD warm(Model(2, kPriorSd), seeded(random.bits()));
      observe_all(warm, stream.head(wait));
      draws.add(which, i, warm, stream.x.col(wait), exact, random);
    }
  }
  draws.check();
}

/// An intercept and four arms, of which each has failed `wait` times when the first succeeds. Given the
/// intercept, arms are independent. A rank averages over worlds in which such a row is rare, and so hides a
/// draw that lags behind it.
template <class Model>
void check_draw_after_first_success(int wait, Eigen::Index warm_samplers) {
  constexpr double kPriorSd = 3;
  constexpr Eigen::Index kArms = 4;
  constexpr double kShared = 0.3;  // The intercept's column. At 1, a lag shows far less.
  const Eigen::ArrayXd z = predictor_knots();
  const auto normal = [&](double mean, double sd) -> Eigen::ArrayXd {
    return (-0.5 * ((z - mean) / sd).square()).exp();
  };
  const Eigen::ArrayXd failures = (1 + z.exp()).pow(-wait);
  const Eigen::ArrayXd intercept = normal(0, kShared * kPriorSd);
  Eigen::ArrayXd mass = Eigen::ArrayXd::Zero(z.size());
  for (Eigen::Index i = 0; i < z.size(); ++i) {
    const Eigen::ArrayXd arm = normal(z[i], kPriorSd) * failures;
    mass += intercept[i] * std::pow(arm.sum(), kArms - 1) * arm;
  }
  const Density exact(z, (-z).exp().log1p() - mass.log());

  const auto row = [&](Eigen::Index arm) -> Eigen::VectorXd {
    return kShared * Eigen::VectorXd::Unit(kArms + 1, kArms) + Eigen::VectorXd::Unit(kArms + 1, arm);
  };
  DrawsAfterSuccess draws{{1, warm_samplers}, {}};
  Random random(1);
  for (Eigen::Index i = 0; i < warm_samplers; ++i) {
    OnlineSagaLD warm(Model(kArms + 1, kPriorSd), seeded(random.bits()));
    for (Eigen::Index k = 0; k < kArms * wait; ++k) warm.observe(row(k % kArms), 0);
    draws.add(0, i, warm, row(0), exact, random);
  }
  draws.check();
}

}  // namespace

TEST_CASE("the truth's rank among the draws is uniform, all along the stream", "[slow]") {
  CHECK(calibration_off(LogisticLoss(), LogisticRegression(4, 1.0), {1, 5, 30, 150, 600}, 2000) < 3.5);
}

TEST_CASE("so it is straight after an unusual row, with correlated columns", "[slow]") {
  CHECK(streaming_calibration_off<LogisticRegression>(3000) < 3.5);
  CHECK(streaming_calibration_off<GradientsOnly<LogisticLoss>>(1000) < 3.5);
}

TEST_CASE("the draw straight after a surprising row matches quadrature, with correlated columns", "[slow]") {
  SECTION("a regression") { check_draw_after_surprise<LogisticRegression>(500); }
  SECTION("gradients only") { check_draw_after_surprise<GradientsOnly<LogisticLoss>>(200); }
}

TEST_CASE("the draw straight after a first success matches quadrature, with a shared intercept", "[slow]") {
  SECTION("a regression") { check_draw_after_first_success<LogisticRegression>(15, 500); }
  SECTION("a longer wait") { check_draw_after_first_success<LogisticRegression>(60, 500); }
  SECTION("gradients only") { check_draw_after_first_success<GradientsOnly<LogisticLoss>>(15, 200); }
}

TEST_CASE("the ranks show a prior that is a third too narrow", "[slow]") {
  CHECK(calibration_off(LogisticLoss(), LogisticRegression(4, 0.67), {1, 5}, 2000) > 3.5);
}

}  // namespace sagald::testing
