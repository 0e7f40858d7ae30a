#pragma once

#include <sagald/detail/base/hide_macros.hpp>

// `SparseRow`, `Group` and `SparseKey`. They are public, but are defined with the storage that reads them.
#include <sagald/detail/rows/sparse/row.hpp>

#include <sagald/detail/base/restore_macros.hpp>
