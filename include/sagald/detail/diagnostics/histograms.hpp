#pragma once

#include <Eigen/Core>
#include <cmath>
#include <map>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/diagnostics/summarize.hpp>

namespace sagald::detail {

/// See `marginal_accuracy`.
template <class Matrix>
double histogram_overlap(const Matrix& draws, const Matrix& reference) {
  require(reference.rows() > 0, "the length of a column of reference", 0, "be at least 1");
  require_length("a column of draws", draws.rows(), reference.rows());
  require_draws("draws", draws, 1);
  require_draws("reference", reference, 2);

  double distance = 0;
  for (Eigen::Index j = 0; j < draws.rows(); ++j) {
    const Matrix values = reference.row(j);
    const double centre = mean_of(values);
    const double sd = std::sqrt(sample_variance(values));
    require_positive("the sd of " + element_name("reference", j), sd);

    // A map, since the draws of a poor sampler may lie any number of bins away.
    std::map<typename Matrix::Scalar, double> excess;
    const auto count = [&](const Matrix& sample, double sign) {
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

}  // namespace sagald::detail
