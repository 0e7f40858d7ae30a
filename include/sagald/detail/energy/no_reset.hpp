#pragma once

#include <sagald/detail/parts.hpp>

namespace sagald::detail {

/// The reset of a policy whose cache keeps its own chains, or needs none.
struct NoReset {
  template <class Model, class Cache>
  static bool apply(Context<Model>& /*context*/, Cache& /*cache*/) {
    return false;
  }
};

}  // namespace sagald::detail
