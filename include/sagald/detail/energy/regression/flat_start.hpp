#pragma once

#include <cstddef>
#include <sagald/detail/energy/newton/newton.hpp>
#include <sagald/detail/energy/newton/taylor_pass.hpp>
#include <sagald/detail/rows/loss_traits.hpp>

namespace sagald::detail {

struct FlatStart {
  Laplace laplace;
  Eigen::VectorXd point;  ///< Where the rows' losses were expanded.
};

/// The first fit of these rows under a prior that is flat in some direction. Throws if they have no mode.
template <class Model>
SAGALD_COLD FlatStart flat_start(const Model& model, const RowSpan& rows) {
  Newton newton(model.prior(), rows.end - rows.first, kIsQuadratic<LossOf<Model>>, first_frame(model.prior()),
                [&](const Frame& frame) {
                  TaylorSums sums(model.dimension());
                  TaylorPass<Model, 1>(model, frame).run(rows, sums, [](std::size_t /*count*/) {});
                  return sums;
                });
  return {newton.run(), newton.frame().point};
}

}  // namespace sagald::detail
