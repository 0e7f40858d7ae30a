// The figures that a user would quote.
#include <cmath>
#include <string>
#include <vector>

#include "program/chance.hpp"

namespace program {
namespace {

TEST_CASE_METHOD(Workspace, "a run of equal labels at the start does not decide the log loss") {
  for (const int tied : {20, 150}) {
    Chance chance;
    const Sheet sheet =
        sheet_from({"y"}, 400, [&](int i) { return numbers(i < tied ? 0 : chance.normal()); });
    const double entropy =
        std::log(2 * std::acos(-1.0) * (400 - tied) / 400) / 2 + 0.5;  // Its standard error is under 0.06.
    CHECK(fit(text_of(sheet), "--family linear").said_after("Log loss:") == Approx(entropy).margin(0.3));
  }
}

TEST_CASE_METHOD(Workspace, "the AUC of very rare events is not clamped") {
  for (const double rarity : {1e6, 1e12}) {
    // A quarter of the events and half of the trials are at x = 0.
    const Sheet sheet = sheet_from({"x", "n", "y"}, 256,
                                   [&](int i) { return numbers(i % 2, 10 * rarity, i % 2 == 0 ? 10 : 30); });
    const Outcome outcome = fit(text_of(sheet), "--trials n");
    CHECK(outcome.said_after("AUC:") == Approx(0.625).margin(0.001));
    CHECK(outcome.said_after("Log loss:") * rarity ==
          Approx(2 * (1 + std::log(rarity)) - 1.5 * std::log(3)).epsilon(0.01));
  }
}

TEST_CASE_METHOD(Workspace, "rows that are sorted by their label are scored in a random order") {
  for (const int rows : {1000, 40000}) {
    Chance chance;
    const std::string text =
        text_of(sheet_from({"x", "y"}, rows, [&](int i) { return numbers(chance.normal(), 2 * i / rows); }));
    const Outcome outcome = fit(text);
    CHECK_THAT(outcome.err, ContainsSubstring("sorted") && ContainsSubstring("rows in a random order, each"));
    CHECK(outcome.said_after("AUC:") == Approx(0.5).margin(5 * 0.02));
    CHECK(outcome.said_after("Log loss:") == Approx(std::log(2)).margin(0.01));
    if (rows == 1000)
      CHECK_THAT(fit(text, "--half-life 300").err,
                 ContainsSubstring("distorted by their order") && ContainsSubstring("--test"));
  }
}

TEST_CASE_METHOD(Workspace, "a level whose rows come together is forecast from them") {
  // With both scales known, a level's row k has the predictive variance 1 + 1 / (k + 1/4).
  constexpr int kEach = 16;
  double best = 0;
  for (int k = 0; k < kEach; ++k)
    best += (std::log(2 * std::acos(-1.0) * (1 + 1 / (k + 0.25))) + 1) / (2 * kEach);
  Chance chance;
  double effect = 0;
  const Sheet sheet = sheet_from({"shop", "y"}, 8000, [&](int i) {
    if (i % kEach == 0) effect = 2 * chance.normal();
    return numbers(i / kEach, effect + chance.normal());
  });
  const Outcome outcome = fit(text_of(sheet), "--family linear --group shop");
  CHECK_THAT(outcome.err, !ContainsSubstring("sorted"));
  CHECK(outcome.said_after("(standard error ") == Approx(std::sqrt(0.5 / 6976)).epsilon(0.15));
  CHECK(outcome.said_after("Log loss:") == Approx(best).margin(5 * std::sqrt(0.5 / 6976)));
}

TEST_CASE_METHOD(Workspace, "every figure has digits enough for its sd") {
  Chance chance;
  const Sheet sheet = sheet_from(
      {"x", "y"}, 300, [&](int i) { return numbers(i % 10, 5412345678.0 + i % 10 + 0.1 * chance.normal()); });
  write("in.csv", sheet);
  write("new.csv", "x\n2\n3\n");
  const Outcome table =
      succeed("logistic in.csv --family linear --draws 400 --predict new.csv --report page.html");
  const auto after = [](const std::string& text, const std::string& words) {
    return std::stod(text.substr(text.rfind(words) + words.size()));
  };
  CHECK(after(table.out, "\nintercept") == Approx(5412345678.0).epsilon(0).margin(0.05));
  CHECK(after(table.out, "\n2 ") - after(table.out, "\n1 ") == Approx(1).margin(0.01));
  CHECK_THAT(read("page.html"), ContainsSubstring("<td>541234567") && !ContainsSubstring("e+09"));
  const Outcome csv = fit(text_of(sheet), "--family linear --predict new.csv --predictions scores.csv");
  CHECK(csv.figure("intercept", "q95") - csv.figure("intercept", "q5") == Approx(0.035).margin(0.02));
  const Sheet scores = sheet_of(read("scores.csv"));
  CHECK(std::stod(scores.at(2).at(1)) - std::stod(scores[1].at(1)) == Approx(1).margin(0.01));

  write("in.csv", "x,n,y\n2,1e10,10000\n3,1e10,9999990000\n");
  const std::string rare =
      succeed("logistic in.csv --trials n --prior-sd 100 --draws 400 --predict new.csv").out;
  CHECK(after(rare, "\n1 ") * 1e6 == Approx(1).margin(0.01));
  CHECK((1 - after(rare, "\n2 ")) * 1e6 == Approx(1).margin(0.01));
}

}  // namespace
}  // namespace program
