#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "world.hpp"

namespace sagald::testing {
namespace {

/// A user's loss with a setting that it cannot save, and that fails on demand.
struct Brittle {
  static inline bool broken = false;
  static inline bool undefined = false;
  double power = 1;

  [[nodiscard]] double value(double z, double y) const {
    return undefined ? NAN : power * LogisticLoss::value(z, y);
  }
  [[nodiscard]] double curvature(double z, double y) const { return power * LogisticLoss::curvature(z, y); }
  [[nodiscard]] double slope(double z, double y) const {
    if (broken) throw std::domain_error("the loss broke");
    return power * LogisticLoss::slope(z, y);
  }
};

}  // namespace

TEST_CASE("ranks that disagree all get the same error", "[shards]") {
  const bool odd = own_rank() == 2;
  const auto message = [](const auto& model, double tolerance = 0.01) {
    return shared_error<InvalidArgument>([&] { ShardedSagaLD(model, world(), Options{0, tolerance}); });
  };
  CHECK_THAT(message(LogisticRegression(odd ? 4 : 3, 1.0)),
             ContainsSubstring("on rank 2: the dimension is 4, but rank 0's is 3"));
  CHECK_THAT(message(LogisticRegression(3, odd ? 2.0 : 1.0)), ContainsSubstring("the prior differs"));
  CHECK_THAT(message(LinearRegression(3, 1.0, GaussianLoss(odd ? 2 : 1))),
             ContainsSubstring("loss's setting"));
  CHECK_THAT(message(Regression(3, 1.0, Brittle{odd ? 2.0 : 1.0})), ContainsSubstring("loss's setting"));
  CHECK_THAT(odd ? message(PoissonRegression(3, 1.0)) : message(LogisticRegression(3, 1.0)),
             ContainsSubstring("the model is Regression<PoissonLoss>"));
  CHECK_THAT(message(LogisticRegression(3, 1.0), odd ? 0.02 : 0.01), ContainsSubstring("tolerance is 0.02"));
  CHECK_THAT(message(LogisticRegression(3, 1.0), odd ? 2 : 0.01), ContainsSubstring("lie between 0 and 1"));
  CHECK_THROWS_AS(ShardedLogistic(LogisticRegression(3, 1.0), MPI_COMM_NULL), InvalidArgument);
}

TEST_CASE("one rank's failure is every rank's error, and loses nothing", "[shards]") {
  ShardedSagaLD sampler(Arms<Brittle>::model(), world());
  Arms<Brittle> arms;
  for (const int rows : {10, 8000, 2, 2000}) {  // Every row pooled; summarised; shared; folded.
    CAPTURE(rows);
    const Arms<Brittle> before = arms;
    arms.add(sampler, 1, 0, 0, rows);
    arms.add(sampler, 2, 0, 1, rows);
    Brittle::broken = own_rank() == 1;
    CHECK(shared_error<Error>([&] { sampler.synchronize(); }) == "on rank 1: the loss broke");
    Brittle::broken = false;
    CHECK(before.errors_off(sampler, 500) < 5);
    sampler.synchronize();
    CHECK(arms.errors_off(sampler, 500) < 5);
  }
}

TEST_CASE("a NaN in a draw loses none of the rows that the pool summarises", "[shards]") {
  ShardedSagaLD sampler(Arms<Brittle>::model(), world());
  const Arms<Brittle> arms = add_sorted_rows<Brittle>(sampler);
  sampler.synchronize();
  Brittle::undefined = true;
  CHECK_THROWS_AS(sampler.draws(2), NumericalError);
  Brittle::undefined = false;
  CHECK(arms.errors_off(sampler, 2000) < 5);
}

TEST_CASE("a refused row is a local error", "[shards]") {
  ShardedLogistic sampler(LogisticRegression(2, 1.0), world());
  if (own_rank() == 1) {
    CHECK_THROWS_AS(sampler.add(Eigen::Vector2d(1, 1), 2), InvalidArgument);
    CHECK_THROWS_AS(sampler.add_rows(Eigen::MatrixXd::Ones(2, 2), Eigen::Vector2d(1, 2)), InvalidArgument);
    CHECK_THROWS_AS(sampler.forget(2), InvalidArgument);
  }
  sampler.add(Eigen::Vector2d(1, 1), Binomial{2, 5});
  sampler.synchronize();
  CHECK(sampler.statistics().rows == 3);
}

TEST_CASE("under a flat prior, shards take raw powers of a year, or name the remedy", "[shards]") {
  const auto predictors = [](Eigen::Index powers, double origin) {
    ShardedLogistic sampler(LogisticRegression(powers, std::numeric_limits<double>::infinity()), world());
    detail::Random random(static_cast<std::uint64_t>(own_rank()));
    Eigen::VectorXd x(powers);
    for (int k = 0; k < 2000; ++k) {
      for (Eigen::Index j = 0; j < powers; ++j) x[j] = std::pow(1990 + k % 31 - origin, j);
      sampler.add(x, random.uniform() < 0.2 + 0.02 * (k % 31) ? 1 : 0);
    }
    sampler.synchronize();
    return Eigen::MatrixXd(x.transpose().lazyProduct(sampler.draws(4000)));
  };
  CHECK(standard_errors_off(predictors(4, 0), moments_of(predictors(4, 2005)), 0.02) < 4);
  CHECK_THAT(shared_error<ImproperPosterior>([&] { predictors(8, 0); }),
             ContainsSubstring("centre and rescale"));
}

TEST_CASE("an improper posterior is reported on every rank, and more rows cure it", "[shards]") {
  const int rows = GENERATE(5, 2000);
  const bool separable = GENERATE(false, true);
  CAPTURE(rows, separable);
  ShardedLogistic sampler(LogisticRegression(2, std::numeric_limits<double>::infinity()), world());
  for (int k = 0; k < rows; ++k) sampler.add(Eigen::Vector2d(1, separable ? k % 2 : 1), k % 2);
  CHECK_THAT(shared_error<ImproperPosterior>([&] { sampler.synchronize(); }),
             ContainsSubstring(separable ? "separable" : "collinear"));
  for (int k = 0; k < 40; ++k) sampler.add(Eigen::Vector2d(1, k % 2), k / 2 % 2);
  sampler.synchronize();
  CHECK(sampler.draw().allFinite());
}

TEST_CASE("ranks that forget unlike are told so, and can make it up", "[shards]") {
  ShardedLogistic sampler(Arms<LogisticLoss>::model(), world());
  Arms<LogisticLoss> arms;
  for (const int rank : {0, 1, 2}) arms.add(sampler, rank, 0, rank % 2, 20);
  sampler.synchronize();
  if (own_rank() != 1) arms.forget(sampler, 0.25);
  CHECK_THAT(shared_error<InvalidArgument>([&] { sampler.synchronize(); }),
             ContainsSubstring("0.25 and another by 1"));
  if (own_rank() == 1) arms.forget(sampler, 0.25);
  sampler.synchronize();
  CHECK(arms.errors_off(sampler, 2000) < 5);
}

}  // namespace sagald::testing
