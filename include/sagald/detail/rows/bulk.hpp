#pragma once

#include <Eigen/Core>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/row.hpp>
#include <string>

namespace sagald::detail {

/// Calls `add(i, y[i], options)` for each of `count` rows. If one throws, `undo()` takes back the others.
template <class Add, class Undo>
void add_all_or_none(Eigen::Index count, const VectorArgument& y, const VectorArgument& weights,
                     const VectorArgument& offsets, const Add& add, const Undo& undo) {
  require_length("y", y.size(), count);
  if (weights.size() > 0) require_length("weights", weights.size(), count);
  if (offsets.size() > 0) require_length("offsets", offsets.size(), count);
  Eigen::Index i = 0;
  try {
    for (; i < count; ++i)
      add(i, y[i], RowOptions{weights.size() > 0 ? weights[i] : 1, offsets.size() > 0 ? offsets[i] : 0});
  } catch (const InvalidArgument& error) {
    undo();
    throw InvalidArgument("in row " + std::to_string(i) + ", " + error.what());
  } catch (...) {
    undo();
    throw;
  }
}

}  // namespace sagald::detail
