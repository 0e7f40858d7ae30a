#pragma once

#include <array>
#include <cmath>
#include <limits>
#include <sagald/detail/base/lanes.hpp>

// Special functions of eight numbers. Unlike `Lanes::exp` and `Lanes::log`, these end as the C library's do,
// in 0, infinity or NaN: a loss that went flat instead would give wrong draws in silence.
namespace sagald::detail {

/// It overflows and underflows at ±708, a little early.
inline Lanes unbounded_exp(const Lanes& x) {
  constexpr double kWidest = 708;
  return Lanes(kWidest).if_less(x.abs(), x.if_less(0.0, 0.0, HUGE_VAL), x.bounded_exp());
}

/// Denormal numbers count as 0.
inline Lanes unbounded_log(const Lanes& x) {
  using Limits = std::numeric_limits<double>;
  const Lanes low = x.if_less(0.0, Limits::quiet_NaN(), -HUGE_VAL);
  return x.if_less(Limits::min(), low, x.if_less(HUGE_VAL, x.log(), x));
}

inline Lanes log_one_plus(const Lanes& x) {
  const Lanes sum = 1.0 + x;
  const Lanes lost = (x - (sum - 1.0)) * sum.inverse();  // To the rounding of the sum.
  return unbounded_log(sum) + lost.abs().if_less(1.0, lost, 0.0);
}

/// log(x), given x - 1 as well, which has more digits where it is small.
inline Lanes log_near_one(const Lanes& x, const Lanes& less_one) {
  return x.log() + less_one.abs().if_less(0.5, (less_one - (x - 1.0)) * (2.0 - x), 0.0);
}

inline constexpr double kDigammaShift = 6;

/// ψ(x) - log(x + 6), for x from 1e-150 to 1e50: the recurrence, and then the asymptotic series.
inline Lanes digamma_less_log(const Lanes& x) {
  constexpr std::array<double, 7> kSeries{1.0 / 12,  -1.0 / 120,     1.0 / 252, -1.0 / 240,
                                          1.0 / 132, -691.0 / 32760, 1.0 / 12};
  const Lanes q = x * (x + 5.0);  // The six steps pair up as q, q + 4 and q + 6.
  const Lanes steps = (2.0 * x + 5.0) * (q * (3.0 * q + 20.0) + 24.0) / (q * (q + 4.0) * (q + 6.0));
  const Lanes inverse = (x + kDigammaShift).inverse();
  return -steps - inverse * (0.5 + inverse * inverse.square().polynomial(kSeries));
}

/// log(1 + 1 / odds), for odds of at least 1. It is much quicker than `log_one_plus`.
SAGALD_INLINE Lanes log_one_plus_inverse(const Lanes& odds) {
  // That is 2 atanh(s). These interpolate 2 atanh(s) / s at Chebyshev's points in s² <= 1/9.
  constexpr std::array<double, 9> kAtanh{2.000000000000003,  0.6666666666618257,  0.4000000011581452,
                                         0.2857141793475505, 0.22222709754719172, 0.18169333991893807,
                                         0.1557070720148144, 0.11744977819559474, 0.18758019601047687};
  const Lanes s = (2.0 * odds + 1.0).inverse();
  return s * s.square().polynomial(kAtanh);
}

inline Lanes exp_less_one(const Lanes& x) {
  constexpr double kSeriesReach = 0.25;
  constexpr std::array<double, 11> kSeries{
      1,          1.0 / 2,     1.0 / 6,      1.0 / 24,      1.0 / 120,     1.0 / 720,
      1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800};
  return x.abs().if_less(kSeriesReach, x * x.polynomial(kSeries), unbounded_exp(x) - 1.0);
}

inline constexpr double kModerateExponent = 300;

/// Cut off where products could overflow, or become slow denormal numbers. For a logistic curve and the like,
/// which is flat by then.
inline Lanes moderate_exp(const Lanes& x) {
  return x.min(kModerateExponent).max(-kModerateExponent).bounded_exp();
}

/// exp(x) - 1 to about 11 digits, for a positive x whose `exponential` is at hand.
inline Lanes exp_less_one(const Lanes& x, const Lanes& exponential) {
  constexpr double kSeriesReach = 1e-3;
  return x.if_less(kSeriesReach, x + x * x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24))), exponential - 1.0);
}

/// E[X - t | X > t] for a standard normal X and t >= 0, which is the inverse of Mills's ratio, less t.
inline Lanes normal_mean_excess(const Lanes& t) {
  constexpr double kScale = 4;
  // These interpolate its product with t + 4 at Chebyshev's points in (t - 4) / (t + 4).
  constexpr std::array<double, 25> kProduct{
      1.8048571559157687,    -1.182204501519215,     0.40195670380626214,     0.0675179279160869,
      -0.13822449148220226,  0.03370366786058433,    0.031656527586114584,    -0.02080045730477265,
      -0.004488591282641745, 0.00796143552354336,    -0.00037357476605694184, -0.0024859158057088573,
      0.0005948003935964041, 0.0006659087064201729,  -0.0002891118033120356,  -0.00015127003069035172,
      0.0001044961930386602, 2.7069144295131417e-05, -3.113262258074623e-05,  -3.0380916880215736e-06,
      7.548047039604026e-06, 1.3151010168238921e-08, -1.3346260897241602e-06, 3.8844405899055455e-08,
      1.2624679538947234e-07};
  const Lanes inverse = (t + kScale).inverse();
  return inverse * (1.0 - 2 * kScale * inverse).polynomial(kProduct);
}

}  // namespace sagald::detail
