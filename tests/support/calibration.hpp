#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdint>
#include <sagald/online_saga_ld.hpp>
#include <utility>
#include <vector>

#include "models.hpp"
#include "streams.hpp"

namespace sagald::testing {

/// The worst chi-squared statistic of rows of counts that should each be level, in standard errors.
inline double uniformity_off(const Eigen::ArrayXXd& counts) {
  const auto freedom = static_cast<double>(counts.cols() - 1);
  const Eigen::ArrayXd expected = counts.rowwise().mean();
  const double worst = ((counts.colwise() - expected).square().rowwise().sum() / expected).maxCoeff();
  // Wilson and Hilferty's normal approximation.
  const double variance = 2 / (9 * freedom);
  return (std::cbrt(worst / freedom) - 1 + variance) / std::sqrt(variance);
}

/// Simulation-based calibration (Talts et al., arXiv 1804.06788). Coefficients come from the prior N(0, 1),
/// and rows from them, with the last column ten times the others in scale. If the draws are right and
/// independent, the truth's rank among them is uniform. Returns the worst chi-squared statistic, over
/// coefficients and `stops`, in standard errors.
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
  return uniformity_off(counts);
}

/// The same for rare events, correlated columns, and the draw straight after each row. The rank of the truth
/// among that one draw from each of several copies is uniform too. Returns the worst of the same statistics,
/// for the predictor of a row with an unusual label, and of one in mid-stream.
template <class Model>
double streaming_calibration_off(int replications) {
  constexpr std::size_t kCopies = 4;
  constexpr Eigen::Index kRows = 60;
  constexpr double kPriorSd = 4;
  Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(2, kCopies + 1);
  Random random(1);
  for (int replication = 0; replication < replications; ++replication) {
    const Eigen::VectorXd truth = kPriorSd * normal_matrix(3, 1, random);
    Eigen::MatrixXd x = binary_design(3, kRows, 0.5, random);
    x.row(2) = x.row(1) + 0.1 * normal_matrix(1, kRows, random);
    const Stream stream = labelled(LogisticLoss(), x, truth, random);
    std::vector<OnlineSagaLD<Model>> copies;
    for (std::size_t i = 0; i < kCopies; ++i) copies.emplace_back(Model(3, kPriorSd), seeded(random.bits()));
    // One row of each kind from each stream, chosen by the rows so far alone, so that the ranks are
    // independent.
    std::array<bool, 2> counted{};
    for (Eigen::Index k = 0; k < kRows; ++k) {
      Eigen::Index rank = 0;
      for (auto& copy : copies)
        rank += (copy.observe(x.col(k), stream.y[k]) - truth).dot(x.col(k)) < 0 ? 1 : 0;
      const bool unusual = k >= 8 && std::abs(stream.y[k] - stream.y.head(k).mean()) > 0.85;
      const std::array<bool, 2> chosen{unusual, k == kRows / 2};
      for (std::size_t kind = 0; kind < 2; ++kind) {
        // Folded by the label, or a draw that lags behind events would cancel one that lags behind their
        // absence.
        const Eigen::Index folded = stream.y[k] > 0 ? rank : Eigen::Index{kCopies} - rank;
        if (chosen[kind] && !std::exchange(counted[kind], true))
          ++counts(static_cast<Eigen::Index>(kind), folded);
      }
    }
  }
  return uniformity_off(counts);
}

}  // namespace sagald::testing
