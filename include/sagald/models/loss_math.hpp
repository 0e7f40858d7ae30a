#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <algorithm>
#include <cmath>
#include <sagald/detail/base/dual_functions.hpp>
#include <type_traits>

/// What a templated `value` may call, on its T or on plain numbers. Users often have functions of these
/// names, so they are kept out of `sagald` itself.
namespace sagald::loss_math {

using detail::dual::abs, detail::dual::exp, detail::dual::expm1, detail::dual::lgamma, detail::dual::log,
    detail::dual::log1p, detail::dual::max, detail::dual::min, detail::dual::pow, detail::dual::sqrt;
using std::abs, std::exp, std::expm1, std::lgamma, std::log, std::log1p, std::max, std::min, std::pow,
    std::sqrt;

/// log(1 + exp(x)).
inline detail::dual::Dual softplus(const detail::dual::Dual& x) { return log_one_plus_exp(x); }
inline double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

/// lgamma(x + n) - lgamma(x), which would cancel for a large x.
inline detail::dual::Dual log_rising(const detail::dual::Dual& x, const detail::dual::Dual& n) {
  return log_rising_factorial(x, n);
}
inline double log_rising(double x, double n) { return detail::dual::log_rising_factorial(x, n).value[0]; }

/// The log of the standard normal distribution function.
inline detail::dual::Dual normal_log_cdf(const detail::dual::Dual& x) { return log_normal_mass_below(x); }
inline double normal_log_cdf(double x) { return detail::dual::log_normal_mass_below(x).value[0]; }

/// In place of `?:`. Both sides are evaluated, and the one that is not chosen may be NaN.
template <class A, class B>
detail::dual::Dual where(const detail::dual::Condition& condition, const A& then, const B& otherwise) {
  return choice(condition, detail::dual::lift(then), detail::dual::lift(otherwise));
}

template <class A, class B>
std::conditional_t<std::is_arithmetic_v<A> && std::is_arithmetic_v<B>, double, detail::dual::Dual> where(
    bool condition, const A& then, const B& otherwise) {
  if (condition) return then;
  return otherwise;
}

}  // namespace sagald::loss_math

#include <sagald/detail/base/restore_macros.hpp>
