// The Gaussian fit, and the parts that choose a row's site, against closed forms.
#include <cmath>
#include <cstdint>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

Eigen::MatrixXd root_of(const detail::GaussianFit& fit) {
  return Eigen::MatrixXd::NullaryExpr(fit.dimension(), fit.dimension(),
                                      [&](Eigen::Index i, Eigen::Index j) { return fit.root()(i, j); });
}

}  // namespace

TEST_CASE("exp, log and sqrt over lanes are those of the C library") {
  double worst = 0;
  for (double z = -700; z < 700; z += 0.37) {
    const double x = std::exp(z);
    worst =
        std::max({worst, std::abs(Lanes(z).exp()[1] / x - 1), std::abs(Lanes(x).log()[5] / std::log(x) - 1),
                  std::abs(Lanes(x).sqrt()[7] / std::sqrt(x) - 1)});
  }
  CHECK(worst < 2e-15);
  CHECK(std::isnan(Lanes(std::nan("")).exp()[0]));
  CHECK(Lanes(1, 2, 3, 4, 5, 6, 7, 8).sum() == 36);
}

TEST_CASE("rank-one updates give the exact Gaussian, and keep the chain fixed or carry it") {
  constexpr Eigen::Index kSize = 11;
  const bool carried = GENERATE(false, true);
  Random random(1);
  detail::GaussianFit fit;
  fit.start(Eigen::VectorXd::Zero(kSize), Eigen::MatrixXd::Identity(kSize, kSize));
  const Eigen::VectorXd start = normal_matrix(kSize, 1, random);
  Eigen::VectorXd position = start;
  fit.carry(position, true);
  Eigen::MatrixXd precision = Eigen::MatrixXd::Identity(kSize, kSize);
  Eigen::VectorXd pull = Eigen::VectorXd::Zero(kSize);
  for (const double curvature : {0.5, 3.0, 1e7, 0.0, 2.0}) {
    const Eigen::VectorXd x = normal_matrix(kSize, 1, random);
    fit.absorb(fit.project(x.data(), kSize, 0), {1.5, -0.7, curvature}, carried);
    precision += curvature * x * x.transpose();
    pull += (1.5 * curvature + 0.7) * x;
  }
  const Eigen::MatrixXd root = root_of(fit);
  CHECK((root.transpose() * precision * root).isIdentity(1e-7));
  CHECK(fit.mean().head(kSize).isApprox(precision.llt().solve(pull), 1e-7));
  fit.publish(position);
  CHECK((carried ? fit.white().head(kSize).eval() : position).isApprox(start, 1e-9));
  Eigen::VectorXd white(kSize);
  fit.whiten(position, white);
  CHECK(white.isApprox(fit.white().head(kSize), 1e-7));
}

TEST_CASE("movement is the whitened shift and the change of width") {
  detail::GaussianFit fit;
  fit.start(Eigen::VectorXd::Zero(1), Eigen::MatrixXd::Identity(1, 1));
  CHECK(std::isinf(fit.movement()));
  fit.clear_movement();
  const double x = 1;
  // The new fit is N(2, 1/4): a shift of 4 of its sds, and a ratio of widths of 2, which counts (2 - 1/2)
  // / 2.
  fit.absorb(fit.project(&x, 1, 0), {0, -8, 3}, true);
  CHECK(fit.movement() == Approx(16 + 2 * 0.75 * 0.75));
}

TEST_CASE("a sharp row's site matches the moments of a half normal, and a gentle one its mean curvature") {
  const double x = 1;
  const StoredRow row{{&x, 1}, 1, 1, 0};
  const detail::Site wall = detail::choose_site(LogisticLoss(), row, {0, 1e12}, {});
  CHECK(wall.quadratic.centre == Approx(1e6 * std::sqrt(2 / M_PI)).epsilon(5e-3));
  CHECK(wall.sd == Approx(1e6 * std::sqrt(1 - 2 / M_PI)).epsilon(5e-3));
  CHECK(wall.score == 1);
  const detail::Probe probe(PoissonLoss(), row, 0.3, 0.1);
  CHECK(probe.line().curvature == Approx(std::exp(0.305)).epsilon(1e-9));
  CHECK(probe.line().slope == Approx(std::exp(0.305) - 1).epsilon(1e-9));
}

TEST_CASE("equal rows become one term, which gives back what a dropped row brought") {
  LogisticRegression model(2, 1.0);
  model.add(Eigen::Vector2d(1, 2), 1, RowOptions{1e15, 0});
  model.add(Eigen::Vector2d(1, 2), 1, RowOptions{1, 0.5});
  model.add(Eigen::Vector2d(1, 2), 1, RowOptions{0.1, 0});
  model.add(Eigen::Vector2d(1, 2), 0, RowOptions{0.3, 0});
  detail::SiteTable sites;
  sites.grow(4);
  detail::EqualRows equal;
  for (std::size_t k = 0; k < 4; ++k) {
    CHECK(equal.merge(model, sites, k) == (k < 2 ? detail::EqualRows::kNone : 0));
    if (k < 2) sites.set(k, {}, 1, 1);
  }
  CHECK(equal.term(model, sites, 0).weight == Approx(1e15));
  CHECK(equal.withdraw(model, sites) == 3);
  CHECK(equal.term(model, sites, 3).weight == Approx(0.4).epsilon(1e-15));
  CHECK(equal.term(model, sites, 3).y == Approx(0.25).epsilon(1e-15));
}

TEST_CASE("the scattered order visits every row once, and its start is a fair sample") {
  for (const std::size_t rows : {1U, 65U, 1000U, 40'001U}) {
    detail::ScatteredOrder order;
    order.open(rows, true);
    std::vector<int> visits(rows);
    double sum = 0;
    for (; !order.between_spans(); order.advance()) {
      ++visits.at(order.current());
      if (order.taken() < 100) sum += static_cast<double>(order.current());
    }
    CHECK(std::count(visits.begin(), visits.end(), 1) == static_cast<std::ptrdiff_t>(rows));
    if (rows >= 1000) CHECK(sum / 100 == Approx(static_cast<double>(rows) / 2).epsilon(0.05));
  }
}

TEST_CASE("conjugate sweeps find a Gaussian exactly") {
  Random random(1);
  const Eigen::MatrixXd rows = normal_matrix(4, 6, random);
  const Eigen::MatrixXd precision = rows * rows.transpose();
  const Eigen::VectorXd mean = 100 * normal_matrix(4, 1, random);
  const auto field = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    out = precision * (theta - mean);
    return true;
  };
  detail::GaussianFit fit;
  fit.start(Eigen::VectorXd::Zero(4), Eigen::MatrixXd::Identity(4, 4));
  REQUIRE(detail::ConjugateSweep().settle(detail::OracleField(field), fit));
  CHECK(fit.mean().head(4).isApprox(mean, 1e-9));
  CHECK((root_of(fit).transpose() * precision * root_of(fit)).isIdentity(1e-8));
  CHECK_FALSE(detail::ConcavitySearch().finds(detail::OracleField(field), fit));
}

}  // namespace sagald::testing
