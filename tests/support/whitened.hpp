#pragma once

#include <Eigen/Core>
#include <cmath>

namespace sagald::testing {

/// Draws less their exact mean, over their exact sd, from several stops along each of many streams. The
/// standard errors come from the spread between streams, so only the streams need be independent. Each
/// result is a miss in standard errors, after allowing a bias of `bias` sds.
class Whitened {
 public:
  Whitened(Eigen::Index stops, Eigen::Index streams)
      : sums_(Eigen::ArrayXXd::Zero(stops, streams)), squares_(sums_), counts_(sums_) {}

  /// Every stop of every stream must get a draw.
  void add(Eigen::Index stop, Eigen::Index stream, double whitened) {
    sums_(stop, stream) += whitened;
    squares_(stop, stream) += whitened * whitened;
    ++counts_(stop, stream);
  }

  /// Of the worst mean or sd at any one stop.
  [[nodiscard]] double worst_off(double bias) const { return moments_off(sums_, squares_, counts_, bias); }

  /// Of the mean or sd of all stops together.
  [[nodiscard]] double pooled_off(double bias) const {
    return moments_off(sums_.colwise().sum(), squares_.colwise().sum(), counts_.colwise().sum(), bias);
  }

  /// Of the root mean square of the stops' biases, in which those of opposite signs do not cancel.
  [[nodiscard]] double rms_off(double bias) const {
    if (!squares_.allFinite()) return HUGE_VAL;
    const Eigen::ArrayXXd values = sums_ / counts_;
    const Eigen::ArrayXd mean = values.rowwise().mean();
    const double square = (mean.square() - error_of_mean(values).square()).mean();  // Unbiased.
    const double error = 2 * error_of_mean((values.colwise() * mean).colwise().mean())[0];
    return (square - bias * bias) / error;
  }

 private:
  static Eigen::ArrayXd error_of_mean(const Eigen::ArrayXXd& values) {
    const auto streams = static_cast<double>(values.cols());
    const Eigen::ArrayXd mean = values.rowwise().mean();
    return ((values.colwise() - mean).square().rowwise().mean() / (streams - 1)).sqrt();
  }

  static double moments_off(const Eigen::ArrayXXd& sums, const Eigen::ArrayXXd& squares,
                            const Eigen::ArrayXXd& counts, double bias) {
    if (!squares.allFinite()) return HUGE_VAL;
    const Eigen::ArrayXXd values = sums / counts;
    const Eigen::ArrayXd mean = values.rowwise().mean();
    const Eigen::ArrayXXd spreads = squares / counts - values.square() + (values.colwise() - mean).square();
    const Eigen::ArrayXd sd = spreads.rowwise().mean().sqrt();
    // Three times the error of independent normal draws, or one wild draw would excuse itself.
    const Eigen::ArrayXd cap = 3 / counts.rowwise().sum().sqrt();
    const Eigen::ArrayXd mean_error = error_of_mean(values).min(cap);
    const Eigen::ArrayXd sd_error = (error_of_mean(spreads) / (2 * sd)).min(cap);
    return std::fmax(((mean.abs() - bias) / mean_error).maxCoeff(),
                     (((sd - 1).abs() - bias) / sd_error).maxCoeff());
  }

  Eigen::ArrayXXd sums_;
  Eigen::ArrayXXd squares_;
  Eigen::ArrayXXd counts_;
};

}  // namespace sagald::testing
