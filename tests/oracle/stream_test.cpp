// Gradients alone, at every draw of a stream.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <vector>

#include "examples/softmax.hpp"
#include "support/catch.hpp"
#include "support/convex_density.hpp"
#include "support/models.hpp"
#include "support/scripted.hpp"
#include "support/streams.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

/// The arms take the labels in turn, in many streams.
template <class Loss>
double every_draw_off(const Eigen::ArrayXd& labels, Eigen::Index arms, double prior_sd,
                      std::uint64_t streams) {
  std::vector<OnlineSagaLD<GradientsOnly<Loss>>> samplers;
  samplers.reserve(streams);
  for (std::uint64_t seed = 0; seed < streams; ++seed)
    samplers.emplace_back(GradientsOnly<Loss>(arms, prior_sd), seeded(seed));
  TailTally tally;
  for (Eigen::Index row = 0; row < labels.size(); ++row) {
    for (auto& sampler : samplers) sampler.observe(Eigen::VectorXd::Unit(arms, row % arms), labels[row]);
    for (Eigen::Index arm = 0; arm < arms; ++arm) {
      const ConvexDensity exact([&](double z) {
        double energy = 0.5 * z * z / (prior_sd * prior_sd);
        for (Eigen::Index k = arm; k <= row; k += arms) energy += Loss::value(z, labels[k]);
        return energy;
      });
      for (const auto& sampler : samplers) {
        if (sampler.statistics().healthy()) tally.add(exact.cdf(sampler.position()[arm]));
      }
    }
  }
  return tally.standard_errors_off();
}

}  // namespace

TEST_CASE("with gradients alone, many rows after a few cost little more than a cold start") {
  const Stream stream = normal_stream(LogisticLoss(), 10, 10'000, 2, 1);
  const auto calls = [&](Eigen::Index first_draw_at) {
    OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(10, 2.5));
    for (Eigen::Index k = 0; k < stream.size(); ++k) {
      if (k == first_draw_at) sampler.draw();
      sampler.add(stream.x.col(k), stream.y[k]);
    }
    sampler.draw();
    return static_cast<double>(sampler.statistics().gradient_calls);
  };
  CHECK(calls(4) < 1.5 * calls(-1));
}

TEST_CASE("with gradients alone, the first counts on raw columns are seldom flagged", "[slow]") {
  int flagged = 0;
  for (std::uint64_t seed = 0; seed < 10'000; ++seed) {
    OnlineSagaLD sampler(GradientsOnly<PoissonLoss>(4, 2.5), seeded(seed));
    observe_all(sampler, unscaled(normal_stream(PoissonLoss(), 4, 5, 1.5, seed), 1000));
    flagged += sampler.statistics().unhealthy_draws > 0 ? 1 : 0;
  }
  CHECK(flagged < 10 + 4 * 3.2);  // A rate of 0.1%, and its standard error.
}

TEST_CASE("with gradients alone, a fit is found in few calls, near a Gaussian or far from one") {
  const auto calls = [](const Stream& stream) {
    SagaLD sampler(filled(GradientsOnly<LogisticLoss>(stream.dimension(), 2.5), stream), {},
                   OracleAuto().with_schedule(FixedPlan{{0, 0, 0}}));
    sampler.draw();
    return static_cast<double>(sampler.statistics().gradient_calls) / static_cast<double>(stream.size());
  };
  double mild = 0;
  double walled = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    mild += calls(normal_stream(LogisticLoss(), 5, 60, 2, seed)) / 100;
    Stream stream = normal_stream(LogisticLoss(), 8, 16, 100, seed);
    stream.x *= 100;
    walled += calls(stream) / 100;
  }
  CHECK(mild < 90);
  CHECK(walled < 950);
}

TEST_CASE("with gradients alone, draws pay for a new expansion that makes them cheaper", "[slow]") {
  OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(21, 2.5));
  observe_all(sampler, paper_stream(21, 1500, 1));
  const std::uint64_t before = sampler.statistics().gradient_calls;
  sampler.draws(2000);
  CHECK(sampler.statistics().gradient_calls - before < 2000 * 1400);
}

TEST_CASE("among many coefficients, the fit follows one surprising term at once") {
  const auto prior = [](const Eigen::VectorXd& theta, Eigen::VectorXd& out) { out = theta; };
  const auto term = [](double y, std::size_t /*k*/, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    if (y > 0) out[0] = (theta[0] - y) / 4;
  };
  OnlineSagaLD sampler(ScriptedModel{36, prior, term, std::vector<double>(4)});
  sampler.draw();
  sampler.observe(8);
  CHECK(sampler.policy().cache.gaussian().mean()[0] == Approx(1.6));
}

TEST_CASE("with gradients alone, an outlier's Newton step is not taken", "[slow]") {
  std::uint64_t calls = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(3, 10.0), seeded(seed));
    observe_all(sampler, with_outliers(normal_stream(LogisticLoss(), 3, 20, 2, seed), 10, 1000));
    calls += sampler.statistics().gradient_calls;
  }
  CHECK(calls / 100 < 46'000);
}

TEST_CASE("a count that the old expansion would follow until its terms overflow is fitted anew") {
  OnlineSagaLD sampler(GradientsOnly<PoissonLoss>(1, 10.0));
  for (int k = 0; k < 200; ++k) sampler.add(Eigen::VectorXd::Ones(1), 50);
  sampler.draw();
  // The rate is 10⁷ / 200, to within 0.1%, and the log's sd 0.0003.
  CHECK(sampler.observe(Eigen::VectorXd::Constant(1, 1e-3), 1e10)[0] == Approx(std::log(5e4)).margin(0.003));
}

TEST_CASE("rejections at the edge of a support do not shrink the steps") {
  struct Orthant {
    static Eigen::Index dimension() { return 3; }
    static std::size_t size() { return 1; }
    static void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      out = theta;
      if (std::min({theta[0], theta[1], theta[2]}) < 0) out[0] = HUGE_VAL;
    }
    static void gradient(std::size_t /*k*/, const Eigen::VectorXd& /*theta*/, Eigen::VectorXd& out) {
      out.setZero();
    }
  };
  SagaLD sampler{Orthant()};
  sampler.set_position(Eigen::Vector3d::Ones());
  sampler.draws(2000);
  CHECK(sampler.statistics().gradient_calls < 2000 * 400);
}

TEST_CASE("with gradients alone, no draw is wild when failures follow a run of successes", "[slow]") {
  Eigen::ArrayXd labels = Eigen::ArrayXd::Zero(60);
  labels.head(20) = 1;
  CHECK(every_draw_off<LogisticLoss>(labels, 1, 30, 2000) < 4);
}

TEST_CASE("nor while a robust loss goes from a peak to a plateau and back", "[slow]") {
  Random random(1);
  CHECK(every_draw_off<RobustLoss>(100 * normal_matrix(40, 1, random), 2, 1000, 1000) < 4);
}

TEST_CASE("a smooth model is not called kinked when its first rows leave a plateau", "[slow]") {
  int kinked = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed);
    OnlineSagaLD sampler(PlainSoftmax(2, 3, 5), seeded(seed));
    for (int row = 0; row < 10; ++row) {
      const Eigen::Vector2d x(1, 500 + 150 * random.normal());
      sampler.observe(x, static_cast<Eigen::Index>(3 * random.uniform()));
      kinked += sampler.statistics().health == Health::not_smooth ? 1 : 0;
    }
  }
  CHECK(kinked == 0);
}

}  // namespace sagald::testing
