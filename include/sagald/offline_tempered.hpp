#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `OfflineTempered`, for any kind of model.
#include <sagald/detail/samplers/offline.hpp>
#include <sagald/policy/auto.hpp>

#include <sagald/detail/base/restore_macros.hpp>
