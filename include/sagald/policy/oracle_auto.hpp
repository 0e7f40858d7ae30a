#pragma once

#include <sagald/policy/oracle/cache.hpp>
#include <sagald/policy/oracle/reset.hpp>
#include <sagald/policy/oracle/schedule.hpp>
#include <sagald/policy/oracle/step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// What `Auto` means for a model that offers gradients only; docs/auto.md describes the method.
using OracleAuto =
    Policy<detail::OracleReset, detail::OracleCache, detail::OracleSchedule, detail::WhitenedStep>;

}  // namespace sagald
