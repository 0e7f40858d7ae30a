#pragma once

#include <sagald/policy/policy.hpp>
#include <sagald/policy/regression/adaptive_schedule.hpp>
#include <sagald/policy/regression/quadratic_cache.hpp>
#include <sagald/policy/regression/split_step.hpp>

namespace sagald {

/// What `Auto` means for a regression. Name it to replace its reset or its schedule.
using RegressionAuto =
    Policy<detail::CentreReset, detail::QuadraticCache, detail::AdaptiveSchedule, detail::SplitStep>;

}  // namespace sagald
