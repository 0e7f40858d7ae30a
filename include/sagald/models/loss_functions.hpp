#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/detail/base/dual_functions.hpp>

// For a loss whose `value` is a template. Each takes its T or plain numbers.
namespace sagald {

using detail::dual::normal_log_cdf;
using detail::dual::softplus;
using detail::dual::where;

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
