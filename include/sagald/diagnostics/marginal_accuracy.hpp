#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <sagald/detail/diagnostics/histograms.hpp>
#include <sagald/diagnostics/summary.hpp>

namespace sagald {

/// The paper's measure, from 0 to 1: one less the total variation distance between the two samples'
/// histograms, averaged over the coordinates. One draw a column. Bins are a quarter of the reference's sd
/// wide, with an edge at its mean. Noise alone keeps two exact samples of 1,000 near 0.92.
template <class Deferred = Eigen::MatrixXd>  // A template is compiled only where it is used.
double marginal_accuracy(const Eigen::MatrixXd& draws, const Eigen::MatrixXd& reference) {
  return detail::histogram_overlap<Deferred>(draws, reference);
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
