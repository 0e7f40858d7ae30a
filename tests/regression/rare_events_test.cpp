// Draws in the middle of a stream with few events, against quadrature, tails included.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

constexpr double kArmPriorSd = 3;

/// The draw straight after the first of four arms has its first click. No two rows are quite equal if
/// `jitter`.
template <class Model>
double first_click_off(int streams, double jitter) {
  constexpr Eigen::Index kArms = 4;
  constexpr Eigen::Index kWait = 15;
  const LineDensity exact = arm_posterior(1, kWait + 1, kArmPriorSd);
  OnlineSagaLD waiting(Model(kArms, kArmPriorSd));
  TailTally tally;
  for (int stream = 0; stream < streams; ++stream) {
    if (stream % 50 == 0) {
      waiting = OnlineSagaLD(Model(kArms, kArmPriorSd), seeded(static_cast<std::uint64_t>(stream)));
      for (Eigen::Index k = 0; k < kArms * kWait; ++k) {
        waiting.observe(Eigen::VectorXd::Unit(kArms, k % kArms) * (1 + jitter * static_cast<double>(k)), 0);
      }
    }
    waiting.draw();
    auto sampler = waiting;
    tally.add(exact.cdf(sampler.observe(Eigen::VectorXd::Unit(kArms, 0), 1)[0]));
  }
  return tally.standard_errors_off();
}

/// Every tenth draw of streams of one success and then failures, whose long tail a Gaussian lacks.
template <class Model>
double one_success_off(int streams, double jitter) {
  constexpr int kRows = 200;
  std::vector<LineDensity> exact;
  for (int rows = 10; rows <= kRows; rows += 10) exact.push_back(arm_posterior(1, rows, kArmPriorSd));
  TailTally tally;
  for (int stream = 0; stream < streams; ++stream) {
    OnlineSagaLD sampler(Model(1, kArmPriorSd), seeded(static_cast<std::uint64_t>(stream)));
    for (int rows = 1; rows <= kRows; ++rows) {
      const double draw =
          sampler.observe(Eigen::VectorXd::Constant(1, 1 + jitter * rows), rows == 1 ? 1 : 0)[0];
      if (rows % 10 == 0) tally.add(exact[static_cast<std::size_t>(rows / 10 - 1)].cdf(draw));
    }
  }
  return tally.standard_errors_off();
}

}  // namespace

TEST_CASE("the draw after an arm's first click has the right tails", "[slow]") {
  CHECK(first_click_off<LogisticRegression>(8000, 0) < 4);
  CHECK(first_click_off<LogisticRegression>(8000, 1e-12) < 4);
  CHECK(first_click_off<GradientsOnly<LogisticLoss>>(8000, 0) < 4);
}

TEST_CASE("one success among failures keeps its long tail", "[slow]") {
  CHECK(one_success_off<LogisticRegression>(1000, 0) < 4);
  CHECK(one_success_off<LogisticRegression>(1000, 1e-12) < 4);
  CHECK(one_success_off<GradientsOnly<LogisticLoss>>(500, 0) < 4);
}

TEST_CASE("when one arm's rate jumps, the next draw is right for both arms", "[slow]") {
  const LineDensity jumped = arm_posterior(303, 2000, kArmPriorSd);
  const LineDensity idle = arm_posterior(0, 100, kArmPriorSd);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 4000; ++seed) {
    OnlineSagaLD sampler(LogisticRegression(2, kArmPriorSd), seeded(seed));
    sampler.observe(Eigen::Vector2d(0, 1), Binomial{0, 100});
    sampler.observe(Eigen::Vector2d(1, 0), Binomial{3, 1000});
    const Eigen::VectorXd draw = sampler.observe(Eigen::Vector2d(1, 0), Binomial{300, 1000});
    tally.add(jumped.cdf(draw[0]));
    tally.add(idle.cdf(draw[1]));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a robust loss follows its median from a plateau to a peak and back", "[slow]") {
  const ScriptedLoss loss = huber_loss();
  Random random(1);
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    OnlineSagaLD sampler(Regression<ScriptedLoss>(2, 1000.0, loss), seeded(seed));
    std::vector<double> labels;
    for (int k = 0; k < 24; ++k) {
      const double y = std::round(100 * random.normal());
      const double draw = sampler.observe(Eigen::VectorXd::Unit(2, k % 2), y)[0];
      if (k % 2 == 1) continue;
      labels.insert(std::upper_bound(labels.begin(), labels.end(), y), y);
      const auto energy = [&](double z) {
        double sum = 0.5 * z * z / 1e6;
        for (const double label : labels) sum += loss.value(z, label);
        return sum;
      };
      tally.add(
          LineDensity(energy, labels[(labels.size() - 1) / 2] - 25, labels[labels.size() / 2] + 25, 1000)
              .cdf(draw));
    }
    CHECK(sampler.statistics().unhealthy_draws == 0);
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("an arm with no click costs no more as its equal rows pile up", "[slow]") {
  OnlineSagaLD sampler(LogisticRegression(10, 10.0));
  Random random(1);
  const auto calls_after = [&](std::size_t rows) {
    while (sampler.model().size() < rows) {
      const auto arm = static_cast<Eigen::Index>(sampler.model().size() % 10);
      sampler.add(Eigen::VectorXd::Unit(10, arm), arm > 0 && random.uniform() < 0.1 ? 1 : 0);
    }
    sampler.draws(100);
    const std::uint64_t before = sampler.statistics().gradient_calls;
    sampler.draws(500);
    return sampler.statistics().gradient_calls - before;
  };
  const std::uint64_t early = calls_after(500);
  CHECK(calls_after(50'000) < 2 * early);
  CHECK(sampler.model().size() == 50'000);
}

TEST_CASE("late in a stream, where a third of the batches are empty, the draws stay right", "[slow]") {
  constexpr int kRows = 30'000;
  constexpr int kSpacing = 300;
  constexpr int kStreams = 100;
  const auto label = [](int row) { return row % 20 == 7 ? 1.0 : 0.0; };
  std::vector<LineDensity> exact;
  for (int rows = kSpacing; rows <= kRows; rows += kSpacing)
    exact.push_back(arm_posterior(rows / 20.0, rows, 1));
  TailTally tally;
  int empty = 0;
  for (std::uint64_t seed = 0; seed < kStreams; ++seed) {
    OnlineSagaLD sampler(LogisticRegression(1, 1.0), seeded(seed));
    for (int row = 0; row < kRows; ++row) {
      // No two rows are equal, so none merge.
      const double draw = sampler.observe(Eigen::VectorXd::Constant(1, 1 + 1e-13 * row), label(row))[0];
      if ((row + 1) % kSpacing == 0) tally.add(exact[static_cast<std::size_t>(row / kSpacing)].cdf(draw));
      empty += sampler.statistics().batch_size == 0 ? 1 : 0;
    }
  }
  CHECK(empty > kStreams * kRows / 4);
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("late in a stream, draws keep the posterior's skew though many batches are empty", "[slow]") {
  constexpr int kStreams = 300;
  constexpr int kRows = 4000;
  constexpr int kChecked = 1000;
  // A tenth are events, so the posterior is about N(-2.2, 0.06²).
  const Eigen::ArrayXd grid = Eigen::ArrayXd::LinSpaced(32, -2.9, -1.5);
  Eigen::ArrayXXd misses = Eigen::ArrayXXd::Zero(3, kStreams);
  int empty = 0;
  Random random(1);
  for (int stream = 0; stream < kStreams; ++stream) {
    OnlineSagaLD sampler(LogisticRegression(1, 10.0), seeded(static_cast<std::uint64_t>(stream)));
    Eigen::ArrayXd energy = grid.square() / 200;
    for (int k = 0; k < kRows; ++k) {
      const double x = 1 + 0.05 * random.normal();
      const double y = random.uniform() < LogisticLoss::mean(-2.2 * x) ? 1 : 0;
      energy += (1 + (x * grid).exp()).log() - y * x * grid;
      const double draw = sampler.observe(Eigen::VectorXd::Constant(1, x), y)[0];
      if (k < kRows - kChecked) continue;
      const Eigen::ArrayXd mass = (energy.minCoeff() - energy).exp();
      const double mean = (mass * grid).sum() / mass.sum();
      const double sd = std::sqrt((mass * (grid - mean).square()).sum() / mass.sum());
      const double skew = (mass * ((grid - mean) / sd).cube()).sum() / mass.sum();
      const double z = (draw - mean) / sd;
      misses.col(stream) += Eigen::Array3d(z, z * z - 1, z * z * z - 3 * z - skew) / kChecked;
      empty += sampler.statistics().batch_size == 0 ? 1 : 0;
    }
  }
  CHECK(empty > kStreams * kChecked / 5);
  for (Eigen::Index moment = 0; moment < 3; ++moment) {
    CAPTURE(moment);
    const double error = std::sqrt(misses.row(moment).square().mean() / kStreams);
    CHECK(std::abs(misses.row(moment).mean()) < 4 * error);
  }
}

}  // namespace sagald::testing
