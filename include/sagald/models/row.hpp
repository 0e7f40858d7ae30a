#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `RowOptions`, `Binomial` and `StoredRow`. They are public, but are defined with the storage that reads
// them.
#include <sagald/detail/rows/row.hpp>

#include <sagald/detail/base/restore_macros.hpp>
