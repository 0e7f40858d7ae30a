#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// The dense regressions and their samplers: the least to compile.
#include <sagald/detail/samplers/offline.hpp>
#include <sagald/detail/samplers/online.hpp>
#include <sagald/detail/samplers/plain.hpp>
#include <sagald/models/predict.hpp>
#include <sagald/models/regression.hpp>

#include <sagald/detail/base/restore_macros.hpp>
