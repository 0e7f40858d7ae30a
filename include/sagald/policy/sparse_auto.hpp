#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/energy/no_reset.hpp>
#include <sagald/detail/sparse/cache.hpp>
#include <sagald/detail/sparse/schedule.hpp>
#include <sagald/detail/sparse/step.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// What `Auto` means for a sparse regression. Exact draws along lines bring its chains back from any
/// distance.
using SparseAuto = Policy<detail::NoReset, detail::sparse::SparseCache, detail::sparse::SparseSchedule,
                          detail::sparse::SparseStep>;

namespace detail {

template <>
inline constexpr const char* kPolicyName<SparseAuto> = "SparseAuto";

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
