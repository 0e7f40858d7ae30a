// The kernel's moves on a target with a known answer, and the parts that size a draw's work.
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

/// The log of a gamma variate in each of two coordinates, under a fit that is only roughly right.
class LogGammaTarget {
 public:
  static constexpr bool kHasEnergy = true;
  static constexpr double kShape = 4;

  LogGammaTarget() { fit_.start(Eigen::Vector2d(1.2, 1.4), Eigen::Vector2d(0.6, 0.5).asDiagonal()); }

  detail::GaussianFit& gaussian() { return fit_; }
  [[nodiscard]] const detail::GaussianFit& gaussian() const { return fit_; }
  static bool is_gaussian() { return false; }
  static bool any_heavy() { return true; }
  static bool same_batch() { return false; }
  static bool has_walls() { return false; }
  static void raise_walls(Context<int>& /*context*/, const detail::Point& /*point*/) {}
  static bool fly(Context<int>& /*context*/, Eigen::VectorXd& /*white*/, Eigen::VectorXd& /*momentum*/,
                  double /*time*/) {
    return false;
  }
  static void enter(Context<int>& context, detail::Point& point) { energy(context, point); }
  static void record_draw(Context<int>& /*context*/, const detail::Point& /*point*/) {}

  static double energy(Context<int>& /*context*/, detail::Point& point) {
    const auto theta = point.theta.head(2).array();
    return point.energy = (theta.exp() - kShape * theta).sum() - 0.5 * point.white.squaredNorm() + 3;
  }

  static double rise(Context<int>& context, detail::Point& from, detail::Point& to, double /*threshold*/) {
    return energy(context, to) - energy(context, from);
  }

  bool find_force(Context<int>& /*context*/, detail::Point& point) {
    fit_.pull(point.theta.head(2).array().exp() - kShape, point.force);
    point.force -= point.white;
    return true;
  }

 private:
  detail::GaussianFit fit_;
};

struct Bench {
  int model = 0;
  Options options;
  Random random{1};
  Statistics statistics;
  Eigen::VectorXd position = Eigen::VectorXd::Zero(2);
  Context<int> context{model, options, random, statistics, position, 1, Driver::online};
  LogGammaTarget target;
};

/// The trajectories in the last round of a draw that keeps `lag` of the one before.
double repeats_after(Bench& bench, detail::AdaptiveSchedule& schedule, double lag, double movement) {
  detail::GaussianFit& fit = bench.target.gaussian();
  fit.clear_movement();
  fit.add_movement(movement);
  fit.white()[0] = lag * fit.white()[0] + bench.context.random.normal();
  fit.white()[1] = bench.context.random.normal();
  fit.publish(bench.context.position);
  detail::RoundOutcome outcome;
  do {
    outcome.spread = outcome.count = static_cast<double>(schedule.plan(bench.context, bench.target).repeats);
  } while (schedule.review(bench.context, bench.target, outcome));
  return outcome.count;
}

}  // namespace

TEST_CASE("slice moves, trajectories and direct moves each keep the target") {
  const auto kind = GENERATE(0, 1, 2);
  CAPTURE(kind);
  detail::Round round(Plan{0.5, kind == 1 ? 3U : 0U, kind == 0 ? 0U : 4U});
  round.slices = kind == 0 ? 10 : 0;
  Bench bench;
  detail::SplitStep step;
  const LineDensity exact([](double z) { return std::exp(z) - LogGammaTarget::kShape * z; }, -8, 4);
  TailTally tally;
  for (int i = 0; i < 6000; ++i) {
    bench.target.gaussian().add_shift(Eigen::Vector2d(1, -1), Eigen::Vector2d::Zero());
    step.run(bench.context, bench.target, round);
    tally.add(exact.cdf(bench.position[i % 2]));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("the first slice move after a shift of the fit runs along that shift") {
  Bench bench;
  bench.target.gaussian().add_shift(Eigen::Vector2d(2, -1), Eigen::Vector2d::Zero());
  detail::Round round(Plan{0, 0, 0});
  round.slices = 1;
  detail::SplitStep().run(bench.context, bench.target, round);
  const Eigen::VectorXd& white = bench.target.gaussian().white();
  CHECK(white[0] / white[1] == Approx(-2));
}

TEST_CASE("no width of the posterior resonates with the trajectories") {
  // Under a fit four times too wide, a quarter turn is about one whole swing.
  Bench bench;
  bench.target.gaussian().start(Eigen::Vector2d(1.3, 1.3), Eigen::Vector2d(2.1, 2.1).asDiagonal());
  detail::SplitStep step;
  Eigen::MatrixXd draws(2, 3000);
  for (auto draw : draws.colwise()) {
    step.run(bench.context, bench.target, Plan{M_PI / 2 / 20, 20});
    draw = bench.position;
  }
  CHECK(worst_lag_one(draws) < 0.75);  // At a fixed angle it is all but 1.
}

TEST_CASE("no step turns much past a quarter, where its kicks would grow without bound") {
  const auto rejection = [](double angle) {
    Bench bench;
    return detail::SplitStep().run(bench.context, bench.target, Plan{angle, 1, 1000}).rejection;
  };
  CHECK(rejection(M_PI) < 1.2 * rejection(M_PI / 2));
}

TEST_CASE("direct moves still move under a poor fit") {
  Bench bench;
  bench.target.gaussian().start(Eigen::Vector2d(1.3, 1.3), Eigen::Vector2d(1.5, 1.5).asDiagonal());
  detail::SplitStep step;
  const double roughness = step.run(bench.context, bench.target, Plan{0, 0, 2000}).roughness;
  CHECK(roughness < 9);  // One wild proposal counts for no more.
  CHECK(bench.statistics.acceptance > 0.2);
}

TEST_CASE("a trajectory's error is of second order in its step") {
  const auto rejection = [](std::size_t steps) {
    Bench bench;
    detail::SplitStep step;
    double sum = 0;
    for (int i = 0; i < 3000; ++i)
      sum += step.run(bench.context, bench.target, Plan{1.5 / static_cast<double>(steps), steps}).rejection;
    return sum;
  };
  // Each sum has a standard error of about 5%.
  CHECK(rejection(6) / rejection(12) == Approx(4).epsilon(0.28));
}

TEST_CASE("burn-in grows with the fit's movement, and the position has no say in a draw's work") {
  const auto work = [](double movement, double place) {
    Bench bench;
    detail::AdaptiveSchedule schedule;
    bench.target.gaussian().clear_movement();
    bench.target.gaussian().add_movement(movement);
    bench.target.gaussian().white()[0] = place;
    std::vector<std::size_t> moves;
    detail::RoundOutcome outcome;
    do {
      const detail::Round round = schedule.plan(bench.context, bench.target);
      moves.insert(moves.end(), {round.slices, round.steps, round.repeats});
      outcome.count = static_cast<double>(round.repeats);
      outcome.rejection = place > 0 ? outcome.count : 0;
    } while (schedule.review(bench.context, bench.target, outcome));
    return moves;
  };
  CHECK(work(0, 0).size() == 3);
  CHECK(work(0, 0)[0] == 0);
  CHECK(work(5, 0)[0] > work(0.1, 0)[0]);
  CHECK(work(5, 0).size() > work(0.1, 0).size());
  CHECK(work(1.1, 0).size() > work(0.9, 0).size());  // A surprise gets a round more.
  CHECK(work(5, 4) == work(5, 0));
}

TEST_CASE("warm-up goes on while its trajectories fail, but not for ever") {
  const auto rounds = [](int failures) {
    Bench bench;
    detail::AdaptiveSchedule schedule;
    detail::RoundOutcome outcome;
    int count = 0;
    do {
      outcome.count = static_cast<double>(schedule.plan(bench.context, bench.target).repeats);
      outcome.rejection = count++ < failures ? outcome.count : 0;
    } while (schedule.review(bench.context, bench.target, outcome));
    return count;
  };
  CHECK(rounds(3) == rounds(0) + 3);
  CHECK(rounds(1000) < rounds(0) + 30);
}

TEST_CASE("a chain that sticks is flagged long before the averages show it") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  for (int draw = 0; draw < 4000; ++draw) repeats_after(bench, schedule, 0, 0);
  for (int draw = 0; draw < 30; ++draw) {
    detail::RoundOutcome outcome;
    outcome.rejection = outcome.count =
        static_cast<double>(schedule.plan(bench.context, bench.target).repeats);
    schedule.review(bench.context, bench.target, outcome);
  }
  CHECK(bench.statistics.health == Health::slow_mixing);
}

TEST_CASE("the schedule lengthens its turn for a wide posterior, and soon relearns one that moves") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  bench.statistics.draws = 1000;
  const auto turn_after = [&](int draws, double spread, double movement) {
    double turn = 0;
    for (int draw = 0; draw < draws; ++draw) {
      bench.target.gaussian().clear_movement();
      bench.target.gaussian().add_movement(movement);
      const detail::Round round = schedule.plan(bench.context, bench.target);
      turn = round.step_size * static_cast<double>(round.steps);
      detail::RoundOutcome outcome;
      outcome.count = static_cast<double>(round.repeats);
      outcome.spread = spread * outcome.count;
      schedule.review(bench.context, bench.target, outcome);
    }
    return turn;
  };
  CHECK(turn_after(4000, 1, 0) == Approx(M_PI / 2));
  CHECK(turn_after(300, 4, 0.1) == Approx(M_PI).epsilon(0.05));
}

TEST_CASE("with heavy rows, draws get twice the trajectories until the meter has a reading") {
  const auto repeats = [](std::uint64_t draws) {
    Bench bench;
    bench.statistics.draws = draws;
    detail::AdaptiveSchedule schedule;
    return repeats_after(bench, schedule, 0, 0);
  };
  CHECK(repeats(0) == 2 * repeats(128));
}

TEST_CASE("slow draws earn more work, which fades as the posterior moves on") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  const auto repeats = [&](double lag, double movement) {
    return repeats_after(bench, schedule, lag, movement);
  };
  for (int draw = 0; draw < 400; ++draw) repeats(0.9, 0);
  CHECK(repeats(0, 0) > 20);
  for (int draw = 0; draw < 100; ++draw) repeats(0, 0.1);
  CHECK(repeats(0, 0) < 3);
}

TEST_CASE("a long window of draws ends early once they are clearly slow") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  for (int draw = 0; draw < 4000; ++draw) repeats_after(bench, schedule, 0, 0);
  for (int draw = 0; draw < 400; ++draw) repeats_after(bench, schedule, 0.9, 0);
  CHECK(repeats_after(bench, schedule, 0, 0) > 2);
}

TEST_CASE("the meter finds one slow coefficient, and not the luckiest of many") {
  for (const double lag : {0.0, 0.4}) {
    Random random(1);
    detail::AutocorrelationMeter meter;
    Eigen::VectorXd draw = Eigen::VectorXd::Zero(40);
    for (int i = 0; i < 10'000; ++i) {
      const double last = draw[7];
      random.fill_normal(draw);
      draw[7] += lag * last;
      meter.add(draw, Eigen::VectorXd::Ones(40), 40);
    }
    // The allowance for chance is 3 standard errors of 0.01.
    CHECK(meter.worst() < lag + 0.01);
    CHECK(meter.worst() > lag - 0.07);
  }
}

TEST_CASE("the meter finds a slow direction that shows in no one coefficient") {
  constexpr Eigen::Index kSize = 40;
  const Eigen::VectorXd slow = Eigen::VectorXd::Ones(kSize).normalized();
  for (const double lag : {0.0, 0.4}) {
    Random random(1);
    detail::AutocorrelationMeter meter;
    Eigen::VectorXd draw = Eigen::VectorXd::Zero(kSize);
    for (int i = 0; i < 15'000; ++i) {
      if (i == 5000) meter.restart();
      const double last = slow.dot(draw);
      random.fill_normal(draw);
      draw += lag * last * slow;
      meter.add(draw, Eigen::VectorXd::Zero(kSize), kSize);
      meter.add_white(draw);
    }
    // A standard error is 0.01, and the direction is found only nearly.
    CHECK(meter.worst() < lag + 0.02);
    CHECK(meter.worst() > lag - 0.1);
  }
}

TEST_CASE(
    "a batch's weighted sum is unbiased, has the variance that was asked for, and holds every heavy term") {
  using detail::ScoreTree;
  ScoreTree scores;
  scores.grow(5000);
  for (std::size_t k = 0; k < scores.size(); ++k)
    scores.set(k, k == 777 ? ScoreTree::kHeavy : static_cast<int>(k % 46));
  const auto value = [&](std::size_t k) {
    return k == 777 ? 0 : ScoreTree::score(scores.level(k)) / std::sqrt(3.0);
  };
  double total = 0;
  for (std::size_t k = 0; k < scores.size(); ++k) total += value(k);
  Random random(1);
  detail::BatchSampler sampler;
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(2000);
  double heavy = 0;
  for (double& sum : sums) {
    sampler.expire();
    sampler.prepare(
        scores, {0.002}, random, [](std::size_t /*expected*/) {},
        [&](std::size_t k, double chance) {
          sum += value(k) / chance;
          heavy += k == 777 ? 1 / chance : 0;
        });
  }
  CHECK(heavy == 2000);
  CHECK(std::abs(sums.mean() - total) < 4 * std::sqrt(0.002 / 2000));
  // Rates come in steps of 19%, and the variance has a standard error of 3%.
  CHECK((sums - total).square().mean() == Approx(0.002 * 0.91).epsilon(0.09 + 4 * 0.03));
}

TEST_CASE("a grid density inverts a normal, however narrow") {
  for (const double sd : {2.0, 1e-5}) {
    detail::GridDensity density;
    density.fit([&](double at) { return 0.5 * std::pow((at - 0.377) / sd, 2); }, -12, 12);
    for (const double z : {-4.0, -1.0, 0.0, 2.5}) {
      CHECK((density.quantile(0.5 * std::erfc(-z / std::sqrt(2.0))) - 0.377) / sd == Approx(z).margin(0.003));
    }
  }
}

}  // namespace sagald::testing
