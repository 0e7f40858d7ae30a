#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstddef>
#include <limits>
#include <sagald/policy/paper/cache.hpp>
#include <sagald/policy/paper/reset.hpp>
#include <sagald/policy/paper/schedule.hpp>
#include <sagald/policy/paper/step.hpp>
#include <sagald/policy/paper/theorem.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// The paper's Algorithms 1 to 3, for any model. It adapts to nothing: docs/algorithms.md has the settings.
using Paper = Policy<PowerOfTwoReset, GradientCache, PaperSchedule, EulerStep>;

/// The variant of the paper's simulation: no reset, and `steps` steps in every draw.
inline Paper paper_simulation(std::size_t steps) {
  Paper policy;
  policy.reset.radius = std::numeric_limits<double>::infinity();
  policy.schedule.steps = steps;
  policy.schedule.random_steps = false;
  return policy;
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
