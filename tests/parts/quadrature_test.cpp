// Rises from slopes alone, against the energies themselves.
#include <cmath>
#include <cstddef>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"

namespace sagald::testing {
namespace {

/// The integral of `slope` over [0, 1], as one straight leg.
template <class Slope>
detail::AdaptiveSimpson::Integral along_line(const Slope& slope, double length, double threshold,
                                             double tolerance) {
  const detail::AdaptiveSimpson::Leg leg{slope(0), slope(1), length};
  return detail::AdaptiveSimpson().integrate([&](std::size_t /*leg*/, double at) { return slope(at); }, &leg,
                                             1, threshold, tolerance);
}

/// A quarter turn about a standard normal fit. The residual is a quadratic, a cubic and a kink, the last two
/// in the first coefficient, which falls from 1 to -1.
struct QuarterTurn {
  Eigen::Index dimension = 8;
  std::size_t legs = 2;
  double curvature = 0;
  double cubic = 0;
  double kink = 0;
  double kink_at = 0;
  int gradients = 0;

  [[nodiscard]] double residual(const Eigen::VectorXd& at) const {
    return 0.5 * curvature * at.squaredNorm() + cubic * std::pow(at[0], 3) + kink * std::abs(at[0] - kink_at);
  }

  [[nodiscard]] Eigen::VectorXd force(const Eigen::VectorXd& at) const {
    Eigen::VectorXd out = curvature * at;
    out[0] += 3 * cubic * at[0] * at[0] + std::copysign(kink, at[0] - kink_at);
    return out;
  }

  [[nodiscard]] detail::Point point(std::size_t k) const {
    const double angle = std::acos(0.0) * static_cast<double>(k) / static_cast<double>(legs);
    detail::Point out;
    out.white = Eigen::VectorXd::Constant(dimension, 1.1 * std::cos(angle) + std::sin(angle));
    for (Eigen::Index j = 0; j < dimension; j += 2) out.white[j] = std::cos(angle) - std::sin(angle);
    out.theta = out.white;
    out.force = force(out.white);
    return out;
  }

  /// Whether a threshold so far above the true rise is put on its right side.
  bool decides(double gap) {
    detail::Route route;
    route.begin(point(0));
    for (std::size_t k = 1; k <= legs; ++k) route.add(point(k));
    Eigen::VectorXd theta(dimension);
    Eigen::VectorXd gradient;
    const auto find = [&] {
      ++gradients;
      gradient = force(theta) + theta;
      return &gradient;
    };
    const double threshold = residual(point(legs).white) - residual(point(0).white) + gap;
    return (route.integrate(find, theta, threshold, 1e-3).value < threshold) == (gap > 0);
  }
};

}  // namespace

TEST_CASE("the quadrature finds a wall at one end") {
  const auto slope = [](double at) { return 30 * std::exp(30 * (at - 1)); };
  CHECK(along_line(slope, 1, 1, 1e-3).value == Approx(1).epsilon(1e-3));
}

TEST_CASE("the quadrature is not misled by a staircase whose first three slopes lie in line") {
  const auto stairs = [](double at) { return std::tanh(100 * (at - 0.45)) + std::tanh(100 * (at - 0.95)); };
  // The integral is -0.8. Simpson's rule on the whole gives 0, which is on the other side of the threshold.
  CHECK(along_line(stairs, 1, -0.35, 0.01).value < -0.35);
  CHECK(along_line([&](double at) { return 50 * stairs(at); }, 1, -25, 0.01).value < -25);
}

TEST_CASE("a long plateau under a narrow fit takes the quadrature few slopes") {
  constexpr double kLength = 1e7;
  int calls = 0;
  const auto slope = [&](double at) {
    calls += at > 0 && at < 1 ? 1 : 0;
    return -kLength * at;
  };
  const auto integral = along_line(slope, kLength, 30 - kLength / 2, 0.01);
  CHECK(integral.decided);
  CHECK(integral.value == Approx(-kLength / 2));
  CHECK(calls <= 3);
}

TEST_CASE("a trajectory's own forces decide a smooth rise, even under a wide fit of many coefficients") {
  for (const std::size_t legs : {3U, 5U, 16U}) {
    for (QuarterTurn turn : {QuarterTurn{8, legs, 0.1, 0.05}, QuarterTurn{800, legs, 0.4, 0.05}}) {
      CAPTURE(legs, turn.dimension);
      CHECK((turn.decides(1) && turn.decides(-1)));
      CHECK(turn.gradients == 0);
      CHECK((turn.decides(0.002) && turn.decides(-0.002)));
    }
  }
}

TEST_CASE("a kink anywhere on a trajectory does not mislead the Metropolis test") {
  int wrong = 0;
  for (const Eigen::Index dimension : {8, 200}) {
    for (const std::size_t legs : {2U, 3U, 4U, 7U}) {
      for (int place = -49; place < 50; place += 2) {
        QuarterTurn turn{dimension, legs, 0, 0, 1.5, place / 50.0};
        for (const double gap : {0.02, 0.1, 0.3}) wrong += turn.decides(gap) && turn.decides(-gap) ? 0 : 1;
      }
    }
  }
  CHECK(wrong == 0);
}

}  // namespace sagald::testing
