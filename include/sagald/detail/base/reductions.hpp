#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/vectors.hpp>

// Under AVX-512, Eigen's own reductions use intrinsics for which g++ 12 gives a user false warnings by the
// dozen. These take a matrix or a vector whose entries lie side by side.
namespace sagald::detail {

/// Each update rounds a running sum by 2⁻⁵³ of its size. Adding it up anew when those sizes total this many
/// times the present one holds its relative error near 2⁻²⁷, even after a huge term has passed through.
inline constexpr double kMostTraffic = 0x1p26;

template <class Plain>
double sum_of(const Plain& values) {
  Lanes lanes = Lanes::Zero();
  Eigen::Index i = 0;
  for (; i + kLanes <= values.size(); i += kLanes) lanes += lanes_at(values.data() + i);
  double sum = lanes.sum();
  for (; i < values.size(); ++i) sum += values.data()[i];
  return sum;
}

template <class Plain>
double sum_of_sizes(const Plain& values) {
  Lanes lanes = Lanes::Zero();
  Eigen::Index i = 0;
  for (; i + kLanes <= values.size(); i += kLanes) lanes += lanes_at(values.data() + i).abs();
  double sum = lanes.sum();
  for (; i < values.size(); ++i) sum += std::abs(values.data()[i]);
  return sum;
}

template <class Plain>
double mean_of(const Plain& values) {
  return sum_of(values) / static_cast<double>(values.size());
}

/// Euclid's, or for a matrix Frobenius's.
template <class Plain>
double norm_of(const Plain& values) {
  return std::sqrt(dot(values.data(), values.data(), values.size()));
}

/// aᵀb. The result has the type of `b`.
template <class Left, class Right>
Right transposed_product(const Left& a, const Right& b) {
  Right product(a.cols(), b.cols());
  for (Eigen::Index j = 0; j < b.cols(); ++j) {
    for (Eigen::Index i = 0; i < a.cols(); ++i)
      product(i, j) = dot(a.col(i).data(), b.col(j).data(), a.rows());
  }
  return product;
}

}  // namespace sagald::detail
