#pragma once

#include <array>
#include <cstddef>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/models/losses.hpp>

// Losses over a vector of rows. A user's loss is called lane by lane.
namespace sagald::detail {

struct Derivatives {
  Lanes slope;
  Lanes curvature;
};

template <class Loss>
Lanes loss_values(const Loss& loss, const Lanes& z, const Lanes& y) {
  return z.binaryExpr(y, [&](double at, double label) -> double { return loss.value(at, label); });
}

template <class Loss>
Lanes loss_slopes(const Loss& loss, const Lanes& z, const Lanes& y) {
  return z.binaryExpr(y, [&](double at, double label) -> double { return loss.slope(at, label); });
}

template <class Loss>
Derivatives loss_derivatives(const Loss& loss, const Lanes& z, const Lanes& y) {
  return {loss_slopes(loss, z, y),
          z.binaryExpr(y, [&](double at, double label) -> double { return loss.curvature(at, label); })};
}

/// The polynomial with these coefficients, lowest first. Its even and odd terms run side by side.
template <std::size_t Count>
Lanes polynomial(const Lanes& x, const std::array<double, Count>& coefficients) {
  static_assert(Count % 2 == 1);
  const Lanes square = x.square();
  Lanes even = coefficients[Count - 1] * square + coefficients[Count - 3];
  Lanes odd = Lanes::Constant(coefficients[Count - 2]);
  for (std::size_t i = Count - 3; i > 0; i -= 2) {
    even = even * square + coefficients[i - 2];
    odd = odd * square + coefficients[i - 1];
  }
  return even + odd * x;
}

/// exp(|z|), as a series at |z| / 32 squared five times, at a third of the cost of Eigen's. Its inverse is
/// within 1e-14 of exp(-|z|), and within a millionth of that value up to |z| = 30.
inline Lanes logistic_odds(const Lanes& z) {
  constexpr std::array<double, 11> kSeries{
      1,         1,          1.0 / 2,     1.0 / 6,      1.0 / 24,     1.0 / 120,
      1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800};
  return polynomial(z.abs().min(kExponentLimit) * 0x1p-5, kSeries)
      .square()
      .square()
      .square()
      .square()
      .square();
}

inline Lanes loss_values(const LogisticLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  // log(1 + 1 / odds) = 2 atanh(s). These interpolate 2 atanh(s) / s at Chebyshev's points in s² <= 1/9.
  constexpr std::array<double, 9> kAtanh{2.000000000000003,  0.6666666666618257,  0.4000000011581452,
                                         0.2857141793475505, 0.22222709754719172, 0.18169333991893807,
                                         0.1557070720148144, 0.11744977819559474, 0.18758019601047687};
  const Lanes s = (2.0 * logistic_odds(z) + 1.0).inverse();
  return s * polynomial(s.square(), kAtanh) + (z.max(0.0) - y * z);
}

inline Derivatives loss_derivatives(const LogisticLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  const Lanes smaller = (1.0 + logistic_odds(z)).inverse();
  const Lanes positive = unit_step(z);
  return {(positive - y) + (1.0 - 2.0 * positive) * smaller, smaller - smaller.square()};
}

inline Lanes loss_slopes(const LogisticLoss& loss, const Lanes& z, const Lanes& y) {
  return loss_derivatives(loss, z, y).slope;
}

inline Lanes poisson_mean(const Lanes& z) { return z.min(kExponentLimit).max(-kExponentLimit).exp(); }

inline Lanes loss_values(const PoissonLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  return poisson_mean(z) * (1.0 + (z - kExponentLimit).max(0.0)) - y * z;
}

inline Derivatives loss_derivatives(const PoissonLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  const Lanes mean = poisson_mean(z);
  return {mean - y, mean};
}

inline Lanes loss_slopes(const PoissonLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  return poisson_mean(z) - y;
}

}  // namespace sagald::detail
