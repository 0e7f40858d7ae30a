#include <cmath>
#include <sagald/detail/rows/loss_lanes.hpp>

#include "support/catch.hpp"

namespace sagald::testing {

TEMPLATE_TEST_CASE("slope and curvature are the derivatives of a loss", "", LogisticLoss, PoissonLoss,
                   GaussianLoss) {
  const TestType loss;
  constexpr double kGap = 1e-5;
  for (const double y : {0.0, 1.0}) {
    for (const double z : {-5.0, -0.3, 0.0, 1.1, 4.0}) {
      const double slope = (loss.value(z + kGap, y) - loss.value(z - kGap, y)) / (2 * kGap);
      const double curvature = (loss.slope(z + kGap, y) - loss.slope(z - kGap, y)) / (2 * kGap);
      CHECK(loss.slope(z, y) == Approx(slope).margin(1e-8));
      CHECK(loss.curvature(z, y) == Approx(curvature).margin(1e-8));
    }
  }
}

TEST_CASE("logits of 25 and 820 give finite values of the right sign") {
  for (const double z : {25.0, 820.0}) {
    CAPTURE(z);
    CHECK(LogisticLoss::value(z, 0) == Approx(z));
    CHECK(LogisticLoss::value(-z, 1) == Approx(z));
    CHECK(LogisticLoss::slope(z, 0) == Approx(1));
    CHECK(LogisticLoss::slope(-z, 1) == Approx(-1));
    for (const double small :
         {LogisticLoss::value(z, 1), LogisticLoss::value(-z, 0), -LogisticLoss::slope(z, 1),
          LogisticLoss::slope(-z, 0), LogisticLoss::curvature(z, 1), LogisticLoss::mean(-z)}) {
      CHECK((small > 0 && small < 1.4e-11));
    }
    CHECK(std::isfinite(PoissonLoss::value(z, 3)));
    CHECK((PoissonLoss::slope(z, 3) > 0 && PoissonLoss::slope(-z, 3) < 0));
  }
  CHECK(LogisticLoss::slope(25, 1) / std::exp(-25.0) == Approx(-1));
}

TEMPLATE_TEST_CASE("a loss over a vector is the loss of each lane", "", LogisticLoss, PoissonLoss) {
  const TestType loss;
  const detail::Lanes y(0, 1, 0, 1, 0, 1, 0, 1);
  double worst = 0;
  for (double size = 1e-9; size < 1e4; size *= 1.07) {
    const detail::Lanes z = size * detail::Lanes(1, 1, -1, -1, 0, 0, 1.03, -1.03);
    const detail::Lanes values = detail::loss_values(loss, z, y);
    const detail::Derivatives at = detail::loss_derivatives(loss, z, y);
    REQUIRE(std::isfinite((values + at.slope + at.curvature).sum()));
    for (Eigen::Index i = 0; i < detail::kLanes; ++i) {
      const auto miss = [](double found, double exact) {
        return std::abs(found - exact) / (1 + std::abs(exact));
      };
      worst =
          std::max({worst, miss(values[i], loss.value(z[i], y[i])), miss(at.slope[i], loss.slope(z[i], y[i])),
                    miss(at.curvature[i], loss.curvature(z[i], y[i]))});
    }
  }
  CHECK(worst < 1e-12);
}

TEMPLATE_TEST_CASE("a wall stands where its loss has risen by the slice's height", "", LogisticLoss,
                   PoissonLoss) {
  const TestType loss;
  const detail::Lanes depths(-800, -40, -3, -0.1, 0, 0.7, 4, 9);
  for (const double rise : {1e-4, 0.3, 1.0, 12.0}) {
    const detail::Lanes rooms = loss.wall_room(depths, detail::Lanes::Constant(rise));
    for (Eigen::Index i = 0; i < detail::kLanes; ++i) {
      CAPTURE(rise, depths[i]);
      CHECK(loss.value(depths[i] + rooms[i], 0) - loss.value(depths[i], 0) == Approx(rise).epsilon(1e-6));
    }
  }
}

}  // namespace sagald::testing
