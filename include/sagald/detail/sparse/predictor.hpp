#pragma once

#include <array>
#include <cmath>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/errors.hpp>
#include <sagald/models/losses.hpp>
#include <type_traits>

// How a row keeps its predictor z. Under the logistic and the Poisson loss it keeps exp(z): a row is then
// read with no exponential, and a column of ones is shifted with a single one.
namespace sagald::detail::sparse {

template <class Loss>
inline constexpr bool kIsLogistic = std::is_same_v<Loss, LogisticLoss>;

/// These losses' third, fourth and fifth derivatives are also at most their second in size, so along a short
/// enough step the energy is a known polynomial.
template <class Loss>
inline constexpr bool kIsExponential = kIsLogistic<Loss> || std::is_same_v<Loss, PoissonLoss>;

template <class Loss>
SAGALD_INLINE Lanes stored_form(const Lanes& z) {
  return kIsExponential<Loss> ? z.min(kExponentLimit).max(-kExponentLimit).bounded_exp() : z;
}

[[noreturn]] SAGALD_COLD inline void throw_bad_loss() {
  throw NumericalError("the loss of some row is NaN or infinite at a point that the sampler needs");
}

/// A test that is NaN would refuse its move in silence. Infinity is a wall, and a quadratic loss has no test.
template <class Loss>
SAGALD_INLINE void refuse_nan([[maybe_unused]] const Lanes& values) {
  if constexpr (!kIsExponential<Loss> && !kIsQuadratic<Loss>) {
    if (std::isnan(values.abs().sum())) throw_bad_loss();
  }
}

template <class Loss>
SAGALD_INLINE Derivatives derivatives_at([[maybe_unused]] const Loss& loss, const Lanes& stored, double y) {
  if constexpr (kIsLogistic<Loss>) {
    const Lanes miss = (1.0 + stored).inverse();
    const Lanes hit = stored * miss;
    return {(1 - y) * hit - y * miss, hit * miss};
  } else if constexpr (kIsExponential<Loss>) {
    return {stored - y, stored};
  } else {
    const Derivatives at = loss_derivatives(loss, stored, y);
    refuse_nan<Loss>(at.slope.abs() + at.curvature.abs());
    return at;
  }
}

/// A change of a predictor.
template <class Loss>
class Shift {
 public:
  SAGALD_INLINE explicit Shift(const Lanes& amount) : Shift(amount, amount.square().sum()) {}

  [[nodiscard]] SAGALD_INLINE Shift times(double d) const { return {amount_ * d, square_ * d * d}; }
  [[nodiscard]] SAGALD_INLINE Shift times(const Lanes& d) const { return Shift(amount_ * d); }

  [[nodiscard]] const Lanes& amount() const { return amount_; }

  /// If so, `applied` may be wrong, since exp(z) is kept only within e^±300. Go back to the coefficients.
  [[nodiscard]] bool far() const { return kIsExponential<Loss> && !(square_ < kFar * kFar); }

  [[nodiscard]] SAGALD_INLINE Lanes applied(const Lanes& stored) const {
    return kIsExponential<Loss> ? stored * factor_ : stored + amount_;
  }

  /// Whether what `applied` gave may be kept: it cannot have come from a value that was cut off. Short shifts
  /// do not bring such a value to where it matters before the next refresh.
  [[nodiscard]] SAGALD_INLINE bool keeps(const Lanes& applied) const {
    constexpr double kLargest = 1e80;
    return !kIsExponential<Loss> || square_ < kShort * kShort ||
           (!far() && applied.if_less(1 / kLargest, kLargest, applied).sum() < kLargest);
  }

 private:
  static constexpr double kNear = 0.3;  // The series is good to 1e-10.
  static constexpr double kShort = 2;
  static constexpr double kFar = 100;

  SAGALD_INLINE Shift(const Lanes& amount, double square) : amount_(amount), factor_(1.0), square_(square) {
    constexpr std::array<double, 9> kSeries{1,         1,         1.0 / 2,    1.0 / 6,    1.0 / 24,
                                            1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320};
    if constexpr (kIsExponential<Loss>)
      factor_ = square < kNear * kNear ? amount.polynomial(kSeries) : amount.exp();
  }

  Lanes amount_;
  Lanes factor_;
  double square_;  ///< Of the amount, summed over the lanes.
};

/// Sums rows' losses after their shifts, each less a constant. If `from_start`, that is its loss before,
/// which keeps small changes exact; otherwise it is one that keeps the digits of a start deep in a wall.
template <class Loss>
class LossSum {
 public:
  LossSum(const Loss& loss, bool from_start) : loss_(loss), from_start_(from_start) {}

  SAGALD_INLINE void add(const Lanes& before, const Lanes& after, const Lanes& amount, double y,
                         double weight) {
    if constexpr (kIsLogistic<Loss>) {
      // Rows of one weight share a logarithm.
      if (weight != weight_ || factors_ == kMostFactors) flush();
      weight_ = weight;
      ++factors_;
      product_ *= (1.0 + after) / (1.0 + before);
      sum_ -= weight * y * amount;
    } else if constexpr (kIsExponential<Loss>) {
      sum_ += weight * ((from_start_ ? after - before : after) - y * amount);
    } else {
      sum_ += weight * (from_start_ ? value(after, y) - value(before, y) : value(after, y));
    }
  }

  /// The same from the predictor itself, for a shift that is far.
  SAGALD_INLINE void add_far(const Lanes& z, const Lanes& amount, double y, double weight) {
    sum_ += weight * (value(z + amount, y) - (from_start_ || kIsLogistic<Loss> ? value(z, y) : -y * z));
  }

  SAGALD_INLINE const Lanes& total() {
    flush();
    return sum_;
  }

 private:
  static constexpr int kMostFactors = 6;  // Each is within e^±100.

  [[nodiscard]] SAGALD_INLINE Lanes value(const Lanes& z, double y) const {
    const Lanes values = loss_values(loss_, z, y);
    refuse_nan<Loss>(values);
    return values;
  }

  SAGALD_INLINE void flush() {
    if (factors_ > 0) sum_ += weight_ * product_.log();
    product_ = 1.0;
    factors_ = 0;
  }

  const Loss& loss_;
  Lanes sum_ = 0.0;
  Lanes product_ = 1.0;
  double weight_ = 0;
  int factors_ = 0;
  bool from_start_;
};

}  // namespace sagald::detail::sparse
