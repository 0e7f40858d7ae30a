#include <cmath>
#include <limits>
#include <sagald/models/predict.hpp>
#include <sagald/models/regression.hpp>

#include "support/catch.hpp"
#include "support/streams.hpp"

namespace sagald::testing {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

Eigen::VectorXd pair_of(double first, double second) { return Eigen::Vector2d(first, second); }

}  // namespace

TEST_CASE("a term's gradient has its weight and its offset") {
  LogisticRegression model(2, 1.0);
  model.add(pair_of(1, 2), -1, {3, 0.5});
  model.add(pair_of(1, 2), Binomial{2, 5});
  const double z = 0.3 - 2 * 0.7;
  Eigen::VectorXd gradient;
  model.gradient(0, pair_of(0.3, -0.7), gradient);
  CHECK(gradient.isApprox(3 / (1 + std::exp(-z - 0.5)) * pair_of(1, 2)));
  model.gradient(1, pair_of(0.3, -0.7), gradient);
  CHECK(gradient.isApprox((5 / (1 + std::exp(-z)) - 2) * pair_of(1, 2)));
}

TEST_CASE("a bad row is refused by name and value, and is not kept") {
  LogisticRegression model(2, 1.0);
  const Eigen::VectorXd x = pair_of(1, 2);
  CHECK_THROWS_WITH(model.add(Eigen::VectorXd::Ones(3), 1), "x has length 3, but must have length 2");
  CHECK_THROWS_WITH(model.add(pair_of(1, kNan), 1), "x[1] is nan, but must be finite");
  CHECK_THROWS_WITH(model.add(pair_of(-kInfinity, 1), 1), "x[0] is -inf, but must be finite");
  CHECK_THROWS_WITH(model.add(pair_of(1, 1e200), 1),
                    ContainsSubstring("x[1] is 1e+200, but must have a square"));
  CHECK_THROWS_WITH(model.add(x, 2), ContainsSubstring("y is 2"));
  CHECK_THROWS_WITH(model.add(x, 1 + 1e-12), ContainsSubstring("y is 1.000000000001"));
  CHECK_THROWS_WITH(model.add(x, kNan), ContainsSubstring("y is nan"));
  CHECK_THROWS_WITH(model.add(x, 1, {-1, 0}), "weight is -1, but must not be negative");
  CHECK_THROWS_WITH(model.add(x, 1, {kNan, 0}), ContainsSubstring("weight is nan"));
  CHECK_THROWS_WITH(model.add(x, 1, {1, kInfinity}), ContainsSubstring("offset is inf"));
  CHECK_THROWS_WITH(model.add(x, Binomial{4, 3}), ContainsSubstring("successes is 4"));
  CHECK_THROWS_WITH(model.add(x, Binomial{1, 2.5}), ContainsSubstring("trials is 2.5"));
  CHECK(model.size() == 0);

  PoissonRegression counts(2, 1.0);
  CHECK_THROWS_WITH(counts.add(x, -1), ContainsSubstring("y is -1"));
  CHECK_THROWS_WITH(counts.add(x, -0.5), ContainsSubstring("y is -0.5"));
  CHECK_THROWS_WITH(counts.add(x, 1e20), ContainsSubstring("weight times y is 1e+20"));
  CHECK_THROWS_WITH(counts.add(x, 1, {1, 1e12}), ContainsSubstring("offset is 1e+12"));
  CHECK_THROWS_WITH(LogisticRegression(2, 1e30).add(pair_of(1, -1e140), 1), ContainsSubstring("x is 1e+140"));
}

TEST_CASE("many rows are taken whole or not at all") {
  LogisticRegression model(2, 1.0);
  model.add(pair_of(1, 2), 1);
  const Eigen::MatrixXd x = Eigen::MatrixXd::Ones(3, 2);
  CHECK_THROWS_WITH(model.add_rows(x, Eigen::Vector3d(1, 0, 7)), ContainsSubstring("in row 2, y is 7"));
  CHECK_THROWS_WITH(model.add_rows(x, pair_of(1, 0)), ContainsSubstring("y has length 2"));
  CHECK_THROWS_WITH(model.add_rows(x.transpose(), pair_of(1, 0)),
                    ContainsSubstring("a row of x has length 3"));
  CHECK(model.size() == 1);
  model.add_rows(x, Eigen::Vector3d(1, 0, 1), Eigen::Vector3d(1, 0, 2));
  CHECK(model.size() == 3);
}

TEST_CASE("a bad prior is refused by name and value") {
  CHECK_THROWS_WITH(LogisticRegression(0, 1.0), ContainsSubstring("dimension is 0"));
  for (const double sd : {0.0, -1.0, kNan, 1e200}) {
    CHECK_THROWS_WITH(LogisticRegression(2, sd), ContainsSubstring("prior_sd is"));
    CHECK_THROWS_WITH(GaussianLoss(sd), ContainsSubstring("noise_sd is"));
  }
  CHECK_THROWS_WITH(GaussianPrior(pair_of(0, kNan), pair_of(1, 1)), ContainsSubstring("mean[1] is nan"));
  CHECK_THROWS_WITH(GaussianPrior(pair_of(0, 0), pair_of(1, 0)), ContainsSubstring("sd[1] is 0"));
  Eigen::MatrixXd precision(2, 2);
  precision << 1, 2, 2, 1;
  CHECK_THROWS_WITH(GaussianPrior::from_precision(pair_of(0, 0), precision),
                    ContainsSubstring("negative eigenvalue"));
  precision << 1, 0.5, 0, 1;
  CHECK_THROWS_WITH(GaussianPrior::from_precision(pair_of(0, 0), precision), ContainsSubstring("asymmetry"));
  CHECK_FALSE(GaussianPrior::from_precision(pair_of(0, 0), Eigen::MatrixXd::Ones(2, 2)).proper());
}

TEST_CASE("a prediction is the mean and the quantiles of the row's probability") {
  // The predictor is N(1, 2²), whose logistic mean is 0.647726 by quadrature.
  constexpr double kDraws = 100'000;
  Random random(1);
  const Eigen::MatrixXd draws = normal_matrix(2, static_cast<Eigen::Index>(kDraws), random);
  const LogisticRegression model(2, 1.0);
  const Prediction found = predict(model, draws, pair_of(1.2, 1.6), 0.9, 1);
  CHECK(std::abs(found.mean - 0.647726) < 4 * 0.3 / std::sqrt(kDraws));
  const double quantile_error = 2 * 2.11 / std::sqrt(kDraws);
  CHECK(std::abs(std::log(found.lower / (1 - found.lower)) - (1 - 2 * 1.644854)) < 4 * quantile_error);
  CHECK(std::abs(std::log(found.upper / (1 - found.upper)) - (1 + 2 * 1.644854)) < 4 * quantile_error);

  CHECK_THROWS_WITH(predict(model, draws, pair_of(1, 1), 90), ContainsSubstring("level is 90"));
  CHECK_THROWS_WITH(predict(model, draws.transpose(), pair_of(1, 1)), ContainsSubstring("a column of draws"));
}

}  // namespace sagald::testing
