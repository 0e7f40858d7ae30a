// Regressions whose loss is a templated value alone.
#include "derived.hpp"

#include <cmath>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/tails.hpp"

namespace sagald::testing {

constexpr double kDerivedPriorSd = 3;

/// Two events among 40 rows, so that every posterior is skewed.
static double derived_label(const DerivedLoss& loss, int row) {
  const bool event = row == 9 || row == 30;
  if (loss.kind == DerivedLoss::censored) return (event ? 1 : -1) * (0.5 + 0.1 * row);
  return event ? 1 : 0;
}

/// Holds the draws just after some rows of many streams against quadrature.
template <class Observe, class Make>
static double derived_tails_off(const DerivedLoss& loss, const Make& make, const Observe& observe) {
  constexpr int kRows = 40;
  std::vector<LineDensity> exact;
  for (int t = 0; t < kRows; ++t) {
    const auto energy = [&](double z) {
      double sum = 0.5 * z * z / (kDerivedPriorSd * kDerivedPriorSd);
      for (int row = 0; row <= t; ++row) sum += loss.exact(z, derived_label(loss, row));
      return sum;
    };
    exact.emplace_back(energy, -7 * kDerivedPriorSd, 7 * kDerivedPriorSd, 2000);
  }
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 600; ++seed) {
    auto sampler = make(seeded(seed));
    for (int t = 0; t < kRows; ++t) {
      const double z = observe(sampler, derived_label(loss, t));
      if (t % 3 == 0) tally.add(exact[static_cast<std::size_t>(t)].cdf(z));
    }
  }
  return tally.standard_errors_off();
}

TEST_CASE("a value alone gives the exact posterior in mid-stream, tails included", "[slow]") {
  const DerivedLoss loss{GENERATE(DerivedLoss::probit, DerivedLoss::naive_logistic, DerivedLoss::censored)};
  CAPTURE(loss.kind);
  const auto dense = [&](const Options& options) {
    return OnlineSagaLD(Regression<DerivedLoss>(1, kDerivedPriorSd, loss), options);
  };
  CHECK(derived_tails_off(loss, dense, [](auto& sampler, double y) {
          return sampler.observe(Eigen::VectorXd::Ones(1), y)[0];
        }) < 4);

  SparseRegression<DerivedLoss> empty(loss);
  std::vector<SparseRow> rows(1);
  rows[0].add(empty.add_group("arm", FixedScale{kDerivedPriorSd}), "only");
  const auto sparse = [&](const Options& options) { return OnlineSagaLD(empty, options); };
  CHECK(derived_tails_off(loss, sparse, [&](auto& sampler, double y) {
          sampler.add(rows[0], y);
          return sampler.draw_predictors(rows)[0];
        }) < 4);
}

TEST_CASE("a loss that overflows on its flat side is refused, and does not cut the posterior off") {
  OnlineSagaLD sampler(Regression<DerivedLoss>(1, 100.0, DerivedLoss{DerivedLoss::naive_logistic}));
  sampler.add(Eigen::VectorXd::Constant(1, 40), 1);
  CHECK_THROWS_AS(sampler.draws(200), NumericalError);
}

TEST_CASE("rounding does not make a convex loss concave") {
  const DerivedLoss loss{DerivedLoss::naive_logistic};
  for (double z = 30; z < 700; z += 0.7) REQUIRE(detail::loss_curvature(loss, z, 1) >= 0);
}

TEST_CASE("a model's own gradient takes a derived slope") {
  Regression<DerivedLoss> model(2, 1.0, DerivedLoss{DerivedLoss::censored});
  model.add(Eigen::Vector2d(1, 3), -2, RowOptions{5, 0});
  Eigen::VectorXd gradient;
  model.gradient(0, Eigen::Vector2d(3, -1), gradient);
  CHECK((gradient == Eigen::Vector2d(-10, -30)));
}

}  // namespace sagald::testing
