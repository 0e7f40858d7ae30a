// Models with an edge to their support, a kink, or a funnel.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

using Eigen::VectorXd;

/// One observation of each of `groups` means, which are normal about θ₀ with the sd exp(θ₁).
ScriptedModel centred_hierarchy(Eigen::Index groups) {
  const auto prior = [groups](const VectorXd& theta, VectorXd& out) {
    const double precision = std::exp(-2 * theta[1]);
    const VectorXd gaps = theta.tail(groups).array() - theta[0];
    out.tail(groups) = precision * gaps;
    out[0] = theta[0] / 25 - precision * gaps.sum();
    out[1] = theta[1] / 4 + static_cast<double>(groups) - precision * gaps.squaredNorm();
  };
  const auto term = [](double y, std::size_t k, const VectorXd& theta, VectorXd& out) {
    const auto j = static_cast<Eigen::Index>(k) + 2;
    out[j] = theta[j] - y;
  };
  ScriptedModel model{groups + 2, prior, term};
  for (Eigen::Index j = 0; j < groups; ++j) model.add(std::sin(static_cast<double>(j)));
  return model;
}

constexpr int kKinks = 70;

/// The first coefficient sits on a kink, and the others on plateaus between walls of this `slope`.
ScriptedModel kink_in_box(double slope) {
  const auto walls = [=](const VectorXd& theta, VectorXd& out) {
    for (Eigen::Index j = 0; j < theta.size(); ++j)
      out[j] = std::abs(theta[j]) > 1 ? std::copysign(slope, theta[j]) : 0;
  };
  const auto median = [](double y, std::size_t /*k*/, const VectorXd& theta, VectorXd& out) {
    out[0] = theta[0] > y ? 1 : -1;
  };
  return {12, walls, median, std::vector<double>(kKinks)};
}

}  // namespace

TEST_CASE("a support that leaves out the origin needs a start, and is then sampled to its edge") {
  // Waiting times, whose rate has an exponential prior.
  const auto prior = [](const VectorXd& theta, VectorXd& out) { out[0] = theta[0] > 0 ? 1 : HUGE_VAL; };
  const auto term = [](double y, std::size_t /*k*/, const VectorXd& theta, VectorXd& out) {
    out[0] = y - 1 / theta[0];
  };
  OnlineSagaLD sampler(ScriptedModel{1, prior, term});
  CHECK_THROWS_WITH(sampler.draw(), ContainsSubstring("set_position"));
  sampler.set_position(VectorXd::Ones(1));
  for (const double rows : {0, 1, 100}) {
    while (static_cast<double>(sampler.model().size()) < rows) sampler.observe(2.0);
    const LineDensity exact([=](double rate) { return (1 + 2 * rows) * rate - rows * std::log(rate); }, 1e-9,
                            25, 50'000);
    TailTally tally;
    for (int i = 0; i < 2000; ++i) tally.add(exact.cdf(sampler.draws(2)(0, 1)));
    CHECK(tally.standard_errors_off() < 4);
  }
}

TEST_CASE("ordered cut points stay ordered, and have their posterior", "[slow]") {
  // This prior makes the chances of the three classes uniform, so their posterior is Dirichlet's.
  const auto count = [](Eigen::Index y, const VectorXd& cuts, VectorXd& out) {
    const double above = y < 2 ? LogisticLoss::mean(cuts[y]) : 1;
    const double below = y > 0 ? LogisticLoss::mean(cuts[y - 1]) : 0;
    if (y < 2) out[y] -= above * (1 - above) / (above - below);
    if (y > 0) out[y - 1] += below * (1 - below) / (above - below);
  };
  const auto prior = [](const VectorXd& cuts, VectorXd& out) {
    for (const Eigen::Index j : {0, 1})
      out[j] = cuts[0] < cuts[1] ? 2 * LogisticLoss::mean(cuts[j]) - 1 : HUGE_VAL;
  };
  const auto term = [&](double y, std::size_t /*k*/, const VectorXd& cuts, VectorXd& out) {
    count(static_cast<Eigen::Index>(y), cuts, out);
  };
  OnlineSagaLD sampler(ScriptedModel{2, prior, term});
  sampler.set_position(Eigen::Vector2d(-1, 1));
  for (int k = 0; k < 100; ++k) sampler.observe(k == 50 ? 1 : 2 * (k % 2));
  const LineDensity middle([](double chance) { return -std::log(chance) - 100 * std::log1p(-chance); }, 1e-12,
                           0.4);
  TailTally tally;
  for (int i = 0; i < 4000; ++i) {
    const VectorXd cuts = sampler.draws(2).col(1);
    tally.add(middle.cdf(LogisticLoss::mean(cuts[1]) - LogisticLoss::mean(cuts[0])));
  }
  CHECK(tally.standard_errors_off() < 4);
}

TEST_CASE("a centred hierarchy is called not log-concave, whether or not a fit is found") {
  for (const int groups : {3, 8}) {
    OnlineSagaLD few(centred_hierarchy(groups));
    few.draw();
    CHECK(few.statistics().health == Health::not_log_concave);
  }
  CHECK_THROWS_WITH(OnlineSagaLD(centred_hierarchy(40)).draw(), ContainsSubstring("not log-concave"));
}

TEST_CASE("hinges that all meet at one point cost bounded work, and do not let the chain run away",
          "[slow]") {
  Random random(1);
  const Eigen::MatrixXd x = normal_design(5, 600, random);
  const auto term = [&](double y, std::size_t k, const VectorXd& theta, VectorXd& out) {
    const auto row = x.col(static_cast<Eigen::Index>(k));
    if (y * row.dot(theta) < 1) out = -y * row;
  };
  OnlineSagaLD sampler(
      ScriptedModel{5, [](const VectorXd& theta, VectorXd& out) { out = theta / 100; }, term});
  for (int k = 0; k < 600; ++k) sampler.observe(random.uniform() < 0.3 ? 1 : -1);
  // The labels say nothing of the columns, so the posterior is a cone about (-1, 0, ...) with sds near 0.015.
  CHECK((sampler.draws(300).colwise() + VectorXd::Unit(5, 0)).cwiseAbs().maxCoeff() < 0.2);
  CHECK(sampler.statistics().gradient_calls < 900 * 100'000);
}

TEST_CASE("a kink and steep walls are drawn right, by reflection", "[slow]") {
  OnlineSagaLD sampler(kink_in_box(1e4));
  TailTally kink;
  TailTally box;
  for (int i = 0; i < 2000; ++i) {
    const VectorXd theta = sampler.draws(2).col(1);
    const double tail = 0.5 * std::exp(-kKinks * std::abs(theta[0]));
    kink.add(theta[0] < 0 ? tail : 1 - tail);
    box.add(0.5 * (theta[1] + 1));
  }
  CHECK(kink.standard_errors_off() < 4);
  CHECK(box.standard_errors_off() < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("kinks that take the chain to its work limit are flagged not_smooth", "[slow]") {
  OnlineSagaLD sampler(kink_in_box(HUGE_VAL));  // Such walls have no direction to reflect in.
  CHECK(ever_flags(sampler, Health::not_smooth, 200));
}

}  // namespace sagald::testing
