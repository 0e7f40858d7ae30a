// Hard data, against long exact runs.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/hard_cases.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

template <class Sampler>
void check_draws(Sampler& sampler, const Moments& truth) {
  constexpr Eigen::Index kDraws = 6000;
  const Eigen::MatrixXd draws = sampler.draws(kDraws);
  CHECK(standard_errors_off(draws, truth, sampler.options().tolerance) < 4.5);
  CHECK(worst_lag_one(draws) < 0.1 + 4 / std::sqrt(kDraws));
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

template <class Loss>
void check_both_samplers(const Loss& loss, const Stream& stream) {
  const Moments truth = long_run(loss, stream, kHardPriorSd, 10'000);
  const Regression<Loss> empty(stream.dimension(), kHardPriorSd);
  OnlineSagaLD online(empty, seeded(1));
  observe_all(online, stream);
  check_draws(online, truth);
  OfflineTempered offline(filled(empty, stream), seeded(2));
  check_draws(offline, truth);
}

}  // namespace

TEST_CASE("hard logistic streams give their posteriors, in nearly independent draws", "[slow]") {
  for (const HardCase& hard : hard_cases()) {
    CAPTURE(hard.name);
    check_both_samplers(LogisticLoss(), hard.stream);
  }
}

TEST_CASE("so do hard counts", "[slow]") {
  const Stream counts = normal_stream(PoissonLoss(), 5, 300, 1.5, 1);
  Stream zeros = counts.head(30);
  zeros.y.setZero();
  for (const Stream& stream :
       {unscaled(counts, 1000), sorted_by(counts, counts.y), with_outliers(counts, 70, 100), zeros}) {
    check_both_samplers(PoissonLoss(), stream);
  }
}

TEST_CASE("every hard stream runs to its end in good health") {
  for (const HardCase& hard : hard_cases()) {
    CAPTURE(hard.name);
    OnlineSagaLD sampler(LogisticRegression(hard.stream.dimension(), kHardPriorSd));
    observe_all(sampler, hard.stream);
    CHECK(sampler.statistics().unhealthy_draws == 0);
  }
}

TEST_CASE("outliers on the wrong side of their labels do not hem the chain in", "[slow]") {
  OnlineSagaLD sampler(LogisticRegression(15, kHardPriorSd));
  observe_all(sampler, with_outliers(normal_stream(LogisticLoss(), 15, 5000, 3, 1), 100, 1e4));
  CHECK(worst_lag_one(sampler.draws(8000)) < 0.1 + 4 / std::sqrt(8000));
}

TEST_CASE("a far wall is found when one row throws the posterior against it, wherever the audit stands") {
  const Stream ordinary = normal_stream(LogisticLoss(), 3, 1600, 2, 3);
  for (Eigen::Index rows = 1000; rows <= ordinary.size(); rows += 100) {
    CAPTURE(rows);
    // The data favour one sign for the last coefficient. Row 0 allows only that sign, and the last row the
    // other.
    Stream stream = ordinary.head(rows);
    const double sign = stream.x.row(2).dot((stream.y.array() - 0.5).matrix()) > 0 ? 1 : -1;
    stream.x.col(0) << 0, 0, 1e4 * sign;
    stream.x.col(rows - 1) << 0, 0, -1e4 * sign;
    stream.y[0] = stream.y[rows - 1] = 1;
    OnlineSagaLD sampler(LogisticRegression(3, kHardPriorSd));
    observe_all(sampler, stream);
    // Between the two, the logit is nearly logistic, and passes 20 once in 10⁸ draws.
    CHECK(1e4 * sampler.draws(100).row(2).cwiseAbs().maxCoeff() < 20);
  }
}

TEST_CASE("the draw that observe returns is right for a row that overturns the posterior", "[slow]") {
  for (const double surprise : {3.0, 100.0}) {
    CAPTURE(surprise);
    Stream stream = normal_stream(LogisticLoss(), 3, 120, 4, 7);
    Eigen::VectorXd fitted = long_run(LogisticLoss(), stream, kHardPriorSd).mean;
    stream.x.rightCols(1) = surprise * fitted.normalized();
    stream.y.tail(1).setZero();

    Eigen::MatrixXd last_draws(3, 1500);
    for (Eigen::Index i = 0; i < last_draws.cols(); ++i) {
      OnlineSagaLD sampler(LogisticRegression(3, kHardPriorSd), seeded(static_cast<std::uint64_t>(i)));
      last_draws.col(i) = observe_all(sampler, stream);
    }
    CHECK(standard_errors_off(last_draws, long_run(LogisticLoss(), stream, kHardPriorSd, 10'000), 0.01) < 4);
  }
}

}  // namespace sagald::testing
