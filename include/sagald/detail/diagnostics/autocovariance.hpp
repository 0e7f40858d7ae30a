#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

namespace sagald::detail {

/// The discrete Fourier transform, in place. The length must be a power of 2.
inline void fourier_transform(std::vector<std::complex<double>>& values) {
  constexpr double kPi = 3.141592653589793;
  const std::size_t length = values.size();
  for (std::size_t i = 1, reversed = 0; i < length; ++i) {
    std::size_t bit = length / 2;
    for (; (reversed & bit) != 0; bit /= 2) reversed ^= bit;
    reversed |= bit;
    if (i < reversed) std::swap(values[i], values[reversed]);
  }
  for (std::size_t half = 1; half < length; half *= 2) {
    for (std::size_t k = 0; k < half; ++k) {
      const auto turn = std::polar(1.0, -kPi * static_cast<double>(k) / static_cast<double>(half));
      for (std::size_t i = k; i < length; i += 2 * half) {
        const std::complex<double> odd = turn * values[i + half];
        values[i + half] = values[i] - odd;
        values[i] += odd;
      }
    }
  }
}

/// The autocovariance of each column about its own mean, averaged over the columns.
/// Good chains need a few lags, which are summed directly; past those, one transform gives all the rest.
class Autocovariance {
 public:
  explicit Autocovariance(const Eigen::MatrixXd& chains) : centred_(chains) {
    for (Eigen::Index c = 0; c < chains.cols(); ++c) centred_.col(c).array() -= chains.col(c).mean();
  }

  double at(Eigen::Index lag) {
    if (lag >= kDirectLags && sums_.empty()) transform();
    const double sum = lag < kDirectLags ? direct_sum(lag) : sums_[static_cast<std::size_t>(lag)].real();
    return sum / static_cast<double>(centred_.size());
  }

 private:
  static constexpr Eigen::Index kDirectLags = 128;

  [[nodiscard]] double direct_sum(Eigen::Index lag) const {
    const Eigen::Index overlap = centred_.rows() - lag;
    return centred_.topRows(overlap).cwiseProduct(centred_.bottomRows(overlap)).sum();
  }

  void transform() {
    // Padding to twice the length keeps the circular sums from wrapping round.
    std::size_t length = 1;
    while (length < 2 * static_cast<std::size_t>(centred_.rows())) length *= 2;
    sums_.assign(length, 0.0);
    for (Eigen::Index c = 0; c < centred_.cols(); ++c) {
      std::vector<std::complex<double>> spectrum(centred_.col(c).begin(), centred_.col(c).end());
      spectrum.resize(length);
      fourier_transform(spectrum);
      for (std::size_t k = 0; k < length; ++k)
        sums_[k] += std::norm(spectrum[k]) / static_cast<double>(length);
    }
    // The power spectrum is real and even, so its transform is also its inverse.
    fourier_transform(sums_);
  }

  Eigen::MatrixXd centred_;
  std::vector<std::complex<double>> sums_;
};

}  // namespace sagald::detail
