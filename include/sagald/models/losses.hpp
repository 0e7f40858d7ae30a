#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <algorithm>
#include <cmath>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/special.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/models/loss_math.hpp>
#include <sagald/models/scale.hpp>

// A loss is minus the log likelihood of label y at predictor z, up to a constant, and is convex in z.
namespace sagald {
namespace detail {

/// Exponents stop here, where a square of the result is still neither infinite nor denormal.
inline constexpr double kExponentLimit = 300;

/// log(1 + gain * exp(-depth)), without overflow.
inline Lanes log_gain(const Lanes& gain, const Lanes& depth) {
  const Lanes capped = depth.min(kExponentLimit);
  return ((gain + capped.max(-kExponentLimit).exp()).log() - capped).max(0.0);
}

inline void require_noise_sd(std::string_view name, double sd) {
  require(sd >= 1e-150 && sd <= 1e150, name, sd, "lie between 1e-150 and 1e150");
}

}  // namespace detail

/// Labels 0/1 or -1/+1, with P(y = 1) = 1 / (1 + exp(-z)).
struct LogisticLoss {
  using Self = LogisticLoss;
  static constexpr bool kLinearInLabel = true;
  static constexpr bool kBinomial = true;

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

  SAGALD_INLINE static Lanes values(const Lanes& z, const Lanes& y) {
    return detail::log_one_plus_inverse(odds(z)) + (z.max(0.0) - y * z);
  }

  SAGALD_INLINE static Lanes slopes(const Lanes& z, const Lanes& y) {
    const Lanes smaller = (1.0 + odds(z)).inverse();
    return z.if_less(0.0, smaller - y, (1.0 - y) - smaller);
  }

  SAGALD_INLINE static Lanes curvatures(const Lanes& z, const Lanes& /*y*/) {
    const Lanes smaller = (1.0 + odds(z)).inverse();
    return smaller - smaller.square();
  }

  /// An outlier is often on the wrong side of its own label, where that label's wall would hem the chain in.
  static Lanes wall_label(const Lanes& z) { return detail::unit_step(z); }

  static Lanes wall_room(const Lanes& depth, const Lanes& rise) {
    // 1 - exp(-rise), with the series where that cancels.
    const Lanes gain = (1.0 - (-rise).exp()).max(rise * (1.0 - 0.5 * rise));
    return rise + detail::log_gain(gain, depth);
  }

 private:
  SAGALD_INLINE static Lanes odds(const Lanes& z) {
    return z.abs().min(detail::kExponentLimit).bounded_exp();
  }
  static double tail(double z) { return std::exp(-std::min(std::abs(z), detail::kExponentLimit)); }
};

/// Counts with mean exp(z). Past z = 300 the loss goes on as its tangent, which keeps it finite and convex.
struct PoissonLoss {
  using Self = PoissonLoss;
  static constexpr bool kLinearInLabel = true;

  static double label(double y) {
    detail::require(y >= 0, "y", y, "be a count or a rate: 0 or more");
    return y;
  }

  /// A row of no exposure and no count says nothing. One that no fit could hold in doubles is refused.
  static bool admits(double y, double weight, double offset) {
    if (offset == -HUGE_VAL) {
      detail::require(y == 0 || weight == 0, "y", y, "be 0 where the exposure is 0");
      return false;
    }
    if (weight == 0 || !std::isfinite(offset)) return true;
    const double events = weight * std::max(y, 1.0);
    detail::require(events <= 1e15, "weight times y", events, "be at most 1e15 in a Poisson regression");
    detail::require(offset <= 1000, "offset", offset, "be at most 1000: it is the log of an exposure");
    return true;
  }

  static double mean(double z) {
    return std::exp(std::clamp(z, -detail::kExponentLimit, detail::kExponentLimit));
  }

  static double value(double z, double y) {
    return mean(z) * (1 + std::max(z - detail::kExponentLimit, 0.0)) - y * z;
  }

  static double slope(double z, double y) { return mean(z) - y; }
  static double curvature(double z, double /*y*/) { return mean(z); }

  SAGALD_INLINE static Lanes values(const Lanes& z, const Lanes& y) {
    return curvatures(z, y) * (1.0 + (z - detail::kExponentLimit).max(0.0)) - y * z;
  }
  SAGALD_INLINE static Lanes slopes(const Lanes& z, const Lanes& y) { return curvatures(z, y) - y; }
  SAGALD_INLINE static Lanes curvatures(const Lanes& z, const Lanes& /*y*/) {
    return z.min(detail::kExponentLimit).max(-detail::kExponentLimit).bounded_exp();
  }

  static Lanes wall_label(const Lanes& /*z*/) { return Lanes::Zero(); }
  static Lanes wall_room(const Lanes& depth, const Lanes& rise) { return detail::log_gain(rise, depth); }
};

/// y = z + N(0, noise_sd²), with `noise_sd` known.
class GaussianLoss {
 public:
  using Self = GaussianLoss;
  static constexpr bool kQuadratic = true;

  explicit GaussianLoss(double noise_sd = 1) : noise_sd_(noise_sd) { prepare(); }

  [[nodiscard]] double noise_sd() const { return noise_sd_; }

  static double mean(double z) { return z; }
  [[nodiscard]] double value(double z, double y) const { return 0.5 * precision_ * (z - y) * (z - y); }
  [[nodiscard]] double slope(double z, double y) const { return precision_ * (z - y); }
  [[nodiscard]] double curvature(double /*z*/, double /*y*/) const { return precision_; }

  [[nodiscard]] Lanes values(const Lanes& z, const Lanes& y) const {
    return 0.5 * precision_ * (z - y).square();
  }
  [[nodiscard]] Lanes slopes(const Lanes& z, const Lanes& y) const { return precision_ * (z - y); }
  [[nodiscard]] Lanes curvatures(const Lanes& /*z*/, const Lanes& /*y*/) const { return precision_; }

 private:
  friend struct detail::Access;

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(noise_sd_);
    if constexpr (Archive::kLoading) prepare();
  }

  void prepare() {
    detail::require_noise_sd("noise_sd", noise_sd_);
    precision_ = 1 / (noise_sd_ * noise_sd_);
  }

  double noise_sd_;
  double precision_ = 1;
};

/// y = z + N(0, s²), where s is half-normal and is drawn with the coefficients. The members are those at s
/// = 1.
class UnknownNoiseLoss {
 public:
  using Self = UnknownNoiseLoss;
  static constexpr bool kQuadratic = true;
  static constexpr bool kLearnsNoise = true;

  explicit UnknownNoiseLoss(LearnedScale noise = {}) : noise_(noise) { check(); }

  [[nodiscard]] LearnedScale noise() const { return noise_; }

  static double mean(double z) { return z; }
  static double value(double z, double y) { return 0.5 * (z - y) * (z - y); }
  static double slope(double z, double y) { return z - y; }
  static double curvature(double /*z*/, double /*y*/) { return 1; }

  static Lanes values(const Lanes& z, const Lanes& y) { return 0.5 * (z - y).square(); }
  static Lanes slopes(const Lanes& z, const Lanes& y) { return z - y; }
  static Lanes curvatures(const Lanes& /*z*/, const Lanes& /*y*/) { return Lanes::Ones(); }

 private:
  friend struct detail::Access;

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(noise_.prior_sd);
    if constexpr (Archive::kLoading) check();
  }

  void check() const { detail::require_noise_sd("the noise's prior_sd", noise_.prior_sd); }

  LearnedScale noise_;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
