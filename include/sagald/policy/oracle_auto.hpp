#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/target/oracle/cache.hpp>
#include <sagald/detail/target/oracle/reset.hpp>
#include <sagald/detail/target/oracle/schedule.hpp>
#include <sagald/detail/target/oracle/step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// What `Auto` means for a model that offers gradients only; docs/auto.md describes the method.
using OracleAuto =
    Policy<detail::OracleReset, detail::OracleCache, detail::OracleSchedule, detail::WhitenedStep>;

template <>
inline constexpr const char* detail::kPolicyName<OracleAuto> = "OracleAuto";

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
