#pragma once

#include <algorithm>
#include <cstddef>

namespace sagald::detail {

/// Whether the oldest of `rows` fading rows may be dropped, given the most that its energy changes in one sd.
/// Those that went before it weigh less and less, so all of them together stay well within the tolerance.
inline bool negligible_row(double influence, std::size_t rows, double tolerance) {
  constexpr double kLeastTolerance = 1e-9;  // So that memory is bounded at a tolerance of 0 too.
  constexpr double kLeastRows = 8;
  return influence * (static_cast<double>(rows) + kLeastRows) < std::max(tolerance, kLeastTolerance);
}

}  // namespace sagald::detail
