// `forget` and `keep_last` on a model with gradients alone.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <istream>
#include <ostream>
#include <sagald/sagald.hpp>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

/// One arm's log odds, under the prior N(0, 3²). It can erase its oldest labels.
struct ErasingArm {
  enum class Erasing : std::uint8_t { right, too_many, throws };

  static Eigen::Index dimension() { return 1; }
  [[nodiscard]] std::size_t size() const { return labels.size(); }
  static void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) { out[0] = theta[0] / 9; }
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    out[0] = LogisticLoss::slope(theta[0], labels.at(k));
  }
  void add(double y) { labels.push_back(y); }

  void erase_oldest(std::size_t count) {
    if (erasing == Erasing::throws) throw std::domain_error("cannot erase");
    count += erasing == Erasing::too_many ? 1 : 0;
    labels.erase(labels.begin(), labels.begin() + static_cast<std::ptrdiff_t>(count));
    ++erasures;
  }

  void save(std::ostream& out) const {
    for (const double y : labels) out << y << ' ';
  }

  void load(std::istream& in) {
    labels.clear();
    for (double y = 0; in >> y;) labels.push_back(y);
    in.clear();
  }

  std::vector<double> labels;
  Erasing erasing = Erasing::right;
  int erasures = 0;
};

/// The rate drops, and later rises again.
double drifting_label(int row) { return row % (row / 500 == 1 ? 40 : 3) == 0 ? 1 : 0; }

/// Before each row: a window of 200, or a mean age of 50.
void forget_some(OnlineSagaLD<ErasingArm>& sampler, bool window) {
  window ? sampler.keep_last(199) : sampler.forget(0.98);
}

LineDensity exact_after(int rows, bool window) {
  double successes = 0;
  double trials = 0;
  for (int age = 0; age < (window ? std::min(rows, 200) : rows); ++age) {
    const double weight = window ? 1 : std::pow(0.98, age);
    successes += weight * drifting_label(rows - 1 - age);
    trials += weight;
  }
  return arm_posterior(successes, trials, 3);
}

}  // namespace

TEST_CASE("with gradients alone, draws follow a forgetful posterior in mid-stream", "[slow]") {
  const bool window = GENERATE(false, true);
  constexpr int kRows = 1500;
  constexpr int kSpacing = 10;
  std::vector<LineDensity> exact;
  for (int rows = kSpacing; rows <= kRows; rows += kSpacing) exact.push_back(exact_after(rows, window));
  TailTally tally;
  for (std::uint64_t seed = 0; seed < 80; ++seed) {
    OnlineSagaLD sampler(ErasingArm(), seeded(seed));
    for (int row = 0; row < kRows; ++row) {
      forget_some(sampler, window);
      const double draw = sampler.observe(drifting_label(row))[0];
      if ((row + 1) % kSpacing == 0) tally.add(exact[static_cast<std::size_t>(row / kSpacing)].cdf(draw));
    }
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a model that can erase terms stops growing, and is seldom asked to") {
  const bool window = GENERATE(false, true);
  const bool drawing = GENERATE(false, true);
  OnlineSagaLD sampler{ErasingArm()};
  std::size_t most = 0;
  for (int row = 0; row < (drawing ? 3000 : 100'000); ++row) {
    forget_some(sampler, window);
    sampler.add(drifting_label(row));
    if (drawing) sampler.draw();
    most = std::max(most, sampler.model().size());
  }
  // Only a draw can tell that a term is too light to matter. Without one, it goes when its weight underflows.
  CHECK(most <= (window ? 250 : (drawing ? 1000 : 45'000)));
  CHECK(sampler.model().erasures < (drawing ? 60 : 2100));
}

TEST_CASE("forgetting everything leaves the prior, and a model that cannot erase keeps its terms") {
  OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(1, 3), seeded(1));
  for (int row = 0; row < 300; ++row) sampler.observe(Eigen::VectorXd::Ones(1), 1);
  GENERATE(false, true) ? sampler.keep_last(0) : sampler.forget(0);
  const LineDensity prior = arm_posterior(0, 0, 3);
  TailTally tally;
  for (int i = 0; i < 2000; ++i) tally.add(prior.cdf(sampler.draw()[0]));
  CHECK(tally.standard_errors_off() < 4);
  CHECK(sampler.model().size() == 300);
}

TEST_CASE("a direction whose terms leave one by one goes back to its prior, or is improper again") {
  const double prior_sd = GENERATE(100.0, HUGE_VAL);
  constexpr std::size_t kOthers = 10'000;
  OnlineSagaLD sampler(GradientsOnly<GaussianLoss>(2, prior_sd), seeded(1));
  for (std::size_t row = 0; row < 50 + kOthers; ++row)
    sampler.add(Eigen::VectorXd::Unit(2, row < 50 ? 0 : 1), 0);
  for (std::size_t left = 50; left-- > 0; sampler.keep_last(kOthers + left)) sampler.draw();
  if (std::isinf(prior_sd)) {
    CHECK_THROWS_AS(sampler.draw(), ImproperPosterior);
    CHECK(std::abs(sampler.observe(Eigen::VectorXd::Unit(2, 0), 100)[0] - 100) < 5);
  } else {
    // The standard error of the mean square is 0.1.
    CHECK(sampler.draws(200).row(0).squaredNorm() / (200 * prior_sd * prior_sd) == Approx(1).margin(0.4));
  }
}

TEST_CASE("a forgetful model with gradients resumes bit for bit") {
  const bool window = GENERATE(false, true);
  OnlineSagaLD original(ErasingArm(), seeded(2));
  OnlineSagaLD resumed = original;
  for (int row = 0; row < 900; ++row) {
    forget_some(original, window);
    forget_some(resumed, window);
    if (row % 7 == 0) {
      std::stringstream bytes;
      save(original, bytes);
      load(resumed, bytes);
    }
    REQUIRE(original.observe(drifting_label(row))[0] == resumed.observe(drifting_label(row))[0]);
  }
}

TEST_CASE("a model that erases wrongly is told so, and one that throws loses nothing") {
  ErasingArm model;
  model.labels.assign(100, 1);
  model.labels.resize(120, 0);
  model.erasing = ErasingArm::Erasing::too_many;
  OnlineSagaLD careless(model);
  careless.forget(0.5);
  careless.draw();
  CHECK_THROWS_WITH(careless.keep_last(20),
                    ContainsSubstring("erase_oldest(100) took its size from 120 to 19"));
  std::stringstream bytes;
  save(careless, bytes);
  CHECK_NOTHROW(load(careless, bytes));

  model.erasing = ErasingArm::Erasing::throws;
  OnlineSagaLD sampler(model, seeded(1));
  CHECK_THROWS_AS(sampler.keep_last(20), std::domain_error);
  const LineDensity exact = arm_posterior(0, 20, 3);
  TailTally tally;
  for (int i = 0; i < 1000; ++i) tally.add(exact.cdf(sampler.draw()[0]));
  CHECK(tally.standard_errors_off() < 4);
}

}  // namespace sagald::testing
