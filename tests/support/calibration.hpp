#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <sagald/online_saga_ld.hpp>
#include <vector>

#include "models.hpp"
#include "streams.hpp"

namespace sagald::testing {

/// Simulation-based calibration. Coefficients come from the prior N(0, 1), and rows from them, with the last
/// column ten times the others in scale. If the draws are right and independent, the truth's rank among them
/// is uniform. Returns the worst chi-squared statistic, over coefficients and `stops`, in standard errors.
template <class Model, class Loss>
double calibration_off(const Loss& loss, const Model& empty, const std::vector<Eigen::Index>& stops,
                       int replications) {
  constexpr Eigen::Index kRanks = 8;
  const Eigen::Index dimension = empty.dimension();
  Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(dimension * static_cast<Eigen::Index>(stops.size()), kRanks);
  Random random(1);
  for (int replication = 0; replication < replications; ++replication) {
    const Eigen::VectorXd truth = normal_matrix(dimension, 1, random);
    Eigen::MatrixXd x = normal_design(dimension, stops.back(), random);
    x.bottomRows(1) *= 10;
    const Stream stream = labelled(loss, x, truth, random);
    OnlineSagaLD sampler(empty, seeded(random.bits()));
    Eigen::Index k = 0;
    Eigen::Index cell = 0;
    for (const Eigen::Index stop : stops) {
      for (; k < stop; ++k) sampler.observe(stream.x.col(k), stream.y[k]);
      Eigen::MatrixXd draws(dimension, kRanks - 1);
      draws.col(0) = sampler.position();
      draws.rightCols(kRanks - 2) = sampler.draws(kRanks - 2);
      for (Eigen::Index j = 0; j < dimension; ++j)
        ++counts(cell++, (draws.row(j).array() < truth[j]).count());
    }
  }
  const double expected = replications / static_cast<double>(kRanks);
  const double worst = ((counts - expected).square() / expected).rowwise().sum().maxCoeff();
  // Wilson and Hilferty's normal approximation.
  const double variance = 2 / (9 * (kRanks - 1.0));
  return (std::cbrt(worst / (kRanks - 1.0)) - 1 + variance) / std::sqrt(variance);
}

}  // namespace sagald::testing
