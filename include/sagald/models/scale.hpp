#pragma once

#include <sagald/detail/base/hide_macros.hpp>

namespace sagald {

/// An sd that is known.
struct FixedScale {
  double sd = 1;
};

/// An sd that is learned from the data, under a half-normal prior of this scale.
struct LearnedScale {
  double prior_sd = 1;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
