#include <string>
#include <utility>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Of text whose only letter beyond ASCII is É.
std::string utf16(const std::string& text, bool little) {
  std::string bytes;
  for (const char letter : replaced(text, "É", "\xc9"))
    bytes += little ? std::string{letter, 0} : std::string{0, letter};
  return bytes;
}

std::string with_row_names(Sheet sheet, const std::string& name, std::size_t first) {
  sheet[0].insert(sheet[0].begin(), name);
  for (std::size_t i = 1; i < sheet.size(); ++i)
    sheet[i].insert(sheet[i].begin(), std::to_string(first + i - 1));
  return text_of(sheet);
}

TEST_CASE_METHOD(Workspace, "files as people save them give the clean file's result") {
  const Sheet sheet = patients(40);
  const std::string clean = text_of(sheet);
  const std::string body = clean.substr(clean.find('\n') + 1);
  const std::string expected = fit(clean).out;
  REQUIRE(names_in(expected) == "intercept,dose,townÉvora,townOslo,age");
  const std::vector<std::pair<std::string, std::string>> variants = {
      {"semicolons", text_of(sheet, ";")},
      {"tabs", text_of(sheet, "\t")},
      {"decimal commas", replaced(text_of(sheet, ";"), ".", ",")},
      {"quoted decimal commas", "\"" + replaced(text_of(sheet, "\",\"", "\"\n\""), ".", ",") + "\"\n"},
      {"a byte-order mark", "\xef\xbb\xbf" + clean},
      {"UTF-16", "\xff\xfe" + utf16(text_of(sheet, "\t", "\r\n"), true)},
      {"big-endian UTF-16", "\xfe\xff" + utf16(clean, false)},
      {"UTF-16 without a mark", utf16(clean, true)},
      {"Windows-1252", replaced(clean, "É", "\xc9")},
      {"accents stored apart", replaced(clean, "É", "E\xcc\x81")},
      {"CR LF", text_of(sheet, ",", "\r\n")},
      {"CR", text_of(sheet, ",", "\r")},
      {"no last line end", clean.substr(0, clean.size() - 1)},
      {"blank rows", "\n" + text_of(sheet, ",", "\n \n,,,\n")},
      {"a trailing separator", text_of(sheet, ",", ",\n")},
      {"spaces", text_of(sheet, " , ", "\xc2\xa0\n")},
      {"a title", "Patients, by town\n\n" + clean},
      {"a padded title", "Patients,,,\nExported,2024,,\n,,,\n" + clean},
      {"Excel's separator line", "sep=;\n" + text_of(sheet, ";")},
      {"R's row names", with_row_names(sheet, "\"\"", 1)},
      {"R's short header", with_row_names(sheet, "", 1).substr(1)},
      {"pandas' index", with_row_names(sheet, "", 0)},
      {"pandas' index saved twice", with_row_names(sheet, "Unnamed: 0", 0)},
      {"a repeated header", clean + joined(sheet[0]) + "\n"},
      {"a level in capitals", text_of(with_cell(sheet, 1, 2,
                                                sheet[1][2] == "bern"   ? "BERN"
                                                : sheet[1][2] == "Oslo" ? "OSLO"
                                                                        : "éVORA"))},
      {"other spellings of numbers", replaced(replaced(clean, "\n1,", "\n1.0,+"), "\n0,", "\n0e0,")},
  };
  for (const auto& [name, text] : variants) {
    INFO(name);
    if (name == "a title") {
      CHECK(fit(text, "--label y").out == expected);
    } else {
      CHECK(fit(text).out == expected);
    }
  }
  const auto noted = with_column(sheet, "note", [](std::size_t) { return "\"two\nlines, \"\"quoted\"\"\""; });
  CHECK(fit(text_of(noted), "--ignore NOTE --label ' Y '").out == expected);

  const std::string unnamed = replaced(replaced(replaced(expected, "dose", "V2"), "town", "V3"), "age", "V4");
  CHECK(fit(body, "--label 1").out == unnamed);
  CHECK(fit("A title\n" + body, "--label V1").out == unnamed);
}

TEST_CASE_METHOD(Workspace, "a number too small for a double is zero") {
  const auto with_dose = [](const std::string& dose) { return text_of(with_cell(patients(40), 3, 1, dose)); };
  CHECK(fit(with_dose("1e-400")).out == fit(with_dose("0")).out);
}

TEST_CASE_METHOD(Workspace, "an ambiguous file is refused with the flag that settles it") {
  const std::string grouped = "y;x\n0;12\n1;1,250\n0;2,500\n1;7\n";
  refuse_file(grouped, "", {"line 3", "column 'x'", "--decimal"});
  CHECK(fit(grouped, "--decimal comma").out == fit("y,x\n0,12\n1,1.25\n0,2.5\n1,7\n").out);
  CHECK(fit(grouped, "--decimal point").out == fit("y,x\n0,12\n1,1250\n0,2500\n1,7\n").out);
  CHECK(fit("y;x\n0;1,5\n1;1.250\n").out == fit("y,x\n0,1.5\n1,1250\n").out);

  refuse_file("0,1,2,3\n1,5,6,7\n", "--label 1", {"line 1", "--header or --no-header"});

  const std::string years = "sold,2019\n0,3\n1,5\n1,4\n";
  refuse_file(years, "--label 1", {"line 1", "column 1", "--header", "--no-header"});
  CHECK(names_in(fit(years, "--label 1 --header").out) == "intercept,2019");
  CHECK(names_in(fit(years, "--label sold").out) == "intercept,2019");
  CHECK(names_in(fit(years, "--label 1 --skip 1").out) == "intercept,V2");
}

TEST_CASE_METHOD(Workspace, "a value of the label is not taken for the name of a column") {
  refuse_file("state,x\ngood,1\nbad,2\ngood,3\nbad,4\ngood,5\n", "--label bad",
              {"no column 'bad'", "'state'"});
  CHECK(names_in(fit("y,x\ny,1\nn,2\ny,3\n", "--label y").out) == "intercept,x");
}

TEST_CASE_METHOD(Workspace, "a broken file is refused with its line") {
  refuse_file("y,x,z\n0,1,\"a\nb\"\n1,2\n0,3,c\n1,1,c\n", "", {"line 4", "2 cells", "3 columns"});
  refuse_file("y,x\n0,1\n1,2,3\n0,3\n", "", {"line 3", "3 cells"});
  refuse_file("y,x\n0,1\n1,\"2\n0,3\n", "", {"line 3", "never closed"});
  refuse_file("", "", {"is empty"});
  refuse_file("y,x\n", "", {"no rows"});
  refuse_file("PK\3\4 and so on", "", {"save the table as CSV"});
  refuse("logistic absent.csv", {"cannot open absent.csv"});
  refuse("logistic .", {"cannot read ."});
}

TEST_CASE_METHOD(Workspace, "input past a limit is refused without waiting for its end") {
  refuse("yes | tr -d '\\n' | logistic -", {"line 1", "limit of 1048576 characters"});
  refuse("{ printf 'y,x\\n1,\"'; yes aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa; } | logistic -",
         {"line 2", "quote"});
  refuse_file(joined(Cells(10001, "1")) + "\n", "", {"limit of 10000 columns"});
}

}  // namespace
}  // namespace program
