#pragma once

#include <array>
#include <cmath>
#include <sagald/detail/base/dual.hpp>
#include <sagald/detail/base/special.hpp>
#include <type_traits>

// The functions of `sagald::loss_math`, on dual numbers.
namespace sagald::detail::dual {

inline constexpr double kLogRootTwoPi = 0.9189385332046728;

inline Dual exp(const Dual& x) {
  const Lanes value = unbounded_exp(x.value);
  return x.through(value, value, value);
}

inline Dual expm1(const Dual& x) {
  const Lanes slope = unbounded_exp(x.value);
  return x.through(exp_less_one(x.value), slope, slope);
}

/// The log of `x`, given its value. An infinite log is NaN: `x` has most likely left the range of doubles, as
/// in log(1 + exp(z)), where the loss may yet be small. Infinity would be a wall, and cut the posterior off.
inline Dual log_with(const Dual& x, const Lanes& value) {
  if (x.form == Dual::Form::constant) return Dual::constant(value);
  const Dual ratio = scaled(x, x.value.inverse());  // Its square overflows no sooner than it must.
  return {value + 0.0 * value, ratio.slope, ratio.curvature - ratio.slope.square()};
}

inline Dual log(const Dual& x) { return log_with(x, unbounded_log(x.value)); }
inline Dual log1p(const Dual& x) { return log_with(1 + x, log_one_plus(x.value)); }

inline Dual sqrt(const Dual& x) {
  const Lanes root = x.value.sqrt();
  if (x.form == Dual::Form::constant) return Dual::constant(root);
  const Lanes inverse = root.inverse();
  const Dual half = scaled(x, 0.5 * inverse);
  return {root, half.slope, half.curvature - half.slope * (half.slope * inverse)};
}

/// At 0 the slope decides, so that every kink takes its right-hand piece. Kinks that cancel, as in
/// max(z, 0) + log1p(exp(-abs(z))), then give the right derivatives there too.
inline Condition is_negative(const Dual& x) {
  constexpr double kNudge = 1e-200;
  return {x.value.abs().if_less(kNudge, x.slope, x.value).if_less(0.0, 1.0, 0.0)};
}

inline Dual abs(const Dual& x) {
  return x.form == Dual::Form::constant ? Dual::constant(x.value.abs()) : choice(is_negative(x), -x, x);
}
inline Dual fabs(const Dual& x) { return abs(x); }

/// These two keep a NaN of either side. Being no templates, they outrank the standard ones.
inline Dual max(const Dual& a, const Dual& b) {
  Dual out = choice(is_negative(a - b), b, a);
  out.value = b.value.if_less(HUGE_VAL, out.value, b.value);
  return out;
}
inline Dual min(const Dual& a, const Dual& b) { return -max(-a, -b); }

template <class A, class B>
Mixed<A, B> max(const A& a, const B& b) {
  return max(lift(a), lift(b));
}

template <class A, class B>
Mixed<A, B> min(const A& a, const B& b) {
  return min(lift(a), lift(b));
}

inline Dual whole_power(Dual base, unsigned exponent) {
  Dual out = 1;
  for (; exponent > 0; exponent /= 2, base *= base) {
    if (exponent % 2 == 1) out *= base;
  }
  return out;
}

/// The base may be negative only if the exponent is a plain whole number.
template <class A, class B>
Mixed<A, B> pow(const A& base, const B& exponent) {
  if constexpr (std::is_arithmetic_v<B>) {
    constexpr double kMostWhole = 1e9;
    const double size = std::abs(static_cast<double>(exponent));
    if (size == 2) return exponent > 0 ? base * base : 1 / (base * base);  // Spares the usual case a loop.
    if (size == std::floor(size) && size < kMostWhole) {
      const Dual power = whole_power(base, static_cast<unsigned>(size));
      return exponent < 0 ? 1 / power : power;
    }
  }
  // The log of 0 has no derivatives, so those are taken just beside it.
  constexpr double kBeside = 1e-150;
  Dual near_base = lift(base);
  const Condition zero = near_base == 0;
  near_base.value = zero.choose(kBeside, near_base.value);
  Dual out = exp(exponent * log(near_base));
  const Lanes power = lift(exponent).value;
  out.value = zero.choose(power.if_less(0.0, HUGE_VAL, 1.0 - unit_step(power)), out.value);
  return out;
}

/// The tail of Stirling's series for lgamma(x), from the inverse of an x of 6 or more.
inline Dual stirling_remainder(const Dual& inverse) {
  constexpr std::array<double, 7> kStirling{1.0 / 156,  -691.0 / 360360, 1.0 / 1188, -1.0 / 1680,
                                            1.0 / 1260, -1.0 / 360,      1.0 / 12};
  Dual series = 0;
  SAGALD_UNROLL for (const double coefficient : kStirling) series =
      series * (inverse * inverse) + coefficient;
  return series * inverse;
}

/// For positive numbers: Stirling's series, after the recurrence has taken small ones up by 8.
inline Dual lgamma(const Dual& x) {
  constexpr int kSteps = 8;
  Dual rising = x;
  SAGALD_UNROLL for (int i = 1; i < kSteps; ++i) rising *= x + i;
  const Dual shifted = choice(x < kSteps, x + kSteps, x);
  const Dual divisor = choice(x < kSteps, choice(x < 0, -1, rising), 1);
  return (shifted - 0.5) * log(shifted) - shifted + kLogRootTwoPi + stirling_remainder(1 / shifted) -
         log(divisor);
}

/// lgamma(x + n) - lgamma(x), for x up to 1e50 and n >= 0. Unlike that difference, it keeps its digits when x
/// is far larger than n.
inline Dual log_rising_factorial(const Dual& x, const Dual& n) {
  constexpr double kSteps = 6;
  const auto steps = [](const Dual& from) {  // Their product pairs up.
    const Dual pair = from * (from + 5);
    return pair * (pair + 4) * (pair + 6);
  };
  const Dual inverse = 1 / (x + kSteps);
  return (x + (kSteps - 0.5)) * log1p(n * inverse) + n * (log(x + n + kSteps) - 1) +
         stirling_remainder(1 / (x + n + kSteps)) - stirling_remainder(inverse) +
         log(steps(x) / steps(x + n));
}

/// log(1 + exp(x)), which is right for any x.
inline Dual log_one_plus_exp(const Dual& x) {
  const Lanes odds = unbounded_exp(x.value.abs());
  const Lanes smaller = (1.0 + odds).inverse();
  return x.through(x.value.max(0.0) + log_one_plus_inverse(odds),
                   x.value.if_less(0.0, smaller, 1.0 - smaller), smaller - smaller.square());
}

/// log Φ(x), which is right far into both tails.
inline Dual log_normal_mass_below(const Dual& x) {
  const Lanes size = x.value.abs();
  const Lanes excess = normal_mean_excess(size);
  const Lanes hazard = size + excess;
  const Lanes log_density = -0.5 * size.square() - kLogRootTwoPi;
  const Lanes density = unbounded_exp(log_density);
  const Condition left = x < 0;
  const Lanes logs = log_one_plus(left.choose(hazard - 1.0, -density / hazard));
  const Lanes slope = left.choose(hazard, density * hazard / (hazard - density));
  return x.through(left.choose(log_density - logs, logs), slope, -slope * left.choose(excess, slope + size));
}

}  // namespace sagald::detail::dual
