#include <array>
#include <cmath>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "checkpoint/samplers.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/outcomes.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

Outcome any_outcome() {
  return GENERATE(Outcome::softmax, Outcome::ordinal, Outcome::choice, Outcome::count);
}

/// Normal labels whose mean and log sd each have their own coefficients. It has a value alone, unless it is
/// told to get its slopes wrong.
struct LocationScaleLoss {
  using Self = LocationScaleLoss;
  bool excused = true;
  double slip = 0;

  static PredictorLayout layout() { return {2}; }
  [[nodiscard]] bool convex_in(Eigen::Index predictor) const { return predictor == 0 || !excused; }

  template <class T>
  static T value(const Predictors<T>& z, const T& y) {
    using namespace loss_math;
    return z[1] + 0.5 * pow((y - z[0]) * exp(-z[1]), 2);
  }
};

struct SlippingLoss : LocationScaleLoss {
  using Self = SlippingLoss;

  void slopes(const Predictors<Lanes>& z, const Lanes& y, const PredictorSlopes& out) const {
    const Lanes precision = (-2.0 * z[1]).exp();
    out[0] = (z[0] - y) * precision;
    out[1] = 1 + slip - (z[0] - y).square() * precision;
  }
};

/// Flat up to the label.
struct CeilingLoss {
  double beyond = 0;

  static PredictorLayout layout() { return {}; }

  template <class T>
  [[nodiscard]] T value(const Predictors<T>& z, const T& y) const {
    return loss_math::where(z[0] > y, beyond, 0);
  }
};

struct BlindCeilingLoss : CeilingLoss {
  using Self = BlindCeilingLoss;

  static void slopes(const Predictors<Lanes>& /*z*/, const Lanes& /*y*/, const PredictorSlopes& /*out*/) {}
};

template <class Loss>
VectorRegression<Loss> location_scale(const Loss& loss) {
  VectorRegression model(1, loss, 2.0);
  for (int k = 0; k < 100; ++k) model.add(Eigen::VectorXd::Ones(1), k % 5);
  return model;
}

}  // namespace

TEST_CASE("gradients and energies agree with plain code, alone and in blocks") {
  OutcomeRows rows = outcome_rows(any_outcome(), 9, 4, 70, 1);
  CAPTURE(rows.family);
  Random random(1);
  for (double& weight : rows.weights) weight = 0.5 + random.uniform();
  for (Eigen::Index count = 1; rows.family == Outcome::choice && count < 80; count += 13)
    rows.add(normal_matrix(9, count, random), 0);
  with_outcome_model(rows, [&](auto model) {
    add_outcomes<decltype(model)>(model, rows, 0, rows.size());
    detail::TermBlock block;
    for (std::size_t k = 0; k < model.size(); ++k) block.append(model, k, 1);
    for (const double spread : {0.1, 1.0, 4.0}) {
      Eigen::VectorXd theta = spread * normal_matrix(model.dimension(), 1, random);
      if (rows.family == Outcome::ordinal) std::sort(theta.begin() + 9, theta.end());
      Eigen::VectorXd truth, alone, term, work;
      const double energy = rows(theta, truth);
      model.prior_gradient(theta, alone);
      Eigen::VectorXd together = alone;
      block.add_gradient(model, theta, together);
      for (std::size_t k = 0; k < model.size(); ++k) model.gradient(k, theta, term), alone += term;
      CHECK((alone - truth).norm() < 1e-8 * truth.norm());
      CHECK((together - truth).norm() < 1e-8 * truth.norm());
      const double prior = detail::Access::parameters(model).prior_energy(theta, work);
      CHECK(prior + block.energy(model, theta) == Approx(energy).epsilon(1e-10));
    }
  });
}

TEST_CASE("an ordinal model's slopes are right far from its cuts, however close those are") {
  OrdinalRegression model(1, 3, 1.0);
  for (int level = 0; level < 3; ++level) model.add(Eigen::VectorXd::Ones(1), level);
  const auto logistic = [](double z) { return 1 / (1 + std::exp(-z)); };
  Eigen::VectorXd gradient;
  for (const double gap : {1e-9, 2e-3, 1.0, 70.0, 2000.0}) {
    for (const double z : {-1e5, -80.0, -3.0, 0.0, 40.0, 120.0, 1990.0, 1e5}) {
      const double below = logistic(-z);
      const double above = logistic(z - gap);
      const double squeeze = 1 / std::expm1(gap);
      const std::array<Eigen::Vector3d, 3> truths{{{1 - below, below - 1, 0},
                                                   {above - below, below + squeeze, -above - squeeze},
                                                   {above - 1, 0, 1 - above}}};
      for (std::size_t level = 0; level < 3; ++level) {
        CAPTURE(gap, z, level);
        model.gradient(level, Eigen::Vector3d(z, 0, gap), gradient);
        CHECK((gradient - truths[level]).norm() < 1e-10 * (1 + truths[level].norm()));
      }
    }
  }
}

TEST_CASE("a negative binomial's slopes follow its value, at any count and dispersion") {
  detail::checking::Faults faults;
  for (const double count : {0.0, 1.0, 7.0, 3e6, 1e12}) {
    NegativeBinomialRegression model(1, 1.0);
    model.add(Eigen::VectorXd::Ones(1), count);
    for (const double log_s : {-60.0, -20.0, -8.0, -1.0, 0.0, 3.0}) {
      for (const double gap : {-30.0, -1e-3, 0.0, 2.0, 40.0}) {
        const Eigen::VectorXd theta = Eigen::Vector2d(std::log(count + 0.5) + gap, log_s);
        detail::checking::check_slopes(model, 0, theta, faults);
        Eigen::VectorXd gradient;
        model.gradient(0, theta, gradient);
        if (log_s < -50)
          CHECK(gradient[0] + count == Approx(std::exp(theta[0])).margin(1e-15 * count));  // Poisson's.
      }
    }
  }
  CAPTURE(faults.texts());
  CHECK(faults.texts().empty());
  CHECK(loss_math::log_rising(0.25, 3.0) == Approx(std::log(0.25 * 1.25 * 2.25)).epsilon(1e-11));
  CHECK(loss_math::log_rising(1e20, 2.0) == Approx(2 * std::log(1e20)).epsilon(1e-14));
}

TEST_CASE("the four models have no fault") {
  const OutcomeRows rows = outcome_rows(any_outcome(), 2, 4, 30, 2);
  with_outcome_model(rows, [&](auto model) {
    add_outcomes<decltype(model)>(model, rows, 0, rows.size());
    CHECK(check_model(model) == std::vector<std::string>());
  });
}

TEST_CASE("check_model finds a wrong slope, and concavity that the loss has not declared") {
  const auto faults = [](bool excused, double slip) {
    return check_model(location_scale(SlippingLoss{{excused, slip}}));
  };
  CHECK(faults(true, 0).empty());
  CHECK_THAT(faults(true, 0.01).at(0), ContainsSubstring("its slope in z[1] is"));
  CHECK_THAT(faults(false, 0).at(0), ContainsSubstring("not convex"));
}

TEST_CASE("a loss of several predictors needs only its value", "[slow]") {
  // With the mean integrated out. The labels' mean is 2, and their squares about it sum to 200.
  const LineDensity exact(
      [](double log_sd) {
        const double variance = std::exp(2 * log_sd);
        const double spread = 4 + variance / 100;
        return 99 * log_sd + 100 / variance + 0.5 * std::log(spread) + 2 / spread + log_sd * log_sd / 8;
      },
      -0.5, 1.5);
  OnlineSagaLD sampler(location_scale(LocationScaleLoss()));
  TailTally tally;
  for (int i = 0; i < 8000; ++i) tally.add(exact.cdf(sampler.draw()[1]));
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("an infinite value is a wall, and NaN is an error, whatever the slopes say", "[slow]") {
  const auto check = [](auto loss) {
    const auto sampler = [&](double beyond) {
      loss.beyond = beyond;
      VectorRegression model(1, loss, 1.0);
      model.add(Eigen::VectorXd::Ones(1), 0.5);
      return OnlineSagaLD(model);
    };
    const auto normal_cdf = [](double z) { return std::exp(loss_math::normal_log_cdf(z)); };
    const Eigen::MatrixXd draws = sampler(HUGE_VAL).draws(8000);
    REQUIRE(draws.maxCoeff() <= 0.5);
    TailTally tally;
    for (const double z : draws.reshaped()) tally.add(normal_cdf(z) / normal_cdf(0.5));
    CHECK(tally.standard_errors_off() < 4);
    CHECK_THROWS_WITH(sampler(NAN).draws(1000), ContainsSubstring("is NaN"));
  };
  check(CeilingLoss());
  check(BlindCeilingLoss());
}

TEST_CASE("a flat prior is no error where only a subsample of the counts leaves it unbounded", "[slow]") {
  NegativeBinomialRegression model(2, HUGE_VAL);
  for (int k = 0; k < 2000; ++k) model.add(Eigen::Vector2d(1, k >= 1997 ? 1 : 0), k % 7 * (k % 3));
  // The last three counts are 4, 0 and 4, and the others' mean is 3.
  const Summary rare = summarize(OfflineTempered(model).draws(1000))[1];
  CHECK((rare.q5 < std::log(8.0 / 9) && rare.q95 > std::log(8.0 / 9) && rare.sd < 2));
}

TEST_CASE("counts so large that their energies are lost to rounding are still drawn", "[slow]") {
  constexpr int kRows = 4000;
  constexpr double kDispersion = 0.01;  // So small that the counts are as good as normal.
  NegativeBinomialRegression model(1, 100.0);
  for (int k = 0; k < kRows; ++k)
    model.add(Eigen::VectorXd::Ones(1), std::round(1e14 * (1 + kDispersion * (k % 2 * 2 - 1))));
  OfflineTempered sampler(model);
  const Summary mean = summarize(sampler.draws(2000))[0];
  CHECK(mean.ess_bulk > 1400);
  CHECK(std::abs(mean.sd * std::sqrt(kRows) / kDispersion - 1) < 4 / std::sqrt(2 * 2000));
}

TEST_CASE("bad labels, offsets and shapes are refused by name, and change nothing") {
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(2);
  SoftmaxRegression softmax(2, 3, 1.0);
  for (const double y : {-1.0, 0.5, 3.0})
    CHECK_THROWS_WITH(softmax.add(x, y), ContainsSubstring("a whole number from 0 to 2"));
  CHECK_THROWS_WITH(softmax.add(x, 0, {1, 0.5}), ContainsSubstring("offset is 0.5, but must be 0"));
  CHECK_THROWS_WITH(softmax.add(Eigen::VectorXd::Ones(6), 0), ContainsSubstring("must have length 2"));
  CHECK_THROWS_WITH(softmax.add_rows(Eigen::MatrixXd::Ones(2, 2), Eigen::Vector2d(0, 7)),
                    ContainsSubstring("in row 1, y is 7"));
  CHECK(softmax.size() == 0);
  CHECK_THROWS_WITH(OrdinalRegression(2, 3, 1.0).add(x, 3), ContainsSubstring("must be a level"));
  for (const double y : {-1.0, 2.5, 1e16})
    CHECK_THROWS_WITH(NegativeBinomialRegression(2, 1.0).add(x, y), ContainsSubstring("must be a count"));

  ChoiceRegression choice(2, 1.0);
  Eigen::MatrixXd slate{{1, 2}, {3, 4}, {5, NAN}};
  CHECK_THROWS_WITH(choice.add(slate, 0), ContainsSubstring("x[2][1] is nan"));
  CHECK_THROWS_WITH(choice.add(slate.topRows(2), 2), ContainsSubstring("from 0 to 1"));
  CHECK_THROWS_WITH(choice.add(slate.topRows(0), 0), ContainsSubstring("the number of alternatives is 0"));
  choice.add(slate.topRows(2), 1);
  Eigen::VectorXd gradient;
  choice.gradient(0, Eigen::VectorXd::Zero(2), gradient);
  CHECK((choice.size() == 1 && gradient == Eigen::Vector2d(-1, -1)));

  CHECK_THROWS_WITH(SoftmaxRegression(2, 1, 1.0), ContainsSubstring("must be at least 2"));
  CHECK_THROWS_WITH(OrdinalRegression(0, 3, 1.0), ContainsSubstring("the number of features is 0"));
  CHECK_THROWS_WITH(SoftmaxRegression(GaussianPrior(7, 1), 3),
                    ContainsSubstring("the prior's dimension is 7"));
  CHECK_THROWS_WITH(OnlineSagaLD(NegativeBinomialRegression(1, 1.0)).set_position(Eigen::Vector2d(1, 0)),
                    ContainsSubstring("position[1] is 0, but must be positive"));
}

TEST_CASE("predictions are each outcome's chance, or a count's mean") {
  const Eigen::VectorXd x = Eigen::VectorXd::Constant(1, 2);
  const auto means = [](const std::vector<Prediction>& predictions) {
    Eigen::VectorXd out(static_cast<Eigen::Index>(predictions.size()));
    for (Eigen::Index i = 0; i < out.size(); ++i) out[i] = predictions[static_cast<std::size_t>(i)].mean;
    return out;
  };
  const double half = std::log(3.0) / 2;
  CHECK(means(predict(SoftmaxRegression(1, 3, 1.0), Eigen::Vector3d(500, 500 + half, 500), x))
            .isApprox(Eigen::Vector3d(0.2, 0.6, 0.2), 1e-10));
  CHECK(means(predict(ChoiceRegression(2, 1.0), Eigen::Vector2d(half, 0), Eigen::MatrixXd{{0, 5}, {2, 7}}))
            .isApprox(Eigen::Vector2d(0.25, 0.75)));
  CHECK(means(predict(OrdinalRegression(1, 3, 1.0), Eigen::Vector3d(1, 3, 3 + 2 * half), x, 0.9, 1))
            .isApprox(Eigen::Vector3d(0.5, 0.25, 0.25)));
  const Eigen::MatrixXd draws{{0, half, 2 * half}, {1, 2, 3}};
  const Prediction count = predict(NegativeBinomialRegression(1, 1.0), draws, x, 0.5, std::log(2.0));
  CHECK(Eigen::Vector3d(count.lower, count.mean, count.upper).isApprox(Eigen::Vector3d(4, 26.0 / 3, 12)));
  CHECK_THROWS_WITH(predict(SoftmaxRegression(1, 3, 1.0), draws, x), ContainsSubstring("a column of draws"));
  CHECK_THROWS_WITH(predict(SoftmaxRegression(1, 2, 1.0), draws, x, 0.9, 1),
                    ContainsSubstring("offset is 1"));
}

TEST_CASE("a sampler's model holds what the sampler has forgotten") {
  OnlineSagaLD sampler(SoftmaxRegression(1, 2, 1.0));
  for (int k = 0; k < 100; ++k) sampler.observe(Eigen::VectorXd::Ones(1), k % 2);
  sampler.forget(0.9);
  sampler.keep_last(99);
  Eigen::VectorXd gradient;
  sampler.model().gradient(0, Eigen::VectorXd::Zero(2), gradient);
  CHECK((sampler.model().size() == 99 && gradient.isApprox(Eigen::Vector2d(0.45, -0.45))));
}

TEST_CASE("faded rows leave, even those of a level whose cuts may meet") {
  const OutcomeRows rows = outcome_rows(any_outcome(), 1, 4, 600, 4);
  CAPTURE(rows.family);
  with_outcome_model(rows, [&](auto model) {
    OnlineSagaLD sampler(model);
    for (std::size_t k = 0; k < rows.size(); ++k) {
      sampler.forget(0.9);
      add_outcomes<decltype(model)>(sampler, rows, k, k + 1);
      sampler.draw();
    }
    CHECK(sampler.model().size() < 150);
  });
}

TEST_CASE("each model resumes bit for bit, through batches, fading and a window") {
  const OutcomeRows rows = outcome_rows(any_outcome(), 2, 3, 400, 3);
  CAPTURE(rows.family);
  with_outcome_model(rows, [&](auto model) {
    OnlineSagaLD unbroken(model);
    OnlineSagaLD resumed(model);
    const auto step = [&](auto& sampler, std::size_t k) {
      if (k > 300) sampler.forget(0.995);
      if (k % 5 > 0) add_outcomes<decltype(model)>(sampler, rows, k, k + 1);
      sampler.keep_last(200);
      return sampler.draw();
    };
    bool sampled = false;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      REQUIRE((step(unbroken, k) == step(resumed, k)));
      sampled = sampled || unbroken.statistics().batch_size < unbroken.model().size();
      if (k % 7 > 0) continue;
      load_bytes(resumed, saved(resumed));
      REQUIRE((resumed.position() == unbroken.position()));
    }
    CHECK(sampled);
  });
}

TEST_CASE("a stored row is as it was added, with the weight that forgetting has left") {
  OrdinalRegression model(2, 3, 1.0);
  model.add(Eigen::Vector2d(1, 0), 0);
  model.add(Eigen::Vector2d(0.1, -3), 2, {4, 0.5});
  model.forget(0.25);
  model.keep_last(1);
  const StoredRow row = model.row(0);
  CHECK(std::array{row.x[0], row.x[1], row.y, row.weight, row.offset} ==
        std::array{0.1, -3.0, 2.0, 1.0, 0.5});
  CHECK_THROWS_AS(model.row(1), InvalidArgument);
}

}  // namespace sagald::testing
