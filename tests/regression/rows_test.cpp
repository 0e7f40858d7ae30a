// Weights, offsets, counts and late rows.
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"

namespace sagald::testing {

TEST_CASE("a weight of 2 is the row twice, and a count is its trials") {
  const Stream once = normal_stream(LogisticLoss(), 3, 80, 2, 1);
  Stream twice{once.x.replicate(1, 2), once.y.replicate(2, 1)};
  OnlineSagaLD weighted(LogisticRegression(3, 2.0));
  for (Eigen::Index k = 0; k < once.size(); ++k) weighted.observe(once.x.col(k), once.y[k], RowOptions{2, 0});
  CHECK(standard_errors_off(weighted.draws(4000), long_run(LogisticLoss(), twice, 2.0), 0.01) < 4);

  twice.y.tail(30).setOnes();
  OnlineSagaLD counted(LogisticRegression(3, 2.0));
  for (Eigen::Index k = 0; k < once.size(); ++k) {
    counted.observe(once.x.col(k), Binomial{twice.y[k] + twice.y[k + once.size()], 2});
  }
  CHECK(standard_errors_off(counted.draws(4000), long_run(LogisticLoss(), twice, 2.0), 0.01) < 4);
}

TEST_CASE("a weight of 0 is no row") {
  const Stream stream = normal_stream(LogisticLoss(), 3, 100, 2, 2);
  OnlineSagaLD plain(LogisticRegression(3, 2.0));
  OnlineSagaLD padded = plain;
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    padded.add(1e9 * stream.x.col(k), 1 - stream.y[k], RowOptions{0, 0});
    padded.add(stream.x.col(k), Binomial{0, 0});
    REQUIRE((padded.observe(stream.x.col(k), stream.y[k]) == plain.observe(stream.x.col(k), stream.y[k])));
  }
}

TEST_CASE("offsets that are linear in the rows move the coefficients") {
  const Stream stream = normal_stream(LogisticLoss(), 3, 150, 2, 3);
  const Eigen::VectorXd shift = Eigen::Vector3d(4, -30, 0.5);
  OnlineSagaLD sampler(LogisticRegression(GaussianPrior(-shift, Eigen::Vector3d::Constant(2))));
  sampler.add_rows(stream.x.transpose(), stream.y, Eigen::VectorXd(), stream.x.transpose() * shift);
  CHECK(standard_errors_off(sampler.draws(4000).colwise() + shift, long_run(LogisticLoss(), stream, 2.0),
                            0.01) < 4);
}

TEST_CASE("many late rows in one call give their posterior, for less work than one by one", "[slow]") {
  const Stream stream = shifting_stream(4, 600, 4);
  const Stream late{stream.x.rightCols(500), stream.y.tail(500)};
  OnlineSagaLD at_once(LogisticRegression(4, 2.0));
  observe_all(at_once, stream.head(100));
  OnlineSagaLD one_by_one = at_once;
  observe_all(one_by_one, late);
  at_once.add_rows(late.x.transpose(), late.y);
  at_once.draw();
  CHECK(2 * at_once.statistics().gradient_calls < one_by_one.statistics().gradient_calls);
  CHECK(standard_errors_off(at_once.draws(4000), long_run(LogisticLoss(), stream, 2.0), 0.01) < 4);
}

}  // namespace sagald::testing
