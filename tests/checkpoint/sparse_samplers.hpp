#pragma once

#include <cstdint>
#include <string>

#include "samplers.hpp"

namespace sagald::testing {

using OnlineSparse = OnlineSagaLD<SparseLogisticRegression>;

/// Row `k` of a small stream, with a key of each kind in each of the model's groups.
template <class Model>
SparseRow sparse_row(const Model& model, int k) {
  SparseRow row;
  int period = 1;
  for (const Group& group : model.groups()) {
    if (period % 2 == 0) {
      row.add(group, "word" + std::to_string(k % period), 0.5 + k % 3);
    } else {
      row.add(group, static_cast<std::uint64_t>(k / 4 % period));
    }
    period += 3;
  }
  return row;
}

/// It has drawn after every row. Forgetting has released some of its keys.
template <class Loss = LogisticLoss>
OnlineSagaLD<SparseRegression<Loss>> running_sparse(int rows, bool forgetful, const Options& options = {}) {
  SparseRegression<Loss> model;
  model.add_group("fixed", FixedScale{2});
  model.add_group("word", LearnedScale{1});
  model.add_group("id", LearnedScale{0.5});
  OnlineSagaLD sampler(model, options);
  for (int k = 0; k < rows; ++k) {
    const SparseRow row = sparse_row(sampler.model(), k);
    sampler.draw_predictors({row});
    sampler.add(row, k % 3 == 0 ? 1 : 0, RowOptions{1.0 + k % 2, k % 5 / 4.0});
    if (forgetful) sampler.forget(0.9);
    if (forgetful) sampler.keep_last(12);
  }
  sampler.draw();
  return sampler;
}

}  // namespace sagald::testing
