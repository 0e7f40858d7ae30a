// Online draws when the posterior moves fast, and their flag when it moves too fast.
#include <array>
#include <stdexcept>

#include "exact.hpp"
#include "sequences/faulty.hpp"

namespace sagald::testing::wide {
namespace {

/// One group of ids under normal noise, with both sds half-normal(1).
class OneWay {
 public:
  void add(std::uint64_t id, double y) {
    Sums& sums = ids_[id];
    sums = {sums[0] + 1, sums[1] + y, sums[2] + y * y};
  }

  /// The marginals of the scale and of the noise sd.
  [[nodiscard]] std::array<Density, 2> posterior() const {
    const ArrayXd scales = grid_of(0, 2, 200);
    const ArrayXd noises = grid_of(0.3, 1.5, 200);
    Eigen::ArrayXXd twice(scales.size(), noises.size());
    for (Index j = 0; j < noises.size(); ++j) {
      const double noise = noises[j] * noises[j];
      twice.col(j) = scales.square() + noise;
      for (const auto& id : ids_) {
        const auto [count, sum, squares] = id.second;
        const ArrayXd total = noise + count * scales.square();
        twice.col(j) += (count - 1) * std::log(noise) + total.log() + (squares - sum * sum / count) / noise +
                        sum * sum / count / total;
      }
    }
    const Eigen::ArrayXXd mass = (0.5 * (twice.minCoeff() - twice)).exp() + 1e-300;
    return {Density(scales, -mass.rowwise().sum().log()),
            Density(noises, -mass.colwise().sum().log().transpose())};
  }

 private:
  using Sums = std::array<double, 3>;  // Of 1, y and y².
  std::map<std::uint64_t, Sums> ids_;
};

/// Clicks on an intercept, and on users with a learned scale.
struct Users {
  using Sampler = OnlineSagaLD<SparseLogisticRegression>;

  /// The exact variance of a new user. The log likelihood is given the chance of one user's clicks and
  /// misses.
  template <class LogLikelihood>
  static double variance(const LogLikelihood& log_likelihood) {
    const ArrayXd scales = grid_of(0, 5, 100);
    const ArrayXd intercepts = grid_of(-14, 0, 560);
    const ArrayXd normal = grid_of(-7, 7, 70);
    const ArrayXd weights = (-normal.square() / 2).exp() / (-normal.square() / 2).exp().sum();
    Eigen::ArrayXXd energy(scales.size(), intercepts.size());
    for (Index i = 0; i < scales.size(); ++i) {
      for (Index j = 0; j < intercepts.size(); ++j) {
        const ArrayXd chance = 1 / (1 + (-intercepts[j] - scales[i] * normal).exp());
        const auto chance_of = [&](double clicks, double misses) {
          return (weights * chance.pow(clicks) * (1 - chance).pow(misses)).sum();
        };
        energy(i, j) =
            intercepts[j] * intercepts[j] / 12.5 + scales[i] * scales[i] / 2 - log_likelihood(chance_of);
      }
    }
    const ArrayXd mass = (energy.minCoeff() - energy).exp().rowwise().sum();
    return (mass * scales.square()).sum() / mass.sum();
  }

  void step(Sampler& sampler, std::uint64_t user, bool click) const {
    const SparseRow row = row_of(fixed, 0).add(users, user);
    sampler.draw_predictors({row});
    sampler.add(row, click ? 1 : 0);
  }

  /// The mean square of new users, over all eight chains.
  double square_of_new(Sampler& sampler) const {
    std::vector<SparseRow> unseen;
    for (std::uint64_t key = 0; key < 50; ++key) unseen.push_back(row_of(users, 1'000'000 + key));
    double square = 0;
    for (int lane = 0; lane < 8; ++lane)
      square += sampler.draw_predictors(unseen).array().square().mean() / 8;
    return square;
  }

  SparseLogisticRegression model;
  Group fixed = model.add_group("fixed", FixedScale{2.5});
  Group users = model.add_group("user", LearnedScale{1});
};

/// `rows` rows of each of `arms` arms, of which a tenth are clicks.
SparseLogisticRegression arms_model(std::uint64_t arms, std::uint64_t rows) {
  SparseLogisticRegression model;
  const Group group = model.add_group("arm", FixedScale{2});
  for (std::uint64_t k = 0; k < arms * rows; ++k)
    model.add(row_of(group, k % arms), k / arms % 10 == 0 ? 1 : 0);
  return model;
}

}  // namespace

TEST_CASE("sparse: learned sds follow a jump within a few rows", "[slow]") {
  const bool noise_jumps = GENERATE(false, true);
  constexpr std::uint64_t kTurn = 1000;
  constexpr Index kStreams = 80;
  const std::vector<std::uint64_t> stops{kTurn + 10, kTurn + 30, kTurn + 80};
  NoisyRegression model;
  const Group ids = model.add_group("id", LearnedScale{1});
  std::vector<std::pair<std::uint64_t, double>> rows;
  std::vector<std::array<Density, 2>> truth;
  OneWay exact;
  Random random(1);
  for (const std::uint64_t stop : stops) {
    for (std::uint64_t k = rows.size(); k < stop; ++k) {
      const std::uint64_t id = k < kTurn ? random.index(400) : 400 + k / 2;
      const double scale = k < kTurn || noise_jumps ? 0.1 : 2;
      rows.emplace_back(id, scale * effect(0, id) + (k >= kTurn && noise_jumps ? 3 : 0.5) * random.normal());
      exact.add(id, rows.back().second);
    }
    truth.push_back(exact.posterior());
  }
  std::vector<SparseRow> unseen;
  for (std::uint64_t key = 0; key < 200; ++key) unseen.push_back(row_of(ids, 1'000'000 + key));

  Whitened sds(2 * static_cast<Index>(stops.size()), kStreams);
  Eigen::ArrayXXd squares(stops.size(), kStreams);  // Of a new id, over its true variance.
  for (Index stream = 0; stream < kStreams; ++stream) {
    OnlineSagaLD sampler(model, seeded(random.bits()));
    for (std::size_t i = 0; i < stops.size(); ++i) {
      for (std::size_t k = sampler.model().size(); k < stops[i]; ++k) {
        sampler.draw_predictors({row_of(ids, rows[k].first)});
        sampler.add(row_of(ids, rows[k].first), rows[k].second);
      }
      const auto& [scale, noise] = truth[i];
      const auto stop = static_cast<Index>(i);
      auto copy = sampler;
      squares(stop, stream) =
          copy.draw_predictors(unseen).array().square().mean() / (scale.mass * scale.grid.square()).sum();
      copy = sampler;
      const VectorXd& theta = copy.draw();
      sds.add(2 * stop, stream, (theta[model.scale_index(ids)] - scale.mean) / scale.sd);
      sds.add(2 * stop + 1, stream, (theta[model.noise_index()] - noise.mean) / noise.sd);
    }
  }
  CAPTURE(noise_jumps);
  CHECK(sds.worst_off(kOnlineBias) < 4);
  const ArrayXd means = squares.rowwise().mean();
  const ArrayXd errors = ((squares.colwise() - means).square().rowwise().mean() / kStreams).sqrt();
  CHECK((((means - 1).abs() - 2 * kOnlineBias) / errors).maxCoeff() < 4);
}

TEST_CASE("sparse: a scale follows rare clicks into its upper tail", "[slow]") {
  constexpr std::uint64_t kRows = 520;
  constexpr Index kStreams = 300;
  const Users users;
  // One user has every tenth row, and clicks on the last three. The rest come once.
  const auto user = [](std::uint64_t k) { return k % 10 == 0 ? 0 : k; };
  const auto clicks = [](std::uint64_t k) { return k % 10 == 0 ? k >= kRows - 30 : k % 100 == 51; };

  const double variance = Users::variance([](const auto& chance_of) {
    return 5 * std::log(chance_of(1, 0)) + 463 * std::log(chance_of(0, 1)) + std::log(chance_of(3, 49));
  });

  ArrayXd squares = ArrayXd::Zero(kStreams);  // Of a new user, over its true variance.
  for (Index stream = 0; stream < kStreams; ++stream) {
    OnlineSagaLD sampler(users.model, seeded(static_cast<std::uint64_t>(stream)));
    for (std::uint64_t k = 0; k < kRows; ++k) users.step(sampler, user(k), clicks(k));
    squares[stream] = users.square_of_new(sampler) / variance;
  }
  const double error = std::sqrt((squares - squares.mean()).square().mean() / kStreams);
  CAPTURE(squares.mean(), error);
  CHECK((std::abs(squares.mean() - 1) - kOnlineBias) / error < 3);
}

TEST_CASE("sparse: a scale that one-row ids hide keeps its upper tail, and is quick to change", "[slow]") {
  constexpr std::uint64_t kRows = 1400;
  constexpr std::uint64_t kStopEvery = 200;
  constexpr std::uint64_t kFirstStop = 600;
  constexpr Index kStreams = 160;
  const Users users;
  // Of a new user, over its true variance, averaged over the stops.
  ArrayXd squares = ArrayXd::Zero(kStreams);
  std::map<std::uint64_t, double> variances;
  for (std::uint64_t rows = kFirstStop; rows <= kRows; rows += kStopEvery) {
    const double clicks = static_cast<double>(rows) / 4;
    variances[rows] = Users::variance([&](const auto& chance_of) {
      return clicks * std::log(chance_of(1, 0)) + 3 * clicks * std::log(chance_of(0, 1));
    });
  }
  double sweeps = 0;
  for (Index stream = 0; stream < kStreams; ++stream) {
    OnlineSagaLD sampler(users.model, seeded(static_cast<std::uint64_t>(stream)));
    for (const auto& [rows, variance] : variances) {
      for (std::uint64_t k = sampler.model().size(); k < rows; ++k) users.step(sampler, k, k % 4 == 0);
      squares[stream] += users.square_of_new(sampler) / variance / static_cast<double>(variances.size());
    }
    for (int draw = 0; stream == 0 && draw < 1600; ++draw) {
      sampler.draw();
      sweeps += static_cast<double>(sampler.statistics().steps) / 1600;
    }
  }
  // The posterior stands still, so no lag excuses a bias.
  const double error = std::sqrt((squares - squares.mean()).square().mean() / kStreams);
  CAPTURE(squares.mean(), error);
  CHECK(std::abs(squares.mean() - 1) / error < 3);
  CHECK(sweeps < 1.4);  // A draw. Shared sites alone need 2.5.
}

TEST_CASE("sparse: small shifts of many ids do not add up to a biased predictor") {
  constexpr std::uint64_t kIds = 16;
  SparseLinearRegression model(GaussianLoss(1));
  const Group ids = model.add_group("id", FixedScale{1});
  for (std::uint64_t k = 0; k < 10 * kIds * 399; ++k) model.add(row_of(ids, k % (10 * kIds)), 0);
  OnlineSagaLD warm(model, seeded(1));
  SparseRow all;
  for (std::uint64_t id = 0; id < kIds; ++id) all.add(ids, id);
  // Each id has an sd of 0.05, and the row shifts it by 0.14 of that.
  const double precision = 400.0 / kIds + 1;
  constexpr double kLabel = 2.8;
  ArrayXd draws(400);
  for (double& draw : draws) {
    for (int lane = 0; lane < 8; ++lane) warm.draw();
    auto copy = warm;
    copy.add(all, kLabel);
    draw = (copy.draw_predictors({all})[0] - kLabel / precision) * std::sqrt(precision);
  }
  CHECK((std::abs(draws.mean()) - kOnlineBias) * std::sqrt(draws.size()) < 3);
}

TEST_CASE("sparse: copies with new seeds part at their first draw") {
  OnlineSagaLD warm(arms_model(3, 1000));
  const std::vector<SparseRow> asked{row_of(warm.model().groups()[0], 0)};
  warm.draw_predictors(asked);
  MatrixXd draws(1, 200);
  for (Index i = 0; i < draws.cols(); ++i) {
    auto copy = warm;
    copy.reseed(static_cast<std::uint64_t>(i) + 1);
    draws(0, i) = copy.draw_predictors(asked)[0];
  }
  const ArrayXd grid = grid_of(-3, -1, 400);
  const Density exact(grid, 1000 * energy_of(LogisticLoss(), grid, 0.1) + grid.square() / 8);
  CHECK(standard_errors_off(draws, exact.moments()) < 4);
}

TEST_CASE("sparse: a loss that fails is reported, and draws are right once it works again") {
  const auto kind = GENERATE(Outage::Kind::throws, Outage::Kind::one_nan, Outage::Kind::lasting_nan);
  const long calls = GENERATE(0, 50, 500);
  SparseRegression<FaultyLoss> model;
  const Group ids = model.add_group("id", FixedScale{100});
  OnlineSagaLD sampler(model, seeded(1));
  sampler.observe(row_of(ids, 0), 0);
  for (int k = 0; k < 3; ++k) sampler.add(row_of(ids, 1), 300);
  {
    const Outage outage(kind, calls);
    if (kind == Outage::Kind::throws) {
      CHECK_THROWS_AS(sampler.draw_predictors({row_of(ids, 1)}), std::domain_error);
    } else {
      CHECK_THROWS_AS(sampler.draw_predictors({row_of(ids, 1)}), NumericalError);
    }
  }
  const ArrayXd grid = grid_of(290, 310, 400);
  const Density exact(grid, 3 * energy_of(RobustLoss(), grid, 300) + grid.square() / 2e4);
  CHECK(standard_errors_off(predictor_draws(sampler, {row_of(ids, 1)}, 200), exact.moments()) < 4);
}

TEST_CASE("sparse: a stream of predictor draws says when its chains cannot mix") {
  SparseLinearRegression model(GaussianLoss(1e-4));
  const Group both = model.add_group("both", FixedScale{1});
  OnlineSagaLD sampler(model, seeded(6));
  Random random(6);
  for (int k = 0; k < 400; ++k) {
    const SparseRow row = row_of(both, random.index(30)).add(both, 100 + random.index(30));
    sampler.draw_predictors({row});
    sampler.add(row, 0);
  }
  CHECK(sampler.statistics().health == Health::slow_mixing);
}

TEST_CASE("sparse: the work after a large loss is spread, flagged, and first mends what is asked", "[slow]") {
  constexpr std::uint64_t kArms = 4000;
  const bool window = GENERATE(false, true);
  OnlineSagaLD sampler(arms_model(kArms, 100), seeded(1));
  sampler.draw_predictors({});
  window ? sampler.keep_last(kArms * 50) : sampler.forget(0.5);
  std::vector<SparseRow> asked;
  for (std::uint64_t arm = kArms - 1000; arm < kArms; ++arm)
    asked.push_back(row_of(sampler.model().groups()[0], arm));
  const ArrayXd grid = grid_of(-8, 1, 900);
  const Density exact(grid, 50 * energy_of(LogisticLoss(), grid, 0.1) + grid.square() / 8);

  const std::uint64_t before = sampler.statistics().gradient_calls;
  Tally tally;
  for (const double draw : sampler.draw_predictors(asked)) tally.add(exact, draw);
  tally.check(0.03);
  CHECK(sampler.statistics().health == Health::slow_mixing);
  CHECK(sampler.statistics().gradient_calls - before < 20'000'000);
  for (int call = 0; call < 20; ++call) sampler.draw_predictors({});
  CHECK(sampler.statistics().healthy());
}

TEST_CASE("sparse: a scale that a large loss leaves far off comes back in small pieces of work", "[slow]") {
  constexpr std::uint64_t kRows = 200'000;
  SparseLogisticRegression model;
  const Group fixed = model.add_group("fixed", FixedScale{2.5});
  const Group users = model.add_group("user", LearnedScale{1});
  Random random(1);
  for (std::uint64_t k = 0; k < kRows; ++k) {
    const auto user = static_cast<std::uint64_t>(std::pow(1e8, random.uniform()));
    model.add(row_of(fixed, 0).add(users, user),
              draw_label(LogisticLoss(), 0.7 * effect(0, user) - 3, random));
  }
  OnlineSagaLD sampler(model, seeded(1));
  sampler.draw_predictors({});
  sampler.forget(0.5);
  std::uint64_t most = 0;
  for (int call = 0; call < 100; ++call) {
    const std::uint64_t before = sampler.statistics().gradient_calls;
    sampler.draw_predictors({});
    most = std::max(most, sampler.statistics().gradient_calls - before);
  }
  CHECK(most > 0);
  CHECK(most < 4 * kRows * 8);  // Passes over the rows, by eight chains.
}

}  // namespace sagald::testing::wide
