#pragma once

#include <Eigen/Core>
#include <sagald/detail/energy/newton/taylor_sums.hpp>
#include <sagald/detail/energy/score_tree.hpp>

namespace sagald::detail::shards {

/// Each row's quadratic is its Taylor expansion in `frame`, so none needs storing. Its residual is scored
/// over the *region*: the Gaussian about `centre` with the frame's root.
struct Anchor {
  Frame frame;
  Eigen::VectorXd centre;
};

/// What one pass over all shards adds up.
class ScoredSums : public TaylorSums {
 public:
  explicit ScoredSums(Eigen::Index dimension = 0) : TaylorSums(dimension, ScoreTree::kHeavy + 1) {}

  /// How many ranks could not do their part.
  double& failures() { return extra()[0]; }

  /// How many rows have a score of this level, which is at least 1.
  double& count(int level) { return extra()[level]; }
  [[nodiscard]] double count(int level) const { return extra()[level]; }
};

}  // namespace sagald::detail::shards
