// The default prior neither blows an effect up nor erases it without a word.
#include <cmath>
#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

TEST_CASE_METHOD(Workspace, "a level that is seen once stays within a few units") {
  for (const std::string rare : {"a", "z"}) {  // The baseline, and not.
    const Outcome outcome =
        fit_well("s,n,y\nm,500,1\nm,9500,0\nn,520,1\nn,9480,0\n" + rare + ",1,1\n", "--weights n");
    const std::string name = rare == "a" ? "sm" : "sz";
    CHECK(std::abs(outcome.figure(name)) < 4);
    CHECK(outcome.figure(name, "sd") < 2.5);
  }
  // The same as a number, whatever its two values.
  for (const auto& [usual, rare] : {std::pair{"0", "1"}, {"1", "0"}, {"1", "2"}}) {
    const std::string text =
        std::string("x,n,y\n") + usual + ",500,1\n" + usual + ",9500,0\n" + rare + ",1,1\n";
    CHECK(fit_well(text, "--weights n").figure("x", "sd") < 2.5);
  }
}

TEST_CASE_METHOD(Workspace, "one wild value does not set a column's scale") {
  const Outcome outcome =
      fit_well("x,n,y\n-1,270,1\n-1,730,0\n1,730,1\n1,270,0\n999999,1,1\n", "--weights n");
  outcome.check_moments("x", std::log(73.0 / 27), 1 / std::sqrt(2000 * 0.27 * 0.73));
  CHECK_THAT(outcome.err, ContainsSubstring("999999") && ContainsSubstring("--missing"));
}

TEST_CASE_METHOD(Workspace, "a prior that overrides the data is named, with a remedy that works") {
  std::string text = "year,n,y\n";
  for (int t = -10; t <= 10; ++t) {
    text += std::to_string(2010 + t) + ",1000," +
            std::to_string(std::lround(1000 / (1 + std::exp(0.03 * t * t - 1)))) + "\n";
  }
  const std::string flags = "--trials n --interact year:year ";
  const Outcome narrow = fit_well(text, flags);
  CHECK_THAT(narrow.err, ContainsSubstring("the prior overrides the data for 'year', 'year:year'"));
  const Outcome wide =
      fit_well(text, flags + "--prior-scale " + std::to_string(narrow.said_after("--prior-scale ")));
  CHECK(wide.figure("year:year") == Approx(-0.03).margin(wide.figure("year:year", "sd")));
  CHECK(wide.figure("year:year", "sd") < 0.001);
  CHECK_THAT(wide.err, !ContainsSubstring("overrides"));
}

TEST_CASE_METHOD(Workspace, "a column that differs only by rounding is constant") {
  for (const std::string other : {"0.30000000000000004", "0.30000001192092896"}) {
    const Outcome outcome = fit_well("c,n,y\n0.3,50,1\n0.3,50,0\n" + other + ",1,1\n", "--weights n");
    CHECK_THAT(outcome.err, ContainsSubstring("'c' is constant"));
    CHECK(outcome.figure("intercept", "sd") < 3);
  }
}

TEST_CASE_METHOD(Workspace, "columns that the data cannot tell apart are named") {
  const Sheet sheet = patients(60);
  const auto twin = [&](std::size_t i) { return sheet[i][2] == "Oslo" ? "yes" : "no"; };
  CHECK_THAT(fit(text_of(with_column(sheet, "north", twin))).err,
             ContainsSubstring("cannot tell 'northyes' apart from 'townOslo',"));
  const auto sum = [&](std::size_t i) {
    return std::to_string(std::stod(sheet[i][1]) + std::stod(sheet[i][3]));
  };
  CHECK_THAT(fit(text_of(with_column(sheet, "sum", sum)), "--prior-sd 2").err,
             ContainsSubstring("cannot tell 'sum' apart from a combination of 'dose', 'age',"));
}

}  // namespace
}  // namespace program
