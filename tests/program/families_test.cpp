// Softmax, ordinal and negative binomial regressions.
#include <array>
#include <cmath>
#include <string>
#include <tuple>

#include "program/chance.hpp"
#include "program/quadrature.hpp"

namespace program {
namespace {

std::string any_new_family() { return GENERATE("softmax", "ordinal", "negbin"); }

TEST_CASE_METHOD(Workspace, "a softmax's lines are the exact contrasts with its baseline") {
  // Each class is N(0, 2²), so two contrasts have the covariance 4 [2 1; 1 2].
  const auto exact = moments_on_grid({-12, 6}, {-6, 6}, [](double b, double c) {
    return b + 6 * c - 10 * std::log(1 + std::exp(b) + std::exp(c)) - (b * b - b * c + c * c) / 12;
  });
  const std::string text = "y,n\nc,6\na,3\nb,1\n";
  const Outcome outcome = fit_well(text, "--family softmax --weights n --prior-sd 2");
  CHECK(names_in(outcome.out) == "b:intercept,c:intercept");
  CHECK_THAT(outcome.err, ContainsSubstring("the baseline class is 'a'"));
  outcome.check_moments("b:intercept", exact[0].mean, exact[0].sd);
  outcome.check_moments("c:intercept", exact[1].mean, exact[1].sd);
  fit_well(text, "--family softmax --weights n --prior-sd 2 --classes C,b,a")
      .check_moments("a:intercept", -exact[1].mean, exact[1].sd);
}

TEST_CASE_METHOD(Workspace, "with two values, a softmax and an ordinal model are logistic regressions") {
  // The columns are far from 0, so their centres must come out of the intercepts and the cut.
  const std::string text = text_of(patients(60));
  check_same_posterior(fit_well(text, "--family softmax --prior-scale 1"),
                       fit_well(text, "--prior-scale 1.41421356"));
  const Outcome logistic = fit_well(text, "--offset dose");
  const Outcome ordinal = fit_well(text, "--family ordinal --offset dose");
  CHECK(names_in(ordinal.out) == "townÉvora,townOslo,age,0|1");
  for (const auto& [ours, theirs, sign] :
       {std::tuple{"age", "age", 1}, {"townOslo", "townOslo", 1}, {"0|1", "intercept", -1}}) {
    const double error = logistic.figure(theirs, "sd") * std::sqrt(1 / logistic.figure(theirs, "ess_bulk") +
                                                                   1 / ordinal.figure(ours, "ess_bulk"));
    CHECK(ordinal.figure(ours) == Approx(sign * logistic.figure(theirs)).margin(5 * error));
    CHECK(ordinal.figure(ours, "sd") == Approx(logistic.figure(theirs, "sd")).margin(5 * error));
  }
}

TEST_CASE_METHOD(Workspace, "an ordinal label's cuts are exact, and its order is never guessed") {
  const auto exact = moments_on_grid({-6, 3}, {-3, 7}, [](double low, double high) {
    if (low >= high) return -HUGE_VAL;
    return 2 * std::log(sigmoid(low)) + 5 * std::log(sigmoid(high) - sigmoid(low)) +
           3 * std::log(sigmoid(-high)) - (low * low + high * high) / 8;
  });
  const std::string text = "y,n\nhigh,3\nlow,2\nMid,5\n";
  const Outcome outcome = fit_well(text, "--family ordinal --weights n --prior-sd 2 --order low,mid,high");
  outcome.check_moments("low|mid", exact[0].mean, exact[0].sd);
  outcome.check_moments("mid|high", exact[1].mean, exact[1].sd);
  CHECK(names_in(fit("y\n10\n9\n-1\n9.0\n", "--family ordinal").out) == "'-1|9,9|10");
  CHECK(names_in(fit("y\n1.000\n250\n2,5\n", "--family ordinal --decimal comma --delimiter tab").out) ==
        "2.5|250,250|1000");
  refuse_file("y\n1.000\n250\n", "--family ordinal", {"--decimal"});
  refuse_file(text, "--family ordinal", {"--order", "'high', 'low', 'Mid'"});
  refuse_file("y\n1\n2\n3+\n", "--family ordinal", {"line 4", "--order"});
  refuse_file(text, "--family ordinal --order low,high", {"line 4", "'Mid'", "--order"});
  refuse_file(text, "--family ordinal --order low,mid,LOW,high", {"twice"});
  refuse_file("y,x\n3,1\n3,2\n", "--family ordinal", {"every row", "--order"});
  CHECK(names_in(
            fit("y\n\"no, never\"\nyes\n", "--family ordinal --order 'no, never' --order maybe,yes").out) ==
        "\"no,maybe|yes");
}

TEST_CASE_METHOD(Workspace, "a negative binomial is exact, though its dispersion has a shoulder") {
  using Counts = std::array<double, 10>;
  bool shoulder = false;
  for (const Counts& counts :
       {Counts{0, 1, 1, 2, 9, 14, 0, 5, 3, 25}, Counts{4, 5, 8, 9, 11, 15, 16, 17, 18, 22},
        Counts{2, 3, 4, 5, 5, 6, 7, 8, 9, 14}}) {
    const auto exact = moments_on_grid({-1, 5}, {0, 3.5}, [&](double log_mean, double s) {
      const double shape = 1 / (s * s);
      const double mean = 2 * std::exp(log_mean);
      double sum = -log_mean * log_mean / 18 - s * s / 0.98;
      for (const double y : counts)
        sum += std::lgamma(y + shape) - std::lgamma(shape) + y * std::log(mean / (mean + shape)) -
               shape * std::log1p(mean / shape);
      return sum;
    });
    std::string text = "y,years\n0,0\n";
    for (const double y : counts) text += std::to_string(y) + ",2\n";
    const Outcome outcome =
        fit_well(text, "--family negbin --exposure years --prior-sd 3 --hyperprior-scale 0.7");
    CHECK(names_in(outcome.out) == "intercept,dispersion");
    outcome.check_moments("intercept", exact[0].mean, exact[0].sd);
    outcome.check_moments("dispersion", exact[1].mean, exact[1].sd);
    CHECK_THAT(outcome.err, !ContainsSubstring("warning"));
    shoulder = shoulder || outcome.err.find("not log-concave") != std::string::npos;
  }
  CHECK(shoulder);
  refuse_file("y\n1\n2.5\n", "--family negbin", {"line 3", "not a count"});
  refuse_file("y,t\n1,1\n2,0\n", "--family negbin --exposure t", {"line 3", "no exposure"});
  refuse_file("y,t\n1,1\n2,-1\n", "--family negbin --exposure t", {"line 3", "--offset"});
}

TEST_CASE_METHOD(Workspace, "each class gets its chance in --predict and --test") {
  const std::string text = "x,y,n\n0,1,50000\n0,2,30000\n0,3,20000\n1,1,20000\n1,2,30000\n1,3,50000\n";
  write("new.csv", "x,y\n0,1\n1,2\n");
  // These odds are proportional, so both families fit them.
  for (const std::string family : {"softmax", "ordinal"}) {
    const Outcome outcome = fit_well(
        text, "--weights n --predict new.csv --predictions scores.csv --test new.csv --family " + family);
    const Sheet scores = sheet_of(read("scores.csv"));
    CHECK(joined(scores.at(0)) ==
          "row,probability_1,probability_2,probability_3,q5_1,q95_1,q5_2,q95_2,q5_3,q95_3");
    const std::array chances = {0.5, 0.3, 0.2};
    for (std::size_t c = 0; c < 3; ++c) {
      CHECK(std::stod(scores.at(1).at(1 + c)) == Approx(chances[c]).margin(0.001));
      CHECK(std::stod(scores.at(2).at(3 - c)) == Approx(chances[c]).margin(0.001));
      CHECK(std::stod(scores[1].at(4 + 2 * c)) < chances[c]);
      CHECK(std::stod(scores[1].at(5 + 2 * c)) > chances[c]);
    }
    CHECK(outcome.said_after("log loss ") == Approx(-std::log(0.5 * 0.3) / 2).margin(0.001));
    CHECK(outcome.said_after("accuracy ") == 0.5);
  }
}

TEST_CASE_METHOD(Workspace, "a level that no row has gets the prior of a contrast") {
  write("new.csv", "g\nnew\n");
  static_cast<void>(
      fit_well("g,y,n\na,0,100000\na,1,100000\n",
               "--family softmax --weights n --prior-sd 1 --predict new.csv --predictions scores.csv"));
  // The standard error of this quantile is 0.047.
  CHECK(std::stod(sheet_of(read("scores.csv")).at(1).back()) > sigmoid(1.645 * std::sqrt(2.0) - 0.24));
  CHECK(std::stod(sheet_of(read("scores.csv")).at(1).back()) < sigmoid(1.645 * std::sqrt(2.0) + 0.24));
}

TEST_CASE_METHOD(Workspace, "the log loss of a negative binomial is near its entropy") {
  Chance chance;
  const Sheet sheet = sheet_from({"y"}, 3000, [&](int) { return numbers(chance.negative_binomial(4, 1)); });
  const Outcome outcome = fit(text_of(sheet), "--family negbin --test in.csv");
  const double entropy =
      5 * std::log(5) - 4 * std::log(4);  // Of a geometric count; its standard error is 0.02.
  CHECK(outcome.said_after("Log loss:") == Approx(entropy).margin(0.1));
  CHECK(outcome.said_after("log loss ") == Approx(entropy).margin(0.1));
}

TEST_CASE_METHOD(Workspace, "the new families stop, resume and report as the others do") {
  const std::string family = any_new_family();
  INFO(family);
  write("in.csv", drawn_from(family, 80));
  const std::string command = "logistic in.csv --draws 40 ";
  const Outcome whole = succeed(command + "--trace whole.csv --report whole.html --family " + family);
  succeed(command + "--rows 30 --checkpoint run.ckpt --trace parts.csv --family " + family);
  CHECK(succeed(command + "--resume run.ckpt --trace parts.csv --report parts.html").out == whole.out);
  CHECK(read("parts.csv") == read("whole.csv"));
  CHECK(read("parts.html") == read("whole.html"));
  CHECK_THAT(read("whole.html"), ContainsSubstring("Observed and predicted") &&
                                     ContainsSubstring("class=\"seen\"") &&
                                     ContainsSubstring("class=\"band\"") && !ContainsSubstring("NA,"));
  refuse(command + "--resume run.ckpt --family poisson", {"conflicts", family});
  refuse(command + "--resume run.ckpt --hyperprior-scale 3", {"conflicts"});
  refuse(command + "--group kind --family " + family,
         {"--group", family == "negbin" ? "--family poisson" : "--categorical"}, 2);
}

TEST_CASE_METHOD(Workspace, "the new families take late levels, weights and drift", "[slow]") {
  const std::string family = any_new_family();
  INFO(family);
  Sheet sheet = drawn_from(family, 200);
  for (std::size_t i = 150; i <= 200; i += 2) sheet[i][1] = "s";
  const std::string model = "--prior-sd 2 --family " + family + " ";
  const auto resumed = [&](const std::string& flags) {
    static_cast<void>(fit(text_of(rows_of(sheet, 1, 140)), model + flags + " --checkpoint run.ckpt"));
    return fit_well(text_of(sheet), "--resume run.ckpt");
  };
  check_same_posterior(resumed(""), fit_well(text_of(sheet), model + "--method offline"));
  check_same_posterior(resumed("--window 90"), fit_well(text_of(rows_of(sheet, 111, 200)), model));
  const Sheet weighed = with_column(sheet, "w", [](std::size_t i) {
    return std::to_string(std::exp2((static_cast<double>(i) - 200) / 60));
  });
  check_same_posterior(resumed("--half-life 60"), fit_well(text_of(weighed), model + "--weights w"));
}

TEST_CASE_METHOD(Workspace, "a class that comes late joins a pipe, and stops a resumed run") {
  const std::string text = "y,w\nb,1\nb,1\nc,1\nb,1\na,1\nc,1\n";
  const std::string expected = fit(text, "--family softmax --weights w").out;
  const Outcome piped = succeed(
      "{ head -2 in.csv; await 'grep -q classes .err'; sed -n 3,5p in.csv; await 'grep -q ^4, draws.csv'; "
      "tail -2 in.csv; } |"
      " logistic - --weights w --family softmax --format csv --draws 40 --trace draws.csv");
  CHECK(piped.out == expected);
  CHECK(names_in(read("draws.csv")) == "1,2,3,4,row,5,6");
  CHECK_THAT(read("draws.csv"),
             ContainsSubstring("row,c:intercept\n") && ContainsSubstring("row,b:intercept,c:intercept\n"));

  static_cast<void>(fit("y,w\nb,1\nb,1\nc,1\n", "--weights w --family softmax --checkpoint run.ckpt"));
  refuse_file(text, "--resume run.ckpt", {"line 6", "'a'", "--classes"});
  refuse_file(text, "--resume run.ckpt --classes a,b,c", {"--classes conflicts"});
  static_cast<void>(fit("y,w\nb,1\n", "--weights w --family softmax --classes a,b,c --checkpoint run.ckpt"));
  CHECK(fit(text, "--resume run.ckpt --classes a,b,c").out == expected);
}

TEST_CASE_METHOD(Workspace, "a class that may be a slip or a marker is named") {
  const auto said = [&](const std::string& values, const std::string& more, const std::string& family) {
    return fit("y\n" + values + values + more, "--family " + family).err;
  };
  CHECK_THAT(said("1\n2\n3\n99\n", "", "ordinal"),
             ContainsSubstring("has '99', which") && ContainsSubstring("--missing"));
  CHECK_THAT(said("bus\ncar\nunknown\n", "cra\n", "softmax"),
             ContainsSubstring("has 'cra', 'unknown', which"));
  CHECK_THAT(said("1.1\n1.10\n1.2\n", "", "softmax"),
             ContainsSubstring("'1.1', '1.10'") && ContainsSubstring("--exact-levels"));
  refuse_file(text_of(sheet_from({"y"}, 100, [](int i) { return numbers(i); })), "--family ordinal",
              {"hardly classes", "linear"});
  CHECK_THAT(said("1\n2\n3\n4\n", "", "ordinal"), !ContainsSubstring("--missing"));
}

TEST_CASE_METHOD(Workspace, "a label with over two values is told which families could fit it") {
  refuse_file("y\nbus\ncar\nfoot\n", "", {"--family softmax", "--family ordinal", "--order"});
  refuse_file("y\n0\n1\n7\n", "", {"--family poisson or negbin", "--trials", "ordinal", "softmax", "linear"});
  refuse_file("y\n0.25\n0.5\n1\n", "", {"--weights", "--family linear"});
  refuse_file(text_of(sheet_from({"y"}, 600, [](int i) { return numbers(i + 0.5); })), "--family softmax",
              {"600 different values", "linear"});
  for (const std::string flags :
       {"--family softmax --offset x", "--family ordinal --no-intercept", "--family softmax --order a,b",
        "--classes a,b", "--family linear --exposure x", "--family negbin --trials x"}) {
    refuse("logistic in.csv " + flags, {"is for --family"}, 2);
  }
}

}  // namespace
}  // namespace program
