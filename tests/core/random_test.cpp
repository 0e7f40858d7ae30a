#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/random.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/moments.hpp"
#include "support/streams.hpp"

namespace sagald::testing {
namespace {

/// How far the share of `values` below `cut` is from `chance`, in standard errors.
double share_off(const Eigen::ArrayXd& values, double cut, double chance) {
  const auto count = static_cast<double>(values.size());
  const auto share = static_cast<double>((values < cut).count()) / count;
  return std::abs(share - chance) / std::sqrt(chance * (1 - chance) / count);
}

}  // namespace

TEST_CASE("normal draws have the normal distribution, into the tails, and no memory") {
  Random random(1);
  const Eigen::MatrixXd draws = normal_matrix(1, 1'000'000, random);
  for (const double cut : {-4.0, -3.0, -1.0, -0.1, 0.0, 0.5, 2.0, 4.0}) {
    CAPTURE(cut);
    CHECK(share_off(draws.reshaped(), cut, 0.5 * std::erfc(-cut / std::sqrt(2.0))) < 4);
  }
  // Draws are made in blocks of 128, whose lanes must be independent too.
  const Eigen::MatrixXd blocks = draws.leftCols(128 * 7000).reshaped(128, 7000);
  for (Eigen::Index other = 1; other < 128; ++other) {
    CHECK(std::abs(blocks.row(0).dot(blocks.row(other))) / std::sqrt(7000.0) < 4.5);
  }
}

TEST_CASE("exponential draws have the exponential distribution") {
  Random random(2);
  Eigen::ArrayXd singly(200'000);
  Eigen::ArrayXd in_lanes(200'000);
  for (double& value : singly) value = random.exponential();
  for (Eigen::Index i = 0; i < in_lanes.size(); i += detail::kLanes) {
    detail::lanes_at(in_lanes.data() + i) = random.exponentials();
  }
  for (const double cut : {0.01, 1.0, 7.0}) {
    CHECK(share_off(singly, cut, -std::expm1(-cut)) < 4);
    CHECK(share_off(in_lanes, cut, -std::expm1(-cut)) < 4);
  }
}

TEST_CASE("indices are uniform") {
  Random random(3);
  std::array<double, 7> counts{};
  for (int i = 0; i < 70'000; ++i) ++counts.at(random.index(counts.size()));
  for (const double count : counts) CHECK(std::abs(count - 10'000) < 4 * std::sqrt(10'000 * 6 / 7.0));
}

TEST_CASE("indices drawn by the vector are uniform, also where a quarter of the words must be refused") {
  Random random(3);
  std::vector<std::size_t> indices(30'003);
  for (const std::size_t count : {std::size_t{3}, std::size_t{3} << 30U}) {
    random.fill_index(count, indices);
    std::array<double, 3> counts{};
    for (const std::size_t index : indices) ++counts.at(index % 3);
    for (const double found : counts) CHECK(std::abs(found - 10'001) < 4 * std::sqrt(10'001 * 2 / 3.0));
    CHECK(*std::max_element(indices.begin(), indices.end()) < count);
  }
}

TEST_CASE("normal draws do not depend on how they are asked for") {
  Random whole(4);
  Random pieces(4);
  const Eigen::VectorXd expected = normal_matrix(1000, 1, whole);
  Eigen::VectorXd found(1000);
  found[0] = pieces.normal();
  pieces.fill_normal(&found[1], 300);
  pieces.fill_normal(&found[301], 699);
  CHECK((found == expected));
}

}  // namespace sagald::testing
