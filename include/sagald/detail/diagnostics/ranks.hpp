#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <utility>
#include <vector>

namespace sagald::detail {

/// Values in rising order, each with its place.
template <class Matrix>
using Ranking = std::vector<std::pair<typename Matrix::Scalar, Eigen::Index>>;

struct ByValue {
  template <class Pair>
  bool operator()(const Pair& a, const Pair& b) const {
    return a.first < b.first;
  }
};

template <class Matrix>
Ranking<Matrix> ranking_of(const Matrix& values) {
  Ranking<Matrix> ranking;
  ranking.reserve(static_cast<std::size_t>(values.size()));
  for (Eigen::Index i = 0; i < values.size(); ++i) ranking.emplace_back(values(i), i);
  std::sort(ranking.begin(), ranking.end(), ByValue());
  return ranking;
}

/// The ranking of the values' distances from `centre`. Those on either side are in order already.
template <class Pairs>
Pairs folded(Pairs ranking, double centre) {
  const auto middle = std::partition_point(ranking.begin(), ranking.end(),
                                           [&](const auto& entry) { return entry.first < centre; });
  for (auto& entry : ranking) entry.first = std::abs(entry.first - centre);
  Pairs out(ranking.size());
  std::merge(std::make_reverse_iterator(middle), ranking.rend(), middle, ranking.end(), out.begin(),
             ByValue());
  return out;
}

/// Interpolates between neighbours, as R does by default.
template <class Pairs>
double sorted_quantile(const Pairs& sorted, double probability) {
  const double rank = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(rank);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  const double share = rank - static_cast<double>(below);
  const double low = sorted[below].first;
  const double high = sorted[above].first;
  return low == high ? low : (1 - share) * low + share * high;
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

/// Sets each place of `scores` to the normal score of its rank. Ties share their mean rank. `known` keeps the
/// scores of whole ranks, for other rankings of this length.
template <class Matrix>
void normal_scores(const Ranking<Matrix>& ranking, std::vector<double>& known, Matrix& scores) {
  const auto score_at = [&](double rank) {
    return normal_quantile((rank - 0.375) / (static_cast<double>(ranking.size()) + 0.25));
  };
  while (known.size() < ranking.size()) known.push_back(score_at(static_cast<double>(known.size() + 1)));
  for (std::size_t first = 0; first < ranking.size();) {
    std::size_t end = first + 1;
    while (end < ranking.size() && ranking[end].first == ranking[first].first) ++end;
    const double score =
        end == first + 1 ? known[first] : score_at(0.5 * static_cast<double>(first + 1 + end));
    for (; first < end; ++first) scores(ranking[first].second) = score;
  }
}

}  // namespace sagald::detail
