#include "support/calibration.hpp"

#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/tails.hpp"
#include "support/whitened.hpp"

namespace sagald::testing {
namespace {

/// A predictor's posterior, from its unnormalised density at `knots()`.
class GridPosterior {
 public:
  static Eigen::ArrayXd knots() { return Eigen::ArrayXd::LinSpaced(kKnots, -kReach, kReach); }

  explicit GridPosterior(const Eigen::ArrayXd& mass)
      : mass_(mass / mass.sum()),
        mean_((mass_ * knots()).sum()),
        sd_(std::sqrt((mass_ * (knots() - mean_).square()).sum())) {}

  [[nodiscard]] double whitened(double z) const { return (z - mean_) / sd_; }

  [[nodiscard]] LineDensity density() const {
    const auto energy = [&](double z) {
      return -std::log(mass_[std::lround((z + kReach) / (2 * kReach) * (kKnots - 1))]);
    };
    return {energy, -kReach, kReach, kKnots};
  }

 private:
  static constexpr Eigen::Index kKnots = 801;
  static constexpr double kReach = 20;

  Eigen::ArrayXd mass_;
  double mean_;
  double sd_;
};

/// Of the last row's predictor, for a logistic regression on an intercept and one column.
GridPosterior last_predictor(const Stream& stream, double prior_sd) {
  const Eigen::ArrayXd z = GridPosterior::knots();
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
  return GridPosterior(mass);
}

/// Each stream has 10 to 80 failures and then a success. Its column is nearly the intercept.
template <class Model>
void check_draw_after_surprise(Eigen::Index warm_samplers, int copies) {
  constexpr double kPriorSd = 4;
  constexpr Eigen::Index kStreams = 4;
  Whitened moments(kStreams, warm_samplers);
  TailTally tails;
  Random random(1);
  for (Eigen::Index which = 0; which < kStreams; ++which) {
    const Eigen::Index wait = 10 << which;
    Stream stream{normal_design(2, wait + 1, random), Eigen::VectorXd::Zero(wait + 1)};
    stream.x.row(1) = 1 + 0.2 * stream.x.row(1).array();
    stream.y[wait] = 1;
    const GridPosterior exact = last_predictor(stream, kPriorSd);
    const LineDensity density = exact.density();
    for (Eigen::Index i = 0; i < warm_samplers; ++i) {
      OnlineSagaLD warm(Model(2, kPriorSd), seeded(random.bits()));
      observe_all(warm, stream.head(wait));
      for (int copy = 0; copy < copies; ++copy) {
        warm.draw();  // So that each copy starts from a place of its own.
        auto sampler = warm;
        sampler.reseed(random.bits());
        const double z = sampler.observe(stream.x.col(wait), 1).dot(stream.x.col(wait));
        moments.add(which, i, exact.whitened(z));
        tails.add(density.cdf(z));
      }
    }
  }
  CHECK(moments.worst_off(Options().tolerance) < 4);
  CHECK(moments.pooled_off(Options().tolerance) < 4);
  CHECK(tails.standard_errors_off() < 4);
}

/// An intercept and four arms, of which each has failed `wait` times when the first succeeds. Given the
/// intercept, arms are independent. A rank averages over worlds in which such a row is rare, and so hides a
/// draw that lags behind it.
template <class Model>
void check_draw_after_first_success(int wait, Eigen::Index warm_samplers) {
  constexpr double kPriorSd = 3;
  constexpr Eigen::Index kArms = 4;
  constexpr double kShared = 0.3;  // The intercept's column. At 1, a lag shows far less.
  const Eigen::ArrayXd z = GridPosterior::knots();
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
  const GridPosterior exact(mass / (1 + (-z).exp()));
  const LineDensity density = exact.density();

  const auto row = [&](Eigen::Index arm) -> Eigen::VectorXd {
    return kShared * Eigen::VectorXd::Unit(kArms + 1, kArms) + Eigen::VectorXd::Unit(kArms + 1, arm);
  };
  Whitened moments(1, warm_samplers);
  TailTally tails;
  Random random(1);
  for (Eigen::Index i = 0; i < warm_samplers; ++i) {
    OnlineSagaLD warm(Model(kArms + 1, kPriorSd), seeded(random.bits()));
    for (Eigen::Index k = 0; k < kArms * wait; ++k) warm.observe(row(k % kArms), 0);
    for (int copy = 0; copy < 20; ++copy) {
      warm.draw();  // So that each copy starts from a place of its own.
      auto sampler = warm;
      sampler.reseed(random.bits());
      const double draw = sampler.observe(row(0), 1).dot(row(0));
      moments.add(0, i, exact.whitened(draw));
      tails.add(density.cdf(draw));
    }
  }
  CHECK(moments.worst_off(Options().tolerance) < 4);
  CHECK(tails.standard_errors_off() < 4);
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
  SECTION("a regression") { check_draw_after_surprise<LogisticRegression>(500, 20); }
  SECTION("gradients only") { check_draw_after_surprise<GradientsOnly<LogisticLoss>>(200, 20); }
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
