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

}  // namespace sagald::testing::wide
