// Cases that each need one of the rules by which sites, batches and the chain keep up with a posterior.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/convex_density.hpp"
#include "support/models.hpp"
#include "support/streams.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

using Logistic = OnlineSagaLD<LogisticRegression>;

/// Rows of one arm that all differ a little, so that none merge. The first `events` of each `period` are
/// clicks.
void add_arm(Logistic& sampler, Eigen::Index arm, int rows, int events, int period, Random& random) {
  const Eigen::VectorXd x = Eigen::VectorXd::Unit(sampler.model().dimension(), arm);
  for (int k = 0; k < rows; ++k) sampler.add((1 + 0.05 * random.normal()) * x, k % period < events ? 1 : 0);
}

ConvexDensity first_arm(const LogisticRegression& model) {
  return ConvexDensity([&](double z) {
    double energy = 0.5 * std::pow(z / model.prior().sd()[0], 2);
    for (std::size_t k = 0; k < model.size(); ++k) {
      const StoredRow row = model.row(k);
      if (row.x[0] != 0) energy += row.weight * LogisticLoss::value(row.x[0] * z, row.y);
    }
    return energy;
  });
}

/// How far off the first arm is in the draw straight after `change`. No more than 1 in 500 may be flagged.
template <class Change>
double errors_off_after(Logistic settled, int repeats, const Change& change) {
  settled.draws(300);
  Logistic changed = settled;
  change(changed);
  const ConvexDensity exact = first_arm(changed.model());
  TailTally tally;
  int flagged = 0;
  for (int i = 0; i < repeats; ++i) {
    settled.draw();
    Logistic sampler = settled;
    sampler.reseed(static_cast<std::uint64_t>(i) + 1);
    change(sampler);
    tally.add(exact.cdf(sampler.draw()[0]));
    flagged += sampler.statistics().healthy() ? 0 : 1;
  }
  CHECK(flagged <= repeats / 500);
  return tally.standard_errors_off();
}

}  // namespace

TEST_CASE("rows are scored anew when forgetting has widened the posterior", "[slow]") {
  Random random(1);
  Logistic sampler(LogisticRegression(1, 10.0));
  add_arm(sampler, 0, 1000, 1, 10, random);
  CHECK(errors_off_after(sampler, 3000, [](Logistic& own) { own.forget(0.005); }) < 4);
}

TEST_CASE("all of them are, wherever a gentler fading had left off", "[slow]") {
  Random random(1);
  Logistic sampler(LogisticRegression(1, 10.0));
  add_arm(sampler, 0, 1000, 1, 10, random);
  sampler.draw();
  sampler.forget(0.75);
  CHECK(errors_off_after(sampler, 3000, [](Logistic& own) { own.forget(0.007); }) < 4);
}

TEST_CASE("and when a window has taken most of one arm's rows", "[slow]") {
  Random random(1);
  Logistic sampler(LogisticRegression(2, 10.0));
  add_arm(sampler, 0, 500, 1, 2, random);
  add_arm(sampler, 1, 1000, 1, 2, random);
  CHECK(errors_off_after(sampler, 2500, [](Logistic& own) { own.keep_last(1002); }) < 4);
}

TEST_CASE("the audit goes on until the fit has followed a row that outweighs all others", "[slow]") {
  Random random(1);
  Logistic sampler(LogisticRegression(1, 10.0));
  add_arm(sampler, 0, 3000, 1, 10, random);
  for (const double weight : {1e5, 1e6, 1e7}) {
    CAPTURE(weight);
    CHECK(errors_off_after(sampler, 200, [&](Logistic& own) {
            own.add(Eigen::VectorXd::Ones(1), 0, RowOptions{weight, 0});
          }) < 4);
  }
}

TEST_CASE("a start far out in a long tail comes in within one draw", "[slow]") {
  Logistic sampler(LogisticRegression(1, 1000.0));
  sampler.add(Eigen::VectorXd::Ones(1), Binomial{1, 200});
  CHECK(errors_off_after(sampler, 3000,
                         [](Logistic& own) { own.set_position(Eigen::VectorXd::Constant(1, -20)); }) < 4);
}

TEST_CASE("so does one that is far out in only one direction of many", "[slow]") {
  constexpr Eigen::Index kSize = 8;
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(kSize).normalized();
  const ConvexDensity exact([](double z) { return RobustLoss::value(z, 0) + z * z / 2e4; });
  Random random(1);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 6000; ++seed) {
    OnlineSagaLD sampler(Regression<RobustLoss>(kSize, 100.0), seeded(seed));
    sampler.observe(x, 0);
    sampler.set_position((10 + 20 * random.uniform()) * x);
    tally.add(exact.cdf(x.dot(sampler.draw())));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("one long tail among many Gaussian coefficients does not hold the chain", "[slow]") {
  Stream stream = paper_stream(30, 20'000, 1);
  stream.x.row(29).setZero();
  Logistic sampler(filled(LogisticRegression(30, 5.0), stream));
  sampler.add(Eigen::VectorXd::Unit(30, 29), Binomial{3, 200});
  const Eigen::ArrayXd draws = sampler.draws(50'000).row(29);
  // Trajectories are rejected at most 1 time in 5, so ten times in a row once in 10⁷ draws.
  CHECK((draws.head(49'990) != draws.tail(49'990)).all());
}

TEST_CASE("a skewed posterior gets a batch large enough for its long tail", "[slow]") {
  Random random(1);
  Logistic sampler(LogisticRegression(1, 10.0));
  add_arm(sampler, 0, 2000, 6, 2000, random);
  const ConvexDensity exact = first_arm(sampler.model());
  int beyond = 0;
  for (int i = 0; i < 600'000; ++i) beyond += exact.cdf(sampler.draw()[0]) < 1e-3 ? 1 : 0;
  // Of 600 for exact draws, the batch's penalty takes about a third. Visits come in runs, so the standard
  // error is 35.
  CHECK(beyond > 400 - 4 * 35);
}

TEST_CASE("a wall that lies beyond the quadrature's nodes is in every batch") {
  Random random(1);
  Logistic sampler(LogisticRegression(1, 1.0));
  for (int k = 0; k < 300; ++k)
    sampler.add(Eigen::VectorXd::Constant(1, 0.02 + 0.002 * random.normal()), k % 2);
  sampler.draws(100);
  // The posterior has a chance of 10⁻¹⁰ past 3.52, and of 2 × 10⁻⁴ without this row.
  sampler.add(Eigen::VectorXd::Constant(1, 200), 0, RowOptions{1, -200 * 3.45});
  CHECK(sampler.draws(100'000).maxCoeff() < 3.52);
}

TEMPLATE_TEST_CASE("slight moves of the fit do not leave the chain inside a sharp wall", "[slow]",
                   LogisticRegression, GradientsOnly<LogisticLoss>) {
  Random random(1);
  double deepest = 0;
  for (std::uint64_t seed = 0; seed < (detail::kIsRegression<TestType> ? 400U : 100U); ++seed) {
    OnlineSagaLD sampler(TestType(4, 1.0), seeded(seed));
    sampler.add(3000 * Eigen::VectorXd::Unit(4, 0), 0);
    for (int k = 0; k < 200; ++k) {
      const Eigen::VectorXd x = 0.1 * normal_matrix(4, 1, random);
      deepest = std::max(deepest, 3000 * sampler.observe(x, random.uniform() < 0.5 ? 1 : 0)[0]);
    }
  }
  CHECK(deepest < 18);  // Exact draws get so deep with a chance under 10⁻⁶.
}

TEST_CASE("a site whose predictor hardly varies takes its curvature from the loss") {
  // The slopes at the nodes are all one double, or differ by rounding.
  const StoredRow row{{nullptr, 0}, 1, 1, 0};
  CHECK(detail::Probe(LogisticLoss(), row, 0.3, 1e-17).line().curvature ==
        Approx(LogisticLoss::curvature(0.3, 1)));
}

TEST_CASE("faded rows are seldom read or refitted", "[slow]") {
  struct Counting : LogisticRegression {
    using LogisticRegression::LogisticRegression;
    mutable int reads = 0;
    StoredRow row(std::size_t k) const { return ++reads, LogisticRegression::row(k); }
  };
  const Stream stream = paper_stream(11, 60'000, 1);
  OnlineSagaLD sampler(Counting(11, 1.0), {}, RegressionAuto());
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    sampler.forget(1 - 1 / 5000.0);
    sampler.observe(stream.x.col(k), stream.y[k]);
  }
  CHECK(sampler.statistics().refreshes < 60'000);
  CHECK(sampler.model().reads < 60'000 * 21.5);
}

}  // namespace sagald::testing
