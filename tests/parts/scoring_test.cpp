// What a batch must not miss, and how a term with gradients only is scored.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/streams.hpp"

namespace sagald::testing {
namespace {

using detail::ScoreTree;

struct Batches {
  explicit Batches(std::size_t terms, int level) { add(terms, level); }

  void add(std::size_t terms, int level) {
    const std::size_t first = scores.size();
    scores.grow(first + terms);
    for (std::size_t k = first; k < scores.size(); ++k) scores.set(k, level);
  }

  /// Returns the size of the batch.
  std::size_t prepare() {
    sampler.prepare(
        scores, budget, random, [&](std::size_t /*expected*/) { size = 0, weight = 0; },
        [&](std::size_t /*k*/, double chance) { ++size, weight += 1 / chance; });
    return size;
  }

  /// Of a new batch, after one that showed this noise.
  std::size_t renew(double noise = 0) {
    sampler.record(noise, budget.variance);
    sampler.expire();
    return prepare();
  }

  ScoreTree scores;
  detail::BatchSampler sampler;
  Random random{1};
  detail::NoiseBudget budget{0.01};
  std::size_t size = 0;
  double weight = 0;
};

/// A hundred equal terms in one coefficient, under the fit N(0, 1).
struct Terms {
  double (*slope)(double);

  static Eigen::Index dimension() { return 1; }
  static std::size_t size() { return 100; }
  static void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) { out = theta; }
  void gradient(std::size_t /*k*/, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    out[0] = slope(theta[0]);
  }
};

struct OracleBench {
  explicit OracleBench(double (*slope)(double)) : terms{slope} {
    fit.start(Eigen::VectorXd::Zero(1), Eigen::MatrixXd::Ones(1, 1));
  }

  double score() { return detail::OracleProbe().read(calls, fit, 0, random).score; }

  Terms terms;
  std::uint64_t count = 0;
  Eigen::VectorXd scratch;
  detail::TermWeights weights;
  detail::OracleCalls<Terms> calls{terms, weights, count, scratch};
  detail::GaussianFit fit;
  Random random{1};
};

}  // namespace

TEST_CASE("a few terms are all read, however light") { CHECK(Batches(64, 1).prepare() == 64); }

TEST_CASE("a term that turns heavy does not wait for the next batch") {
  Batches batches(1000, 20);
  batches.prepare();
  batches.scores.set(5, ScoreTree::kHeavy);
  batches.sampler.rescore(20, ScoreTree::kHeavy);
  batches.prepare();
  CHECK(batches.sampler.renewed());
}

TEST_CASE("scores that were found to overstate the noise are believed again once the terms have changed") {
  Batches batches(20'000, 44);
  const std::size_t first = batches.prepare();
  for (int draw = 0; draw < 400; ++draw) {
    batches.sampler.record(0, 0.01);
    batches.prepare();
  }
  REQUIRE(batches.size < first / 3);
  batches.add(25'000, 44);
  CHECK(batches.prepare() > 2 * first);
}

TEST_CASE("a small batch does not shrink, for the noise that it has not shown may lie in a tail") {
  Batches batches(2000, 44);
  const std::size_t first = batches.prepare();
  for (int draw = 0; draw < 1000; ++draw) {
    batches.sampler.record(0, 0.01);
    batches.prepare();
  }
  REQUIRE(first < 1000);
  CHECK(batches.size > first / 2);
}

TEST_CASE("where the least batch is more than enough, most are empty, and the rest weigh more") {
  constexpr int kBatches = 4000;
  Batches batches(2000, 30);
  batches.budget.may_thin = true;
  double empty = 0;
  double weight = 0;
  for (int i = 0; i < kBatches; ++i) {
    empty += batches.renew() == 0 ? 1.0 / kBatches : 0;
    weight += batches.weight / kBatches;
  }
  CHECK(empty == Approx(0.75).margin(4 * 0.007));
  CHECK(weight == Approx(2000).margin(4 * 60));
}

TEST_CASE("batches are not left empty beside a heavy term, much skewness, or noise over the budget") {
  Batches batches(2000, 30);
  const int reason = GENERATE(0, 1, 2, 3);
  batches.budget.may_thin = reason != 0;
  if (reason == 1) batches.add(1, ScoreTree::kHeavy);
  if (reason == 2)
    batches.budget.skewness = 0.015;  // Half empty, its long tail would gain half as much again.
  int empty = 0;
  for (int i = 0; i < 200; ++i) {
    empty += batches.renew(reason == 3 ? 0.011 : 0) == 0 ? 1 : 0;
  }
  CHECK(empty < 10);  // By chance, about 1; if they were thinned, 150.
}

TEST_CASE("a term that was certain to be in a filled batch, and grows, does not wait in an empty one") {
  Batches batches(2000, 1);
  batches.add(5, 44);
  batches.budget.may_thin = true;
  for (int i = 0; i < 100 && batches.renew() > 0;) ++i;
  REQUIRE(batches.size == 0);
  batches.scores.set(2000, 45);
  batches.sampler.rescore(44, 45);
  batches.prepare();
  CHECK(batches.sampler.renewed());
}

TEST_CASE("an empty batch ends once batches may no longer be thinned, or the terms have grown") {
  Batches batches(2000, 30);
  batches.budget.may_thin = true;
  for (int i = 0; i < 100 && batches.renew() > 0;) ++i;
  REQUIRE(batches.size == 0);
  const int reason = GENERATE(0, 1, 2, 3);
  batches.budget.may_thin = reason != 1;
  if (reason == 2) batches.add(1, ScoreTree::kHeavy);
  if (reason == 3) batches.add(1000, 30);
  batches.prepare();
  CHECK(batches.sampler.renewed() == (reason > 0));
}

TEST_CASE("the probe finds a wall that starts 3 sds out") {
  OracleBench bench([](double z) { return std::max(z - 3, 0.0); });
  int found = 0;
  for (int i = 0; i < 200; ++i) found += bench.score() > 0.05 ? 1 : 0;
  // Its directions are normal variates, and 2% are too short to reach. The standard error is 2.
  CHECK(found > 196 - 4 * 2);
}

TEST_CASE("a slight kink at the centre makes a term heavy, for it would wreck the term's differences") {
  CHECK(OracleBench([](double z) { return z > 0.01 ? 1e-3 : 0.0; }).score() > 0.07);
}

TEST_CASE("an expansion is strained by a fit that has widened, though its mean has not moved") {
  OracleBench bench([](double z) { return 0.001 * z; });
  detail::OracleExpansion expansion;
  expansion.start(bench.fit, Terms::size(), true, false);
  expansion.advance(bench.calls, bench.random, detail::BatchSampler(), 0.01);
  CHECK(expansion.strain(bench.fit) < 1);
  bench.fit.temper(0.1);
  CHECK(expansion.strain(bench.fit) > 1);
}

TEST_CASE("a steep wall at one end of a line does not set the secant alone") {
  const auto field = [](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    out = theta.array() + 1e6 * std::max(theta[0] + theta[1] - 0.5, 0.0);
    return true;
  };
  detail::LineFit line;
  line.fit(detail::OracleField(field), Eigen::VectorXd::Zero(2), Eigen::VectorXd::Unit(2, 0));
  // The wall's gradient has a ratio of 1, and the Gaussian's 0.
  CHECK(line.secant()[1] / line.secant()[0] == Approx(0.5).margin(0.2));
}

TEST_CASE(
    "a batch's weighted sum is unbiased, has the variance that was asked for, and holds every heavy term") {
  using detail::ScoreTree;
  ScoreTree scores;
  scores.grow(5000);
  for (std::size_t k = 0; k < scores.size(); ++k)
    scores.set(k, k == 777 ? ScoreTree::kHeavy : static_cast<int>(k % 46));
  const auto value = [&](std::size_t k) {
    return k == 777 ? 0 : ScoreTree::score(scores.level(k)) / std::sqrt(3.0);
  };
  double total = 0;
  for (std::size_t k = 0; k < scores.size(); ++k) total += value(k);
  Random random(1);
  detail::BatchSampler sampler;
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(2000);
  double heavy = 0;
  for (double& sum : sums) {
    sampler.expire();
    sampler.prepare(
        scores, {0.002}, random, [](std::size_t /*expected*/) {},
        [&](std::size_t k, double chance) {
          sum += value(k) / chance;
          heavy += k == 777 ? 1 / chance : 0;
        });
  }
  CHECK(heavy == 2000);
  CHECK(std::abs(sums.mean() - total) < 4 * std::sqrt(0.002 / 2000));
  // Rates come in steps of 19%, and the variance has a standard error of 3%.
  CHECK((sums - total).square().mean() == Approx(0.002 * 0.91).epsilon(0.09 + 4 * 0.03));
}

TEST_CASE("a grid density inverts a normal, however narrow") {
  for (const double sd : {2.0, 1e-5}) {
    detail::GridDensity density;
    density.fit([&](double at) { return 0.5 * std::pow((at - 0.377) / sd, 2); }, -12, 12);
    for (const double z : {-4.0, -1.0, 0.0, 2.5}) {
      CHECK((density.quantile(0.5 * std::erfc(-z / std::sqrt(2.0))) - 0.377) / sd == Approx(z).margin(0.003));
    }
  }
}

}  // namespace sagald::testing
