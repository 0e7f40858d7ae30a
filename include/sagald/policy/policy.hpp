#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `Policy`, `Context`, `Plan`, `Driver` and `RandomStream`. They are public, but are defined below the parts
// that use them.
#include <sagald/detail/parts.hpp>

#include <sagald/detail/base/restore_macros.hpp>
