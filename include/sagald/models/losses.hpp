#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>

// A loss is minus the log likelihood of label y at predictor z, up to a constant, and is convex in z.
namespace sagald {
namespace detail {

/// Exponents stop here, where a square of the result is still neither infinite nor denormal.
inline constexpr double kExponentLimit = 300;

}  // namespace detail

/// Labels 0/1 or -1/+1, with P(y = 1) = 1 / (1 + exp(-z)).
struct LogisticLoss {
  static double label(double y) {
    detail::require(y == 0 || y == 1 || y == -1, "y", y, "be 0 or 1, or -1 or +1");
    return y > 0 ? 1 : 0;
  }

  static double mean(double z) { return (z >= 0 ? 1 : tail(z)) / (1 + tail(z)); }

  static double value(double z, double y) { return std::log1p(tail(z)) + (z >= 0 ? (1 - y) * z : -y * z); }

  /// mean(z) - y, arranged so that neither tail cancels to zero.
  static double slope(double z, double y) {
    const double e = tail(z);
    return (z >= 0 ? (1 - y) - y * e : (1 - y) * e - y) / (1 + e);
  }

  static double curvature(double z, double /*y*/) {
    const double e = tail(z);
    return e / ((1 + e) * (1 + e));
  }

 private:
  static double tail(double z) { return std::exp(-std::min(std::abs(z), detail::kExponentLimit)); }
};

/// Counts with mean exp(z). Past z = 300 the loss goes on as its tangent, which keeps it finite and convex.
struct PoissonLoss {
  static double label(double y) {
    detail::require(y >= 0 && y == std::floor(y), "y", y, "be a count: a whole number, 0 or more");
    return y;
  }

  static double mean(double z) {
    return std::exp(std::clamp(z, -detail::kExponentLimit, detail::kExponentLimit));
  }

  static double value(double z, double y) {
    return mean(z) * (1 + std::max(z - detail::kExponentLimit, 0.0)) - y * z;
  }

  static double slope(double z, double y) { return mean(z) - y; }
  static double curvature(double z, double /*y*/) { return mean(z); }
};

/// y = z + N(0, noise_sd²), with `noise_sd` known.
class GaussianLoss {
 public:
  explicit GaussianLoss(double noise_sd = 1) : noise_sd_(noise_sd) { prepare(); }

  [[nodiscard]] double noise_sd() const { return noise_sd_; }

  static double mean(double z) { return z; }
  [[nodiscard]] double value(double z, double y) const { return 0.5 * precision_ * (z - y) * (z - y); }
  [[nodiscard]] double slope(double z, double y) const { return precision_ * (z - y); }
  [[nodiscard]] double curvature(double /*z*/, double /*y*/) const { return precision_; }

 private:
  friend struct detail::Access;

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(noise_sd_);
    if constexpr (Archive::kLoading) prepare();
  }

  void prepare() {
    detail::require(noise_sd_ >= 1e-150 && noise_sd_ <= 1e150, "noise_sd", noise_sd_,
                    "lie between 1e-150 and 1e150");
    precision_ = 1 / (noise_sd_ * noise_sd_);
  }

  double noise_sd_;
  double precision_ = 1;
};

}  // namespace sagald
