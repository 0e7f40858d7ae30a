#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstddef>
#include <sagald/detail/base/reductions.hpp>
#include <unsupported/Eigen/FFT>
#include <vector>

namespace sagald::detail {

/// The autocovariance of each column about its own mean, averaged over the columns.
/// Good chains need a few lags, which are summed directly; past those, one transform gives all the rest.
template <class Matrix>
class Autocovariance {
 public:
  explicit Autocovariance(const Matrix& chains) : centred_(chains) {
    for (Eigen::Index c = 0; c < chains.cols(); ++c) centred_.col(c).array() -= mean_of(chains.col(c));
  }

  double at(Eigen::Index lag) {
    if (lag >= kDirectLags && sums_.empty()) transform();
    const double sum = lag < kDirectLags ? direct_sum(lag) : sums_[static_cast<std::size_t>(lag)];
    return sum / static_cast<double>(centred_.size());
  }

 private:
  using Real = typename Matrix::Scalar;

  /// So many direct sums take about as long as the transform.
  static constexpr Eigen::Index kDirectLags = 128;

  [[nodiscard]] double direct_sum(Eigen::Index lag) const {
    const Eigen::Index overlap = centred_.rows() - lag;
    double sum = 0;
    for (Eigen::Index c = 0; c < centred_.cols(); ++c)
      sum += dot(&centred_(0, c), &centred_(lag, c), overlap);
    return sum;
  }

  /// The inverse transform of the power spectrum (Wiener and Khinchin).
  void transform() {
    // Padding to twice the length keeps the circular sums from wrapping round.
    std::size_t length = 1;
    while (length < 2 * static_cast<std::size_t>(centred_.rows())) length *= 2;
    Eigen::FFT<Real> fft;
    std::vector<std::complex<Real>> spectrum;
    std::vector<std::complex<Real>> power(length);
    for (Eigen::Index c = 0; c < centred_.cols(); ++c) {
      std::vector<Real> chain(centred_.col(c).data(), centred_.col(c).data() + centred_.rows());
      chain.resize(length);
      fft.fwd(spectrum, chain);
      for (std::size_t k = 0; k < length; ++k) power[k] += std::norm(spectrum[k]);
    }
    fft.inv(sums_, power);
  }

  Matrix centred_;
  std::vector<Real> sums_;
};

}  // namespace sagald::detail
