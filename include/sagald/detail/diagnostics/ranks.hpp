#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace sagald::detail {

template <class Matrix>
std::vector<double> sorted_values(const Matrix& values) {
  std::vector<typename Matrix::Scalar> sorted(values.data(), values.data() + values.size());
  std::sort(sorted.begin(), sorted.end());
  return sorted;
}

/// Interpolates between neighbours, as R does by default.
inline double sorted_quantile(const std::vector<double>& sorted, double probability) {
  const double rank = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(rank);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  const double share = rank - static_cast<double>(below);
  return sorted[below] == sorted[above] ? sorted[below] : (1 - share) * sorted[below] + share * sorted[above];
}

/// The inverse of the standard normal distribution function, for a probability strictly between 0 and 1.
inline double normal_quantile(double probability) {
  constexpr double kRootHalf = 0.7071067811865476;
  constexpr double kRootTwoPi = 2.5066282746310002;
  // Tukey's lambda distribution gives a start; Newton's method on the concave log tail converges from any.
  const double tail = std::min(probability, 1 - probability);
  double z = 4.91 * (std::pow(tail, 0.14) - std::pow(1 - tail, 0.14));
  for (int step = 0; step < 8; ++step) {
    const double mass = 0.5 * std::erfc(-z * kRootHalf);
    const double change = std::log(mass / tail) * mass * kRootTwoPi * std::exp(0.5 * z * z);
    z -= change;
    if (std::abs(change) < 1e-6) break;
  }
  return probability < 0.5 ? z : -z;
}

/// Replaces each value by the normal score of its rank among all of them. Ties share their mean rank.
template <class Matrix>
Matrix normal_scores(const Matrix& values) {
  std::vector<std::pair<typename Matrix::Scalar, Eigen::Index>> order;
  order.reserve(static_cast<std::size_t>(values.size()));
  for (Eigen::Index i = 0; i < values.size(); ++i) order.emplace_back(values(i), i);
  std::sort(order.begin(), order.end());

  Matrix scores(values.rows(), values.cols());
  for (std::size_t first = 0; first < order.size();) {
    std::size_t end = first + 1;
    while (end < order.size() && order[end].first == order[first].first) ++end;
    const double rank = 0.5 * static_cast<double>(first + 1 + end);
    const double score = normal_quantile((rank - 0.375) / (static_cast<double>(order.size()) + 0.25));
    for (; first < end; ++first) scores(order[first].second) = score;
  }
  return scores;
}

}  // namespace sagald::detail
