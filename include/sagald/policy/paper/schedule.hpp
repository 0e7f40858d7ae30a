#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// Steps of size `step_size / (inverse_temperature * t + offset)`.
class PaperSchedule {
 public:
  double step_size = 0.1;    ///< The paper's eta_0.
  double offset = 2;         ///< The paper's c.
  std::size_t steps = 2000;  ///< The paper's i_max.
  bool random_steps = true;  ///< Online, each draw takes from 1 to `steps` steps, uniformly.

  template <class Model>
  void check(const Model& /*model*/) const {
    detail::require_positive("schedule.step_size", step_size);
    detail::require_positive("schedule.offset", offset);
    detail::require(steps >= 1 && steps <= 1'000'000'000, "schedule.steps", static_cast<double>(steps),
                    "lie between 1 and 1e9");
  }

  template <class Model, class Cache>
  Plan plan(Context<Model>& context, Cache& /*cache*/) const {
    const double terms = context.inverse_temperature * static_cast<double>(context.model.size());
    const bool random = random_steps && context.driver == Driver::online;
    return {step_size / (terms + offset), random ? 1 + context.random.index(steps) : steps};
  }

 private:
  friend struct detail::Access;

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(step_size, offset, steps, random_steps);
  }
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
