#include <array>
#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/singles.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/energy/score_tree.hpp>

#include "support/catch.hpp"
#include "support/streams.hpp"

namespace sagald::testing {

TEST_CASE("products with tiles are those with the matrix, at every size") {
  Random random(1);
  for (Eigen::Index rows = 1; rows < 80; rows += 3) {
    const Eigen::Index columns = 1 + rows % 11;
    const Eigen::MatrixXd matrix = normal_matrix(rows, columns, random);
    detail::Tiles tiles;
    tiles.reset(0, columns);
    for (Eigen::Index i = 0; i < rows; ++i)
      tiles.set_row(tiles.append(), matrix.row(i).eval().data(), columns);

    const Eigen::VectorXd right = normal_matrix(columns, 1, random);
    Eigen::VectorXd left = Eigen::VectorXd::Zero(detail::padded(rows));
    tiles.times(right.data(), left.data());
    CHECK(left.head(rows).isApprox(matrix.lazyProduct(right)));

    Eigen::VectorXd back(columns);
    tiles.add_outer(0.5, left.data(), right.data());
    tiles.transposed_times(left.data(), back.data());
    CHECK(back.isApprox(matrix.transpose().lazyProduct(left.head(rows)) + 0.5 * left.squaredNorm() * right));
    Eigen::VectorXd roomy = Eigen::VectorXd::Zero(detail::padded(columns));
    tiles.transposed_times(left.data(), roomy.data(), true);
    CHECK(roomy.head(columns).isApprox(back));
    CHECK(roomy.tail(roomy.size() - columns).isZero(0));
  }
}

TEST_CASE("a product and its rank-one update may go by panels") {
  Random random(1);
  const Eigen::Index size = GENERATE(5, 45, 75);
  const Eigen::VectorXd x = normal_matrix(size, 1, random);
  detail::Tiles tiles;
  tiles.reset(size, size);
  for (Eigen::Index j = 0; j < size; ++j) tiles(j, j) = 2;
  Eigen::VectorXd out(detail::padded(size));
  tiles.times_then_add_outer(0.5, x.data(), out.data());
  CHECK(out.head(size).isApprox(2 * x));
  tiles.times(x.data(), out.data());
  CHECK(out.head(size).isApprox((2 + x.squaredNorm()) * x));
}

TEST_CASE("the dense factor and solver are right") {
  Random random(2);
  const Eigen::MatrixXd root = normal_matrix(6, 9, random);
  const Eigen::MatrixXd matrix = root.lazyProduct(root.transpose());
  Eigen::MatrixXd upper = matrix;
  REQUIRE(detail::factor_upper(upper));
  Eigen::MatrixXd inverse_root = Eigen::MatrixXd::Identity(6, 6);
  detail::divide_by_upper(inverse_root, upper);
  CHECK(inverse_root.transpose().lazyProduct(matrix).eval().lazyProduct(inverse_root).isIdentity(1e-10));

  const Eigen::MatrixXd square = root.leftCols(6);
  CHECK(square.transpose().lazyProduct(detail::solve_transposed(square, root.col(7))).isApprox(root.col(7)));

  Eigen::MatrixXd singular = Eigen::MatrixXd::Ones(2, 2);
  CHECK_FALSE(detail::factor_upper(singular));
}

TEST_CASE("chunked records stay where they are as more come, and a copy has its own") {
  detail::Chunked<std::size_t> records(3);
  *records.append() = 0;
  const std::size_t* first = records[0];
  for (std::size_t k = 1; k < 200'000; ++k) *records.append() = k;
  CHECK(records[0] == first);

  const detail::Chunked<std::size_t> copy = records;
  *records[7] = 0;
  std::size_t wrong = 0;
  for (std::size_t k = 0; k < 200'000; ++k) wrong += *copy[k] == k ? 0U : 1U;
  CHECK(wrong == 0);
}

TEST_CASE("the score tree finds what a scan finds") {
  using detail::ScoreTree;
  Random random(3);
  ScoreTree tree;
  tree.grow(40'000);
  for (int i = 0; i < 60'000; ++i) {
    tree.set(random.index(tree.size()),
             1 + static_cast<int>(random.index(i % 500 == 0 ? ScoreTree::kHeavy : 20)));
  }
  for (int trial = 0; trial < 100; ++trial) {
    const std::size_t start = random.index(tree.size());
    const std::uint64_t gap = random.index(std::size_t{1} << random.index(38));
    std::size_t k = start;
    for (std::uint64_t sum = 0; k < tree.size() && (sum += ScoreTree::mass(tree.level(k))) <= gap;) ++k;
    CHECK(tree.skip_mass(start, gap) == k);

    const int least = 1 + static_cast<int>(random.index(ScoreTree::kHeavy));
    for (k = start; k < tree.size() && tree.level(k) < least;) ++k;
    CHECK(tree.next_at_least(start, tree.size(), least) == k);
  }
}

TEST_CASE("the rough exponential has five digits, and stays finite") {
  const auto rough = [](float x) {
    std::array<float, detail::kSingles> out{};
    detail::store_singles(out.data(), detail::rough_exp(detail::Singles{} + x));
    return static_cast<double>(out.back());
  };
  for (int step = -800; step <= 800; ++step) {
    const float x = static_cast<float>(step) / 10;
    REQUIRE(rough(x) / std::exp(static_cast<double>(x)) == Approx(1).epsilon(1e-5));
  }
  CHECK(rough(1e30F) == rough(80));
  CHECK(rough(-1e30F) == rough(-80));
}

}  // namespace sagald::testing
