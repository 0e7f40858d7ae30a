#pragma once

#include <string>
#include <vector>

#include "streams.hpp"

namespace sagald::testing {

struct HardCase {
  std::string name;
  Stream stream;
};

inline constexpr double kHardPriorSd = 2.5;

/// A small logistic stream of each kind that breaks a fixed step size or a Gaussian approximation.
inline std::vector<HardCase> hard_cases() {
  const LogisticLoss loss;
  const Stream ordinary = normal_stream(loss, 5, 500, 2, 1);
  Stream one_class = ordinary.head(80);
  one_class.y.setZero();
  Stream repeated = ordinary.head(200);
  repeated.x.row(1).setConstant(7);
  repeated.x.row(2) = repeated.x.row(3);
  Stream timestamps = ordinary.head(200);
  timestamps.x.row(1) = Eigen::VectorXd::LinSpaced(200, 1.7e6, 1.71e6);
  return {{"unscaled", unscaled(ordinary, 1e4)},
          {"sorted by label", sorted_by(ordinary, ordinary.y)},
          {"sorted by a column", sorted_by(ordinary, ordinary.x.row(1))},
          {"shifting", shifting_stream(5, 500, 2)},
          {"constant and repeated columns", repeated},
          {"timestamps", timestamps},
          {"one class", one_class},
          {"more coefficients than rows", normal_stream(loss, 20, 10, 3, 3)},
          {"rare levels", rare_levels_stream(16, 250, 4)},
          {"nearly separable", normal_stream(loss, 20, 70, 10, 5)},
          {"walls", unscaled(normal_stream(loss, 4, 40, 100, 6), 100)},
          {"outliers", with_outliers(ordinary.head(300), 60, 300)}};
}

}  // namespace sagald::testing
