// A model that does not fit is named as such, and one that does is left alone.
#include <cmath>
#include <string>

#include "program/chance.hpp"

namespace program {
namespace {

TEST_CASE_METHOD(Workspace, "overdispersed counts and trials are named, with remedies that work") {
  Chance chance;
  const std::string counts = text_of(sheet_from(
      {"id", "x", "calls"}, 200, [&](int i) { return numbers(i, i % 2, chance.negative_binomial(15, 2)); }));
  const std::string flags = "--label calls --columns x ";
  const Outcome outcome = fit(counts, flags + "--family poisson");
  CHECK_THAT(outcome.err,
             ContainsSubstring("'calls' is overdispersed") && ContainsSubstring("--family negbin"));
  CHECK(outcome.said_after("its variance is ") == Approx(1 + 15 / 2.0).margin(5 * 1.35));
  CHECK_THAT(fit_well(counts, flags + "--family negbin").err, !ContainsSubstring("warning"));
  CHECK_THAT(fit(counts, flags + "--family poisson --group id").err,
             !ContainsSubstring("column 'calls'") && !ContainsSubstring("one row"));

  const std::string trials = text_of(sheet_from({"id", "n", "y"}, 200, [&](int i) {
    return numbers(i, 40, chance.binomial(40, sigmoid(chance.normal())));
  }));
  CHECK_THAT(fit(trials, "--trials n --ignore id").err,
             ContainsSubstring("'y' is overdispersed") && ContainsSubstring("--group"));
  CHECK_THAT(fit(trials, "--trials n --group id").err,
             !ContainsSubstring("column 'y'") && !ContainsSubstring("one row"));
}

TEST_CASE_METHOD(Workspace, "too many zeros, too little spread and heavy tails are named") {
  Chance chance;
  const auto labels = [&](const auto& draw) {
    return text_of(sheet_from({"y"}, 400, [&](int i) { return numbers(draw(i)); }));
  };
  const std::string zeros = labels([&](int i) { return i % 4 == 0 ? 0 : chance.negative_binomial(12, 8); });
  for (const std::string family : {"poisson", "negbin", "linear"})
    CHECK_THAT(fit(zeros, "--family " + family).err,
               ContainsSubstring("'y' has too many zeros: 25% of the rows"));
  CHECK_THAT(fit(labels([&](int) { return chance.binomial(10, 0.8); }), "--family poisson").err,
             ContainsSubstring("underdispersed"));
  CHECK_THAT(fit(labels([&](int i) { return i == 7 ? 999 : chance.normal(); }), "--family linear").err,
             ContainsSubstring("heavier tails") && ContainsSubstring("--missing"));
}

TEST_CASE_METHOD(Workspace,
                 "the check sees a long stream's sample, a resumed run's rows, and only those that count") {
  Chance chance;
  const std::string text = text_of(sheet_from({"y"}, 40000, [&](int i) {
    return numbers(i < 39000 ? chance.negative_binomial(5, 2) : chance.poisson(5));
  }));
  CHECK_THAT(fit(text, "--family poisson --checkpoint run.ckpt").err, ContainsSubstring("overdispersed"));
  CHECK_THAT(succeed("logistic --resume run.ckpt --draws 40").err, ContainsSubstring("overdispersed"));
  CHECK_THAT(fit(text, "--family poisson --window 900 --method offline").err,
             !ContainsSubstring("overdispersed"));
}

TEST_CASE_METHOD(Workspace, "a prior that holds back a scale is named, with a remedy that works") {
  Chance chance;
  const std::string text = text_of(sheet_from({"patient", "n", "y"}, 10, [&](int i) {
    return numbers(i, 1e9, std::round(1e9 * sigmoid(i % 2 == 0 ? 8 : -8)));
  }));
  const std::string flags = "--trials n --group patient --no-intercept ";
  const Outcome narrow = fit_well(text, flags);
  CHECK_THAT(narrow.err, ContainsSubstring("the prior overrides the data for 'sd(patient)'"));
  const Outcome wide = fit_well(
      text, flags + "--hyperprior-scale " + std::to_string(narrow.said_after("--hyperprior-scale ")));
  CHECK(narrow.figure("sd(patient)", "q95") < 7);
  CHECK(wide.figure("sd(patient)") == Approx(8).margin(wide.figure("sd(patient)", "sd")));
  CHECK_THAT(wide.err, !ContainsSubstring("overrides"));

  const std::string far =
      text_of(sheet_from({"y"}, 100, [&](int) { return numbers(5000 + chance.normal()); }));
  CHECK_THAT(
      fit(far, "--family linear --prior-sd 2").err,
      ContainsSubstring("overrides the data for 'intercept'") && ContainsSubstring("--prior-sd 10000"));
}

TEST_CASE_METHOD(Workspace, "every family names twin columns, and a prior that erases a square") {
  const std::string family = GENERATE("softmax", "ordinal", "negbin");
  INFO(family);
  const Sheet sheet = drawn_from(family, 60);
  CHECK_THAT(fit(text_of(with_column(sheet, "twin", [&](std::size_t i) { return sheet[i][0]; })),
                 "--family " + family)
                 .err,
             ContainsSubstring("cannot tell 'twin' apart from 'x'"));
  const Sheet bent = sheet_from({"year", "y", "n"}, 63, [](int i) {
    const int t = i / 3 - 10;
    return numbers(2010 + t, i % 3, i % 3 == 2 ? 100 + 10 * t * t : 500);
  });
  CHECK_THAT(fit(text_of(bent), "--weights n --interact year:year --family " + family).err,
             ContainsSubstring("overrides the data for 'year', 'year:year'"));
}

TEST_CASE_METHOD(Workspace, "an offset that wants its log is named, and --exposure takes it") {
  for (const double longest : {1.0, 36.0, 365.0}) {
    Chance chance;
    const Sheet sheet = sheet_from({"time", "log", "y"}, 300, [&](int) {
      const double time = longest * (1 + chance.below(100)) / 100;
      return numbers(time, std::log(time), chance.poisson(10 * time / longest));
    });
    const std::string text = text_of(sheet);
    CHECK_THAT(fit(text, "--family poisson --offset time --ignore log").err,
               ContainsSubstring("'time' looks like an exposure") && ContainsSubstring("--exposure time"));
    const Outcome logged = fit_well(text, "--family poisson --offset log --ignore time");
    CHECK_THAT(logged.err, !ContainsSubstring("warning"));
    check_same_posterior(fit_well(text, "--family poisson --exposure time --ignore log"), logged);
  }
  // As among the old, where fewer people have more deaths: the counts do not follow the offset.
  CHECK_THAT(
      fit("age,log,y\n0,9,100\n1,8,101\n2,7,98\n3,6,103\n4,5,99\n", "--family poisson --offset log").err,
      !ContainsSubstring("exposure"));
}

TEST_CASE_METHOD(Workspace, "a few dispersed counts with a log exposure are left alone", "[slow]") {
  constexpr unsigned kRuns = 200;
  int warned = 0;
  for (unsigned seed = 1; seed <= kRuns; ++seed) {
    Chance chance(seed);
    const Sheet sheet = sheet_from({"log", "a", "b", "c", "y"}, 30, [&](int) {
      const double offset = 0.5 + 2.5 * chance.uniform();
      Cells cells = numbers(offset, chance.normal(), chance.normal(), chance.normal());
      cells.push_back(std::to_string(chance.negative_binomial(std::exp(offset), 1)));
      return cells;
    });
    const Outcome outcome = fit_well(text_of(sheet), "--family negbin --offset log");
    warned += outcome.err.find("warning") != std::string::npos ? 1 : 0;
  }
  CHECK(warned < 0.02 * kRuns);
}

TEST_CASE_METHOD(Workspace, "scales that the data cannot tell apart are named") {
  Chance chance;
  const std::string text = text_of(sheet_from({"visit", "shop", "name", "town", "y", "sold"}, 24, [&](int i) {
    return numbers(i, i % 6, 10 + i % 6, i % 2, chance.normal(), chance.below(2));
  }));
  const auto said = [&](const std::string& flags) { return fit(text, "--family linear " + flags).err; };
  CHECK_THAT(said("--columns town --group visit"),
             ContainsSubstring("each level of 'visit' has one row, so sigma and its scale"));
  CHECK_THAT(fit(text, "--label sold --columns town --group visit").err,
             ContainsSubstring("each level of 'visit' has one row"));
  CHECK_THAT(said("--columns town --group shop,name"),
             ContainsSubstring("cannot tell the scale of 'name' apart from that of 'shop'"));
  CHECK_THAT(said("--columns name --categorical name --group town"),
             ContainsSubstring("cannot tell the group 'town' apart from the levels of 'name'"));
  CHECK_THAT(said("--columns town --categorical town --group shop"), !ContainsSubstring("cannot tell"));
}

TEST_CASE_METHOD(Workspace, "weights that add up to too few are named, and can be scaled") {
  const auto weighed = [](const Cells& weights) {
    return text_of(with_column(patients(200), "share", [&](std::size_t i) { return weights[i % 2]; }));
  };
  CHECK_THAT(fit(weighed({"0.0025", "0.0075"}), "--weights share").err,
             ContainsSubstring("'share' add up to 1, far fewer than the 200 rows") &&
                 ContainsSubstring("--relative-weights"));
  const Outcome scaled =
      fit_well(weighed({"0.0025", "0.0075"}), "--weights share --relative-weights --checkpoint run.ckpt");
  CHECK_THAT(scaled.err, !ContainsSubstring("warning"));
  CHECK_THAT(succeed("logistic in.csv --resume run.ckpt --draws 9").err, ContainsSubstring("skipped 200"));
  check_same_posterior(scaled, fit_well(weighed({"0.5", "1.5"}), "--weights share"));
}

TEST_CASE_METHOD(Workspace, "weights that are precisions are named, and act so once they are scaled") {
  Chance chance;
  const std::string text = text_of(sheet_from({"w", "y"}, 600, [&](int i) {
    const double weight = i % 2 == 0 ? 1 : 100;
    return numbers(weight, chance.normal() / std::sqrt(weight));
  }));
  CHECK_THAT(fit(text, "--family linear --weights w").err,
             ContainsSubstring("'w' looks like precisions") && ContainsSubstring("--relative-weights"));
  const Outcome scaled = fit_well(text, "--family linear --weights w --relative-weights");
  CHECK_THAT(scaled.err, !ContainsSubstring("warning"));
  CHECK(scaled.figure("intercept", "sd") == Approx(1 / std::sqrt(300 * 101)).epsilon(5 / std::sqrt(2 * 600)));
}

TEST_CASE_METHOD(Workspace, "a column's rounded copy is named") {
  Chance chance;
  const Sheet sheet = sheet_from({"celsius", "wind", "fahrenheit", "y"}, 300, [&](int) {
    const double celsius = 15 + 8 * chance.normal();
    return numbers(celsius, chance.normal(), std::round(320 + 18 * celsius) / 10, chance.below(2));
  });
  CHECK_THAT(fit(text_of(sheet)).err, ContainsSubstring("cannot tell 'fahrenheit' apart from 'celsius',"));
}

TEST_CASE_METHOD(Workspace, "a label that leaves nothing to chance is named") {
  const Sheet constant = sheet_from({"lot", "x", "y"}, 90, [](int i) { return numbers(i % 9, i % 7, 5); });
  refuse_file(text_of(constant), "--family linear --group lot", {"'y' is constant", "--label"});
  refuse_file("o,y\n1,3\n2,4\n5,7\n", "--family linear --offset o", {"'y' is constant but for the offset"});
  CHECK_THAT(fit("x,y\n1,0\n2,0\n4,0\n", "--family negbin").err, ContainsSubstring("'y' is constant"));
  const Sheet line = sheet_from({"x", "y"}, 40, [](int i) { return numbers(i % 7, 2 * (i % 7) + 1); });
  CHECK_THAT(fit(text_of(line), "--family linear").err,
             ContainsSubstring("'y' is an exact function") && ContainsSubstring("--ignore"));
}

TEST_CASE_METHOD(Workspace, "a group's scale recovers from a run of equal labels", "[slow]") {
  Chance chance;
  const Sheet sheet = sheet_from({"lot", "y"}, 150,
                                 [&](int i) { return numbers(i % 9, i < 30 ? 5 : i % 9 + chance.normal()); });
  const std::string flags = "--family linear --group lot ";
  check_same_posterior(fit_well(text_of(sheet), flags), fit_well(text_of(sheet), flags + "--method offline"));
}

TEST_CASE_METHOD(Workspace, "data from the model get a warning under 2% of the time", "[slow]") {
  int runs = 0;
  int warned = 0;
  for (const std::string family : {"logistic", "poisson", "linear", "softmax", "ordinal", "negbin"}) {
    for (unsigned seed = 1; seed <= 30; ++seed, ++runs) {
      const std::string err =
          fit_well(text_of(drawn_from(family, seed % 2 == 0 ? 60 : 300, seed)), "--family " + family).err;
      warned +=
          err.find("warning") != std::string::npos || err.find("neighbouring") != std::string::npos ? 1 : 0;
    }
  }
  CHECK(warned < 0.02 * runs);
}

TEST_CASE_METHOD(Workspace, "the report sets observed outcomes beside predicted ones") {
  static_cast<void>(fit(text_of(sheet_from({"y"}, 2000, [](int i) { return numbers(i % 2 * 2); })),
                        "--family poisson --report page.html"));
  const std::string page = read("page.html");
  const auto shares_of = [&page](const std::string& outcome) {
    const std::size_t start = page.find("</svg>", page.find("share of " + outcome + "\""));
    const Cells cells = split(replaced(page.substr(start, 80), "</td><td>", ","), ',');
    return std::pair{std::stod(cells.at(1)), std::stod(cells.at(2))};
  };
  // A median of 200 replicas has a standard error of 0.2, with that of the 40 draws behind them.
  CHECK(shares_of("0").first == 50);
  CHECK(shares_of("0").second == Approx(100 * std::exp(-1)).margin(1));
  CHECK(shares_of("1").first == 0);
  CHECK(shares_of("2 and over").second == Approx(100 - 200 * std::exp(-1)).margin(1));
}

}  // namespace
}  // namespace program
