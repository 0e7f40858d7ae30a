#pragma once

#include <Eigen/Core>
#include <cstddef>

// Eigen's expressions are only fast once inlined whole, which a large caller's budget would prevent. Under
// a sanitizer, that inlining makes g++ take many times as long.
#if defined(__GNUC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define SAGALD_KERNEL __attribute__((flatten))
#else
#define SAGALD_KERNEL
#endif

namespace sagald::detail {

/// The unit of vector code: one AVX-512 register, two of AVX2, four of SSE2 or NEON.
inline constexpr Eigen::Index kLanes = 8;
using Lanes = Eigen::Array<double, kLanes, 1>;

inline Eigen::Map<Lanes> lanes_at(double* values) { return Eigen::Map<Lanes>(values); }
inline Eigen::Map<const Lanes> lanes_at(const double* values) { return Eigen::Map<const Lanes>(values); }

/// The least multiple of `kLanes` that holds `count`.
constexpr Eigen::Index padded(Eigen::Index count) { return (count + kLanes - 1) / kLanes * kLanes; }

/// 1 where `z` is positive and 0 where it is not, by arithmetic: Eigen 3.4 does not vectorise `select`.
inline Lanes unit_step(const Lanes& z) { return (z * 1e300).max(0.0).min(1.0); }

/// For vectors whose length is a multiple of `kLanes`, as is the next.
inline double padded_dot(const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
  Lanes sum = Lanes::Zero();
  for (Eigen::Index i = 0; i < a.size(); i += kLanes) sum += lanes_at(a.data() + i) * lanes_at(b.data() + i);
  return sum.sum();
}

/// target += scale * source.
inline void add_scaled(Eigen::VectorXd& target, double scale, const Eigen::VectorXd& source) {
  double* to = target.data();
  const double* from = source.data();
  for (Eigen::Index i = target.size() - kLanes; i >= 0; i -= kLanes)
    lanes_at(to + i) += scale * lanes_at(from + i);
}

inline void prefetch([[maybe_unused]] const double* values, [[maybe_unused]] std::size_t count) {
#if defined(__GNUC__)
  for (std::size_t j = 0; j < count; j += 8) __builtin_prefetch(values + j);
  __builtin_prefetch(values + count - 1);
#endif
}

}  // namespace sagald::detail
