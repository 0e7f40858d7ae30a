#pragma once

#include <Eigen/Core>
#include <cmath>
#include <map>
#include <sagald/detail/base/validate.hpp>
#include <sagald/diagnostics/summary.hpp>

namespace sagald {

/// The paper's measure, from 0 to 1: one less the total variation distance between the two samples'
/// histograms, averaged over the coordinates. One draw a column. Bins are a quarter of the reference's sd
/// wide, with an edge at its mean. Noise alone keeps two exact samples of 1,000 near 0.92.
inline double marginal_accuracy(const Eigen::MatrixXd& draws, const Eigen::MatrixXd& reference) {
  detail::require(reference.rows() > 0, "the length of a column of reference", 0, "be at least 1");
  detail::require_length("a column of draws", draws.rows(), reference.rows());
  detail::require_draws("draws", draws, 1);
  detail::require_draws("reference", reference, 2);

  double distance = 0;
  for (Eigen::Index j = 0; j < draws.rows(); ++j) {
    const double centre = reference.row(j).mean();
    const double sd = std::sqrt(detail::sample_variance(reference.row(j)));
    detail::require_positive("the sd of " + detail::element_name("reference", j), sd);

    // A map, since the draws of a poor sampler may lie any number of bins away.
    std::map<double, double> excess;
    const auto count = [&](const Eigen::MatrixXd& sample, double sign) {
      for (Eigen::Index i = 0; i < sample.cols(); ++i) {
        excess[std::floor(4 * (sample(j, i) - centre) / sd)] += sign / static_cast<double>(sample.cols());
      }
    };
    count(draws, 1);
    count(reference, -1);
    for (const auto& bin : excess) distance += 0.5 * std::abs(bin.second);
  }
  return 1 - distance / static_cast<double>(draws.rows());
}

}  // namespace sagald
