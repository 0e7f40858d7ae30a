#pragma once

#include <sagald/detail/lanes.hpp>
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

inline Lanes logistic_tail(const Lanes& z) { return (-z.abs().min(kExponentLimit)).exp(); }

inline Lanes loss_values(const LogisticLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  return (1.0 + logistic_tail(z)).log() + (z.max(0.0) - y * z);
}

inline Derivatives loss_derivatives(const LogisticLoss& /*loss*/, const Lanes& z, const Lanes& y) {
  const Lanes tail = logistic_tail(z);
  const Lanes larger = (1.0 + tail).inverse();
  const Lanes positive = unit_step(z);
  return {(positive - y) + (1.0 - 2.0 * positive) * tail * larger, tail * larger.square()};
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
