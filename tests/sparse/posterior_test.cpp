// Whole draws and joint draws of sparse models, against closed forms and quadrature.
#include <sagald/diagnostics/summary.hpp>
#include <sagald/run_chains.hpp>

#include "exact.hpp"

namespace sagald::testing::wide {
namespace {

const std::vector<double> kShopScales{10, 1, 0.5, 0.7, 0.01};

SparseLinearRegression shop_model() {
  SparseLinearRegression model(GaussianLoss(0.5));
  for (std::size_t g = 0; g < kShopScales.size(); ++g)
    model.add_group(std::to_string(g), FixedScale{kShopScales[g]});
  return model;
}

/// A raw covariate, ads within campaigns, users crossed with them, and a slope for each user. A few rows have
/// no user.
Table::Line shop_line(std::uint64_t ad, Random& random) {
  const std::uint64_t user = random.index(25);
  const double price = 450 + 10 * random.normal();
  Table::Line line{
      {{0, 0}, {0, 1, price}, {1, ad / 5}, {2, ad}}, 0, {0.5 + random.uniform(), random.normal()}};
  if (random.uniform() < 0.97) line.entries.insert(line.entries.end(), {{3, user}, {4, user, price}});
  line.y = line.options.offset + 0.5 * random.normal() / std::sqrt(line.options.weight);
  for (const Table::Entry& entry : line.entries) {
    line.y += entry.value * std::min(kShopScales[entry.group], 1.0) * effect(entry.group, entry.key);
  }
  return line;
}

const Probes kShopProbes{{{0, 0}},
                         {{0, 1}},
                         {{1, 0}},
                         {{2, 19}},
                         {{3, 4}},
                         {{4, 4}},
                         {{2, 3}, {2, 17, -1}},
                         {{0, 0}, {0, 1, 440}, {1, 2}, {2, 11}, {3, 7}, {4, 7, 440}}};

/// The rows of one group of ids, each a list of labels at the same offset.
template <class Loss>
void check_learned_scale(const Loss& loss, const std::vector<std::vector<double>>& labels, double offset) {
  SparseRegression<Loss> model(loss);
  const Group ids = model.add_group("id", LearnedScale{1});
  const ArrayXd scales = grid_of(0, 4, 200);
  const ArrayXd standard = grid_of(-7, 7, 140);
  const ArrayXd normal = (-0.5 * standard.square()).exp();
  ArrayXd energy = 0.5 * scales.square();
  std::map<std::vector<double>, double> patterns;
  for (std::size_t id = 0; id < labels.size(); ++id) {
    for (const double y : labels[id]) model.add(row_of(ids, id), y, {1, offset});
    std::vector<double> sorted = labels[id];
    std::sort(sorted.begin(), sorted.end());
    ++patterns[sorted];
  }
  for (const auto& [pattern, count] : patterns) {
    for (Index i = 0; i < scales.size(); ++i) {
      ArrayXd sum = ArrayXd::Zero(standard.size());
      for (const double y : pattern) sum += energy_of(loss, offset + scales[i] * standard, y);
      energy[i] -= count * std::log((normal * (-sum).exp()).sum());
    }
  }
  OfflineTempered sampler(model, seeded(1));
  const MatrixXd draws = sampler.draws(unless_sanitized(16000, 4000)).row(model.scale_index(ids));
  CHECK(standard_errors_off(draws, Density(scales, energy).moments(), 0.01) < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

template <class Loss>
std::vector<std::vector<double>> labels_of(const Loss& loss, std::size_t ids, int rows, double scale,
                                           double offset) {
  Random random(2);
  std::vector<std::vector<double>> labels(ids);
  for (std::vector<double>& own : labels) {
    const double z = offset + scale * random.normal();
    for (int k = 0; k < rows; ++k) own.push_back(draw_label(loss, z, random));
  }
  return labels;
}

/// A user's loss, with no vector members.
struct LogCoshLoss {
  static double value(double z, double y) {
    return std::abs(z - y) + std::log1p(std::exp(-2 * std::abs(z - y)));
  }
  static double slope(double z, double y) { return std::tanh(z - y); }
  static double curvature(double z, double y) { return 1 - slope(z, y) * slope(z, y); }
};

}  // namespace

TEST_CASE("sparse: nested and crossed groups with a raw covariate match the closed form") {
  SparseLinearRegression model = shop_model();
  Table table(model.groups());
  Random random(1);
  for (int k = 0; k < 1000; ++k) table.add(model, shop_line(random.index(20), random));
  table.close();
  OfflineTempered sampler(model, seeded(1));
  constexpr Index kDraws = unless_sanitized(16000, 4000);
  const MatrixXd draws = table.project(model, sampler.draws(kDraws), kShopProbes);
  CHECK(standard_errors_off(draws, table.moments(table.solve(kShopScales, 0.5), kShopProbes)) < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
  // Without the trades and the dense block this takes thousands.
  CHECK(sampler.statistics().gradient_calls / kDraws / model.size() < 200);
}

TEST_CASE("sparse: joint draws are right all along a sorted stream, unseen keys included", "[slow]") {
  const bool whole = GENERATE(false, true);
  Probes probes{kShopProbes.back(), {{2, 3}, {2, 1, -1}}, {{0, 0}, {0, 1, 460}, {1, 0}, {2, 0}}};
  if (whole) probes.erase(probes.begin());
  const std::vector<Index> stops{90, 170, 250};
  const SparseLinearRegression model = shop_model();
  Table table(model.groups());
  for (const auto& probe : probes) table.declare(probe);
  SparseLinearRegression filled = model;
  std::vector<SparseRow> rows;
  std::vector<Moments> truth;
  Random random(1);
  for (Index k = 0; k < stops.back(); ++k) {
    table.add(filled, shop_line(static_cast<std::uint64_t>(k / 14), random));
    rows.push_back(table.row(table.lines.back().entries));
    table.close();
    truth.push_back(table.moments(table.solve(kShopScales, 0.5), probes));
  }

  const Index streams = whole ? 500 : 1000;
  const auto count = static_cast<Index>(stops.size());
  ProbeTally bursts(probes, count, streams);
  ProbeTally singles(probes, count * kBurst, streams);
  for (Index stream = 0; stream < streams; ++stream) {
    OnlineSagaLD sampler(model, seeded(static_cast<std::uint64_t>(stream)));
    std::size_t k = 0;
    for (Index stop = 0; stop < count; ++stop) {
      for (Index left = stops[static_cast<std::size_t>(stop)] - static_cast<Index>(k); left > 0;
           --left, ++k) {
        sampler.add(rows[k], table.lines[k].y, table.lines[k].options);
        if (left > kBurst) {
          sampler.draw_predictors({});
          continue;
        }
        const VectorXd draw = whole ? VectorXd(table.project(sampler.model(), sampler.draw(), probes))
                                    : sampler.draw_predictors(table.rows(probes));
        bursts.add(stop, stream, draw, truth[k]);
        singles.add((stop + 1) * kBurst - left, stream, draw, truth[k]);
      }
    }
  }
  CAPTURE(whole);
  const double bias = whole ? Options().tolerance : kOnlineBias;
  bursts.check(bias);
  singles.check(bias);
}

TEST_CASE("sparse: a learned scale and a learned noise sd match quadrature") {
  // Many rows an id, a true scale of 0, a group with one level, and two rows an id.
  const auto [levels, rows, scale] = GENERATE(
      table<std::size_t, std::size_t, double>({{8, 200, 1}, {12, 150, 0}, {1, 30, 1}, {30, 60, 0.7}}));
  CAPTURE(levels, rows, scale);
  NoisyRegression model(UnknownNoiseLoss(LearnedScale{2}));
  model.add_group("fixed", FixedScale{3});
  const Group ids = model.add_group("id", LearnedScale{1});
  Table lines(model.groups());
  Random random(3);
  for (std::size_t k = 0; k < rows; ++k) {
    const double weight = k % 3 == 0 ? 2 : 1;
    lines.add(model, {{{0, 0}, {1, k % levels}},
                      1.5 + scale * effect(1, k % levels) + 0.8 * random.normal(),
                      {weight, 0.5}});
  }
  lines.close();
  const ArrayXd scales = grid_of(0, scale > 0 ? 4 : 0.8, 60);
  const ArrayXd noises = grid_of(0.3, 1.7, 50);
  Eigen::ArrayXXd energy(scales.size(), noises.size());
  for (Index i = 0; i < scales.size(); ++i) {
    for (Index j = 0; j < noises.size(); ++j) {
      energy(i, j) = lines.solve({3, scales[i]}, noises[j]).energy + scales[i] * scales[i] / 2 +
                     noises[j] * noises[j] / 8;
    }
  }
  const Eigen::ArrayXXd mass = (energy.minCoeff() - energy).exp();
  OfflineTempered sampler(model, seeded(2));
  const MatrixXd draws = sampler.draws(unless_sanitized(48000, 8000));
  CHECK(standard_errors_off(draws.row(model.scale_index(ids)),
                            Density(scales, -mass.rowwise().sum().log()).moments()) < 4);
  CHECK(standard_errors_off(draws.row(model.noise_index()),
                            Density(noises, -mass.colwise().sum().log().transpose()).moments()) < 4);
}

TEST_CASE("sparse: a scale learned from many ids with few events matches quadrature", "[slow]") {
  SECTION("clicks") { check_learned_scale(LogisticLoss(), labels_of(LogisticLoss(), 1000, 3, 1.2, -2), -2); }
  SECTION("a true scale of 0") {
    check_learned_scale(LogisticLoss(), labels_of(LogisticLoss(), 300, 4, 0, -1), -1);
  }
  SECTION("counts") { check_learned_scale(PoissonLoss(), labels_of(PoissonLoss(), 300, 1, 0.7, 0), 0); }
}

TEST_CASE("sparse: overrelaxed ids do not hide slow ones from the schedule", "[slow]") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", FixedScale{1.2});
  for (std::uint64_t k = 0; k < 3000; ++k)
    model.add(row_of(ids, k % 30), k % 30 > 0 && k / 30 % 2 == 0 ? 1 : 0);
  OfflineTempered sampler(model, seeded(7));
  const ArrayXd draws = sampler.draws(8000).row(0);  // The id with no click.
  const ArrayXd centred = draws - draws.mean();
  CHECK((centred.head(7992) * centred.tail(7992)).mean() / centred.square().mean() < 0.3);
}

TEST_CASE("sparse: a user's own loss matches quadrature") {
  check_learned_scale(LogCoshLoss(), {{0.5, 1}, {-2}, {3, 2.5, 20}, {0}, {-1, -1.5}}, 0);
}

TEST_CASE("sparse: a popular id keeps its skew, though its moves go untested") {
  // 60 events are about the fewest that are drawn from the cubic.
  SparseLogisticRegression model;
  const Group arms = model.add_group("arm", FixedScale{3});
  const ArrayXd grid = grid_of(-7, -3, 400);
  for (std::uint64_t arm = 0; arm < 40; ++arm) model.add(row_of(arms, arm), Binomial{70, 10000});
  const Density exact(grid, 10000 * energy_of(LogisticLoss(), grid, 0.007) + grid.square() / 18);
  const double tolerance = GENERATE(0.01, 0.0);
  OfflineTempered sampler(model, seeded(3, tolerance));
  const ArrayXd draws = (sampler.draws(8000).reshaped().array() - exact.mean) / exact.sd;
  const double error = 1 / std::sqrt(static_cast<double>(draws.size()));
  CHECK(draws.mean() == Approx(0).margin(tolerance / 2 + 4 * error));
  CHECK(std::sqrt(draws.square().mean()) == Approx(1).margin(tolerance + 4 * error));
  const double skew = (exact.mass * ((grid - exact.mean) / exact.sd).cube()).sum();
  CHECK(skew < -0.1);
  CHECK(draws.cube().mean() == Approx(skew).margin(1.5 * tolerance + 4 * std::sqrt(15) * error));
}

TEST_CASE("sparse: moves that are spread over many calls keep the posterior", "[slow]") {
  SparseLinearRegression model;
  const std::vector<double> scales{3, 1, 1};
  for (std::size_t g = 0; g < scales.size(); ++g) model.add_group(std::to_string(g), FixedScale{scales[g]});
  const Probes probes{{{0, 0}, {1, 0}, {2, 0}},
                      {{0, 0}, {0, 1, 3}, {1, 1}, {2, 7}},
                      {{1, 0}, {1, 1, -1}},
                      {{0, 1}},
                      {{0, 0}}};
  // Moves along more than 40,000 rows are spread, and the commoner level has that many too. Stops are about
  // a sweep apart, and the first is far enough on for the copies to have parted.
  constexpr std::size_t kWarmRows = 46000;
  constexpr std::size_t kGap = 1500;
  constexpr Index kStops = 12;
  constexpr Index kCopies = 40;
  const auto stop_at = [](Index stop) { return kWarmRows + kGap * static_cast<std::size_t>(stop + 2); };
  Table table(model.groups());
  Random random(4);
  const auto next_line = [&]() -> Table::Line {
    return {{{0, 0}, {0, 1, random.normal()}, {1, random.index(10) / 9}, {2, random.index(50)}},
            random.normal(),
            {}};
  };
  while (model.size() < kWarmRows) table.add(model, next_line());
  OnlineSagaLD warm(model, seeded(4));
  warm.draw_predictors({});
  std::vector<SparseRow> rows;
  std::vector<Moments> truth;  // A burst moves it by 0.01 sd.
  for (Index stop = 0; stop < kStops; ++stop) {
    while (model.size() < stop_at(stop)) {
      table.add(model, next_line());
      rows.push_back(table.row(table.lines.back().entries));
    }
    table.close();
    truth.push_back(table.moments(table.solve(scales, 1), probes));
  }

  ProbeTally tally(probes, kStops, kCopies);
  for (Index copy = 0; copy < kCopies; ++copy) {
    auto sampler = warm;
    sampler.reseed(random.bits());
    for (Index stop = 0; stop < kStops; ++stop) {
      for (std::size_t k = sampler.model().size(); k < stop_at(stop); ++k) {
        sampler.add(rows[k - kWarmRows], table.lines[k].y);
        if (k + kBurst < stop_at(stop)) {
          sampler.draw_predictors({});
        } else {
          tally.add(stop, copy, sampler.draw_predictors(table.rows(probes)),
                    truth[static_cast<std::size_t>(stop)]);
        }
      }
    }
  }
  tally.check(kOnlineBias);
}

TEST_CASE("sparse: chains of a warm sampler differ, and agree", "[threads]") {
  SparseLinearRegression model = shop_model();
  Table table(model.groups());
  Random random(5);
  for (int k = 0; k < 200; ++k) table.add(model, shop_line(random.index(20), random));
  OfflineTempered sampler(model, seeded(5));
  sampler.draw();
  const std::vector<MatrixXd> chains = run_chains(sampler, 2, 400, 2);
  CHECK(chains[0](0, 0) != chains[1](0, 0));
  CHECK(chains == run_chains(sampler, 2, 400, 1));
  for (const Summary& summary : summarize(chains)) CHECK(summary.rhat < 1.05);
}

TEST_CASE("sparse: chains that cannot mix say so") {
  // Two crossed factors in one group hide their trade, and nearly exact labels pin all else.
  SparseLinearRegression model(GaussianLoss(1e-4));
  const Group both = model.add_group("both", FixedScale{1});
  Random random(6);
  for (int k = 0; k < 400; ++k)
    model.add(row_of(both, random.index(30)).add(both, 100 + random.index(30)), 0);
  OfflineTempered sampler(model, seeded(6));
  sampler.draw();
  CHECK(sampler.statistics().health == Health::slow_mixing);
  sampler.draws(40);
  CHECK(sampler.statistics().unhealthy_draws == 41);
}

}  // namespace sagald::testing::wide
