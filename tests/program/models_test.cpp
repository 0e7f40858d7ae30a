// The families, and the flags that shape a model.
#include <array>
#include <cmath>
#include <string>

#include "program/quadrature.hpp"
#include "program/workspace.hpp"

namespace program {
namespace {

TEST_CASE_METHOD(Workspace, "a Poisson regression has the exact posterior, and rate ratios") {
  const Outcome outcome = fit_well("y,arm,o\n3,a,10\n1,a,10\n9,b,10\n0,b,8\n", "--family poisson --offset o");
  // The intercept's prior is centred on the overall rate.
  const double rate = std::log(13.5 / (3 * std::exp(10) + std::exp(8)));
  const auto exact = moments_on_grid({rate - 6, rate + 3}, {-4, 6}, [&](double a, double b) {
    return 4 * a - 2 * std::exp(10 + a) + 9 * (a + b) - (std::exp(10) + std::exp(8)) * std::exp(a + b) -
           (std::pow(a - rate, 2) + b * b) / 12.5;
  });
  outcome.check_moments("intercept", exact[0].mean, exact[0].sd);
  outcome.check_moments("armb", exact[1].mean, exact[1].sd);
  CHECK(outcome.figure("armb", "rate_ratio") == Approx(std::exp(outcome.figure("armb", "q50"))));
  CHECK(outcome.figure("armb", "rate_ratio_q5") == Approx(std::exp(outcome.figure("armb", "q5"))));
  CHECK_THAT(fit("y,x\n1,1\n2.5,2\n", "--family poisson").err, ContainsSubstring("fractions"));
  refuse_file("y,x\n1,1\n-2,2\n", "--family poisson", {"line 3", "not a count"});
  refuse_file("y,x\n1,1\n2,5000\n", "--family poisson --offset x --prior-sd 1",
              {"line 3", "log of an exposure"});
}

TEST_CASE_METHOD(Workspace, "a linear regression learns its noise, in any units") {
  const std::array<double, 8> values = {1, 4, 2, 8, 5, 7, 3, 2};  // Their mean is 4, and their variance 5.5.
  const auto exact = moments_on_grid({-6, 6}, {0.5, 12}, [](double gap, double sigma) {
    return -8 * std::log(sigma) - 8 * (5.5 + gap * gap) / (2 * sigma * sigma) -
           (gap * gap / 6.25 + sigma * sigma) / 11;
  });
  for (const double unit : {1.0, 1e6}) {
    std::string text = "y\n";
    for (const double value : values) text += std::to_string(unit * (value + 100)) + "\n";
    const Outcome outcome = fit_well(text, "--family linear");
    CHECK(names_in(outcome.out) == "intercept,sigma");
    outcome.check_moments("intercept", unit * (104 + exact[0].mean), unit * exact[0].sd);
    outcome.check_moments("sigma", unit * exact[1].mean, unit * exact[1].sd);
  }
}

TEST_CASE_METHOD(Workspace, "the log loss of counts and of numbers is near their entropy") {
  std::mt19937 random(1);
  Sheet sheet = {{"count", "number"}};
  for (int i = 0; i < 3000; ++i) {
    int count = 0;
    double sum = 0;
    for (int j = 0; j < 300; ++j) count += random() % 100 == 0 ? 1 : 0;
    for (int j = 0; j < 12; ++j) sum += static_cast<double>(random()) * 0x1p-32;
    sheet.push_back({std::to_string(count), std::to_string(10 * sum)});
  }
  // Of Poisson(3) and N(60, 10²), each with a standard error of 0.013.
  for (const auto& [flags, entropy] :
       {std::pair{"--family poisson --label count", 1.931}, {"--family linear --label number", 3.7215}}) {
    const Outcome outcome = fit(text_of(sheet), flags + std::string(" --test in.csv"));
    CHECK(outcome.said_after("Log loss:") == Approx(entropy).margin(0.065));
    CHECK(outcome.said_after("log loss ") == Approx(entropy).margin(0.065));
  }
}

TEST_CASE_METHOD(Workspace, "--trials counts as the rows written out") {
  check_same_posterior(fit_well("ad,n,y\na,1000,20\nb,1200,45\nc,0,0\n", "--trials n"),
                       fit_well("ad,n,y\na,20,1\na,980,0\nb,45,1\nb,1155,0\n", "--weights n"));
  refuse_file("n,y\n10,2\n3,4\n", "--trials n", {"line 3", "more than the row's 3 trials"});
  refuse_file("n,y\n10,2\n30,4\n30,5\n", "", {"--trials"});
}

TEST_CASE_METHOD(Workspace, "--columns is the opposite of --ignore, and --interact adds products") {
  const Sheet sheet = patients(80);
  const std::string text = text_of(sheet);
  CHECK(fit(text, "--columns age,dose").out == fit(text, "--ignore town").out);
  CHECK(fit(text, "--columns age").out == fit(text, "--ignore town --ignore dose").out);
  const Sheet by_hand = with_column(sheet, "product", [&](std::size_t i) {
    return std::to_string(std::stod(sheet[i][1]) * std::stod(sheet[i][3]));
  });
  check_same_posterior(fit_well(text, "--interact dose:age"), fit_well(text_of(by_hand)));
  CHECK(names_in(fit(text, "--columns dose --interact town:dose").out) ==
        "intercept,dose,townÉvora,townOslo,townÉvora:dose,townOslo:dose");
  // With a coefficient for each cell of a 2 by 2 table, the last is the log of a ratio of odds ratios.
  const Outcome cells = fit_well("a,b,n,y\np,r,4000,2000\np,s,4000,1000\nq,r,4000,2000\nq,s,4000,3000\n",
                                 "--trials n --interact a:b");
  cells.check_moments("aq:bs", std::log(9), std::sqrt(2 / 1000.0 + 2 / 750.0));
  refuse_file(text, "--interact dose", {"A:B"});
  refuse_file(text, "--interact dose:y", {"'y'"});
  refuse_file(text, "--columns dose --ignore dose", {"'dose'", "--ignore"});
}

TEST_CASE_METHOD(Workspace, "--half-life is a weight, and --window a cut", "[slow]") {
  const Sheet sheet = patients(300);
  const Sheet weighed = with_column(sheet, "w", [](std::size_t i) {
    return std::to_string(std::exp2((static_cast<double>(i) - 300) / 40));
  });
  for (const std::string model :
       {"--prior-sd 2 ", "--prior-sd 2 --method offline ", "--prior-sd 2 --group town "}) {
    INFO(model);
    check_same_posterior(fit_well(text_of(sheet), model + "--half-life 40"),
                         fit_well(text_of(weighed), model + "--weights w"));
    const Outcome latest = fit_well(text_of(rows_of(sheet, 251, 300)), model);
    static_cast<void>(fit(text_of(sheet), model + "--window 50 --rows 280 --checkpoint run.ckpt"));
    check_same_posterior(fit_well(text_of(sheet), "--resume run.ckpt"), latest);
  }
}

TEST_CASE_METHOD(Workspace, "--test scores held-out rows, and --keep carries an id") {
  const std::string text = "x,n,y\n0,100000,20000\n1,100000,60000\n";
  write("held.csv", "id,x,n,y\n007,0,10,1\nb,1,10,7\n");
  const Outcome outcome = fit_well(text, "--trials n --test held.csv --predict held.csv --keep id");
  CHECK(outcome.said_after("log loss ") ==
        Approx(-(std::log(0.2) + 9 * std::log(0.8) + 7 * std::log(0.6) + 3 * std::log(0.4)) / 20)
            .margin(0.001));
  CHECK(outcome.said_after(", AUC ") == Approx((7 * 9 + (7 * 3 + 1 * 9) / 2.0) / (8 * 12)).margin(1e-4));
  CHECK_THAT(outcome.out, ContainsSubstring("row,id,probability,q5,q95\n1,007,0."));
  refuse_file(text, "--trials n --predict held.csv --keep absent", {"--keep", "no column 'absent'"});

  const Sheet named =
      with_column(patients(2000), "id", [](std::size_t i) { return "P" + std::to_string(i); });
  const Outcome own =
      fit(text_of(named), "--predict in.csv --keep id --predictions scores.csv --test in.csv");
  CHECK(sheet_of(read("scores.csv")).back().at(1) == "P2000");
  CHECK(own.said_after("AUC:") == Approx(own.said_after(", AUC ")).margin(0.02));
}

TEST_CASE_METHOD(Workspace, "an svmlight file is the table that it stands for") {
  const Sheet sheet = patients(60);
  std::string named = "# a comment\n";
  std::string table = "y,age,dose,oslo\n";
  for (std::size_t i = 1; i < sheet.size(); ++i) {
    const Cells& row = sheet[i];
    named += (row[0] == "1" ? "+1" : "-1") + (" qid:3 age:" + row[3]) + "\tdose:" + row[1] +
             (row[2] == "Oslo" ? " oslo:1" : "") + " # why: 7\n";
    table += joined({row[0], row[3], row[1], row[2] == "Oslo" ? "1" : "0"}) + "\n";
  }
  const Outcome expected = fit_well(table);
  write("new.svm", "age:30 dose:2 unseen:1\n");
  const Outcome outcome = fit_well(named, "--predict new.svm --predictions scores.csv");
  CHECK(names_in(outcome.out) == "intercept,age,dose,oslo");
  CHECK_THAT(outcome.err, ContainsSubstring("'unseen'"));
  check_same_posterior(outcome, expected);
  const std::string numbered =
      replaced(replaced(replaced(named, "age:", "2:"), "dose:", "10:"), "oslo:", "11:");
  CHECK(fit_well(numbered).out ==
        replaced(replaced(replaced(outcome.out, "age", "x2"), "dose", "x10"), "oslo", "x11"));
  static_cast<void>(fit(named, "--checkpoint run.ckpt"));
  CHECK(succeed("logistic --resume run.ckpt --format csv").out == outcome.out);
  refuse_file("label,features\n1,age\n", "--resume run.ckpt", {"svmlight"});
  refuse_file(named + "1 age:old\n", "", {"line 62", "'age:old'"});
}

TEST_CASE_METHOD(Workspace, "shares with their totals are successes in trials") {
  const Outcome expected = fit_well("x,n,y\n0,40,10\n1,80,40\n2,20,20\n", "--trials n");
  CHECK(fit_well("x,n,y\n0,40,0.25\n1,80,0.5\n2,20,1\n", "--weights n").out == expected.out);
  CHECK(fit_well("x;n;y\n0;40;25%\n1;80;50%\n2;20;100%\n", "--weights n").out == expected.out);
  check_same_posterior(fit_well("x,n,y\n0,3,0.3333\n1,4.5,0.6\n", "--weights n"),
                       fit_well("x,n,y\n0,1,1\n0,2,0\n1,2.7,1\n1,1.8,0\n", "--weights n"));
  refuse_file(text_of(with_cell(patients(60), 9, 0, "0.1")), "--weights age", {"line 10", "third value"});
  refuse_file("n,y\n4,0.5\n", "--trials n", {"--weights"});
  refuse_file("n,y\n3,0.5\n3,0.25\n3,1.5\n", "--weights n", {"--family linear"});
}

}  // namespace
}  // namespace program
