// Ids: --group, and columns with many levels.
#include <cmath>
#include <random>
#include <string>

#include "program/chance.hpp"
#include "program/quadrature.hpp"

namespace program {
namespace {

/// Visits to shops, whose log odds differ by the shop's number.
Sheet visits(int rows, unsigned shops) {
  std::mt19937 random(1);
  Sheet sheet = {{"y", "x", "shop"}};
  for (int i = 0; i < rows; ++i) {
    const auto shop = random() % shops;
    const auto x = random() % 5;
    sheet.push_back(
        {random() % 10 < 1 + x + 2 * (shop % 3) ? "1" : "0", std::to_string(x), "s" + std::to_string(shop)});
  }
  return sheet;
}

TEST_CASE_METHOD(Workspace, "a group's scale, its levels and an unseen one have the exact posterior") {
  // Six shops whose log odds are all but known, and no intercept: the scale sees six normal draws.
  const std::array<double, 6> effects = {-1.5, -0.5, -0.2, 0.3, 0.9, 1.2};
  std::string text = "shop,n,y\n";
  double squares = 0;
  for (std::size_t k = 0; k < effects.size(); ++k) {
    text += "s" + std::to_string(k) + ",1000000," +
            std::to_string(std::lround(1e6 / (1 + std::exp(-effects[k])))) + "\n";
    squares += effects[k] * effects[k];
  }
  const auto log_density = [&](double scale, double unseen) {
    return -7 * std::log(scale) - (squares + unseen * unseen) / (2 * scale * scale) - scale * scale / 2;
  };
  const auto exact = moments_on_grid({0, 5}, {-12, 12}, log_density);
  write("new.csv", "shop\nnew\nNEW\n");
  const Outcome outcome = fit_well(text,
                                   "--trials n --group shop --no-intercept --levels levels.csv --predict "
                                   "new.csv --predictions scores.csv");
  CHECK(names_in(outcome.out) == "sd(shop)");
  outcome.check_moments("sd(shop)", exact[0].mean, exact[0].sd);

  const Sheet levels = sheet_of(read("levels.csv"));
  REQUIRE(levels.size() == 7);
  CHECK(joined(levels[0]) == "group,level,mean,sd,q5,q50,q95");
  for (std::size_t k = 0; k < effects.size(); ++k) {
    CHECK(joined({levels[k + 1][0], levels[k + 1][1]}) == "shop,s" + std::to_string(k));
    CHECK(std::stod(levels[k + 1][2]) == Approx(effects[k]).margin(0.001));
  }
  const Sheet scores = sheet_of(read("scores.csv"));
  const double upper = std::stod(scores.at(1).at(3));
  // Its tails are a little heavier than a normal's, which moves the 95% quantile by less than the margin.
  CHECK(std::log(upper / (1 - upper)) == Approx(1.645 * exact[1].sd).margin(0.2));
  CHECK(scores.at(2).at(3) == scores[1][3]);
}

TEST_CASE_METHOD(Workspace, "a linear model with a group has the exact posterior") {
  // Five shops with three rows each. With the shops integrated out, two sums of squares remain.
  const std::array<double, 5> means = {-4, -1, 0, 2, 3};
  std::string text = "y,shop\n";
  for (std::size_t k = 0; k < means.size(); ++k) {
    for (const double noise : {-1, 0, 1})
      text += std::to_string(means[k] + noise) + "," + std::to_string(k) + "\n";
  }
  const double unit_squared = (3 * 30 + 10) / 15.0;
  const auto exact = moments_on_grid({0, 4}, {0, 12}, [&](double sigma, double scale) {
    const double between = scale * scale + sigma * sigma / 3;
    return -10 * std::log(sigma) - 5 / (sigma * sigma) - 2.5 * std::log(between) - 15 / between -
           (sigma * sigma + scale * scale) / (2 * unit_squared);
  });
  const Outcome outcome = fit_well(text, "--family linear --group shop --no-intercept");
  outcome.check_moments("sigma", exact[0].mean, exact[0].sd);
  outcome.check_moments("sd(shop)", exact[1].mean, exact[1].sd);
}

TEST_CASE_METHOD(Workspace, "groups come last in the summary and the draws, and stand in the report") {
  const Outcome outcome =
      fit(text_of(visits(300, 30)), "--group shop --interact shop:x --report page.html --output fit.csv");
  CHECK(names_in(outcome.out) == "intercept,x,sd(shop),sd(shop:x)");
  CHECK_THAT(read("fit.csv"), ContainsSubstring("lp__,intercept,x,sd_shop,sd_shop_x\n"));
  CHECK_THAT(read("page.html"),
             ContainsSubstring("sd(shop)") && ContainsSubstring("five lowest of 30 levels"));
}

TEST_CASE_METHOD(Workspace, "a pipe and a resumed run take levels that they have not seen") {
  const Sheet sheet = visits(400, 60);
  const std::string flags = "--group shop --prior-sd 2 ";
  const Outcome whole = fit_well(text_of(sheet), flags);
  const Outcome piped = succeed(
      "{ head -9 in.csv; await 'test -s draws.csv'; tail -n +10 in.csv; } | logistic - --format csv --draws "
      "4000 --trace draws.csv " +
      flags);
  CHECK(piped.out == whole.out);
  const Sheet trace = sheet_of(read("draws.csv"));
  REQUIRE(trace.size() == 401);
  CHECK(joined(trace[0]) == "row,intercept,x");
  CHECK(std::stod(trace[400].at(2)) == Approx(whole.figure("x")).margin(5 * whole.figure("x", "sd")));

  static_cast<void>(fit(text_of(rows_of(sheet, 1, 30)), flags + "--checkpoint run.ckpt"));
  const Outcome resumed = fit_well(text_of(sheet), "--resume run.ckpt");
  CHECK_THAT(resumed.err, ContainsSubstring("new levels") && ContainsSubstring("shop (60 levels)"));
  check_same_posterior(resumed, whole);
}

TEST_CASE_METHOD(Workspace, "many levels take the sparse model under the same prior", "[slow]") {
  // A checkpoint of a few levels stays dense, however many follow.
  const Sheet sheet = visits(800, 160);
  const std::string flags = "--ignore x --categorical shop ";
  const std::string start = "y,x,shop\n1,0,a\n0,0,a\n";
  static_cast<void>(fit(start, flags + "--checkpoint run.ckpt"));
  const std::string text = start + text_of(sheet);
  const Outcome sparse = fit_well(text, flags + "--checkpoint sparse.ckpt");
  const Outcome dense = fit_well(text, "--resume run.ckpt");
  CHECK_THAT(sparse.err, ContainsSubstring("--group shop"));
  CHECK_THAT(read("sparse.ckpt"), ContainsSubstring("SparseRegression"));
  for (const char* name : {"intercept", "shops0", "shops77", "shops159"}) {
    const double error = dense.figure(name, "sd") *
                         std::sqrt(1 / dense.figure(name, "ess_bulk") + 1 / sparse.figure(name, "ess_bulk"));
    CHECK(sparse.figure(name) == Approx(dense.figure(name)).margin(5 * error));
    CHECK(sparse.figure(name, "sd") == Approx(dense.figure(name, "sd")).margin(5 * error));
  }
}

TEST_CASE_METHOD(Workspace, "there may be more coefficients than a dense model holds") {
  CHECK(sheet_of(fit(text_of(visits(12000, 5000))).out).size() > 4200);
}

TEST_CASE_METHOD(Workspace, "a pair in --group is a level for each pair, and no more") {
  Chance chance;
  const Sheet sheet = sheet_from({"school", "class", "both", "y"}, 120, [&](int i) {
    return numbers(i % 24 / 4, i % 4, i % 24, i % 24 * 7 % 5 + 0.5 * chance.normal());
  });
  const std::string text = text_of(sheet);
  const Outcome nested = fit_well(
      text,
      "--family linear --ignore both --group school,school:class --levels levels.csv --checkpoint run.ckpt");
  CHECK(names_in(nested.out) == "intercept,sigma,sd(school),sd(school:class)");
  CHECK_THAT(read("levels.csv"), ContainsSubstring("school:class,5:3,"));
  check_same_posterior(nested, fit_well(text, "--family linear --ignore class --group school,both"));
  CHECK_THAT(fit(text, "--resume run.ckpt --group class:school").err, ContainsSubstring("skipped 120"));
  refuse_file(text, "--resume run.ckpt --group class", {"no group 'class'"});
  CHECK(names_in(fit(text, "--family linear --ignore both --group school:class").out) ==
        "intercept,sigma,sd(school:class)");
  refuse_file(text, "--family linear --group school:class:both", {"two columns"});
}

TEST_CASE_METHOD(Workspace, "a group's slope is centred only where 0 is far outside its column") {
  const auto sites = [](int first_year) {
    Chance chance;
    return text_of(sheet_from({"site", "year", "y"}, 110, [&](int i) {
      return numbers(i / 11, first_year + i % 11, (i / 11 % 3 - 1) * (i % 11 - 5) + 0.5 * chance.normal());
    }));
  };
  const std::string flags = "--family linear --group site --interact site:year ";
  const Outcome centred = fit_well(sites(-5), flags);
  write("new.csv", "site,year\n2,2020\n");
  const Outcome far =
      fit_well(sites(2010), flags + "--predict new.csv --predictions scores.csv --checkpoint run.ckpt");
  CHECK_THAT(far.err, ContainsSubstring("'year' lies far from 0, so it is centred on 2015"));
  for (const char* name : {"sigma", "sd(site:year)"}) {
    const double error = centred.figure(name, "sd") *
                         std::sqrt(1 / centred.figure(name, "ess_bulk") + 1 / far.figure(name, "ess_bulk"));
    CHECK(far.figure(name) == Approx(centred.figure(name)).margin(5 * error));
  }
  CHECK(far.figure("sigma") == Approx(0.5).margin(5 * far.figure("sigma", "sd")));
  CHECK(std::stod(sheet_of(read("scores.csv")).at(1).at(1)) == Approx(5).margin(5 * 0.25));
  CHECK_THAT(fit(sites(2010), "--resume run.ckpt").err, ContainsSubstring("skipped 110"));
  CHECK_THAT(fit(sites(8), flags).err, !ContainsSubstring("lies far"));
}

}  // namespace
}  // namespace program
