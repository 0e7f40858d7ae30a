// An arm with no event, in rows that all differ: its sites are summed exactly, and its losses are sampled.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <sstream>

#include "support/catch.hpp"
#include "support/convex_density.hpp"
#include "support/models.hpp"
#include "support/streams.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

constexpr double kVagueSd = 10;

/// The arms take turns, and offsets make their rows differ. Only the last arm has events.
template <class Sampler>
void add_turns(Sampler& sampler, int rows, Random& random) {
  const Eigen::Index arms = sampler.model().dimension();
  for (int k = 0; k < rows; ++k) {
    const bool event = k % arms == arms - 1 && random.uniform() < 0.05;
    sampler.add(Eigen::VectorXd::Unit(arms, k % arms), event ? 1 : 0, RowOptions{1, 0.5 * random.normal()});
  }
}

template <class Model>
ConvexDensity first_of_arms(const Model& model) {
  return ConvexDensity([&](double z) {
    double energy = 0.5 * std::pow(z / kVagueSd, 2);
    for (std::size_t k = 0; k < model.size(); ++k) {
      const StoredRow row = model.row(k);
      if (row.x[0] != 0) energy += row.weight * model.loss().value(z + row.offset, row.y);
    }
    return energy;
  });
}

template <class Sampler>
double first_arm_off(Sampler& sampler, int draws) {
  const ConvexDensity exact = first_of_arms(sampler.model());
  TailTally tally;
  for (int i = 0; i < draws; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1)));
  CHECK(sampler.statistics().unhealthy_draws <= sampler.statistics().draws / 5000);
  return tally.standard_errors_off();
}

}  // namespace

TEMPLATE_TEST_CASE("arms with no event keep their long tails, on a batch that does not grow", "[slow]",
                   LogisticRegression, PoissonRegression) {
  Random random(1);
  OnlineSagaLD sampler(TestType(3, kVagueSd));
  for (const int rows : {3000, 60'000}) {
    CAPTURE(rows);
    add_turns(sampler, rows, random);
    CHECK(first_arm_off(sampler, 20'000) < 4);
    CHECK(sampler.statistics().batch_size < 600);  // Over 1,500 if the sites are sampled too.
  }
}

TEST_CASE("a lone wall in such a tail is not missed", "[slow]") {
  Random random(1);
  OnlineSagaLD sampler(LogisticRegression(2, kVagueSd));
  add_turns(sampler, 4000, random);
  sampler.add(Eigen::Vector2d(1, 0), 1, RowOptions{1, 24});
  CHECK(first_arm_off(sampler, 20'000) < 4);
}

TEST_CASE("under a prior so wide that their rows are sharp walls, none is passed", "[slow]") {
  // Two crossed factors, each with a level that has no event.
  Random random(1);
  Stream stream{Eigen::MatrixXd::Zero(9, 3000), Eigen::VectorXd(3000)};
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    const auto first = static_cast<Eigen::Index>(random.index(4));
    const auto second = static_cast<Eigen::Index>(random.index(4));
    auto x = stream.x.col(k);
    x[0] = x[first] = x[second > 0 ? 3 + second : 0] = 1;
    x[7] = random.normal();
    x[8] = random.normal();
    stream.y[k] = first != 1 && second != 1 ? draw_label(LogisticLoss(), x[7] - 2, random) : 0;
  }
  OnlineSagaLD sampler(LogisticRegression(9, 100.0), seeded(1));
  observe_all(sampler, stream);
  CHECK(sampler.draws(10'000).row(1).maxCoeff() < 0);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("such an arm is right though its predictor is the difference of huge numbers", "[slow]") {
  constexpr double kOrigin = 1e9;
  Random random(1);
  LogisticRegression plain(2, kVagueSd);
  for (int k = 0; k < 600; ++k) plain.add(Eigen::Vector2d(1, 0), 0, RowOptions{1, 0.5 * random.normal()});
  OnlineSagaLD sampler(LogisticRegression(GaussianPrior(Eigen::Vector2d(kOrigin, 0), plain.prior().sd())));
  for (std::size_t k = 0; k < plain.size(); ++k)
    sampler.add(plain.row(k).x, 0, RowOptions{1, plain.row(k).offset - kOrigin});
  const ConvexDensity exact = first_of_arms(plain);
  TailTally tally;
  for (int i = 0; i < 2000; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1) - kOrigin));
  CHECK(tally.standard_errors_off() < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("the draw straight after such an arm's first event is right", "[slow]") {
  Random random(1);
  OnlineSagaLD waiting(LogisticRegression(2, kVagueSd));
  add_turns(waiting, 1000, random);
  waiting.draws(200);
  LogisticRegression clicked = waiting.model();
  clicked.add(Eigen::Vector2d(1, 0), 1);
  const ConvexDensity exact = first_of_arms(clicked);
  TailTally tally;
  for (int i = 0; i < 3000; ++i) {
    waiting.draw();
    auto sampler = waiting;
    tally.add(exact.cdf(sampler.observe(Eigen::Vector2d(1, 0), 1)[0]));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("their summed sites follow forgetting, a window, a new coefficient and a checkpoint") {
  Random random(1);
  OnlineSagaLD sampler(LogisticRegression(2, kVagueSd));
  add_turns(sampler, 1200, random);
  sampler.draws(50);
  SECTION("forget") { sampler.forget(GENERATE(0.6, 0.3)); }
  SECTION("keep_last") { sampler.keep_last(700); }
  SECTION("a window over equal rows") {
    for (int k = 0; k < 1500; ++k) {
      sampler.keep_last(1200);
      sampler.observe(Eigen::Vector2d(1, 0), 0, RowOptions{1, 0.01 * static_cast<double>(random.index(300))});
    }
  }
  SECTION("add_coefficient") { sampler.add_coefficient(0, 1); }
  std::stringstream file;
  save(sampler, file);
  OnlineSagaLD resumed(LogisticRegression(2, kVagueSd));
  load(resumed, file);
  CHECK((resumed.draws(40) == sampler.draws(40)));
  CHECK(first_arm_off(sampler, 1000) < 4);
}

}  // namespace sagald::testing
