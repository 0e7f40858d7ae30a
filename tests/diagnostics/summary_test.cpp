#include <cmath>
#include <limits>
#include <sagald/diagnostics/summary.hpp>
#include <vector>

#include "diagnostics/sequences.hpp"
#include "support/catch.hpp"

namespace {

struct PosteriorCase {
  sequences::Recipe recipe;
  sagald::Summary expected;
};

// From posterior 1.4.0, by posterior_values.R.
const std::vector<PosteriorCase> kPosteriorCases = {
    {{"independent", 4, 1000, 0, 0, 0, 0, false, false},
     {0.01957897, 1.831969, -3.021308, 0.05064851, 2.92592, 4188.107, 4097.562, 1.000651, 0.0282926}},
    {{"one chain of odd length", 1, 777, 0.3, 0, 0, 0, false, false},
     {-0.02193086, 1.90103, -3.047291, -0.04183473, 3.104826, 409.4182, 608.1011, 0.9992843, 0.09239119}},
    {{"correlated", 4, 1000, 0.9, 0, 0, 0, false, false},
     {0.2221015, 4.067375, -6.537531, 0.2222087, 6.938663, 229.3222, 410.623, 1.032305, 0.2686732}},
    {{"nearly a random walk", 2, 4000, 0.999, 0, 0, 0, false, false},
     {-2.753409, 27.80568, -53.4885, -3.005213, 49.03013, 8.104207, 11.99357, 1.192336, 9.934675}},
    {{"antithetic", 4, 500, -0.4, 0, 0, 0, false, false},
     {-0.01080369, 2.060353, -3.312838, -0.0009227577, 3.251822, 5195.432, 2130.064, 1.003208, 0.02856158}},
    {{"so antithetic that ESS is capped", 2, 400, -0.9, 0, 0, 0, false, false},
     {-0.008556829, 3.822719, -6.288091, -0.04353772, 6.469145, 2322.472, 273.7499, 1.000783, 0.07932264}},
    {{"chains apart", 4, 600, 0.2, 1, 0, 0, false, false},
     {1.505978, 2.219527, -2.111401, 1.515305, 5.068155, 14.41836, 219.2866, 1.200122, 0.5781501}},
    {{"chains of unlike widths", 3, 500, 0, 0, 2, 0, false, false},
     {-0.03557531, 6.39999, -10.78103, 0.05975523, 9.923483, 1620.329, 141.98, 1.208989, 0.1558816}},
    {{"a trend", 1, 1000, 0, 0, 0, 4, false, false},
     {1.983104, 2.161892, -1.530522, 1.936843, 5.212813, 2.819728, 35.3579, 1.265244, 1.281132}},
    {{"heavy tails", 4, 501, 0.5, 0, 0, 0, true, false},
     {-0.7508361, 49.52948, -44.82497, 4.907739e-07, 42.8651, 718.4244, 1186.694, 1.001402, 1.481414}},
    {{"ties", 4, 300, 0.5, 0, 0, 0, false, true},
     {-0.5716667, 2.139395, -4, -1, 3, 431.0846, 642.3597, 1.005907, 0.1023198}},
    {{"short", 3, 21, 0.4, 0, 0, 0, false, false},
     {0.4045519, 2.533062, -2.248921, 0.414531, 4.293527, 19.19439, 22.07332, 1.136, 0.5702949}},
    {{"too short for any lag", 4, 8, 0, 0, 0, 0, false, false},
     {0.4319969, 2.70894, -2.344678, 0.3915037, 3.3847, 16, 16, 1.04907, 0.6772349}},
};

}  // namespace

TEST_CASE("summaries agree with R's posterior package") {
  for (const auto& [recipe, expected] : kPosteriorCases) {
    INFO(recipe.name);
    const sagald::Summary found = sagald::summarize(sequences::make_chains(recipe)).at(0);
    for (const auto figure :
         {&sagald::Summary::mean, &sagald::Summary::sd, &sagald::Summary::q5, &sagald::Summary::q50,
          &sagald::Summary::q95, &sagald::Summary::ess_bulk, &sagald::Summary::ess_tail,
          &sagald::Summary::rhat, &sagald::Summary::mcse_mean}) {
      // The two middle draws are equally far from the median, and rounding decides their ranks in R-hat.
      const double tolerance = figure == &sagald::Summary::rhat ? 2e-3 : 1e-5;
      CHECK(found.*figure == Approx(expected.*figure).epsilon(tolerance));
    }
  }
}

TEST_CASE("the effective size of an autoregression is the exact one") {
  // n (1 - r) / (1 + r); the estimate's relative standard error is about 2% at this length.
  const sagald::Summary found = sagald::summarize(sequences::make_chains({"", 4, 10000, 0.5})).at(0);
  CHECK(found.ess_bulk == Approx(40000.0 / 3).epsilon(0.1));
}

TEST_CASE("each row of the draws is summed up alone, in any units") {
  const Eigen::MatrixXd chain = sequences::make_chains({"", 1, 501, 0.5}).at(0);
  Eigen::MatrixXd draws(2, chain.cols());
  draws << chain, 1e-30 * chain;
  const std::vector<sagald::Summary> found = sagald::summarize(draws);
  REQUIRE(found.size() == 2);
  CHECK(found[1].ess_bulk == Approx(found[0].ess_bulk));
  CHECK(found[1].ess_tail == Approx(found[0].ess_tail));
  CHECK(found[1].mcse_mean * 1e30 == Approx(found[0].mcse_mean));
}

TEST_CASE("diagnostics of constant or very few draws are NaN") {
  const Eigen::MatrixXd constant = Eigen::MatrixXd::Constant(1, 100, 3);
  for (const Eigen::MatrixXd& draws :
       {constant, sequences::make_chains({"", 1, 1}).at(0), sequences::make_chains({"", 1, 3}).at(0)}) {
    const sagald::Summary found = sagald::summarize(draws).at(0);
    CHECK(found.mean == Approx(draws.mean()));
    CHECK(std::isnan(found.rhat));
    CHECK(std::isnan(found.ess_bulk));
    CHECK(std::isnan(found.ess_tail));
    CHECK(std::isnan(found.mcse_mean));
  }
}

TEST_CASE("bad draws are refused by name") {
  std::vector<Eigen::MatrixXd> chains;
  CHECK_THROWS_WITH(sagald::summarize(chains), ContainsSubstring("number of chains"));
  chains = sequences::make_chains({"", 2, 10});
  chains[1](0, 4) = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(sagald::summarize(chains), ContainsSubstring("chains[1] is nan"));
  chains[1].setZero(1, 9);
  CHECK_THROWS_WITH(sagald::summarize(chains), ContainsSubstring("chains[1] has length 9"));
  CHECK_THROWS_AS(sagald::summarize(Eigen::MatrixXd(2, 0)), sagald::InvalidArgument);
}

TEST_CASE("the normal quantile inverts the distribution function far into the tails") {
  for (const double probability : {1e-12, 1e-6, 0.025, 0.5, 0.8, 1 - 1e-6}) {
    const double z = sagald::detail::normal_quantile(probability);
    CHECK(0.5 * std::erfc(-z / std::sqrt(2.0)) / probability == Approx(1).epsilon(1e-9));
  }
}
