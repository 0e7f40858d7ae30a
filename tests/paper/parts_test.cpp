// A user's own parts, each in place of one of the paper's.
#include <cstddef>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {
namespace {

struct AlwaysToZero {
  template <class Model, class Cache>
  static bool apply(Context<Model>& context, Cache& /*cache*/) {
    context.position.setZero();
    return true;
  }
};

struct FullGradient {
  template <class Model>
  static void update(Context<Model>& /*context*/) {}

  template <class Model>
  void estimate(Context<Model>& context, Eigen::VectorXd& gradient) {
    context.model.prior_gradient(context.position, gradient);
    for (std::size_t k = 0; k < context.model.size(); ++k) {
      context.model.gradient(k, context.position, term);
      gradient += context.inverse_temperature * term;
    }
    ++estimates;
  }

  Eigen::VectorXd term;
  std::size_t estimates = 0;
};

struct ConstantSchedule {
  template <class Model, class Cache>
  static Plan plan(Context<Model>& /*context*/, Cache& /*cache*/) {
    return {0.003, 150};
  }
};

template <class Parts>
auto checked_run(const Parts& parts) {
  const Stream stream = normal_stream(GaussianLoss(), 2, 20, 1, 1);
  OnlineSagaLD sampler(LinearRegression(2, 1.0), {}, parts);
  observe_all(sampler, stream);
  CHECK(standard_errors_off(sampler.draws(500), linear_posterior(stream, GaussianPrior(2, 1.0)), 0.04) < 4);
  return sampler;
}

}  // namespace

TEST_CASE("a user's reset plugs in") {
  CHECK(checked_run(paper_simulation(150).with_reset(AlwaysToZero())).statistics().resets == 520);
}

TEST_CASE("a user's cache plugs in") {
  CHECK(checked_run(paper_simulation(150).with_cache(FullGradient())).policy().cache.estimates == 520 * 150);
}

TEST_CASE("a user's schedule plugs in") {
  CHECK(checked_run(Paper().with_schedule(ConstantSchedule())).statistics().step_size == 0.003);
}

}  // namespace sagald::testing
