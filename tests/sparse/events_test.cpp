// Draws just after rare events, tails included, and calibration along whole streams.

#include "exact.hpp"

namespace sagald::testing::wide {
namespace {

struct Event {
  double y;
  double weight = 1;
};

/// Gives many ids the same events, one id after another, and asks about each just after its last.
template <class Loss>
void check_last_draw(double prior_sd, double offset, const std::vector<Event>& events, std::uint64_t ids) {
  const ArrayXd grid = grid_of(-7 * prior_sd, 7 * prior_sd, 3000);
  ArrayXd energy = 0.5 * (grid / prior_sd).square();
  for (const Event& event : events) energy += event.weight * energy_of(Loss(), grid + offset, event.y);
  const Density exact(grid, energy);
  SparseRegression<Loss> model;
  const Group group = model.add_group("id", FixedScale{prior_sd});
  OnlineSagaLD sampler(model, seeded(1));
  Tally tally;
  for (std::uint64_t id = 0; id < ids; ++id) {
    const std::vector<SparseRow> row{row_of(group, id)};
    double draw = 0;
    for (const Event& event : events) {
      sampler.add(row[0], event.y, RowOptions{event.weight, offset});
      draw = sampler.draw_predictors(row)[0];
    }
    tally.add(exact, draw);
  }
  tally.check(0.03);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

std::vector<Event> then(std::size_t misses, const std::vector<Event>& rest) {
  std::vector<Event> events(misses, {0});
  events.insert(events.end(), rest.begin(), rest.end());
  return events;
}

}  // namespace

TEST_CASE("sparse: the draw after a new id's first click is right") {
  SECTION("on its first row") { check_last_draw<LogisticLoss>(2.5, -5, {{1}}, 10000); }
  SECTION("under a narrow prior") { check_last_draw<LogisticLoss>(0.7, -3, {{0}, {1}}, 10000); }
  SECTION("after many misses") { check_last_draw<LogisticLoss>(4, 0, then(15, {{1}}), 2000); }
}

TEST_CASE("sparse: draws are right beside a wall, and after a jump", "[slow]") {
  SECTION("no click yet") { check_last_draw<LogisticLoss>(4, 0, then(40, {}), 2000); }
  SECTION("one event, long ago") {
    std::vector<Event> events = then(40, {});
    events[0].y = 1;
    check_last_draw<PoissonLoss>(4, 0, events, 2000);
  }
  SECTION("heavy weights") { check_last_draw<LogisticLoss>(3, 0, {{0, 900}, {1, 400}, {0, 30}}, 5000); }
  SECTION("a burst") { check_last_draw<PoissonLoss>(3, 0, {{0}, {0}, {150}}, 5000); }
}

TEST_CASE("sparse: two new ids share a row that pins their sum") {
  SparsePoissonRegression model;
  const Group users = model.add_group("user", FixedScale{1});
  const Group pages = model.add_group("page", FixedScale{2});
  const ArrayXd grid = grid_of(4, 7, 600);
  const Density sum(grid, energy_of(PoissonLoss(), grid, 300) + grid.square() / 10);
  OnlineSagaLD sampler(model, seeded(2));
  MatrixXd draws(2, 3000);
  for (Index i = 0; i < draws.cols(); ++i) {
    const auto id = static_cast<std::uint64_t>(i);
    sampler.add(row_of(users, id).add(pages, id), 300);
    draws.col(i) = sampler.draw_predictors({row_of(users, id).add(pages, id), row_of(users, id)});
  }
  const Moments truth = exact_moments(Eigen::Vector2d(sum.mean, sum.mean / 5),
                                      Eigen::Vector2d(sum.sd, std::sqrt(0.8 + sum.sd * sum.sd / 25)));
  CHECK(standard_errors_off(draws, truth) < 4);
}

TEST_CASE("sparse: a Poisson stream with a raw covariate is right from its first rows") {
  const ArrayXd levels = grid_of(-11, 5, 320);  // The predictor at a covariate of 450.
  const ArrayXd slopes = grid_of(-0.03, 0.03, 120);
  const std::vector<std::pair<double, double>> rows{{440, 2}, {462, 5}, {451, 0},
                                                    {447, 3}, {700, 9}, {455, 4}};
  Eigen::ArrayXXd energy(levels.size(), slopes.size());
  for (Index j = 0; j < slopes.size(); ++j)
    energy.col(j) = ((levels - 450 * slopes[j]).square() + slopes[j] * slopes[j]) / 12.5;
  std::vector<Density> exact;
  for (const auto& [x, y] : rows) {
    for (Index j = 0; j < slopes.size(); ++j)
      energy.col(j) += energy_of(PoissonLoss(), levels + (x - 450) * slopes[j], y);
    exact.emplace_back(levels, -((energy.minCoeff() - energy).exp().rowwise().sum() + 1e-300).log());
  }
  SparsePoissonRegression model;
  const Group fixed = model.add_group("fixed", FixedScale{2.5});
  std::vector<Tally> tallies(rows.size());
  for (std::uint64_t seed = 0; seed < 500; ++seed) {
    OnlineSagaLD sampler(model, seeded(seed));
    for (std::size_t k = 0; k < rows.size(); ++k) {
      sampler.add(row_of(fixed, 0).add(fixed, 1, rows[k].first), rows[k].second);
      tallies[k].add(exact[k], sampler.draw_predictors({row_of(fixed, 0).add(fixed, 1, 450)})[0]);
    }
  }
  for (const Tally& tally : tallies) tally.check(0.03);
}

TEST_CASE("sparse: asking again with no new row gives fresh draws") {
  SparseLogisticRegression model;
  const Group arms = model.add_group("arm", FixedScale{2});
  for (int k = 0; k < 40000; ++k)
    model.add(row_of(arms, static_cast<std::uint64_t>(k % 40)), k < 4000 ? 1 : 0);
  const ArrayXd grid = grid_of(-3, -1, 400);
  const Density exact(grid, 1000 * energy_of(LogisticLoss(), grid, 0.1) + grid.square() / 8);
  OnlineSagaLD sampler(model, seeded(3));
  const MatrixXd draws = predictor_draws(sampler, {row_of(arms, 3)}, 4000);
  CHECK(standard_errors_off(draws, exact.moments(), 0.01) < 4);
  CHECK(worst_lag_one(draws) < 4 / std::sqrt(4000));
  std::vector<double> sorted(draws.data(), draws.data() + draws.size());
  std::sort(sorted.begin(), sorted.end());
  CHECK(std::unique(sorted.begin(), sorted.end()) - sorted.begin() > 3900);
}

// Simulation-based calibration: if the truth is from the prior, its rank among right draws is uniform.
TEST_CASE("sparse: Thompson sampling with learned scales is calibrated", "[slow]") {
  constexpr Index kRanks = 8;
  constexpr int kWorlds = 400;
  const std::vector<int> stops{5, 40, 150};
  SparseLogisticRegression model;
  const Group fixed = model.add_group("fixed", FixedScale{1});
  const Group campaigns = model.add_group("campaign", LearnedScale{0.7});
  const Group ads = model.add_group("ad", LearnedScale{1});
  const Group users = model.add_group("user", LearnedScale{1});
  Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(9, kRanks);
  Random random(4);
  for (int world = 0; world < kWorlds; ++world) {
    const VectorXd beta = normal_matrix(2, 1, random);
    const VectorXd campaign = 0.7 * std::abs(random.normal()) * normal_matrix(2, 1, random);
    const VectorXd ad = std::abs(random.normal()) * normal_matrix(6, 1, random);
    const VectorXd user = std::abs(random.normal()) * normal_matrix(60, 1, random);
    OnlineSagaLD sampler(model, seeded(random.bits()));
    Index cell = 0;
    for (int k = 1; k <= stops.back(); ++k) {
      const std::uint64_t visitor = random.index(60);
      const double x = 2 + 0.3 * random.normal();
      std::vector<SparseRow> rows;
      VectorXd z(6);
      for (Index a = 0; a < 6; ++a) {
        const auto key = static_cast<std::uint64_t>(a);
        rows.push_back(
            row_of(fixed, 0).add(fixed, 1, x).add(campaigns, key / 3).add(ads, key).add(users, visitor));
        z[a] = beta[0] + beta[1] * x + campaign[a / 3] + ad[a] + user[static_cast<Index>(visitor)];
      }
      Index best = 0;
      sampler.draw_predictors(rows).maxCoeff(&best);
      const SparseRow shown = rows[static_cast<std::size_t>(best)];
      sampler.add(shown, draw_label(LogisticLoss(), z[best] - 2, random), RowOptions{1, -2});
      if (std::find(stops.begin(), stops.end(), k) == stops.end()) continue;
      const MatrixXd draws =
          predictor_draws(sampler, {shown, row_of(ads, 0).add(ads, 5, -1), row_of(users, 0)}, kRanks - 1);
      const Eigen::Vector3d truth(z[best], ad[0] - ad[5], user[0]);
      for (Index j = 0; j < 3; ++j) ++counts(cell++, (draws.row(j).array() < truth[j]).count());
    }
  }
  constexpr double kExpected = static_cast<double>(kWorlds) / kRanks;
  // One in 10,000 of chi-squared with 7 degrees of freedom is above this.
  CHECK(((counts - kExpected).square() / kExpected).rowwise().sum().maxCoeff() < 29.9);
}

}  // namespace sagald::testing::wide
