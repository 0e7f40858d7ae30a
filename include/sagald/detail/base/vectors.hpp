#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstring>
#include <sagald/detail/base/lanes.hpp>

// The few operations that the samplers need on long vectors. Each distinct Eigen expression in a header costs
// every user a tenth of a second to compile, whether it is called or not.

namespace sagald::detail {

inline double dot(const double* a, const double* b, Eigen::Index count) {
  if (count < kLanes) {
    double sum = 0;
    for (Eigen::Index i = 0; i < count; ++i) sum += a[i] * b[i];
    return sum;
  }
  // The last eight may overlap those before them.
  const Eigen::Index last = count - kLanes;
  const auto seen = static_cast<double>(padded(count) - count);
  Lanes lanes = Lanes(0, 1, 2, 3, 4, 5, 6, 7).if_less(seen, 0.0, lanes_at(a + last) * lanes_at(b + last));
  for (Eigen::Index i = 0; i < last; i += kLanes) lanes += lanes_at(a + i) * lanes_at(b + i);
  return lanes.sum();
}

/// For a `count` that is padded.
SAGALD_INLINE double padded_dot(const double* a, const double* b, Eigen::Index count) {
  Lanes lanes = Lanes::Zero();
  for (Eigen::Index i = 0; i < count; i += kLanes) lanes += lanes_at(a + i) * lanes_at(b + i);
  return lanes.sum();
}

/// Here and below, the shorter vector sets the length, so a padded one may meet one that is not.
inline double dot(const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
  return dot(a.data(), b.data(), std::min(a.size(), b.size()));
}

inline double squared_norm(const Eigen::VectorXd& vector) { return dot(vector, vector); }

/// to = keep * to + scale * from.
inline void combine(double* to, double keep, double scale, const double* from, Eigen::Index count) {
  Eigen::Index i = 0;
  for (; i + kLanes <= count; i += kLanes)
    lanes_at(to + i) = keep * lanes_at(to + i) + scale * lanes_at(from + i);
  for (; i < count; ++i) to[i] = keep * to[i] + scale * from[i];
}

inline void combine(Eigen::VectorXd& to, double keep, double scale, const Eigen::VectorXd& from) {
  combine(to.data(), keep, scale, from.data(), std::min(to.size(), from.size()));
}

inline void add_scaled(Eigen::VectorXd& to, double scale, const Eigen::VectorXd& from) {
  combine(to, 1, scale, from);
}

inline void multiply(double* values, Eigen::Index count, double factor) {
  for (Eigen::Index i = 0; i < count; ++i) values[i] *= factor;
}

inline void multiply(Eigen::VectorXd& vector, double factor) {
  multiply(vector.data(), vector.size(), factor);
}

/// For a few dozen numbers, a call to the C library's copy costs more than the copying.
inline void copy(const double* from, Eigen::Index count, double* to) {
  if (count < kLanes) return void(std::copy_n(from, count, to));
  for (Eigen::Index i = 0; i < count; i += kLanes) {
    const Eigen::Index at = std::min(i, count - kLanes);
    lanes_at(to + at) = lanes_at(from + at);
  }
}

/// As `copy`, with zeros up to a whole vector. No two stores overlap, since a load that spans two must wait.
inline void copy_padded(const double* from, Eigen::Index count, double* to) {
  Eigen::Index i = 0;
  for (; i + kLanes <= count; i += kLanes) lanes_at(to + i) = lanes_at(from + i);
  const auto at = [&](Eigen::Index j) { return i + j < count ? from[i + j] : 0; };
  if (i < count) lanes_at(to + i) = Lanes(at(0), at(1), at(2), at(3), at(4), at(5), at(6), 0);
}

SAGALD_SHARED inline void set_zero(Eigen::VectorXd& vector, Eigen::Index size) {
  vector.resize(size);
  double* to = vector.data();
  if (size < kLanes) return void(std::fill_n(to, size, 0.0));
  for (Eigen::Index i = 0; i < size; i += kLanes) lanes_at(to + std::min(i, size - kLanes)) = Lanes::Zero();
}

/// Changes the length, keeping what fits and adding zeros.
SAGALD_SHARED inline void resize_keeping(Eigen::VectorXd& vector, Eigen::Index size) {
  if (vector.size() == size) return;
  Eigen::VectorXd resized;
  set_zero(resized, size);
  std::copy_n(vector.data(), std::min(size, vector.size()), resized.data());
  vector = std::move(resized);
}

/// Overwrites the common head of the two.
inline void copy_head(Eigen::VectorXd& to, const Eigen::VectorXd& from) {
  copy(from.data(), std::min(to.size(), from.size()), to.data());
}

inline bool same(const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
  return std::memcmp(a.data(), b.data(),
                     static_cast<std::size_t>(std::min(a.size(), b.size())) * sizeof(double)) == 0;
}

inline bool all_finite(const double* values, Eigen::Index count) {
  if (count < kLanes) return std::all_of(values, values + count, [](double value) { return 0 * value == 0; });
  Lanes zeros = Lanes::Zero();
  for (Eigen::Index i = 0; i < count; i += kLanes)
    zeros += 0.0 * lanes_at(values + std::min(i, count - kLanes));
  return zeros.sum() == 0;
}

inline bool all_finite(const Eigen::VectorXd& vector) { return all_finite(vector.data(), vector.size()); }

inline double largest_size(const Eigen::VectorXd& vector) {
  double largest = 0;
  for (Eigen::Index i = 0; i < vector.size(); ++i) largest = std::max(largest, std::abs(vector.data()[i]));
  return largest;
}

}  // namespace sagald::detail
