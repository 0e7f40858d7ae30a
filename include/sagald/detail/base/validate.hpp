#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <sagald/detail/base/detect.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/errors.hpp>
#include <string>
#include <string_view>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "sagald relies on NaN and infinity checks: build without -ffast-math, or add -fno-finite-math-only"
#endif

namespace sagald::detail {

/// The value in few digits, but never so few that it reads as another number.
SAGALD_COLD inline std::string to_text(double value) {
  std::array<char, 32> text{};
  for (const int digits : {6, 15, 17}) {
    static_cast<void>(std::snprintf(text.data(), text.size(), "%.*g", digits, value));
    if (std::strtod(text.data(), nullptr) == value) break;
  }
  return std::isnan(value) ? "nan" : text.data();
}

SAGALD_COLD inline std::string element_name(std::string_view name, Eigen::Index index) {
  return std::string(name) + "[" + std::to_string(index) + "]";
}

[[noreturn]] SAGALD_COLD inline void refuse(std::string_view name, double value, std::string_view rule) {
  throw InvalidArgument(std::string(name) + " is " + to_text(value) + ", but must " + std::string(rule));
}

/// State `holds` positively, so that NaN fails it. `rule` continues "but must ...".
inline void require(bool holds, std::string_view name, double value, std::string_view rule) {
  if (!holds) refuse(name, value, rule);
}

inline void require_moderate(std::string_view name, double value) {
  require(std::isfinite(value), name, value, "be finite");
  require(std::isfinite(value * value), name, value, "have a square that does not overflow");
}

inline void require_positive(std::string_view name, double value) {
  require(value > 0 && std::isfinite(value), name, value, "be positive and finite");
}

[[noreturn]] SAGALD_COLD inline void refuse_length(std::string_view name, Eigen::Index length,
                                                   Eigen::Index expected) {
  throw InvalidArgument(std::string(name) + " has length " + std::to_string(length) +
                        ", but must have length " + std::to_string(expected));
}

inline void require_length(std::string_view name, Eigen::Index length, Eigen::Index expected) {
  if (length != expected) refuse_length(name, length, expected);
}

[[noreturn]] SAGALD_COLD inline void refuse_values(std::string_view name, const double* values,
                                                   Eigen::Index count) {
  double norm = 0;
  for (Eigen::Index j = 0; j < count; ++j) {
    require_moderate(element_name(name, j), values[j]);
    norm = std::hypot(norm, values[j]);
  }
  refuse("the norm of " + std::string(name), norm, "have a square that does not overflow");
}

inline void require_values(std::string_view name, const double* values, Eigen::Index count) {
  if (!std::isfinite(dot(values, values, count))) refuse_values(name, values, count);
}

/// `vector` must lie in one piece.
template <class Vector>
void require_vector(std::string_view name, const Vector& vector, Eigen::Index length) {
  require_length(name, vector.size(), length);
  require_values(name, vector.data(), length);
}

inline void require_forgetting_factor(double factor) {
  require(factor >= 0 && factor <= 1, "factor", factor, "lie between 0 and 1");
}

/// A parameter that takes any vector. Eigen's own reference aborts on a matrix, or reads its first column.
class VectorArgument : public Eigen::Ref<const Eigen::VectorXd> {
 public:
  template <class Dense, std::enable_if_t<std::is_convertible_v<const Dense&, Ref>, int> = 0>
  VectorArgument(const Dense& vector) : Ref(checked(vector)) {}

 private:
  template <class Dense>
  static const Dense& checked(const Dense& vector) {
    if constexpr (kDetected<ShapeOf, Dense>) {
      if (!Dense::IsVectorAtCompileTime && vector.cols() != 1) {
        throw InvalidArgument("a matrix of " + std::to_string(vector.rows()) + " by " +
                              std::to_string(vector.cols()) +
                              " was given for a vector; pass one column or row of it, or use add_rows");
      }
    }
    return vector;
  }

  template <class Dense>
  using ShapeOf = decltype(Dense::IsVectorAtCompileTime);
};

}  // namespace sagald::detail
