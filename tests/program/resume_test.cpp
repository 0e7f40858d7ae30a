// What a resumed run makes of the rows and the checkpoint that it is given.
#include <random>
#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Rows with so few values that each equals many others.
Sheet impressions(int rows, unsigned seed) {
  std::mt19937 random(seed);
  Sheet sheet = {{"y", "ad", "device"}};
  for (int i = 0; i < rows; ++i) {
    sheet.push_back({random() % 10 == 0 ? "1" : "0", Cells{"A", "B", "C"}[random() % 3],
                     Cells{"desk", "phone"}[random() % 2]});
  }
  return sheet;
}

/// `stored` is the summary that an earlier release gave.
void check_summary(const Outcome& outcome, const std::string& stored) {
  const Sheet expected = sheet_of(stored);
  CHECK(names_in(outcome.out) == names_in(stored));
  for (std::size_t i = 1; i < expected.size(); ++i)
    outcome.check_moments(expected[i][0], std::stod(expected[i][1]), std::stod(expected[i][2]));
}

TEST_CASE_METHOD(Workspace, "the first release's checkpoints go on under the prior that they had", "[slow]") {
  const std::string stored = SAGALD_SOURCE_DIR "/tests/program/release_1/";
  succeed("cp '" + stored + "'* .");
  for (const std::string name : {"scaled", "raw", "offline", "paper"}) {
    INFO(name);
    // By way of today's format, and with a level spelt in two ways, which that release took for one.
    succeed("logistic rows.csv --resume " + name + ".ckpt --rows 50 --draws 1 --checkpoint new.ckpt");
    const Outcome outcome =
        succeed("logistic rows.csv --resume new.ckpt --format csv --report page.html --draws " +
                std::string(name == "paper" ? "1000" : "4000"));
    CHECK_THAT(outcome.err, ContainsSubstring("skipped 50 that the checkpoint has, and added 10"));
    check_summary(outcome, read(name + ".csv"));
  }
}

TEST_CASE_METHOD(Workspace, "later releases' checkpoints open, and go on in today's format") {
  const std::string stored = SAGALD_SOURCE_DIR "/tests/program/";
  succeed("cp '" + stored + "'release_[23]/*.c* '" + stored + "'release_1/rows.csv .");
  for (const std::string name : {"grouped", "window", "softmax", "ordinal", "negbin", "pairs"}) {
    INFO(name);
    check_summary(succeed("logistic --resume " + name + ".ckpt --format csv --draws 4000"),
                  read(name + ".csv"));
  }
  succeed("logistic rows.csv --resume grouped.ckpt --draws 1 --checkpoint new.ckpt");
  CHECK_THAT(succeed("logistic rows.csv --resume new.ckpt --draws 1").err,
             ContainsSubstring("skipped 60 that the checkpoint has, and added 0"));
}

TEST_CASE_METHOD(Workspace, "new rows are added though they equal old ones by chance") {
  for (const int held : {30, 1000}) {
    static_cast<void>(fit(text_of(impressions(held, 0)), "--checkpoint run.ckpt"));
    for (unsigned day = 1; day <= 6; ++day) {
      const int rows = day % 2 == 0 ? 1000 : 40;
      CHECK_THAT(fit(text_of(impressions(rows, day)), "--resume run.ckpt").err,
                 ContainsSubstring("added " + std::to_string(rows)) && !ContainsSubstring("twice"));
    }
  }
}

TEST_CASE_METHOD(Workspace, "rows that overlap the checkpoint's in part do not count twice without a word") {
  const Sheet varied = patients(300);
  static_cast<void>(fit(text_of(rows_of(varied, 1, 200)), "--checkpoint run.ckpt"));
  refuse_file(text_of(rows_of(varied, 161, 300)), "--resume run.ckpt", {"overlap", "--append"});
  CHECK_THAT(fit(text_of(rows_of(varied, 199, 300)), "--resume run.ckpt").err,
             ContainsSubstring("last 2 rows") && ContainsSubstring("twice"));

  const Sheet plain = impressions(2000, 1);
  static_cast<void>(fit(text_of(rows_of(plain, 1, 1000)), "--checkpoint run.ckpt"));
  for (const std::size_t first : {2U, 600U, 985U}) {
    CHECK_THAT(fit(text_of(rows_of(plain, first, 2000)), "--resume run.ckpt").err,
               ContainsSubstring("twice"));
  }
  Sheet sorted = rows_of(plain, 1, 1000);
  std::sort(sorted.begin() + 1, sorted.end());
  refuse_file(text_of(sorted), "--resume run.ckpt", {"edited copy"});
}

TEST_CASE_METHOD(Workspace, "a new level gets a coefficient from the prior", "[slow]") {
  const std::string first = text_of(impressions(100, 1));
  const std::string later = "1,D,phone\n0,D,desk\n1,D,desk\n";
  const Outcome whole = fit_well(first + later);
  for (const std::string method : {"auto", "offline", "paper"}) {
    static_cast<void>(fit(first, "--checkpoint run.ckpt --method " + method));
    write("later.csv", "y,ad,device\n" + later);
    CHECK_THAT(succeed("logistic later.csv --resume run.ckpt --checkpoint run.ckpt --draws 5").err,
               ContainsSubstring("1 new level, 'D'"));
    const Outcome resumed = succeed("logistic later.csv --resume run.ckpt --format csv --draws 1000");
    CHECK(names_in(resumed.out) == "intercept,adB,adC,adD,devicephone");
    check_same_posterior(resumed, whole);
  }

  // The baseline's log odds are known to be 0, so the new level's are N(0, 2.5²).
  write("new.csv", "ad\nD\n");
  const Outcome scored = fit_well("y,n,ad\n1,1e6,A\n0,1e6,A\n1,9,B\n", "--weights n --predict new.csv");
  CHECK_THAT(scored.err, ContainsSubstring("1 new level, 'D'"));
  const double upper = std::stod(sheet_of(scored.out).back().at(3));
  CHECK(std::log(upper / (1 - upper)) == Approx(1.645 * 2.5).margin(5 * 0.084));
}

TEST_CASE_METHOD(Workspace, "a checkpoint that is not resumed is kept beside the new one") {
  const std::string text = text_of(patients(40));
  static_cast<void>(fit(text, "--checkpoint run.ckpt"));
  const std::string first = read("run.ckpt");
  CHECK_THAT(fit(text, "--checkpoint run.ckpt --rows 9").err, ContainsSubstring("kept as run.ckpt.old;"));
  CHECK_THAT(fit(text, "--checkpoint run.ckpt --rows 8").err, ContainsSubstring("kept as run.ckpt.old2;"));
  CHECK(read("run.ckpt.old") == first);
  CHECK_THAT(fit(text, "--checkpoint run.ckpt --resume ./run.ckpt").err, !ContainsSubstring("kept as"));
}

}  // namespace
}  // namespace program
