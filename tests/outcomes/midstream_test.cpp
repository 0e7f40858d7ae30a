// Draws in mid-stream against quadrature. Each likelihood here depends on θ through a plane alone.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <sagald/sagald.hpp>
#include <set>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/outcomes.hpp"
#include "support/tails.hpp"

namespace sagald::testing {
namespace {

/// The first `count` rows, with equal ones joined.
OutcomeRows joined_head(const OutcomeRows& rows, std::size_t count) {
  OutcomeRows joined{rows.family, rows.outcomes, rows.prior_sd};
  for (std::size_t k = 0; k < count; ++k) {
    const auto differs = [&](std::size_t i) {
      return joined.y[i] != rows.y[k] || joined.columns(i).cols() != rows.columns(k).cols() ||
             joined.columns(i) != rows.columns(k);
    };
    std::size_t i = 0;
    while (i < joined.size() && differs(i)) ++i;
    if (i == joined.size()) joined.add(rows.columns(k), rows.y[k], 0);
    joined.weights[i] += rows.weights[k];
  }
  return joined;
}

/// Tallies `places`, which are coordinates in the orthonormal `plane`, in their exact marginals. The grid is
/// half as wide again as they are. An ordinal model's first coordinate is a gap between cuts.
void tally_in_plane(const OutcomeRows& rows, const Eigen::MatrixXd& plane, const Eigen::MatrixXd& places,
                    std::array<TailTally, 2>& tallies) {
  constexpr Eigen::Index kCells = 160;
  const Eigen::Array2d range = places.rowwise().maxCoeff() - places.rowwise().minCoeff();
  Eigen::Array2d low = places.rowwise().minCoeff().array() - range / 4;
  if (rows.family == Outcome::ordinal) low[0] = std::max(low[0], 0.0);
  const Eigen::Array2d width = 1.5 * range / kCells;
  Eigen::ArrayXXd mass(kCells, kCells);
  Eigen::VectorXd gradient;
  for (Eigen::Index cell = 0; cell < mass.size(); ++cell) {
    const Eigen::Array2d at =
        Eigen::Array<Eigen::Index, 2, 1>(cell % kCells, cell / kCells).cast<double>() + 0.5;
    mass(cell) = rows(plane.lazyProduct((low + at * width).matrix()), gradient);
  }
  mass = (mass.minCoeff() - mass).exp();
  mass /= mass.sum();
  const Eigen::ArrayXd cells = Eigen::ArrayXd::LinSpaced(kCells, 0, kCells - 1);
  for (Eigen::Index axis = 0; axis < 2; ++axis) {
    const Eigen::ArrayXd marginal =
        axis == 0 ? mass.rowwise().sum().eval() : mass.colwise().sum().transpose().eval();
    for (const double place : places.row(axis)) {
      const Eigen::ArrayXd below = ((place - low[axis]) / width[axis] - cells).max(0.0).min(1.0);
      tallies[static_cast<std::size_t>(axis)].add((marginal * below).sum());
    }
  }
}

/// Many samplers take the same stream, with a draw after every row. `counts` are where they are judged.
void check_stream(const OutcomeRows& rows, const Eigen::MatrixXd& plane,
                  const std::vector<std::size_t>& counts) {
  constexpr Eigen::Index kStreams = 600;
  std::vector<Eigen::MatrixXd> places(counts.size(), Eigen::MatrixXd(2, kStreams));
  double flagged = 0;
  with_outcome_model(rows, [&](auto model) {
    for (Eigen::Index stream = 0; stream < kStreams; ++stream) {
      OnlineSagaLD sampler(model, seeded(static_cast<std::uint64_t>(stream)));
      for (std::size_t k = 0, next = 0; next < counts.size(); ++k) {
        add_outcomes<decltype(model)>(sampler, rows, k, k + 1);
        Eigen::VectorXd draw = sampler.draw();
        if (rows.family == Outcome::count) draw[1] = std::log(draw[1]);
        flagged += k + 1 < counts.front() || sampler.statistics().healthy() ? 0 : 1;
        if (k + 1 == counts[next]) places[next++].col(stream) = plane.transpose().lazyProduct(draw);
      }
    }
  });
  std::array<TailTally, 2> tallies;
  for (std::size_t i = 0; i < counts.size(); ++i)
    tally_in_plane(joined_head(rows, counts[i]), plane, places[i], tallies);
  CHECK(tallies[0].standard_errors_off() < 4);
  CHECK(tallies[1].standard_errors_off() < 4);
  // An outlier gives a dispersion that was near 0 a shoulder, which is not log-concave for some rows.
  CHECK(flagged <=
        (rows.family == Outcome::count ? 0.08 : 0.01) * kStreams * static_cast<double>(counts.back()));
}

const std::vector<std::size_t> kJudged{1, 3, 10, 30, 70, 90, 100, 101, 102, 110, 130, 150};

/// Rows of one column that is always 1.
OutcomeRows labelled_ones(Outcome family, double prior_sd, const std::function<int(int)>& label) {
  OutcomeRows rows{family, 3, prior_sd};
  for (int k = 0; k < 150; ++k) rows.add(Eigen::MatrixXd::Ones(1, 1), label(k));
  return rows;
}

/// Orthogonal to (1, 1, 1), which changes no class's chance and no level's.
Eigen::MatrixXd contrast_plane() { return Eigen::MatrixXd{{0, -2}, {-1, 1}, {1, 1}}.colwise().normalized(); }

}  // namespace

TEST_CASE("a softmax is right in mid-stream, with a class that comes late", "[slow]") {
  const double prior_sd = GENERATE(2.5, 30.0);
  CAPTURE(prior_sd);
  const auto label = [](int k) { return k == 100 ? 2 : (k % 4 == 0 ? 1 : 0); };
  check_stream(labelled_ones(Outcome::softmax, prior_sd, label), contrast_plane(), kJudged);
}

TEST_CASE("an ordinal regression is right in mid-stream, whichever level comes late", "[slow]") {
  const int late = GENERATE(0, 1);
  CAPTURE(late);
  const auto label = [late](int k) { return k == 100 ? late : (k % 3 == 0 ? 1 - late : 2); };
  check_stream(labelled_ones(Outcome::ordinal, 2.5, label), contrast_plane(), kJudged);
}

TEST_CASE("a choice is right in mid-stream, among any number of alternatives", "[slow]") {
  const Eigen::MatrixXd items{{0, 1, 0, 2, -1}, {0, 0.5, 3, 0, -2}};
  OutcomeRows rows{Outcome::choice, 0, 4};
  // The first alternative is to take nothing, and is mostly chosen.
  for (int k = 0; k < 150; ++k) rows.add(items.leftCols(1 + k % 5), k == 99 ? 4 : (k % 25 == 6 ? 1 : 0));
  check_stream(rows, Eigen::MatrixXd::Identity(2, 2), kJudged);
}

TEST_CASE("a negative binomial is right in mid-stream", "[slow]") {
  const auto check = [](double prior_sd, const std::function<int(int)>& label) {
    // On a few rows it is far from log-concave, and says so.
    check_stream(labelled_ones(Outcome::count, prior_sd, label), Eigen::MatrixXd::Identity(2, 2),
                 {kJudged.begin() + 2, kJudged.end()});
  };
  SECTION("with overdispersion") {
    check(2.5, [](int k) { return std::array{2, 0, 9, 1, 0, 4, 17}[static_cast<std::size_t>(k % 7)]; });
  }
  SECTION("with none, until an outlier") {
    check(2.5, [](int k) { return k == 100 ? 30 : 3 + k % 4; });
  }
  SECTION("with counts in the millions") {
    check(20, [](int k) { return 3'000'000 + 400'000 * (k % 5); });
  }
}

TEST_CASE("counts in the millions may have no overdispersion", "[slow]") {
  OutcomeRows rows{Outcome::count, 0, 20};
  for (int k = 0; k < 200; ++k) rows.add(Eigen::MatrixXd::Ones(1, 1), 4'000'000 + 1400 * (k % 5));
  NegativeBinomialRegression model(1, rows.prior_sd);
  add_outcomes<NegativeBinomialRegression>(model, rows, 0, rows.size());
  OnlineSagaLD sampler(model);
  Eigen::MatrixXd draws = sampler.draws(6000);
  draws.row(1) = draws.row(1).array().log();
  std::array<TailTally, 2> tallies;
  tally_in_plane(joined_head(rows, rows.size()), Eigen::MatrixXd::Identity(2, 2), draws, tallies);
  CHECK(std::max(tallies[0].standard_errors_off(), tallies[1].standard_errors_off()) < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

TEST_CASE("before any row, many cuts are sorted normals", "[slow]") {
  constexpr Eigen::Index kCuts = 9;
  OnlineSagaLD sampler(OrdinalRegression(1, kCuts + 1, 1.0));
  TailTally lowest, highest;
  for (int i = 0; i < 6000; ++i) {
    const Eigen::VectorXd& draw = sampler.draw();
    REQUIRE(std::is_sorted(draw.begin() + 1, draw.end()));
    lowest.add(std::pow(0.5 * std::erfc(draw[1] / std::sqrt(2.0)), kCuts));
    highest.add(std::pow(0.5 * std::erfc(-draw[kCuts] / std::sqrt(2.0)), kCuts));
  }
  CHECK(std::max(lowest.standard_errors_off(), highest.standard_errors_off()) < 4);
  CHECK(sampler.statistics().unhealthy_draws == 0);
}

}  // namespace sagald::testing
