#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstdint>
#include <sagald/detail/base/validate.hpp>

namespace sagald {

/// What every policy shares. A setting that one part reads lives in that part.
struct Options {
  std::uint64_t seed = 0;

  /// The bias that `Auto` aims to stay under, in posterior standard deviations; from 0 to 1.
  /// At 0 a regression uses every row in every draw and its chain is exact.
  double tolerance = 0.01;
};

namespace detail {

inline void validate(const Options& options) {
  require(options.tolerance >= 0 && options.tolerance <= 1, "options.tolerance", options.tolerance,
          "lie between 0 and 1");
}

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
