#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/options.hpp>
#include <sagald/statistics.hpp>
#include <utility>

namespace sagald {

/// Seeded random numbers that are the same under every standard library. Made from a seed, it has
/// `uniform()`, `index(count)`, `normal()` and `fill_normal(vector)`.
using RandomStream = detail::Random;

/// Which sampler runs the chain: `SagaLD`, `OnlineSagaLD` or `OfflineTempered`.
enum class Driver : std::uint8_t { plain, online, offline };

/// What a part sees during a draw. The target's energy is f_0 + inverse_temperature * (f_1 + ... + f_t).
template <class Model>
struct Context {
  const Model& model;
  const Options& options;
  RandomStream& random;
  Statistics& statistics;
  Eigen::VectorXd& position;
  double inverse_temperature;  ///< The paper's beta.
  Driver driver;
};

/// A schedule's order to the step.
struct Plan {
  double step_size = 0;
  std::size_t steps = 0;
  std::size_t repeats = 1;  ///< How many times to run those steps.
};

/// The four parts of a chain, each with its own settings and state. One draw calls, in this order:
///
///     cache.fit(context);                              // optional
///     bool moved = reset.apply(context, cache);
///     cache.update(context);
///     do {
///       Plan plan = schedule.plan(context, cache);
///       auto outcome = step.run(context, cache, plan);
///     } while (schedule.review(context, cache, outcome));  // optional; true asks for another round
///
/// Before any of that, the sampler's constructor calls each part's optional `check(model)`, which throws if
/// a setting is bad. If the model throws, a part must be left fit for the next draw.
template <class Reset, class Cache, class Schedule, class Step>
struct Policy {
  Reset reset{};
  Cache cache{};
  Schedule schedule{};
  Step step{};

  template <class Other>
  [[nodiscard]] Policy<Other, Cache, Schedule, Step> with_reset(Other other) const {
    return {std::move(other), cache, schedule, step};
  }

  template <class Other>
  [[nodiscard]] Policy<Reset, Other, Schedule, Step> with_cache(Other other) const {
    return {reset, std::move(other), schedule, step};
  }

  template <class Other>
  [[nodiscard]] Policy<Reset, Cache, Other, Step> with_schedule(Other other) const {
    return {reset, cache, std::move(other), step};
  }

  template <class Other>
  [[nodiscard]] Policy<Reset, Cache, Schedule, Other> with_step(Other other) const {
    return {reset, cache, schedule, std::move(other)};
  }
};

namespace detail {

/// Whether a reset or a schedule may look at the position that a draw starts from. A user's may.
enum class Start : std::uint8_t { seen, unseen };

}  // namespace detail
}  // namespace sagald
