#pragma once

#include <Eigen/Core>

namespace sagald {

struct RowOptions {
  double weight = 1;  ///< 2 counts the row twice; 0 drops it.
  double offset = 0;  ///< Added to the row's predictor.
};

/// The label of a logistic row that stands for several trials.
struct Binomial {
  double successes = 0;
  double trials = 0;
};

/// A view of a dense row that a model holds, whose term is `weight * loss(x.dot(theta) + offset, y)`.
struct StoredRow {
  Eigen::Map<const Eigen::VectorXd> x;  ///< It may end early: coefficients that were added later count 0.
  double y;
  double weight;
  double offset;
};

}  // namespace sagald
