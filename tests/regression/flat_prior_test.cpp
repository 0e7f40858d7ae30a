// The search for a mode, which under a flat prior must tell a proper posterior from an improper one.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/moments.hpp"
#include "support/scripted.hpp"
#include "support/streams.hpp"

namespace sagald::testing {

TEST_CASE(
    "a direction that neither a singular precision nor any row bounds is improper, whatever the rounding") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto in_plane = [&] {
      const double first = random.normal();
      const double second = random.normal();
      return Eigen::Vector3d(first, second, 0.3 * first + 0.7 * second);
    };
    const Eigen::Vector3d held = in_plane();
    OnlineSagaLD sampler(
        LinearRegression(GaussianPrior::from_precision(Eigen::Vector3d::Zero(), held * held.transpose())));
    for (int k = 0; k < 50; ++k) sampler.add(in_plane(), 1);
    CHECK_THROWS_WITH(sampler.draw(), ContainsSubstring("collinear"));
  }
}

TEST_CASE("an offset only shifts a flat prior's intercept, though the search starts with no curvature") {
  const auto draws = [](double offset, std::uint64_t seed) {
    Random random(seed);
    OnlineSagaLD sampler(LogisticRegression(3, HUGE_VAL));
    for (int k = 0; k < 60; ++k) {
      const Eigen::Vector3d x{1, random.normal(), random.normal()};
      sampler.add(x, random.uniform() < LogisticLoss::mean(x[1]) ? 1 : 0, RowOptions{1, offset});
    }
    Eigen::MatrixXd shifted = sampler.draws(2000);
    shifted.row(0).array() += offset;
    return shifted;
  };
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    CAPTURE(seed);
    CHECK(standard_errors_off(draws(seed % 2 == 0 ? 900 : -1500, seed), moments_of(draws(0, seed))) < 4.5);
  }
}

TEST_CASE("Huber's loss finds its mode from a million away") {
  const ScriptedLoss huber{[](double z, double y) {
                             return std::abs(z - y) < 1 ? 0.5 * (z - y) * (z - y) : std::abs(z - y) - 0.5;
                           },
                           [](double z, double y) { return std::clamp(z - y, -1.0, 1.0); },
                           [](double z, double y) { return std::abs(z - y) < 1 ? 1.0 : 0.0; }};
  const auto draws = [&](const Eigen::Vector3d& truth, std::uint64_t seed) {
    Random random(seed);
    OnlineSagaLD sampler(Regression<ScriptedLoss>(3, HUGE_VAL, huber));
    for (int k = 0; k < 100; ++k) {
      const Eigen::Vector3d x{1, random.normal(), random.normal()};
      sampler.add(x, x.dot(truth) + random.normal());
    }
    return (sampler.draws(1000).colwise() - truth).eval();
  };
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    CAPTURE(seed);
    CHECK(standard_errors_off(draws({1e6, -3e5, 7e5}, seed), moments_of(draws({0, 0, 0}, seed))) < 4.5);
  }
}

}  // namespace sagald::testing
