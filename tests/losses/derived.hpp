#pragma once

#include <cmath>
#include <sagald/sagald.hpp>

namespace sagald::testing {

/// Losses that give a value alone. They are one type, since each type compiles its own samplers.
struct DerivedLoss {
  enum Kind { probit, naive_logistic, censored };

  template <class T>
  [[nodiscard]] T value(const T& z, const T& y) const {
    using namespace loss_math;
    if (kind == probit) return -normal_log_cdf((2 * y - 1) * z);
    if (kind == naive_logistic) return log(1 + exp(z)) - y * z;
    return abs(y) * exp(-z) + where(y > 0, z, 0);
  }

  /// The same by the C library alone.
  [[nodiscard]] double exact(double z, double y) const {
    if (kind == probit) return -std::log(0.5 * std::erfc((1 - 2 * y) * z / std::sqrt(2.0)));
    if (kind == naive_logistic) return std::log1p(std::exp(z)) - y * z;
    return std::abs(y) * std::exp(-z) + (y > 0 ? z : 0);
  }

  Kind kind = probit;
};

}  // namespace sagald::testing
