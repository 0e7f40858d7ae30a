// What the sampler cannot do, it says.
#include <cmath>
#include <sagald/sagald.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

/// The logistic loss, until told to fail.
struct FickleLoss {
  static inline int calls_until_failure = -1;
  static inline bool throws = false;

  static double value(double z, double y) { return LogisticLoss::value(z, y) + fault(); }
  static double slope(double z, double y) { return LogisticLoss::slope(z, y) + fault(); }
  static double curvature(double z, double y) { return LogisticLoss::curvature(z, y) + fault(); }

  static double fault() {
    if (calls_until_failure > 0) --calls_until_failure;
    if (calls_until_failure != 0) return 0;
    if (throws) throw std::domain_error("the loss failed");
    return std::nan("");
  }
};

}  // namespace

TEST_CASE("a bad option is refused by name") {
  for (const double tolerance : {-0.1, 1.5, std::nan("")}) {
    CHECK_THROWS_WITH(OnlineSagaLD(LogisticRegression(2, 1.0), seeded(1, tolerance)),
                      ContainsSubstring("options.tolerance is"));
  }
}

TEST_CASE("the dense fit takes 2,000 coefficients, and refuses more than its limit at once") {
  OnlineSagaLD sampler(LogisticRegression(2000, 1.0));
  CHECK(sampler.draw().squaredNorm() == Approx(2000).margin(4 * std::sqrt(2 * 2000.0)));
  CHECK_THROWS_WITH(OnlineSagaLD(LogisticRegression(1'000'000, 1.0)), ContainsSubstring("at most 4096"));
}

TEST_CASE("a flat prior is improper until the rows bound it") {
  OnlineSagaLD sampler(LogisticRegression(2, HUGE_VAL));
  CHECK_THROWS_AS(sampler.draw(), ImproperPosterior);
  CHECK_THROWS_WITH(sampler.observe(Eigen::Vector2d(1, -1), 0), ContainsSubstring("too few"));
  CHECK_THROWS_WITH(sampler.observe(Eigen::Vector2d(1, 1), 1), ContainsSubstring("separable"));
  CHECK_THROWS_AS(sampler.observe(Eigen::Vector2d(1, 1), 0), ImproperPosterior);
  sampler.observe(Eigen::Vector2d(1, -1), 1);
  // Each predictor is standard logistic, and each coefficient half their sum or difference.
  const Moments truth =
      exact_moments(Eigen::Vector2d::Zero(), Eigen::Vector2d::Constant(std::sqrt(1.6449340668)));
  CHECK(standard_errors_off(sampler.draws(5000), truth) < 4);
}

TEST_CASE("a posterior narrower than doubles resolve is flagged, with the cure") {
  OnlineSagaLD sampler(LinearRegression(1, 1e30));
  sampler.observe(Eigen::VectorXd::Ones(1), 1e20);
  CHECK(sampler.statistics().health == Health::lost_precision);
  CHECK(sampler.statistics().unhealthy_draws == 1);
  CHECK_THAT(std::string(sampler.statistics().reason()), ContainsSubstring("rescale"));
}

TEST_CASE("a loss that throws or returns NaN is reported, and the sampler goes on") {
  FickleLoss::throws = GENERATE(false, true);
  const Stream stream = normal_stream(LogisticLoss(), 3, 200, 2, 1);
  OnlineSagaLD sampler(Regression<FickleLoss>(3, 2.0));
  Random random(1);
  int unnoticed = 0;
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    sampler.add(stream.x.col(k), stream.y[k]);
    FickleLoss::calls_until_failure = 1 + static_cast<int>(random.index(60));
    const Eigen::VectorXd before = sampler.position();
    try {
      sampler.draw();
      unnoticed += FickleLoss::calls_until_failure == 0 ? 1 : 0;
    } catch (const std::exception&) {
      CHECK((sampler.position() == before));
    }
    FickleLoss::calls_until_failure = -1;
    if (k % 3 == 0) sampler.draw();
  }
  CHECK(unnoticed == 0);
  CHECK(standard_errors_off(sampler.draws(4000), long_run(LogisticLoss(), stream, 2.0), 0.01) < 4);
}

TEMPLATE_TEST_CASE("an extreme row is refused, or taken, but never stops the stream", "", LogisticLoss,
                   PoissonLoss, GaussianLoss) {
  const Stream stream = normal_stream(TestType(), 3, 40, 1, 2);
  for (const double prior_sd : {1e-100, 1.0, 1e6}) {
    for (const double size : {1e-300, 820.0, 1e9, 1e20, 1e90}) {
      for (int where = 0; where < 3; ++where) {
        CAPTURE(prior_sd, size, where);
        OnlineSagaLD sampler(Regression<TestType>(3, prior_sd));
        observe_all(sampler, stream.head(20));
        try {
          sampler.add(Eigen::Vector3d(1, where == 0 ? size : 1, -1), 1,
                      RowOptions{where == 1 ? size : 1, where == 2 ? size : 0});
        } catch (const InvalidArgument&) {
          const bool exposure = std::is_same_v<TestType, PoissonLoss> && where == 2;
          CHECK(size > (exposure ? 1000 : 1e15));
        }
        CHECK_NOTHROW(observe_all(sampler, stream));
      }
    }
  }
}

}  // namespace sagald::testing
