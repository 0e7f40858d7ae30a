// Rows are stored narrow, and come back as they were given.
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <thread>
#include <vector>

#include "support/catch.hpp"
#include "support/streams.hpp"

namespace sagald::testing {
namespace {

bool same_bits(const double* a, const double* b, Eigen::Index count) {
  return std::equal(a, a + count, b,
                    [](double x, double y) { return detail::bits_of(x) == detail::bits_of(y); });
}

/// Mostly 0 and 1. With a chance of `odd`, a number on the edge of some narrow type.
double stored_number(double odd, Random& random) {
  constexpr std::array<double, 14> kEdges{-0.0, -1,  2,          127,      128,      -128, -129,
                                          0.5,  0.1, 0x1p24 + 1, 0x1p-149, 0x1p-150, 1e39, 5e-324};
  return random.uniform() < odd ? kEdges[random.index(kEdges.size())] : static_cast<double>(random.index(2));
}

}  // namespace

TEST_CASE("every stored number comes back bit for bit, whatever the types of its neighbours") {
  const Eigen::Index width = GENERATE(1, 7, 8, 9, 21);
  const double odd = GENERATE(0.0, 1e-4, 3e-3, 0.5);
  CAPTURE(width, odd);
  constexpr Eigen::Index kRows = 9000;  // Three blocks.
  Random random(1);
  Eigen::MatrixXd given(width + 3, kRows);  // Then y, the weight and the offset.
  for (double& value : given.reshaped()) value = stored_number(odd, random);
  for (double& weight : given.row(width + 1)) weight = weight > 1e-100 ? weight : 1;
  const Eigen::VectorXd theta = normal_matrix(width, 1, random);

  LinearRegression model(width, 1.0);
  std::vector<const double*> early_views;
  for (Eigen::Index k = 0; k < kRows; ++k) {
    model.add(given.col(k).head(width), given(width, k),
              RowOptions{given(width + 1, k), given(width + 2, k)});
    if (k < 100) early_views.push_back(model.row(static_cast<std::size_t>(k)).x.data());
  }
  LinearRegression copy = model;
  const Eigen::Index dropped = GENERATE(0, 4500);
  copy.keep_last(static_cast<std::size_t>(kRows - dropped));
  detail::RowReader read;
  // Runs of every length up to 39, so that some cross the end of a block.
  std::vector<double> predictors(copy.size());
  for (std::size_t k = 0, count = 1; k < copy.size(); k += count, count = 1 + count % 39)
    read.predictors(copy, k, std::min(count, copy.size() - k), theta, &predictors[k]);
  int wrong = 0;
  for (Eigen::Index k = dropped; k < kRows; ++k) {
    const auto place = static_cast<std::size_t>(k - dropped);
    const auto terms = given.col(k).head(width).array() * theta.array();
    const double error = predictors[place] - (terms.sum() + given(width + 2, k));
    wrong += std::abs(error) <= 1e-14 * (terms.abs().sum() + std::abs(given(width + 2, k))) ? 0 : 1;
    for (const StoredRow& row : {read(copy, place), copy.row(place)}) {
      const std::array<double, 3> rest{row.y, row.weight, row.offset};
      wrong +=
          same_bits(row.x.data(), &given(0, k), width) && same_bits(rest.data(), &given(width, k), 3) ? 0 : 1;
    }
  }
  for (std::size_t k = 0; k < early_views.size(); ++k)
    wrong += same_bits(early_views[k], &given(0, static_cast<Eigen::Index>(k)), width) ? 0 : 1;
  CHECK(wrong == 0);
}

TEST_CASE("rows that are refused across the end of a block leave it, and its copies, as they were") {
  const Stream stream = paper_stream(9, 4090, 1);
  LogisticRegression model = filled(LogisticRegression(9, 1.0), stream);
  const LogisticRegression copy = model;
  Eigen::VectorXd labels = Eigen::VectorXd::Ones(20);
  labels[19] = 7;
  CHECK_THROWS_AS(model.add_rows(Eigen::MatrixXd::Constant(20, 9, 0.3), labels), InvalidArgument);
  for (int k = 0; k < 20; ++k) model.add(Eigen::VectorXd::Constant(9, k), 0);
  CHECK(model.size() == 4110);
  CHECK(model.row(4090).y == 0);
  CHECK(model.row(4109).x[8] == 19);
  CHECK((model.row(4089).x == stream.x.col(4089)));
  CHECK((copy.row(4089).x == stream.x.col(4089)));
}

TEST_CASE("threads may be the first to view the rows that copies share", "[threads]") {
  const Stream stream = paper_stream(9, 20'000, 1);
  const LogisticRegression model = filled(LogisticRegression(9, 1.0), stream);
  std::array<double, 4> sums{};
  std::vector<std::thread> threads;
  threads.reserve(sums.size());
  for (double& sum : sums) {
    threads.emplace_back([&model, &sum, copy = model] {
      for (std::size_t k = 0; k < model.size(); ++k) sum += model.row(k).x.sum() + copy.row(k).x.sum();
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const double sum : sums) CHECK(sum == 2 * stream.x.sum());
}

}  // namespace sagald::testing
