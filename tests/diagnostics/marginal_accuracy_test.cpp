#include <cmath>
#include <sagald/detail/base/random.hpp>
#include <sagald/diagnostics/marginal_accuracy.hpp>

#include "support/catch.hpp"

namespace {

Eigen::MatrixXd normal_sample(Eigen::Index dimension, Eigen::Index count, std::uint64_t seed) {
  Eigen::MatrixXd sample(dimension, count);
  sagald::detail::Random(seed).fill_normal(sample.data(), sample.size());
  return sample;
}

}  // namespace

TEST_CASE("marginal accuracy runs from 0 for disjoint samples to 1 for the same") {
  const Eigen::MatrixXd sample = normal_sample(4, 200, 1);
  CHECK(sagald::marginal_accuracy(sample, sample) == Approx(1));
  CHECK(sagald::marginal_accuracy(sample.array() + 1e100, sample) == Approx(0).margin(1e-12));
  Eigen::MatrixXd one_off = sample;
  one_off.row(2).array() += 100;
  CHECK(sagald::marginal_accuracy(one_off, sample) == Approx(0.75));
}

TEST_CASE("marginal accuracy of a shifted normal is the overlap of the two densities") {
  // The overlap at a shift of one sd is 2 Phi(-1/2), with a standard error of 0.004 here.
  const double found =
      sagald::marginal_accuracy(normal_sample(1, 20000, 2).array() + 1, normal_sample(1, 40000, 3));
  CHECK(found == Approx(std::erfc(0.5 / std::sqrt(2.0))).margin(0.02));
}

TEST_CASE("two exact samples of 1,000 draws score the measure's ceiling") {
  // The sd over seeds is 0.003.
  CHECK(sagald::marginal_accuracy(normal_sample(21, 1000, 4), normal_sample(21, 1000, 5)) ==
        Approx(0.924).margin(0.012));
}

TEST_CASE("marginal accuracy refuses samples that it cannot compare") {
  const Eigen::MatrixXd sample = normal_sample(2, 10, 6);
  CHECK_THROWS_WITH(sagald::marginal_accuracy(sample.topRows(1), sample), ContainsSubstring("length 1"));
  CHECK_THROWS_WITH(sagald::marginal_accuracy(sample, 0 * sample), ContainsSubstring("sd of reference[0]"));
  CHECK_THROWS_WITH(sagald::marginal_accuracy(sample / 0.0, sample), ContainsSubstring("be finite"));
}
