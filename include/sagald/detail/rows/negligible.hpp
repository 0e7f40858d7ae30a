#pragma once

#include <algorithm>
#include <cstddef>

namespace sagald::detail {

/// Whether the oldest of `rows` fading rows of a dense model may be dropped, given the most that its
/// energy changes in one sd. Those that went before it weigh less and less, so all of them together stay well
/// within the tolerance. Its weight must be as small too, since a row that has no say now may have one later.
inline bool negligible_row(double weight, double influence, std::size_t rows, double tolerance) {
  constexpr double kLeastTolerance = 1e-9;  // So that memory is bounded at a tolerance of 0 too.
  constexpr double kLeastRows = 8;
  const double allowed = std::max(tolerance, kLeastTolerance);
  return weight < allowed && influence * (static_cast<double>(rows) + kLeastRows) < allowed;
}

}  // namespace sagald::detail
