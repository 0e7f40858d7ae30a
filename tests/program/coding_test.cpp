#include <string>
#include <tuple>

#include "program/workspace.hpp"

namespace program {
namespace {

std::string with_labels(const std::string& negative, const std::string& positive) {
  Sheet sheet = patients(40);
  for (std::size_t i = 1; i < sheet.size(); ++i) sheet[i][0] = sheet[i][0] == "1" ? positive : negative;
  return text_of(sheet);
}

TEST_CASE_METHOD(Workspace, "any pair of labels is read, and the positive one is named") {
  const std::string expected = fit(with_labels("0", "1")).out;
  for (const auto& [negative, positive, flags] : {std::tuple{"-1", "1", ""},
                                                  {"No", "Yes", ""},
                                                  {"FALSE", "TRUE", ""},
                                                  {"good", "bad", "--positive BAD"},
                                                  {"1", "0", "--positive 0"},
                                                  {"1", "-1", "--positive -1"}}) {
    const Outcome outcome = fit(with_labels(negative, positive), flags);
    CHECK(outcome.out == expected);
    CHECK_THAT(outcome.err, ContainsSubstring("positive class is '" + std::string(positive) + "'"));
  }
  refuse_file(with_labels("good", "bad"), "", {"column 'y'", "'bad', 'good'", "--positive"});
  refuse_file(with_labels("1", "2"), "", {"--positive"});
  refuse_file(with_labels("good", "bad"), "--positive ugly", {"'ugly'", "'bad', 'good'"});
  refuse_file(text_of(with_cell(patients(40), 7, 0, "2")), "", {"line 8", "third value"});
  refuse_file("a,b\n0,1\n1,0\n", "", {"--label", "'a', 'b'"});
  CHECK_THAT(fit(with_labels("0", "0")).err, ContainsSubstring("same value in every row"));
}

TEST_CASE_METHOD(Workspace, "categories are coded in place against their first level") {
  const auto figures = [](const Outcome& outcome) {
    Sheet sheet = sheet_of(outcome.out);
    for (Cells& row : sheet) row.erase(row.begin());
    return sheet;
  };
  const Sheet sheet = patients(40);
  Sheet by_hand = {{"y", "dose", "evora", "oslo", "age"}};
  for (std::size_t i = 1; i < sheet.size(); ++i) {
    const Cells& row = sheet[i];
    by_hand.push_back({row[0], row[1], row[2] == "Évora" ? "1" : "0", row[2] == "Oslo" ? "1" : "0", row[3]});
  }
  const Sheet expected = figures(fit(text_of(by_hand)));
  CHECK(figures(fit(text_of(sheet))) == expected);

  const std::string codes =
      replaced(replaced(replaced(text_of(sheet), "bern", "2"), "Évora", "9"), "Oslo", "10");
  const Outcome coded = fit(codes, "--categorical town");
  CHECK(names_in(coded.out) == "intercept,dose,town9,town10,age");
  CHECK(figures(coded) == expected);
  CHECK(names_in(fit(codes, "--ignore dose,4").out) == "intercept,town");
  CHECK(names_in(fit(text_of(sheet), "--no-intercept").out) == "dose,townbern,townÉvora,townOslo,age");
}

TEST_CASE_METHOD(Workspace, "a stray word among numbers is an error") {
  for (const char* word : {"high", "inf", "#DIV/0!", "1.2.3"}) {
    refuse_file(text_of(with_cell(patients(40), 30, 1, word)), "", {"line 31", "column 'dose'", word});
  }
  const auto mass = [](std::size_t i) { return std::to_string(50 + i % 15) + " kg"; };
  refuse_file(text_of(with_column(patients(60), "mass", mass)), "", {"line 2", "'51 kg' is not a number"});
  refuse_file(text_of(with_cell(patients(40), 3, 1, "1e200")), "", {"line 4", "limit"});
}

TEST_CASE_METHOD(Workspace, "identifiers and constants are named as such") {
  const Sheet named =
      with_column(patients(40), "code", [](std::size_t i) { return "P-" + std::to_string(i); });
  refuse_file(text_of(named), "", {"identifier", "--ignore code"});
  CHECK(fit(text_of(named), "--ignore code").out == fit(text_of(patients(40))).out);
  const Sheet numbered =
      with_column(patients(40), "user_id", [](std::size_t i) { return std::to_string(i * i); });
  CHECK_THAT(fit(text_of(numbered)).err,
             ContainsSubstring("identifier") && ContainsSubstring("--ignore user_id"));
  const Sheet constant = with_column(patients(40), "year", [](std::size_t) { return "2024"; });
  CHECK_THAT(fit(text_of(constant)).err, ContainsSubstring("'year' is constant"));
  refuse_file("y,x,X\n0,1,2\n1,2,3\n", "", {"more than one column"});
}

TEST_CASE_METHOD(Workspace, "rows with missing values are dropped and counted, or refused") {
  const std::string whole = text_of(patients(40));
  const std::string gappy = whole + "1,NA,Paris,30\n,1.5,Oslo,30\n0,2.5,,30\n1,1,Oslo,nan\n";
  const Outcome outcome = fit(gappy);
  CHECK(outcome.out == fit(whole).out);
  CHECK_THAT(outcome.err, ContainsSubstring("dropped 4 rows of 44"));
  refuse_file(gappy, "--strict", {"line 42", "column 'dose'", "--strict"});
  refuse_file("y,x,z\n0,1,\n1,2,\n", "", {"'z' is missing", "--ignore z"});
}

TEST_CASE_METHOD(Workspace, "weights are checked, and a weight of 0 is no row") {
  const std::string weighted = text_of(with_column(patients(40), "w", [](std::size_t) { return "1"; }));
  CHECK(fit(weighted + "1,900,Paris,30,0\n", "--weights w").out == fit(text_of(patients(40))).out);
  refuse_file(weighted + "1,1,Oslo,30,-2\n", "--weights w", {"line 42", "negative"});
  refuse_file(weighted, "--weights y", {"column 'y'", "--weights"});
  refuse_file(weighted, "--offset town", {"line 2", "not a number"});
}

}  // namespace
}  // namespace program
