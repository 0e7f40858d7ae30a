#include <cstdint>
#include <tuple>

#include "kinds.hpp"
#include "walk.hpp"

namespace sagald::testing {
namespace {

using EveryKind = std::tuple<kind::Logistic, kind::FlatLogistic, kind::Poisson, kind::Linear,
                             kind::LearnedNoise, kind::OwnLoss, kind::Oracle, kind::Softmax, kind::Ordinal,
                             kind::Choice, kind::NegativeBinomial, kind::SparseLogistic, kind::SparsePoisson,
                             kind::SparseOwnLoss, kind::SparseLearnedNoise, kind::SparseLearnedScale>;

template <class Kind>
Findings take_walks(std::uint64_t first_seed, std::uint64_t seeds) {
  Findings findings;
  for (std::uint64_t seed = first_seed; seed < first_seed + seeds; ++seed) {
    Walk<Kind> walk(seed, findings);
    for (int step = 0; step < 60; ++step) {
      CAPTURE(seed, step);
      walk.step();
    }
  }
  CHECK(findings.flagged < Kind::kMostFlagged * findings.draws);
  return findings;
}

}  // namespace

TEMPLATE_LIST_TEST_CASE("after any sequence of calls, draws agree with quadrature or are flagged", "",
                        EveryKind) {
  CHECK(take_walks<TestType>(0, 4).after.at("anything").standard_errors_off() < 5);
}

TEMPLATE_LIST_TEST_CASE("so do the draws straight after each kind of call", "[slow]", EveryKind) {
  // Five standard errors, since there are seven quantiles of a dozen calls for each kind.
  for (const auto& tally : take_walks<TestType>(4, TestType::kSparse ? 100 : 250).after) {
    CAPTURE(tally.first);
    CHECK(tally.second.standard_errors_off() < 5);
  }
}

TEST_CASE("rows that have all but faded still keep a learned noise sd from zero", "[slow]") {
  OnlineSagaLD sampler(Regression<UnknownNoiseLoss>(1, 1), seeded(1));
  Ledger ledger{{{0, 1}}, {}};
  Random random(1);
  for (int row = 0; row < 200; ++row) {
    ledger.rows.push_back({0, random.normal(), 1, 0});
    sampler.add(Eigen::VectorXd::Ones(1), ledger.rows.back().y);
  }
  sampler.forget(1e-7);
  ledger.forget(1e-7);
  const NoisePosterior exact(ledger);
  TailTally tally;
  for (int i = 0; i < 20'000; ++i) tally.add(exact.noise_cdf(sampler.draw()[1]));
  CHECK(tally.standard_errors_off() < 4);
}

}  // namespace sagald::testing
