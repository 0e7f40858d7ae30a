#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/detail/adapt/adaptive_schedule.hpp>
#include <sagald/detail/adapt/centre_reset.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/energy/oracle/cache.hpp>
#include <sagald/detail/kernel/split_step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// What `Auto` means for a model that offers gradients only; docs/auto.md describes the method.
using OracleAuto =
    Policy<detail::CentreReset, detail::OracleCache, detail::AdaptiveSchedule, detail::SplitStep>;

template <>
inline constexpr const char* detail::kPolicyName<OracleAuto> = "OracleAuto";

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
