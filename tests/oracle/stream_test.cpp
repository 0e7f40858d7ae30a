// Gradients alone, at every draw of a stream.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <vector>

#include "examples/softmax.hpp"
#include "support/catch.hpp"
#include "support/convex_density.hpp"
#include "support/models.hpp"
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
    OnlineSagaLD sampler(SoftmaxRegression(2, 3, 5), seeded(seed));
    for (int row = 0; row < 10; ++row) {
      const Eigen::Vector2d x(1, 500 + 150 * random.normal());
      sampler.observe(x, static_cast<Eigen::Index>(3 * random.uniform()));
      kinked += sampler.statistics().health == Health::not_smooth ? 1 : 0;
    }
  }
  CHECK(kinked == 0);
}

}  // namespace sagald::testing
