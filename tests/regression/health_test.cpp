// Each kind of trouble that a regression can flag. The others are raised in the oracle's and the paper's
// tests.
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

TEST_CASE("a loss whose values are far rougher than its slopes is flagged noisy_batch") {
  const ScriptedLoss loss{
      [](double z, double y) { return 0.5 * (z - y) * (z - y) + 0.1 * std::sin(1e3 * (z + y)); },
      [](double z, double y) { return z - y + 1e-4 * z * z; },
      [](double /*z*/, double /*y*/) { return 1.0; }};
  OnlineSagaLD sampler(
      filled(Regression<ScriptedLoss>(2, 1.0, loss), normal_stream(GaussianLoss(), 2, 3000, 1, 1)));
  CHECK(ever_flags(sampler, Health::noisy_batch, 20));
}

TEST_CASE("a plateau between walls too sharp for any step is flagged slow_mixing") {
  OnlineSagaLD sampler(Regression<ScriptedLoss>(8, 1e7, huber_loss(1e3)));
  for (Eigen::Index k = 0; k < 16; ++k) sampler.add(Eigen::VectorXd::Unit(8, k / 2), k % 2 == 0 ? -1e5 : 1e5);
  CHECK(ever_flags(sampler, Health::slow_mixing, 100));
}

TEST_CASE("a loss that will not hold still is flagged poor_fit") {
  double drift = 0;
  const ScriptedLoss loss{[&](double z, double y) { return 0.5 * std::pow(z - y - drift, 2); },
                          [&](double z, double y) { return z - y - drift; },
                          [&](double /*z*/, double /*y*/) { return ++drift > 0 ? 1.0 : 0.0; }};
  OnlineSagaLD sampler(Regression<ScriptedLoss>(1, 100.0, loss));
  for (const double y : {1, 2, 3}) sampler.add(Eigen::VectorXd::Ones(1), y);
  CHECK(ever_flags(sampler, Health::poor_fit, 3));
}

}  // namespace sagald::testing
