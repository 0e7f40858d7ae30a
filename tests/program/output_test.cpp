#include <algorithm>
#include <cmath>
#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

Sheet draws_in(const std::string& stan_csv) {
  Sheet sheet = sheet_of(stan_csv);
  sheet.erase(
      std::remove_if(sheet.begin(), sheet.end(), [](const Cells& row) { return row.at(0)[0] == '#'; }),
      sheet.end());
  return sheet;
}

TEST_CASE_METHOD(Workspace, "--output holds the summary's draws as Stan CSV, one file a chain") {
  const std::string text = replaced(replaced(text_of(patients(40)), "dose", "dose.1: (mg)"), "age", "in");
  const Sheet summary = sheet_of(fit(text, "--output fit.csv --chains 2").out);
  double sum = 0;
  for (const std::string chain : {"1", "2"}) {
    const std::string file = read("fit_" + chain + ".csv");
    CHECK_THAT(file,
               ContainsSubstring("# num_samples = 40\n") && ContainsSubstring("# id = " + chain + "\n"));
    // What cmdstanpy and cmdstanr insist on.
    for (const char* line :
         {"# num_warmup = 1\n", "# algorithm = hmc\n", "# engine = static\n", "# metric = unit_e\n"}) {
      CHECK_THAT(file, ContainsSubstring(line));
    }
    const Sheet draws = draws_in(file);
    REQUIRE(draws.size() == 41);
    CHECK(joined(draws[0]) == "lp__,intercept,dose_1_mg,townEvora,townOslo,x_in");
    for (std::size_t i = 1; i < draws.size(); ++i) sum += std::stod(draws[i].at(2));
  }
  CHECK(sum / 80 == Approx(std::stod(summary.at(2).at(1))));
  CHECK(draws_in(read("fit_1.csv")) != draws_in(read("fit_2.csv")));
  CHECK(succeed("logistic in.csv --draws 5 --output one.txt >/dev/null; ls one*").out == "one.txt\n");
}

TEST_CASE_METHOD(Workspace, "--trace ends among the posterior's draws, in the original units") {
  const Sheet summary = sheet_of(fit(text_of(patients(300)), "--trace draws.csv").out);
  const Sheet trace = sheet_of(read("draws.csv"));
  REQUIRE(trace.size() == 301);
  for (std::size_t j = 1; j < summary.size(); ++j) {
    CHECK(trace[0].at(j) == summary[j][0]);
    CHECK(std::stod(trace[300].at(j)) ==
          Approx(std::stod(summary[j][1])).margin(6 * std::stod(summary[j][2])));
  }
  refuse("logistic in.csv --method offline --trace draws.csv", {"--trace"}, 2);
}

TEST_CASE_METHOD(Workspace, "--predict scores each new row from the summary's draws") {
  write("new.csv", "AGE;town;dose;other\n30;OSLO;2,5;a\n40;;1;b\n50;bern;0;c\n");
  const std::string text = text_of(patients(100));
  const Outcome outcome = fit(text, "--predict new.csv --predictions scores.csv --output fit.csv");
  CHECK_THAT(outcome.err, ContainsSubstring("missing values in 1 row"));
  const Sheet scores = sheet_of(read("scores.csv"));
  REQUIRE(scores.size() == 4);
  CHECK(joined(scores[0]) == "row,probability,q5,q95");
  CHECK(joined(scores[2]) == "2,NA,NA,NA");

  const Sheet draws = draws_in(read("fit.csv"));
  double sum = 0;
  int inside = 0;
  for (std::size_t i = 1; i < draws.size(); ++i) {
    const auto beta = [&](std::size_t j) { return std::stod(draws[i].at(j)); };
    const double probability = 1 / (1 + std::exp(-(beta(1) + 2.5 * beta(2) + beta(4) + 30 * beta(5))));
    sum += probability;
    if (probability > std::stod(scores[1][2]) && probability < std::stod(scores[1][3])) ++inside;
  }
  CHECK(std::stod(scores[1][1]) == Approx(sum / 40).epsilon(1e-4));
  CHECK(inside == Approx(36).margin(2));  // A rejected move repeats a draw.

  CHECK(fit(text, "--predict new.csv").out == outcome.out + "\n" + read("scores.csv"));
  write("new.csv", "2.5,Oslo,30\n");
  CHECK(sheet_of(fit(text, "--predict new.csv").out).back() == scores[1]);
  write("new.csv", "dose,town,age\nhigh,Oslo,30\n");
  refuse_file(text, "--predict new.csv", {"new.csv, line 2", "'high'"});
  write("new.csv", "dose,town\n1,Oslo\n");
  refuse_file(text, "--predict new.csv", {"lacks", "'age'"});
}

TEST_CASE_METHOD(Workspace, "names stay text in the page and in a spreadsheet") {
  const std::string text =
      replaced(replaced(text_of(patients(60)), "dose", "\"=SUM(1,2)\""), "age", "<b>&\"x");
  const Outcome outcome = fit(text, "--report page.html --trace draws.csv");
  for (const std::string& csv : {outcome.out, read("draws.csv")}) {
    CHECK_THAT(csv, ContainsSubstring("\"'=SUM(1,2)\"") && ContainsSubstring("\"<b>&\"\"x\""));
  }
  const std::string page = read("page.html");
  for (const char* wanted : {"&lt;b&gt;&amp;&quot;x", "Coefficients", "class=\"band\"", "observed share",
                             "Bulk ESS", "too few independent draws"}) {
    CHECK_THAT(page, ContainsSubstring(wanted));
  }
  for (const char* unwanted : {"<b>", "<script", "http", "src=", "NA,", "inf,"})
    CHECK_THAT(page, !ContainsSubstring(unwanted));
}

TEST_CASE_METHOD(Workspace, "no output replaces an input or another output") {
  const std::string text = text_of(patients(40));
  write("in.csv", text);
  succeed("ln -s in.csv link.csv");
  for (const std::string flag : {"--output", "--trace", "--report", "--checkpoint"}) {
    refuse("logistic in.csv " + flag + " link.csv", {flag, "would replace the input"}, 2);
  }
  refuse("logistic - --trace in.csv <in.csv", {"would replace the input"}, 2);
  refuse("logistic in.csv --trace a_2.csv --output ./a.csv --chains 2", {"would replace the file of --trace"},
         2);
  CHECK(read("in.csv") == text);
}

TEST_CASE_METHOD(Workspace, "every output is written through a dangling link") {
  write("in.csv", patients(40));
  for (const std::string flag : {"--output", "--trace", "--report", "--checkpoint"}) {
    INFO(flag);
    succeed("rm -rf link to; mkdir to; ln -s to/file link; logistic in.csv --draws 5 " + flag +
            " link; test -L link -a -s to/file");
  }
  refuse("rm to/file; logistic in.csv --trace link --output to/file", {"would replace the file of --trace"},
         2);
}

TEST_CASE_METHOD(Workspace, "one wide interval does not flatten the report's chart") {
  const auto rare = [](std::size_t i) { return i == 1 ? "1" : "0"; };
  static_cast<void>(
      fit(text_of(with_column(patients(400), "rare", rare)), "--prior-sd 100 --report page.html"));
  const std::string page = read("page.html");
  const auto bar_of = [&page](const std::string& name) {
    const std::string start = "\"bar\" points=\"";
    const Cells ends =
        split(page.substr(page.find(start, page.find("interval of " + name)) + start.size(), 30), ' ');
    return std::stod(ends.at(1)) - std::stod(ends.at(0));
  };
  CHECK(bar_of("townOslo") > 30);  // Pixels, of 380.
  CHECK(page.find("class=\"beyond\"", page.find("interval of rare")) != std::string::npos);
}

TEST_CASE_METHOD(Workspace, "a failed write fails the run and leaves the old file") {
  write("in.csv", patients(100));
  const std::string command = "logistic in.csv --draws 100 ";
  for (const std::string flag : {"--output", "--trace", "--report", "--checkpoint"}) {
    write("old", "precious");
    refuse("ulimit -f 2; " + command + flag + " old", {"cannot write", "old"});
    refuse(command + flag + " old --label absent", {"no column"});
    refuse(command + flag + " absent/new", {"cannot write absent/new"});
    CHECK(read("old") == "precious");
    CHECK(succeed("ls").out == "in.csv\nold\n");
  }
}

TEST_CASE_METHOD(Workspace, "a full device fails the run", "[needs_dev_full]") {
  if (!have(std::filesystem::exists("/dev/full"), "/dev/full")) return;
  write("in.csv", patients(100));
  const std::string command = "logistic in.csv --draws 100 ";
  for (const char* ending : {">/dev/full", "--trace /dev/full", "--output /dev/full", "--help >/dev/full"}) {
    refuse(command + ending, {"No space left"});
  }
}

TEST_CASE_METHOD(Workspace, "bad usage is refused by name") {
  for (const std::string flag :
       {"--draws 0", "--rows -1", "--chains 2.5", "--prior-sd nan", "--prior-sd 0", "--seed x",
        "--method nuts", "--format xml", "--decimal x", "--unheard-of", "--append", "--trace --strict",
        "--ignore --strict", "--family gamma", "--window 0", "--half-life 0", "--levels a.csv", "--keep id",
        "--prior-sd 1 --prior-scale 1"}) {
    refuse("logistic " + flag, {flag.substr(0, flag.find(' ')), "--help"}, 2);
  }
  refuse("logistic --label y", {"no FILE"}, 2);
  refuse("logistic --draws 100000000", {"limit"}, 2);
  CHECK_THAT(succeed("logistic --help").out,
             ContainsSubstring("--positive") && ContainsSubstring("Examples") &&
                 ContainsSubstring("--ignore id --report loans.html\n  examples/run.sh"));
}

TEST_CASE_METHOD(Workspace, "a long run on a terminal shows a bar", "[slow][needs_script]") {
  // util-linux's script lends the run a terminal.
  if (!have(shell("script --version").status == 0, "the command script")) return;
  succeed(R"sh(script -qefc 'echo $$ >pid; exec logistic --draws 20000000' screen >/dev/null &
trap 'kill $(cat pid); wait' EXIT
await "grep -q '[#.]] [0-9]*%' screen")sh");
}

}  // namespace
}  // namespace program
