// The numbers that a templated `value` is called with.
#include <algorithm>
#include <cmath>
#include <functional>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/models/losses.hpp>

#include "support/catch.hpp"

namespace sagald::testing {

using detail::Dual;
using loss_math::normal_log_cdf, loss_math::where;

static Dual dual_at(double z) { return Dual::variable(z); }

/// The worst relative miss of the value and both derivatives. The exact ones are differences of long doubles,
/// with Richardson's extrapolation.
static double dual_miss(const Dual& found, const std::function<long double(long double)>& exact, double z,
                        double scale) {
  const auto at = [&](long double steps) { return exact(z + steps * scale / 256); };
  const long double slope = (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / 12 * 256;
  const long double bend = (16 * (at(1) + at(-1)) - (at(2) + at(-2)) - 30 * at(0)) / 12 * 256 * 256;
  const auto miss = [&](double ours, long double theirs, long double digits) {
    const long double error =
        std::abs(ours - theirs) / (std::abs(at(0)) + std::abs(slope) + std::abs(bend)) * digits;
    return std::isnan(error) ? HUGE_VAL : static_cast<double>(error);
  };
  return std::max({miss(found.value[0], at(0), 1e5), miss(found.slope[0] * scale, slope, 1),
                   miss(found.curvature[0] * scale * scale, bend, 1)});
}

template <class Function>
static double worst_dual_miss(const Function& function, double low, double high) {
  double worst = 0;
  for (int i = 0; i <= 200; ++i) {
    const double z = low + (high - low) * (i + 0.37) / 201;
    worst = std::max(worst, dual_miss(function(dual_at(z)), function, z, 0.25));
  }
  return worst;
}

TEST_CASE("arithmetic and the C library's functions carry both derivatives") {
  using std::abs, std::exp, std::expm1, std::lgamma, std::log, std::log1p, std::pow, std::sqrt;
  constexpr double kLimit = 1e-8;  // Values are held to 1e-13.
  CHECK(worst_dual_miss([](auto z) { return (3 - z * z) / (2.5 + z * z * z * z) - 1 / (z - 9) + z / 4; }, -5,
                        5) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return exp(z); }, -700, 700) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return exp(-z * z) * expm1(z * z / 2); }, -3, 3) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return log(1 + z * z) + log1p(exp(z)); }, -30, 600) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return sqrt(1 + z * z) + abs(z * z * z - 1000); }, -9, 9) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return pow(z, 2) + pow(z, 5) + pow(z - 7, -3) + pow(z, 0); }, -5, 5) <
        kLimit);
  CHECK(worst_dual_miss([](auto z) { return pow(z * z, 0.7) + pow(1.5, z) + pow(z, z); }, 0.5, 9) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return lgamma(exp(z)); }, -30, 30) < kLimit);
  CHECK(worst_dual_miss([](auto z) { return lgamma(z); }, 0.5, 12) < kLimit);
  CHECK(worst_dual_miss(
            [](auto z) {
              auto w = +z;
              w *= z;
              w += 2;
              w /= w - z;
              w -= z;
              return w;
            },
            -5, 5) < kLimit);
}

TEST_CASE("log1p and expm1 keep the digits of small numbers") {
  for (double z = 1e-300; z < 0.9; z *= 1.7) {
    for (const double x : {z, -z}) {
      REQUIRE(std::abs(log1p(dual_at(x)).value[0] / std::log1p(x) - 1) < 1e-14);
      REQUIRE(std::abs(expm1(dual_at(x)).value[0] / std::expm1(x) - 1) < 1e-14);
    }
  }
}

TEST_CASE("softplus and the normal's log distribution function are right far into both tails") {
  const auto soft = [](long double z) { return std::log1p(std::exp(z)); };
  const auto normal = [](long double z) {
    const long double tail = std::erfc(std::abs(z) / std::sqrt(2.0L)) / 2;
    return z < 0 ? std::log(tail) : std::log1p(-tail);
  };
  for (double size = 1e-3; size < 700; size *= 1.1) {
    for (const double z : {size, -size}) {
      CAPTURE(z);
      REQUIRE(dual_miss(loss_math::softplus(dual_at(z)), soft, z, 0.25) < 1e-8);
      // A rounding of z² / 2 is that much of the tail.
      if (size < 30) REQUIRE(dual_miss(normal_log_cdf(dual_at(z)), normal, z, 0.25 / (1 + size)) < 1e-8);
    }
  }
  const Dual deep = normal_log_cdf(dual_at(-1e9));
  CHECK(deep.value[0] == Approx(-5e17).epsilon(1e-14));
  CHECK(deep.slope[0] == Approx(1e9).epsilon(1e-14));
  CHECK(deep.curvature[0] == Approx(-1).epsilon(1e-13));
  CHECK(normal_log_cdf(dual_at(1e9)).curvature[0] == 0);
  CHECK(loss_math::softplus(dual_at(1e9)).slope[0] == 1);
  CHECK(loss_math::softplus(-1e9) == 0);
  CHECK(normal_log_cdf(0) == Approx(std::log(0.5)).epsilon(1e-14));
}

TEST_CASE("functions end in 0, infinity or NaN, and never go flat") {
  CHECK(exp(dual_at(800)).value[0] == HUGE_VAL);
  CHECK(exp(dual_at(800)).curvature[0] == HUGE_VAL);
  CHECK(exp(dual_at(-800)).value[0] == 0);
  CHECK(log(Dual(0)).value[0] == -HUGE_VAL);
  CHECK(log1p(Dual(HUGE_VAL)).value[0] == HUGE_VAL);
  const Dual flat = log(-expm1(-exp(dual_at(800))));
  CHECK((flat.value[0] == 0 && flat.slope[0] == 0 && flat.curvature[0] == 0));
  CHECK(pow(dual_at(0), 1.5).value[0] == 0);
  CHECK(std::abs(pow(dual_at(0), 1.5).slope[0]) < 1e-50);
  const Dual nan = dual_at(NAN);
  for (const Dual& undefined : {log(dual_at(-1)),
                                log(exp(dual_at(-800))),
                                log(1 + exp(dual_at(800))),
                                log1p(exp(dual_at(800))),
                                sqrt(dual_at(-1)),
                                lgamma(dual_at(-1.5)),
                                lgamma(dual_at(0)),
                                log1p(dual_at(-1)),
                                pow(dual_at(-1), 0.5),
                                exp(nan),
                                log(nan),
                                log1p(nan),
                                expm1(nan),
                                abs(nan),
                                lgamma(nan),
                                loss_math::softplus(nan),
                                normal_log_cdf(nan),
                                max(nan, 0),
                                max(0, nan),
                                min(nan, 0),
                                min(0, nan)})
    CHECK(std::isnan(undefined.value[0]));
}

TEST_CASE("a label has no derivatives, even where a function of it would have infinite ones") {
  const Dual y = Dual::constant(0.0);
  const Dual loss = exp(dual_at(0)) * (1 + sqrt(y) + pow(y, 0.5)) + where(y > 0, y * log(y), 0);
  CHECK((loss.value[0] == 1 && loss.slope[0] == 1 && loss.curvature[0] == 1));
}

TEST_CASE("each row takes its own branch") {
  const Dual z = Dual::variable(Lanes(-3, -2, -1, 0, 1, 2, 3, 4));
  const auto chosen = [&](const auto& condition) { return where(condition, z * z, -1); };
  CHECK(chosen(z < 0).slope.same_bits(Lanes(-6, -4, -2, 0, 0, 0, 0, 0)));
  CHECK(chosen(z <= -2 || z == 3).value.same_bits(Lanes(9, 4, -1, -1, -1, -1, 9, -1)));
  CHECK(chosen(z >= 1 && !(3 < z) && z != 2).curvature.same_bits(Lanes(0, 0, 0, 0, 2, 0, 2, 0)));
  CHECK(((z > 2) * z).value.sum() == 7);
  CHECK(chosen(true).value.sum() == 44);
  CHECK(where(2 > 3, 1, 0.5) == 0.5);
}

TEST_CASE("kinks that cancel leave the right derivatives at the kink itself") {
  using std::max, std::min;
  const Dual z = dual_at(0);
  for (const Dual& head : {max(z, Dual(0)), max(0, z), -min(-z, 0.0)}) {
    for (const Dual& size : {abs(z), fabs(-z)}) {
      const Dual loss = head + log1p(exp(-size));
      CHECK((loss.slope[0] == 0.5 && loss.curvature[0] == 0.25));
    }
  }
}

struct CubeWithOwnSlope {
  template <class T>
  static T value(const T& z, const T& /*y*/) {
    return z * z * z;
  }
  static double slope(double /*z*/, double /*y*/) { return 7; }
};

struct CubeWithOwnCurvature {
  template <class T>
  static auto value(T z, T /*y*/) {
    return z * z * z;
  }
  static double curvature(double /*z*/, double /*y*/) { return 5; }
};

/// Its `value` takes doubles alone, as it may beside both derivatives.
struct BranchingTemplate {
  template <class T>
  static auto value(T z, T /*y*/) {
    return z > 0 ? std::sin(z) : 0.0;
  }
  static double slope(double /*z*/, double /*y*/) { return 7; }
  static double curvature(double /*z*/, double /*y*/) { return 5; }
};

TEST_CASE("derivatives that are written count before those that are derived") {
  const auto check = [](const auto& loss, double value, double slope, double curvature) {
    const detail::Derivatives at = detail::loss_derivatives(loss, 2.0, 0.0);
    CHECK((detail::loss_value(loss, 2, 0) == value && detail::loss_values(loss, 2.0, 0.0)[7] == value));
    CHECK((detail::loss_slope(loss, 2, 0) == slope && detail::loss_slopes(loss, 2.0, 0.0)[7] == slope &&
           at.slope[7] == slope));
    CHECK((detail::loss_curvature(loss, 2, 0) == curvature && at.curvature[7] == curvature));
  };
  check(CubeWithOwnSlope(), 8, 7, 12);
  check(CubeWithOwnCurvature(), 8, 12, 5);
  check(BranchingTemplate(), std::sin(2.0), 7, 5);
  STATIC_REQUIRE(detail::kIsLoss<BranchingTemplate>);
}

}  // namespace sagald::testing
