#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `SagaLD`, for any kind of model.
#include <sagald/detail/samplers/plain.hpp>
#include <sagald/policy/auto.hpp>

#include <sagald/detail/base/restore_macros.hpp>
