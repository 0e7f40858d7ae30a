#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "full_laplace.hpp"
#include "logistic_data.hpp"
#include "tests/support/reference.hpp"

namespace sagald::bench {

/// Metropolis-adjusted Hamiltonian Monte Carlo on all rows of a logistic regression, warmed up and then
/// thinned. With a `thinning` of 5 the draws are as good as independent.
inline MatrixXd exact_draws(const testing::Stream& stream, double prior_sd, Index count, Index thinning,
                            std::uint64_t seed) {
  LogisticData data = testing::filled(LogisticData(stream.dimension(), prior_sd), stream);
  LaplaceFit fit(stream.dimension());
  fit.update(data);
  testing::ExactChain<LogisticData> chain(data, fit.root(), seed);
  MatrixXd kept(stream.dimension(), count);
  for (Index i = 0; i < count; ++i) kept.col(i) = chain.draws(thinning).rightCols(1);
  return kept;
}

}  // namespace sagald::bench
