// Files that could be read wrongly without a word.
#include <string>
#include <tuple>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Patients with a further column `x`, whose cells are `values` in turn.
std::string with_values(const Cells& values, int rows = 60, const std::string& separator = ",") {
  return text_of(
      with_column(patients(rows), "x", [&](std::size_t i) { return values[(i - 1) % values.size()]; }),
      separator);
}

TEST_CASE_METHOD(Workspace, "a stray quote swallows no rows") {
  const Sheet sheet = with_cell(with_column(patients(60), "note", [](std::size_t) { return "plain"; }), 50, 4,
                                "\"yes, indeed\"");
  const std::string expected = fit(text_of(patients(60))).out;
  for (const char* stray : {"\"Big\" Al said hi", "\"Big Al"}) {
    refuse_file(text_of(with_cell(sheet, 10, 4, stray)), "--ignore note", {"line 11", "quote"});
  }
  for (const char* harmless : {"15\"", "a 15\" by 20\" frame", "\"he said \"hi\" twice\""}) {
    CHECK(fit(text_of(with_cell(sheet, 10, 4, harmless)), "--ignore note").out == expected);
  }
  CHECK_THAT(fit(text_of(with_cell(with_cell(sheet, 10, 4, "\""), 20, 4, "\"")), "--ignore note").err,
             ContainsSubstring("line 11: a quoted cell runs over lines that look like rows"));
}

TEST_CASE_METHOD(Workspace, "points between thousands are not taken for decimal points") {
  const std::string expected = fit("y,x\n0,845\n1,2845\n0,1441\n1,990\n").out;
  for (const char* separator : {"\t", ",", "|"}) {
    const std::string text = replaced("y,x\n0,845\n1,2.845\n0,1.441\n1,990\n", ",", separator);
    refuse_file(text, "", {"line 3", "'2.845'", "--decimal"});
    CHECK(fit(text, "--decimal comma").out == expected);
  }
  CHECK(fit("y,x\n0,1.250\n1,2.500\n").out == fit("y,x\n0,1.25\n1,2.5\n").out);
}

TEST_CASE_METHOD(Workspace, "a column of many numbers is read as one of few is") {
  // Past a few hundred values, a column's cells are no longer kept as text.
  const auto sheet = [](const std::string& mark, const std::string& gap) {
    return text_of(
        with_column(patients(900), "x",
                    [&](std::size_t i) { return i == 800 ? gap : std::to_string(i * 7 % 901) + mark + "5"; }),
        ";");
  };
  const std::string expected = fit(sheet(".", "NA"), "--columns x").out;
  CHECK(fit(sheet(",", "NA"), "--columns x").out == expected);
  CHECK(fit(sheet(".", "-999.0"), "--columns x --missing -999").out == expected);
  refuse_file(sheet(".", "n.d."), "", {"line 801", "'n.d.'"});
  refuse_file(sheet(".", "1,5"), "", {"line 801", "--decimal"});
}

TEST_CASE_METHOD(Workspace, "codes stay as they were typed") {
  const Outcome outcome =
      fit(with_values({"250", "250.0", "250.00", "038", "38", "V45"}), "--columns x --categorical x");
  CHECK(names_in(outcome.out) == "intercept,x38,x250,x250.0,x250.00,xV45");
  CHECK_THAT(outcome.err, ContainsSubstring("equal as numbers"));
}

TEST_CASE_METHOD(Workspace, "merged spellings are named, and can be kept apart") {
  const std::string text = with_values({"AA", "Aa", "aa", "Ωb", "ωb"});
  CHECK_THAT(fit(text).err,
             ContainsSubstring("'AA', 'Aa', 'aa'; 'Ωb', 'ωb'") && ContainsSubstring("--exact-levels"));
  CHECK(names_in(fit(text, "--columns x --exact-levels").out) == "intercept,xAa,xaa,xΩb,xωb");
  static_cast<void>(fit(with_values({"AA", "BB"}), "--checkpoint run.ckpt"));
  CHECK_THAT(fit(with_values({"aa"}), "--resume run.ckpt --append").err,
             ContainsSubstring("'aa' is taken for the level 'AA'"));
  CHECK_THAT(fit(with_values({"Malmö", "Malmo", "Lund", "Lund."})).err,
             ContainsSubstring("'Lund', 'Lund.', 'Malmo', 'Malmö'"));
}

TEST_CASE_METHOD(Workspace, "a first column without a name is dropped only if it holds row names") {
  CHECK(names_in(fit(",y\ntreated,1\ncontrol,0\ntreated,0\ncontrol,1\n").out) == "intercept,V1treated");
  CHECK(names_in(fit(",y\n0.25,1\n1.5,0\n-2,0\n3.5,1\n").out) == "intercept,V1");
  const Outcome named = fit(",y\nann,1\nbo,0\ncy,0\ndee,1\n");
  CHECK(names_in(named.out) == "intercept");
  CHECK_THAT(named.err, ContainsSubstring("row names"));
}

TEST_CASE_METHOD(Workspace, "--missing sets the markers, and a checkpoint remembers them") {
  const std::string text = with_values({"EU", "NA", "AS"});
  CHECK_THAT(fit(text).err, ContainsSubstring("dropped 20 rows") && ContainsSubstring("--missing"));
  const Outcome all = fit(text, "--missing ''");
  CHECK(all.said_after("Rows:") == 60);
  CHECK(fit(text, "--missing as,unknown").said_after("Rows:") == 40);
  static_cast<void>(fit(text, "--missing '' --rows 30 --checkpoint run.ckpt"));
  CHECK(fit(text, "--resume run.ckpt").out == all.out);
}

TEST_CASE_METHOD(Workspace, "amounts are numbers, and placeholders among numbers are errors") {
  const std::string expected = fit(with_values({"15", "-9.5", "1200"})).out;
  for (const Cells& cells : {Cells{"15%", "-9.5%", "1200 %"}, Cells{"$15", "-$9.50", "\"$1,200.00\""},
                             Cells{"15 €", "-9.5€", "1200"}, Cells{"USD 15", "-9.5 USD", "1200"},
                             Cells{"₹15", "(₹9.5)", "₹ 1200"}}) {
    const Outcome outcome = fit(with_values(cells));
    CHECK(outcome.out == expected);
    CHECK_THAT(outcome.err, ContainsSubstring("is read as the number 15"));
  }
  CHECK_THAT(fit(with_values({"5k", "10k", "20k"})).err, ContainsSubstring("is read as categories"));
  refuse_file(with_values({"15%", "0.2"}), "", {"line 3", "'0.2'", "unit"});
  refuse_file(with_values({"$15", "€3"}), "", {"line 3", "unit"});
  for (const std::string word : {"-", "–", "-Inf", "#VALUE!", "<5"}) {
    refuse_file(with_values({"75", word, word, word, word, word, "90"}), "",
                {"line 3", "'" + word + "'", "--missing", "--categorical"});
  }
  CHECK(fit(with_values({"75", "-", "90"}), "--missing -").said_after("Rows:") == 40);
}

TEST_CASE_METHOD(Workspace, "a date is a number of days, in any usual form") {
  const std::string expected = fit(with_values({"45351", "45293.5", "45657"}), "--columns x").out;
  for (const Cells& cells : {Cells{"2024-02-29", "2024-01-02T12:00:00Z", "2024-12-31"},
                             Cells{"2024/02/29", "2024/01/02 17:30+05:30", "2024/12/31"},
                             Cells{"29/02/2024", "02/01/2024 12:00", "31/12/2024"},
                             Cells{"2/29/2024", "1/2/2024 12:00 PM", "12/31/2024"},
                             Cells{"29.02.2024", "02.01.2024 12:00:00", "31.12.2024"},
                             Cells{"29 Feb 2024", "2-Jan-24 12:00", "\"December 31, 2024\""}}) {
    const Outcome outcome = fit(with_values(cells), "--columns x");
    INFO(cells[0]);
    CHECK(outcome.out == expected);
    CHECK_THAT(outcome.err, ContainsSubstring("number of days"));
  }
  CHECK(fit(with_values({"20240229", "20240301"})).out == fit(with_values({"45351", "45352"})).out);
  const std::string doubtful = with_values({"01/02/2024", "03/04/2024"});
  refuse_file(doubtful, "", {"line 2", "'01/02/2024'", "--dates"});
  CHECK(fit(doubtful, "--dates dmy").out == fit(with_values({"2024-02-01", "2024-04-03"})).out);
  CHECK(fit(doubtful, "--dates mdy").out == fit(with_values({"2024-01-02", "2024-03-04"})).out);
  refuse_file(with_values({"2023-02-27", "2023-02-28", "2023-02-29"}), "", {"line 4", "is not a date"});
  CHECK(names_in(fit(with_values({"1.2.10", "1.3.11"}), "--columns x").out) == "intercept,x1.3.11");
}

TEST_CASE_METHOD(Workspace, "one run lists all of a file's faults") {
  Sheet sheet = with_column(patients(60), "w", [](std::size_t i) { return i == 50 ? "-1" : "1"; });
  sheet = with_cell(with_cell(with_cell(sheet, 5, 1, "high"), 9, 3, "old"), 20, 0, "2");
  sheet[30].pop_back();
  refuse_file(text_of(sheet), "--weights w --ignore absent",
              {"6 faults", "'high'", "'old'", "third value", "line 31", "negative", "no column 'absent'"});
}

TEST_CASE_METHOD(Workspace, "a few codes and an open end are levels") {
  for (const std::string word : {"3+", "3 or more", ">2", "many"}) {
    const Outcome outcome = fit(with_values({"0", "1", "2", word}), "--columns x");
    CHECK(names_in(outcome.out) == "intercept,x1,x2,x" + word);
    CHECK_THAT(outcome.err, ContainsSubstring("'" + word + "', so each value is read as a level"));
  }
  for (const std::string marker : {"unknown", "Refused", "-", "(null)", "Not reported"})
    refuse_file(with_values({"0", "1", "2", marker}), "", {"--missing"});
  refuse_file(with_values({"0.5", "1", "2", "3+"}), "", {"'3+'", "--categorical"});
  refuse_file(with_values({"0", "1", "2"}) + "1,2.5,Oslo,30,l\n", "", {"line 62", "'l'"});
}

TEST_CASE_METHOD(Workspace, "a year of two digits gets its century only where that is plain") {
  const auto fitted = [&](const Cells& years, const std::string& flags = "") {
    Cells dates;
    for (const std::string& year : years) dates.push_back("3/17/" + year);
    return fit(with_values(dates), "--columns x " + flags).out;
  };
  for (const Cells& dates : {Cells{"3/17/48", "3/17/94"}, Cells{"3/17/25", "3/17/31"},
                             Cells{"3/17/20", "3/17/85"}, Cells{"3/17/1912", "3/17/15"}})
    refuse_file(with_values(dates), "", {"two digits", "--century-start"});
  CHECK(fitted({"48", "94"}, "--century-start 1900") == fitted({"1948", "1994"}));
  CHECK(fitted({"25", "31"}, "--century-start 2000") == fitted({"2025", "2031"}));
  CHECK(fitted({"98", "99", "01"}) == fitted({"1998", "1999", "2001"}));
  // Only where the two conventions differ does the model decide a later file's years.
  for (const auto& [model, later, meant] :
       {std::tuple{Cells{"35", "48"}, "50\n3/17/99", "1950\n3/17/1999"}, {Cells{"20", "24"}, "31", "2031"}}) {
    write("new.csv", std::string("x\n3/17/") + later + "\n");
    const std::string read_so = fitted(model, "--predict new.csv --checkpoint run.ckpt");
    write("new.csv", std::string("x\n3/17/") + meant + "\n");
    CHECK(read_so == fitted(model, "--predict new.csv"));
  }
  refuse("logistic in.csv --resume run.ckpt --century-start 1900", {"--century-start conflicts"});
}

TEST_CASE_METHOD(Workspace, "in a later file, an id that was saved as a float is the same id") {
  const auto scores = [&](const Cells& known, const std::string& later, const std::string& flags = "") {
    write("new.csv", "x\n" + later);
    return fit(with_values(known), "--columns x --categorical x --predict new.csv " + flags).out;
  };
  CHECK(scores({"1", "2", "10"}, "1.0\n10.00\n") == scores({"1", "2", "10"}, "1\n10\n"));
  CHECK(scores({"1.0", "2.50"}, "1\n2.5\n") == scores({"1.0", "2.50"}, "1.0\n2.50\n"));
  CHECK(scores({"1", "2"}, "10\n01\n") == scores({"1", "2"}, "a\nb\n"));
  CHECK(scores({"1", "1.0"}, "1.00\n") == scores({"1", "1.0"}, "a\n"));
  CHECK(scores({"1", "2"}, "1.0\n", "--exact-levels") == scores({"1", "2"}, "a\n"));
  static_cast<void>(fit(with_values({"1", "2"}), "--group x --checkpoint run.ckpt"));
  CHECK_THAT(fit(with_values({"1.0", "2.0"}), "--resume run.ckpt").err,
             ContainsSubstring("skipped 60") && ContainsSubstring("'1.0' is taken for the level '1'"));
}

}  // namespace
}  // namespace program
