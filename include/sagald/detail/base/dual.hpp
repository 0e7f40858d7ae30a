#pragma once

#include <cstdint>
#include <limits>
#include <sagald/detail/base/lanes.hpp>
#include <type_traits>

// Second-order forward differentiation (Griewank and Walther, Evaluating Derivatives, 2008), on eight rows at
// once. The namespace is its own, so that these operators and functions are found by their arguments alone.
namespace sagald::detail::dual {

/// A function of the predictor, with its first two derivatives.
struct Dual {
  /// Which derivatives are known to be 0. Inlining makes this a constant, which removes their arithmetic, and
  /// with it any 0 times infinity.
  enum class Form : std::uint8_t { constant, linear, curved };

  Lanes value, slope, curvature;
  Form form;

  Dual() : Dual(0.0) {}
  Dual(double number) : Dual(Lanes(number), 0.0, 0.0, Form::constant) {}
  Dual(const Lanes& zeroth, const Lanes& first, const Lanes& second, Form kind = Form::curved)
      : value(zeroth), slope(first), curvature(second), form(kind) {}

  static Dual constant(const Lanes& value) { return {value, 0.0, 0.0, Form::constant}; }
  static Dual variable(const Lanes& value) { return {value, 1.0, 0.0, Form::linear}; }

  /// The chain rule, for an outer function with this value and these derivatives.
  [[nodiscard]] Dual through(const Lanes& zeroth, const Lanes& first, const Lanes& second) const {
    if (form == Form::constant) return constant(zeroth);
    const Lanes bend = second * slope * slope;
    if (form == Form::linear) return {zeroth, first * slope, bend};
    // An outer function that has gone flat outweighs an inner one that has overflowed, as in exp(-exp(z)).
    const Lanes size = first.abs() + second.abs();
    constexpr double kFlat = std::numeric_limits<double>::min();
    return {zeroth, size.if_less(kFlat, 0.0, first * slope),
            size.if_less(kFlat, 0.0, bend + first * curvature)};
  }

  /// Any function of a double lands here, and so gets one error.
  template <class Number, std::enable_if_t<std::is_same_v<Number, double>, int> = 0>
  operator Number() const {
    static_assert(
        !std::is_same_v<Number, double>,
        "sagald: a templated `value` cannot turn a T into a double. Take both z and y as T, and call "
        "only the functions of `sagald::loss_math`, with no `std::`");
    return 0;
  }
};

/// A comparison, for each of the rows.
struct Condition {
  Lanes truth;  ///< 0 or 1.

  [[nodiscard]] Lanes choose(const Lanes& then, const Lanes& otherwise) const {
    return truth.if_less(1.0, otherwise, then);
  }

  template <class Bool, std::enable_if_t<std::is_same_v<Bool, bool>, int> = 0>
  operator Bool() const {
    static_assert(!std::is_same_v<Bool, bool>,
                  "sagald: a templated `value` takes eight rows at once, so it must branch with "
                  "`sagald::loss_math::where(condition, then, otherwise)`");
    return false;
  }
};

inline Condition operator!(const Condition& a) { return {1.0 - a.truth}; }
inline Condition operator&&(const Condition& a, const Condition& b) { return {a.truth * b.truth}; }
inline Condition operator||(const Condition& a, const Condition& b) { return {a.truth.max(b.truth)}; }

template <class T>
inline constexpr bool kIsOperand =
    std::is_arithmetic_v<T> || std::is_same_v<T, Dual> || std::is_same_v<T, Condition>;

/// Matching each kind of number exactly keeps the built-in operators from competing.
template <class A, class B, class Result = Dual>
using Mixed =
    std::enable_if_t<kIsOperand<A> && kIsOperand<B> && !(std::is_arithmetic_v<A> && std::is_arithmetic_v<B>),
                     Result>;

template <class T>
Dual lift(const T& operand) {
  if constexpr (std::is_arithmetic_v<T>) {
    return static_cast<double>(operand);
  } else if constexpr (std::is_same_v<T, Condition>) {
    return Dual::constant(operand.truth);
  } else {
    return operand;
  }
}

inline Dual::Form wider(Dual::Form a, Dual::Form b) { return a < b ? b : a; }

inline Dual operator+(const Dual& a) { return a; }
inline Dual operator-(const Dual& a) { return {-a.value, -a.slope, -a.curvature, a.form}; }

inline Dual sum(const Dual& a, const Dual& b) {
  const auto add = [&](Dual::Form least, const Lanes& left, const Lanes& right) {
    return a.form < least ? right : (b.form < least ? left : left + right);
  };
  return {a.value + b.value, add(Dual::Form::linear, a.slope, b.slope),
          add(Dual::Form::curved, a.curvature, b.curvature), wider(a.form, b.form)};
}

inline Dual scaled(const Dual& a, const Lanes& factor) {
  return {a.value * factor, a.form == Dual::Form::constant ? a.slope : a.slope * factor,
          a.form == Dual::Form::curved ? a.curvature * factor : a.curvature, a.form};
}

inline Dual product(const Dual& a, const Dual& b) {
  if (a.form == Dual::Form::constant) return scaled(b, a.value);
  if (b.form == Dual::Form::constant) return scaled(a, b.value);
  const Dual terms = sum(scaled(a, b.value), scaled(b, a.value));
  return {a.value * b.value, terms.slope, terms.curvature + 2.0 * a.slope * b.slope};
}

/// No square of the divisor is formed, since that would overflow long before the quotient.
inline Dual quotient(const Dual& a, const Dual& b) {
  const Lanes inverse = b.value.inverse();
  if (b.form == Dual::Form::constant) return scaled(a, inverse);
  const Lanes value = a.value * inverse;
  const Dual rest = scaled(sum(a, scaled(b, -value)), inverse);
  return {value, rest.slope, rest.curvature - 2.0 * rest.slope * (b.slope * inverse)};
}

inline Dual choice(const Condition& condition, const Dual& a, const Dual& b) {
  return {condition.choose(a.value, b.value), condition.choose(a.slope, b.slope),
          condition.choose(a.curvature, b.curvature), wider(a.form, b.form)};
}

// clang-format off
template <class A, class B> Mixed<A, B> operator+(const A& a, const B& b) { return sum(lift(a), lift(b)); }
template <class A, class B> Mixed<A, B> operator-(const A& a, const B& b) { return sum(lift(a), -lift(b)); }
template <class A, class B> Mixed<A, B> operator*(const A& a, const B& b) { return product(lift(a), lift(b)); }
template <class A, class B> Mixed<A, B> operator/(const A& a, const B& b) { return quotient(lift(a), lift(b)); }

template <class B> Mixed<Dual, B, Dual&> operator+=(Dual& a, const B& b) { return a = a + b; }
template <class B> Mixed<Dual, B, Dual&> operator-=(Dual& a, const B& b) { return a = a - b; }
template <class B> Mixed<Dual, B, Dual&> operator*=(Dual& a, const B& b) { return a = a * b; }
template <class B> Mixed<Dual, B, Dual&> operator/=(Dual& a, const B& b) { return a = a / b; }

template <class A, class B> Mixed<A, B, Condition> operator<(const A& a, const B& b) {
  return {lift(a).value.if_less(lift(b).value, 1.0, 0.0)};
}
template <class A, class B> Mixed<A, B, Condition> operator>(const A& a, const B& b) { return b < a; }
template <class A, class B> Mixed<A, B, Condition> operator<=(const A& a, const B& b) { return !(b < a); }
template <class A, class B> Mixed<A, B, Condition> operator>=(const A& a, const B& b) { return !(a < b); }
template <class A, class B> Mixed<A, B, Condition> operator!=(const A& a, const B& b) { return a < b || b < a; }
template <class A, class B> Mixed<A, B, Condition> operator==(const A& a, const B& b) { return !(a != b); }
// clang-format on

}  // namespace sagald::detail::dual
