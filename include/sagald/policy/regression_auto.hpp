#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/detail/adapt/adaptive_schedule.hpp>
#include <sagald/detail/adapt/centre_reset.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/energy/regression/quadratic_cache.hpp>
#include <sagald/detail/kernel/split_step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// What `Auto` means for a regression. Name it to replace its reset or its schedule.
using RegressionAuto =
    Policy<detail::CentreReset, detail::QuadraticCache, detail::AdaptiveSchedule, detail::SplitStep>;

template <>
inline constexpr const char* detail::kPolicyName<RegressionAuto> = "RegressionAuto";

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
