// forget and keep_last on sparse models.
#include <sagald/checkpoint.hpp>
#include <sstream>

#include "exact.hpp"

namespace sagald::testing::wide {

TEST_CASE("sparse: the target under forgetting is the weighted posterior", "[slow]") {
  const bool window = GENERATE(false, true);
  const std::vector<double> scales{3, 1, 0.5};
  SparseLinearRegression model;
  for (std::size_t g = 0; g < scales.size(); ++g) model.add_group(std::to_string(g), FixedScale{scales[g]});
  // An arm in use, one that has been idle for a while, one that is long gone, and a user.
  const Probes probes{{{0, 0}, {1, 0}}, {{0, 0}, {1, 1}}, {{1, 2}}, {{2, 48}}};
  constexpr double kFactor = 0.97;
  constexpr std::size_t kWindow = 50;
  constexpr std::size_t kRows = 500;
  constexpr std::size_t kFirstAsked = kRows - kBurst;
  Table table(model.groups());
  std::vector<Moments> truth;
  Random random(1);
  std::vector<Table::Line> lines;
  for (std::uint64_t k = 0; k < kRows; ++k) {
    const std::uint64_t arm = random.index(k < 60 ? 3 : k < 460 ? 2 : 1);
    const double y = static_cast<double>(arm) + static_cast<double>(k) / 100 + random.normal();
    lines.push_back({{{0, 0}, {1, arm}, {2, k / 10}}, y, {window ? 1.0 : 3.0, 0}});
    for (Table::Line& line : table.lines) line.options.weight *= window ? 1 : kFactor;
    if (window && k >= kWindow) table.lines[k - kWindow].options.weight = 0;
    table.lines.push_back(lines.back());
    table.declare(lines.back().entries);
    if (k < kFirstAsked) continue;
    table.close();
    truth.push_back(table.moments(table.solve(scales, 1), probes));
  }
  const auto step = [&](OnlineSagaLD<SparseLinearRegression>& sampler, std::size_t k) -> const VectorXd& {
    if (!window) sampler.forget(kFactor);
    sampler.add(table.row(lines[k].entries), lines[k].y, lines[k].options);
    if (window) sampler.keep_last(kWindow);
    return sampler.draw_predictors(k < kFirstAsked ? std::vector<SparseRow>() : table.rows(probes));
  };

  // Copies share the start of a stream, of which under a twentieth of the weight is left at the end.
  constexpr std::size_t kShared = 400;
  constexpr Index kStreams = 1600;
  ProbeTally tally(probes, kBurst, kStreams);
  OnlineSagaLD warm(model);
  int unreleased = 0;
  for (Index stream = 0; stream < kStreams; ++stream) {
    if (stream % 16 == 0) {
      warm = OnlineSagaLD(model, seeded(random.bits()));
      for (std::size_t k = 0; k < kShared; ++k) step(warm, k);
    }
    auto sampler = warm;
    sampler.reseed(random.bits());
    for (std::size_t k = kShared; k < kFirstAsked; ++k) step(sampler, k);
    for (std::size_t k = kFirstAsked; k < kRows; ++k)
      tally.add(static_cast<Index>(k - kFirstAsked), stream, step(sampler, k), truth[k - kFirstAsked]);
    unreleased += sampler.model().index(model.groups()[1], 2) ? 1 : 0;
  }
  CAPTURE(window);
  CHECK(unreleased == 0);
  tally.check(kOnlineBias);
}

TEST_CASE("sparse: the draw just after forgetting much is right, tails included", "[slow]") {
  const double factor = GENERATE(0.3, 0.01, 1e-300, 0.0);
  CAPTURE(factor);
  const ArrayXd grid = grid_of(-21, 21, 3000);
  const Density exact(grid, 200 * factor * energy_of(LogisticLoss(), grid, 0.01) + grid.square() / 18);
  SparseLogisticRegression model;
  const Group arms = model.add_group("arm", FixedScale{3});
  constexpr std::size_t kArms = 8000;
  std::vector<SparseRow> rows;
  for (std::uint64_t arm = 0; arm < kArms; ++arm)
    model.add(rows.emplace_back(row_of(arms, arm)), Binomial{2, 200});
  OnlineSagaLD sampler(model, seeded(1));
  sampler.draw();
  sampler.forget(factor);
  Tally tally;
  for (const double draw : sampler.draw_predictors(rows)) tally.add(exact, draw);
  tally.check(0.01);
  CHECK(sampler.model().size() == (factor < 1e-100 ? 0 : kArms));
}

TEST_CASE("sparse: a rare event's draws stay right as it fades") {
  // Metropolis steps alone stick in the long tail that is left.
  const ArrayXd grid = grid_of(-28, 28, 2000);
  const ArrayXd miss = energy_of(LogisticLoss(), grid, 0);
  const ArrayXd click = energy_of(LogisticLoss(), grid, 1);
  SparseLogisticRegression model;
  const Group arms = model.add_group("arm", FixedScale{4});
  // The clicks come round, so each phase of the round is a stop.
  constexpr Index kRound = 300;
  constexpr Index kPhase = 20;
  constexpr Index kStreams = unless_sanitized(100, 3);
  std::vector<OnlineSagaLD<SparseLogisticRegression>> samplers;
  for (std::uint64_t seed = 0; seed < kStreams; ++seed) samplers.emplace_back(model, seeded(seed));
  ArrayXd energy = 0 * grid;
  Tally tally;
  Whitened phases(kRound / kPhase, kStreams);
  for (Index k = 0; k < 5 * kRound; ++k) {
    const bool clicked = k % kRound < 40 && k % 2 == 0;
    energy = 0.98 * energy + (clicked ? click : miss);
    const Density exact(grid, energy + grid.square() / 32);
    Index stream = 0;
    for (auto& sampler : samplers) {
      sampler.forget(0.98);
      sampler.add(row_of(arms, 0), clicked ? 1 : 0);
      const double draw = sampler.draw_predictors({row_of(arms, 0)})[0];
      tally.add(exact, draw);
      phases.add(k % kRound / kPhase, stream++, (draw - exact.mean) / exact.sd);
    }
  }
  tally.check(kOnlineBias);
  if (kStreams > 30) CHECK(phases.worst_off(kOnlineBias) < 4);  // Fewer give no standard error.
}

TEST_CASE("sparse: a count that has all but faded is still a wall") {
  SparsePoissonRegression model;
  const Group ids = model.add_group("id", FixedScale{100});
  model.add(row_of(ids, 0), 0);
  OnlineSagaLD sampler(model, seeded(2));
  sampler.forget(1e-18);
  const ArrayXd grid = grid_of(-600, 60, 3000);
  const Density exact(grid, 1e-18 * grid.exp() + grid.square() / 2e4);
  CHECK(standard_errors_off(predictor_draws(sampler, {row_of(ids, 0)}, 1000), exact.moments()) < 4);
}

TEST_CASE("sparse: learned sds go back to their priors with the rows") {
  NoisyRegression model(UnknownNoiseLoss(LearnedScale{2}));
  const Group ids = model.add_group("id", LearnedScale{0.5});
  Random random(3);
  for (std::uint64_t k = 0; k < 400; ++k)
    model.add(row_of(ids, k % 40), 3 * effect(0, k % 40) + 0.1 * random.normal());
  OnlineSagaLD sampler(model, seeded(3));
  CHECK(sampler.draw()[model.noise_index()] < 0.2);
  const int way = GENERATE(0, 1, 2);
  way == 0 ? sampler.keep_last(0) : sampler.forget(way == 1 ? 0 : 1e-9);
  const MatrixXd all = sampler.draws(unless_sanitized(64000, 4000));
  MatrixXd draws(2, all.cols());
  draws << all.row(model.noise_index()), all.row(model.scale_index(ids));
  const Eigen::Vector2d scales(2, 0.5);
  constexpr double kTwoOverPi = 0.6366197723675814;
  CAPTURE(way);
  CHECK(standard_errors_off(draws,
                            exact_moments(std::sqrt(kTwoOverPi) * scales, std::sqrt(1 - kTwoOverPi) * scales),
                            0.02) < 4);
}

TEST_CASE("sparse: a key is released with its last row, and the others keep their places") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", FixedScale{1});
  OnlineSagaLD sampler(model);
  for (const char* key : {"old", "kept", "old", "kept", "last"}) sampler.add(SparseRow().add(ids, key), 1);
  sampler.draw();
  const Index old = *sampler.model().index(ids, "old");
  const Index kept = *sampler.model().index(ids, "kept");
  sampler.keep_last(3);
  CHECK(sampler.model().index(ids, "old") == old);
  sampler.keep_last(2);
  CHECK(sampler.model().keys(ids) == std::vector<SparseKey>{"kept", "last"});
  CHECK(sampler.draw()[old] == 0);
  sampler.add(row_of(ids, 7), 0);
  CHECK(sampler.model().index(ids, 7) == old);
  CHECK(sampler.model().index(ids, "kept") == kept);
  CHECK(sampler.draw().size() == 3);
  CHECK_THROWS_AS(sampler.forget(1.5), InvalidArgument);
  CHECK(sampler.model().size() == 3);
}

TEST_CASE("sparse: memory stays flat on an endless stream of new keys", "[slow]") {
  const int way = GENERATE(0, 1, 2);  // A window, a half-life, and a half-life with no draws.
  SparseLogisticRegression model;
  const Group fixed = model.add_group("fixed", FixedScale{2});
  const Group ads = model.add_group("ad", LearnedScale{1});
  const Group users = model.add_group("user", LearnedScale{1});
  OnlineSagaLD sampler(model, seeded(4));
  Random random(4);
  std::vector<double> bytes(2);
  // The weights' common factor passes 1e-40 several times.
  for (std::uint64_t k = 1; k <= 12000; ++k) {
    way == 0 ? sampler.keep_last(200) : sampler.forget(0.97);
    sampler.add(row_of(fixed, 0).add(ads, k / 50 + random.index(5)).add(users, std::to_string(k / 2)),
                random.uniform() < 0.3 ? 1 : 0);
    if (way < 2) sampler.draw_predictors({});
    if (k % 100 != 0 || k <= 2000 || (k > 4000 && k <= 10000)) continue;
    std::ostringstream file;
    save(sampler, file);
    bytes[k > 4000 ? 1 : 0] += static_cast<double>(file.str().size());
  }
  CAPTURE(way);
  CHECK(bytes[1] == Approx(bytes[0]).epsilon(0.2));
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("sparse: ten million calls of forget neither underflow nor drift", "[slow]") {
  SparseLinearRegression model;
  const Group ids = model.add_group("id", FixedScale{1});
  model.add(row_of(ids, 0), 5, {std::exp(100.0), 0});
  OnlineSagaLD sampler(model, seeded(5));
  for (int call = 0; call < 10'000'000; ++call) sampler.forget(std::exp(-1e-5));
  // The row's weight is now 1.
  const Moments truth = exact_moments(VectorXd::Constant(1, 2.5), VectorXd::Constant(1, std::sqrt(0.5)));
  CHECK(standard_errors_off(sampler.draws(20000), truth) < 4);
}

}  // namespace sagald::testing::wide
