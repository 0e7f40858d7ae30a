// The parts that size a draw's work.
#include <cmath>
#include <cstdint>
#include <vector>

#include "bench.hpp"
#include "support/catch.hpp"

namespace sagald::testing {
namespace {

/// Plays one draw after this much movement of the fit. Each of its first `failures` rounds is rejected whole,
/// and the trajectories show this `spread`. Returns its rounds.
std::vector<detail::Round> play_draw(Bench& bench, detail::AdaptiveSchedule& schedule, double movement,
                                     std::size_t failures = 0, double spread = 1) {
  bench.target.gaussian().clear_movement();
  bench.target.gaussian().add_movement(movement);
  std::vector<detail::Round> rounds;
  detail::RoundOutcome outcome;
  do {
    rounds.push_back(schedule.plan(bench.context, bench.target));
    outcome.count = static_cast<double>(rounds.back().repeats);
    outcome.spread = spread * outcome.count;
    outcome.rejection = rounds.size() <= failures ? outcome.count : 0;
  } while (schedule.review(bench.context, bench.target, outcome));
  return rounds;
}

/// The trajectories in the last round of a draw that keeps `lag` of the one before.
std::size_t repeats_after(Bench& bench, detail::AdaptiveSchedule& schedule, double lag, double movement) {
  detail::GaussianFit& fit = bench.target.gaussian();
  fit.white()[0] = lag * fit.white()[0] + bench.context.random.normal();
  fit.white()[1] = bench.context.random.normal();
  fit.publish(bench.context.position);
  return play_draw(bench, schedule, movement).back().repeats;
}

}  // namespace

TEST_CASE("burn-in grows with the fit's movement, and the position has no say in a draw's work") {
  const auto work = [](double movement, double place) {
    Bench bench;
    detail::AdaptiveSchedule schedule;
    bench.target.gaussian().white()[0] = place;
    std::vector<std::size_t> moves;
    for (const detail::Round& round : play_draw(bench, schedule, movement, place > 0 ? 1000 : 0))
      moves.insert(moves.end(), {round.slices, round.steps, round.repeats});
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
  const auto rounds = [](std::size_t failures) {
    Bench bench;
    detail::AdaptiveSchedule schedule;
    return play_draw(bench, schedule, HUGE_VAL, failures).size();
  };
  CHECK(rounds(3) == rounds(0) + 3);
  CHECK(rounds(1000) < rounds(0) + 30);
}

TEST_CASE("a chain that sticks is flagged long before the averages show it") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  for (int draw = 0; draw < 4000; ++draw) repeats_after(bench, schedule, 0, 0);
  for (int draw = 0; draw < 30; ++draw) play_draw(bench, schedule, 0, 1);
  CHECK(bench.statistics.health == Health::slow_mixing);
}

TEST_CASE("the schedule lengthens its turn for a wide posterior, and soon relearns one that moves") {
  Bench bench;
  detail::AdaptiveSchedule schedule;
  bench.statistics.draws = 1000;
  const auto turn_after = [&](int draws, double spread, double movement) {
    for (int draw = 1; draw < draws; ++draw) play_draw(bench, schedule, movement, 0, spread);
    const detail::Round round = play_draw(bench, schedule, movement, 0, spread).back();
    return round.step_size * static_cast<double>(round.steps);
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

}  // namespace sagald::testing
