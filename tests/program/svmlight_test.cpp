// The dialects of svmlight files.
#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Patients as lines of `pattern`, in which Y is the label, W a weight, and D and A are numbers.
std::string lines_of(const std::string& pattern) {
  const Sheet sheet = patients(60);
  std::string text;
  for (std::size_t i = 1; i < sheet.size(); ++i) {
    const std::string line = replaced(replaced(pattern, "Y", sheet[i][0]), "W", std::to_string(1 + i % 4));
    text += replaced(replaced(line, "D", sheet[i][1]), "A", sheet[i][3]) + "\n";
  }
  return text;
}

TEST_CASE_METHOD(Workspace, "among numbered features, SVMlight's and XGBoost's weights are weights") {
  const std::string expected = fit("y,w,x1,x2\n" + lines_of("Y,W,D,A"), "--weights w").out;
  for (const char* pattern : {"Y cost:W 1:D 2:A", "Y qid:3 sid:A cost:W 1:D 2:A #docid:Y and more",
                              "Y cost:W 1:D 2:A#Y", "Y:W 1:D 2:A", "Y:W qid:1 1:D 2:A # Y"}) {
    INFO(pattern);
    const Outcome outcome = fit(lines_of(pattern));
    CHECK(outcome.out == expected);
    CHECK_THAT(outcome.err, ContainsSubstring("line 1: "));
  }
  refuse_file("1:-2 1:3\n0:1 1:4\n", "", {"line 1", "negative"});
  for (const char* pattern : {"Y,2 1:D 2:A", "-1,Y 1:D", "0,Y:W 1:D"})
    refuse_file(lines_of(pattern), "--family softmax", {"line 1", "several labels"});
  CHECK_THAT(fit(lines_of("Y 1:D 2:A") + "1:30 2:4\n").err, ContainsSubstring("dropped 1 row"));
}

TEST_CASE_METHOD(Workspace, "among named features, cost and hashtags are features") {
  CHECK(names_in(fit(lines_of("Y cost:W dose:D sid:A")).out) == "intercept,cost,dose,sid");
  CHECK_THAT(fit(lines_of("Y dose:D #tag:W")).out, ContainsSubstring("#tag"));
  CHECK(names_in(fit(lines_of("Y cost:W 1:D"), "--named-features --checkpoint run.ckpt").out) ==
        "intercept,x1,cost");
  CHECK_THAT(succeed("logistic in.csv --resume run.ckpt --draws 9").err, ContainsSubstring("skipped 60"));
  static_cast<void>(fit(lines_of("Y 1:D"), "--checkpoint run.ckpt"));
  CHECK(names_in(fit(lines_of("Y cost:W 1:A"), "--resume run.ckpt --append --named-features").out) ==
        "intercept,x1,cost");
  std::string many;
  while (many.size() < 100000) many += lines_of("Y cost:W 1:D 2:A");
  refuse_file(many + "1 dose:2\n", "", {"'dose'", "--named-features"});
}

TEST_CASE_METHOD(Workspace, "rows to predict may have a label and its weight, or neither") {
  const auto scores = [&](const std::string& pattern) {
    write("new.svm", lines_of(pattern));
    return fit(lines_of("Y:W 1:D 2:A"), "--predict new.svm").out;
  };
  const std::string expected = scores("Y 1:D 2:A");
  for (const char* pattern : {"Y:W 1:D 2:A", "1:D 2:A", "Y cost:W 1:D 2:A #id:A"})
    CHECK(scores(pattern) == expected);
  write("new.svm", lines_of("1:D 2:A") + "7:1\n");
  CHECK(fit(lines_of("Y:W 1:D 2:A"), "--predict new.svm").out.rfind(expected, 0) == 0);
}

}  // namespace
}  // namespace program
