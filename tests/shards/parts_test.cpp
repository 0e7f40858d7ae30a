// The parts that need no second rank, against exact values.
#include <cmath>
#include <vector>

#include "world.hpp"

namespace sagald::testing {

namespace shards = detail::shards;

TEST_CASE("a pass sums each row's Taylor quadratic in whitened coordinates", "[shards]") {
  PoissonRegression model(2, 1.0);
  for (int k = 0; k < 211; ++k)
    model.add(Eigen::Vector2d(1, std::sin(k)), k % 4, RowOptions{1.0 + k % 3, k / 300.0});
  const Eigen::VectorXd point = Eigen::Vector2d(0.3, -0.2);
  const shards::Anchor anchor{{point, Eigen::MatrixXd{{0.02, 0.01}, {0, 0.03}}}, point};
  detail::TaylorSums sums(2);
  std::vector<shards::Rating> ratings;
  shards::RowScan(model, anchor).rate({5, 211, 3}, sums, ratings);

  double energy = 0;
  Eigen::Vector2d gradient(0, 0);
  Eigen::Matrix2d hessian = Eigen::Matrix2d::Zero();
  for (std::size_t k = 5; k < 211; k += 3) {
    const StoredRow row = model.row(k);
    const Eigen::Vector2d along = anchor.frame.root.transpose().lazyProduct(row.x);
    const double z = row.x.dot(point) + row.offset;
    const double rate = row.weight * std::exp(z);
    energy += rate - row.weight * row.y * z;
    gradient += (rate - row.weight * row.y) * along;
    hessian += rate * along * along.transpose();
    // The residual's slope is rate * gap² / 2, whose rms is √3 / 2 * rate * sd².
    CHECK(ratings.at((k - 5) / 3).score ==
          Approx(std::sqrt(0.75) * rate * std::pow(along.norm(), 3)).epsilon(0.05));
    CHECK(ratings.at((k - 5) / 3).leverage == Approx(rate * along.squaredNorm()));
  }
  CHECK(ratings.size() == 69);
  CHECK(sums.energy() == Approx(energy).epsilon(1e-10));
  CHECK((Eigen::Vector2d(sums.gradient(0), sums.gradient(1)) - gradient).norm() < 1e-10);
  CHECK((sums.hessian() - hessian).norm() < 1e-10);
}

TEST_CASE("the rate keeps the sample's variance under its bound, but not far under", "[shards]") {
  using detail::ScoreTree;
  shards::ScoredSums sums(1);
  std::vector<double> scores;
  for (int k = 1; k <= 10000; ++k)
    ++sums.count(ScoreTree::level_of(scores.emplace_back(1.0 / (k * std::sqrt(k)))));
  for (const double allowed : {1e-4, 1e-6, 1e-8}) {
    detail::SamplingRate rate;
    rate.choose(sums, [&](const auto& expected) { return expected.variance <= allowed; });
    double variance = 0;
    for (const double score : scores)
      variance += score * score * (1 / rate.chance(ScoreTree::level_of(score)) - 1);
    CHECK(variance <= allowed);
    CHECK(variance > allowed / 5);
  }
}

TEST_CASE("Newton's method comes down a steep exponential in few passes", "[shards]") {
  PoissonRegression model(1, 1e6);
  model.add(Eigen::VectorXd::Ones(1), 100, RowOptions{1, 250});
  int passes = 0;
  double reached = 0;
  const auto evaluate = [&](const detail::Frame& frame) {
    detail::TaylorSums sums(1);
    detail::TaylorPass<PoissonRegression, 1>(model, frame).run({0, 1}, sums, [](std::size_t /*count*/) {});
    ++passes;
    reached = frame.point[0];
    return sums;
  };
  detail::Newton(model.prior(), 1, false, detail::first_frame(model.prior()), evaluate).run();
  CHECK(std::abs(reached - (std::log(100) - 250)) < 0.05);
  CHECK(passes < 50);
}

TEST_CASE("a Gaussian lies within another by its mean and by its widest direction", "[shards]") {
  const shards::Gaussian outer{Eigen::Vector2d(1, 2), Eigen::MatrixXd{{2, 1}, {0, 3}}};
  // Whitened, this has the mean (3, 4) and the root (1, 1; 0, 1), whose norm is the golden ratio.
  const shards::Gaussian inner{Eigen::Vector2d(11, 14), Eigen::MatrixXd{{2, 3}, {0, 3}}};
  CHECK(shards::lies_within(inner, outer, 5.001, 1.619));
  CHECK(!shards::lies_within(inner, outer, 4.999, 1.619));
  CHECK(!shards::lies_within(inner, outer, 5.001, 1.617));
}

TEST_CASE("rotations keep a root's covariance", "[shards]") {
  const Eigen::MatrixXd given{{1, 2, 3}, {0, -5e9, 6e9}, {7, 8, 0}};
  Eigen::MatrixXd root = given;
  shards::triangulate(root);
  CHECK((root(1, 0) == 0 && root(2, 0) == 0 && root(2, 1) == 0));
  const Eigen::ArrayXXd ratio =
      root.lazyProduct(root.transpose()).array() / given.lazyProduct(given.transpose()).array();
  CHECK((ratio - 1).abs().maxCoeff() < 1e-13);
}

}  // namespace sagald::testing
