// What the tolerance buys, and what a row costs, counted in gradient calls.
#include <cstdint>
#include <sagald/sagald.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {

TEST_CASE("a tighter tolerance reads more rows, and 0 reads all and is exact", "[slow]") {
  const Stream stream = normal_stream(LogisticLoss(), 11, 300, 1.5, 1);
  const Moments truth = long_run(LogisticLoss(), stream, 1.0, 60'000);
  std::uint64_t calls = 0;
  for (const double tolerance : {0.1, 0.03, 0.01, 0.0}) {
    CAPTURE(tolerance);
    OnlineSagaLD sampler(LogisticRegression(11, 1.0), seeded(1, tolerance));
    observe_all(sampler, stream);
    CHECK(standard_errors_off(sampler.draws(60'000), truth, tolerance) < 4);
    CHECK(sampler.statistics().gradient_calls > calls);
    calls = sampler.statistics().gradient_calls;
    if (tolerance == 0) CHECK(sampler.statistics().batch_size == 300);
  }
}

TEST_CASE("the loosest tolerance does not let the chain run away", "[slow]") {
  const Stream stream = paper_stream(11, 300, 1);
  OnlineSagaLD sampler(LogisticRegression(11, 1.0), seeded(1, 1));
  observe_all(sampler, stream);
  CHECK(standard_errors_off(sampler.draws(60'000), long_run(LogisticLoss(), stream, 1.0), 0.1) < 4);
}

TEST_CASE("a row costs less as the stream grows, and none pays for all the others", "[slow]") {
  const Stream stream = paper_stream(11, 100'000, 2);
  OnlineSagaLD sampler(LogisticRegression(11, 1.0));
  Eigen::ArrayXd calls(stream.size());
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    const std::uint64_t before = sampler.statistics().gradient_calls;
    sampler.observe(stream.x.col(k), stream.y[k]);
    calls[k] = static_cast<double>(sampler.statistics().gradient_calls - before);
  }
  CHECK(calls.segment(5000, 5000).mean() < calls.segment(500, 500).mean());
  CHECK(calls.tail(50'000).mean() < calls.segment(5000, 5000).mean());
  CHECK(calls.tail(50'000).maxCoeff() < 1000);
  CHECK(sampler.statistics().refreshes > 0);
  CHECK(sampler.statistics().draws == 100'000);
}

TEST_CASE("sites age for longer once fresher ones would not shrink the batch", "[slow]") {
  const Stream stream = normal_stream(LogisticLoss(), 8, 300'000, 1, 3);
  OnlineSagaLD sampler(LogisticRegression(8, 1.0));
  observe_all(sampler, stream);
  CHECK(sampler.statistics().refreshes < 70'000);  // At the ordinary age limit, 85,000 to 130,000.
}

TEST_CASE("at tolerance 0, chance correlations do not lengthen the draws", "[slow]") {
  OnlineSagaLD sampler(LogisticRegression(21, 1.0), seeded(1, 0));
  observe_all(sampler, paper_stream(21, 500, 1));
  sampler.draws(100'000);
  const std::uint64_t before = sampler.statistics().gradient_calls;
  sampler.draws(10'000);
  // A move reads the rows about three times.
  CHECK(sampler.statistics().gradient_calls - before < 10'000 * 500 * 8);
}

TEST_CASE("on a mild posterior, a draw seldom repeats the last", "[slow]") {
  OnlineSagaLD sampler(LogisticRegression(21, 1.0));
  observe_all(sampler, paper_stream(21, 1000, 1));
  const Eigen::ArrayXd first = sampler.draws(10'000).row(0);
  // 1 in 100 is the design. Plain Metropolis at the same cost repeats 1 in 20.
  CHECK((first.head(9999) == first.tail(9999)).count() < 100 + 4 * 10);
}

TEST_CASE("a late draw does not evaluate its start again", "[slow]") {
  OnlineSagaLD sampler(filled(LogisticRegression(11, 1.0), paper_stream(11, 50'000, 1)));
  sampler.draws(1000);
  const std::uint64_t before = sampler.statistics().gradient_calls;
  std::uint64_t rows = 0;
  for (int i = 0; i < 2000; ++i) {
    sampler.draw();
    rows += sampler.statistics().batch_size;
  }
  CHECK(sampler.statistics().gradient_calls - before < 2 * rows);
}

TEST_CASE("while nothing changes, a trajectory starts from the force and energy in hand") {
  OnlineSagaLD sampler(filled(LogisticRegression(11, 2.5), normal_stream(LogisticLoss(), 11, 40, 3, 1)));
  sampler.draws(300);
  const std::uint64_t before = sampler.statistics().gradient_calls;
  std::uint64_t kicks = 0;
  for (int i = 0; i < 500; ++i) {
    sampler.draw();
    kicks += sampler.statistics().steps;
  }
  // Besides the kicks there is an energy for each of one or two trajectories. The start would add two passes.
  CHECK((sampler.statistics().gradient_calls - before) / 40 - kicks < 500 * 5 / 2);
}

TEST_CASE("columns that cancel past a float's digits cost the kicks nothing", "[slow]") {
  const auto calls = [](double origin) {
    Stream stream = normal_stream(LogisticLoss(), 4, 100, 6, 1);
    stream.x.row(1).array() += origin;
    OnlineSagaLD sampler(filled(
        LogisticRegression(GaussianPrior(Eigen::Vector4d::Zero(), Eigen::Vector4d(1e12, 5, 5, 5))), stream));
    sampler.draws(2000);
    return sampler.statistics().gradient_calls;
  };
  CHECK(calls(1e8) < 2 * calls(0));
}

TEST_CASE("bouncing off walls is far cheaper than kicking against them", "[slow]") {
  struct NoWalls : LogisticLoss {};
  const auto calls = [](auto loss) {
    Stream stream = normal_stream(LogisticLoss(), 4, 40, 1000, 6);
    stream.x *= 1000;
    OnlineSagaLD sampler(filled(Regression<decltype(loss)>(4, 2.5), stream));
    sampler.draws(500);
    return sampler.statistics().gradient_calls;
  };
  CHECK(3 * calls(LogisticLoss()) < calls(NoWalls()));
}

TEST_CASE("a bulk load refits few rows, and idle draws then refit them until the batch is small", "[slow]") {
  OfflineTempered sampler(filled(LogisticRegression(30, 2.5), normal_stream(LogisticLoss(), 30, 5000, 2, 1)));
  sampler.draw();
  CHECK(sampler.statistics().refreshes < 2 * 5000);
  sampler.draws(5000);
  CHECK(sampler.statistics().gradient_calls < 5000 * 550);
}

TEST_CASE("rows that come in bulk between a few draws do not pay for upkeep as if each had a draw",
          "[slow]") {
  const Stream stream = normal_stream(LogisticLoss(), 40, 20'000, 2, 1);
  OnlineSagaLD sampler(LogisticRegression(40, 2.5));
  for (Eigen::Index k = 0, next = 16; k < stream.size(); ++k) {
    sampler.add(stream.x.col(k), stream.y[k]);
    if (k < next) continue;
    sampler.draws(4);
    next += next / 4;
  }
  CHECK(sampler.statistics().refreshes < 36'000);  // About 29,000; it would be 46,000.
}

TEST_CASE("rows that batches often read follow a stream that shifts", "[slow]") {
  std::uint64_t calls = 0;
  for (std::uint64_t seed = 0; seed < 128; ++seed) {
    OnlineSagaLD sampler(LogisticRegression(10, 2.5), seeded(seed));
    observe_all(sampler, shifting_stream(10, 6000, seed % 8));
    calls += sampler.statistics().gradient_calls;
  }
  // 165 a row, with a standard error of 2.3. If only heavy rows are visited, it is 185.
  CHECK(calls / 128 / 6000 < 175);
}

TEST_CASE("a large batch pays for early refits, which make it smaller", "[slow]") {
  std::uint64_t calls = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Stream stream = paper_stream(21, 30'000, seed);
    OnlineSagaLD sampler(LogisticRegression(21, 1.0), seeded(seed));
    observe_all(sampler, stream.head(10'000));
    const std::uint64_t before = sampler.statistics().gradient_calls;
    observe_all(sampler, {stream.x.rightCols(20'000), stream.y.tail(20'000)});
    calls += sampler.statistics().gradient_calls - before;
  }
  CHECK(calls / 20 / 20'000 < 105);  // About 90 a row, and 120 without them.
}

TEST_CASE("equal rows merge though many others came first", "[slow]") {
  Random random(1);
  OnlineSagaLD sampler(LogisticRegression(2, 10.0));
  for (int k = 0; k < 1000; ++k) sampler.add(Eigen::Vector2d(random.normal(), 0), k % 2);
  for (int k = 0; k < 20'000; ++k) sampler.observe(Eigen::Vector2d(0, 1), k % 50 == 0 ? 1 : 0);
  CHECK(sampler.statistics().gradient_calls / 20'000 < 30);
}

TEST_CASE("the first rows of a second class do not strand the chain behind a wall") {
  constexpr Eigen::Index kSize = 12;
  constexpr Eigen::Index kRows = 300;
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    CAPTURE(seed);
    // Sparse columns with long tails, three of them in large units.
    Random random(seed);
    Eigen::MatrixXd x = normal_matrix(kSize, kRows, random).array().exp();
    x.array() *= binary_design(kSize, kRows, 0.25, random).array();
    x.row(0).setOnes();
    x.bottomRows(3) = (3 + 1.5 * normal_matrix(3, kRows, random).array()).exp();
    Eigen::VectorXd theta = normal_matrix(kSize, 1, random);
    theta.tail(3) *= 0.002;
    const Stream stream = labelled(LogisticLoss(), x, theta, random);

    OnlineSagaLD sampler(LogisticRegression(kSize, 2.5));
    observe_all(sampler, sorted_by(stream, stream.y));
    CHECK(sampler.statistics().unhealthy_draws == 0);
  }
}

}  // namespace sagald::testing
