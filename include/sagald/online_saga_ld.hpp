#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `OnlineSagaLD`, for any kind of model.
#include <sagald/detail/samplers/online.hpp>
#include <sagald/policy/auto.hpp>

#include <sagald/detail/base/restore_macros.hpp>
