#pragma once

#include <sys/wait.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/needs.hpp"

namespace program {

using sagald::testing::have;

using Cells = std::vector<std::string>;
using Sheet = std::vector<Cells>;

inline Cells split(const std::string& text, char separator) {
  Cells parts;
  std::istringstream in(text);
  for (std::string part; std::getline(in, part, separator);) parts.push_back(part);
  return parts;
}

/// For CSV without quotes.
inline Sheet sheet_of(const std::string& text) {
  Sheet sheet;
  for (const std::string& line : split(text, '\n')) sheet.push_back(split(line, ','));
  return sheet;
}

inline std::string joined(const Cells& cells, const std::string& separator = ",") {
  std::string text;
  for (std::size_t j = 0; j < cells.size(); ++j) text += (j > 0 ? separator : "") + cells[j];
  return text;
}

inline std::string text_of(const Sheet& sheet, const std::string& separator = ",",
                           const std::string& end = "\n") {
  std::string text;
  for (const Cells& cells : sheet) text += joined(cells, separator) + end;
  return text;
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// The first cells of the rows below the header, with commas between.
inline std::string names_in(const std::string& csv) {
  Cells names;
  for (const Cells& row : sheet_of(csv)) names.push_back(row.at(0));
  names.erase(names.begin());
  return joined(names);
}

/// A label y, a number dose, a category town and a whole number age.
inline Sheet patients(int rows, unsigned seed = 1) {
  std::mt19937 random(seed);
  Sheet sheet = {{"y", "dose", "town", "age"}};
  for (int i = 0; i < rows; ++i) {
    const auto tenths = random() % 60;
    const auto town = random() % 3;
    const auto age = 20 + random() % 50;
    const double log_odds = 0.08 * static_cast<double>(tenths) - 2.5 + (town == 0 ? 1 : 0);
    const bool y = static_cast<double>(random()) * (1 + std::exp(-log_odds)) < 0x1p32;
    sheet.push_back({y ? "1" : "0", std::to_string(tenths / 10) + "." + std::to_string(tenths % 10),
                     Cells{"Oslo", "bern", "Évora"}[town], std::to_string(age)});
  }
  return sheet;
}

/// Adds a last column, whose cell in row i (from 1) is `cell(i)`.
template <class Cell>
Sheet with_column(Sheet sheet, const std::string& name, const Cell& cell) {
  sheet[0].push_back(name);
  for (std::size_t i = 1; i < sheet.size(); ++i) sheet[i].push_back(cell(i));
  return sheet;
}

/// The header, and the rows from `first` to `last`, counted from 1.
inline Sheet rows_of(const Sheet& sheet, std::size_t first, std::size_t last) {
  Sheet part = {sheet[0]};
  for (std::size_t i = first; i <= last; ++i) part.push_back(sheet.at(i));
  return part;
}

inline Sheet with_cell(Sheet sheet, std::size_t row, std::size_t column, const std::string& cell) {
  sheet.at(row).at(column) = cell;
  return sheet;
}

struct Outcome {
  int status;
  std::string out;
  std::string err;

  /// A figure of the CSV summary.
  [[nodiscard]] double figure(const std::string& name, const std::string& heading = "mean") const {
    const Sheet sheet = sheet_of(out);
    const auto column = std::find(sheet.at(0).begin(), sheet[0].end(), heading) - sheet[0].begin();
    for (const Cells& row : sheet) {
      if (!row.empty() && row[0] == name) return std::stod(row.at(static_cast<std::size_t>(column)));
    }
    FAIL("no line " << name << " in\n" << out);
    return 0;
  }

  /// The number that follows these words on standard error.
  [[nodiscard]] double said_after(const std::string& words) const {
    REQUIRE_THAT(err, ContainsSubstring(words));
    return std::stod(err.substr(err.find(words) + words.size()));
  }

  /// Within five standard errors, by the summary's own effective sample size.
  void check_moments(const std::string& name, double mean, double sd) const {
    INFO(name << "\n" << out << err);
    const double size = std::min(figure(name, "ess_bulk"), figure(name, "ess_tail"));
    CHECK(size > 200);
    CHECK(figure(name) == Approx(mean).margin(5 * sd / std::sqrt(size)));
    CHECK(figure(name, "sd") == Approx(sd).margin(5 * sd / std::sqrt(size)));
  }
};

/// Checks that two runs, each with its own Monte Carlo error, have the same posterior line by line.
inline void check_same_posterior(const Outcome& a, const Outcome& b) {
  const Sheet first = sheet_of(a.out);
  const Sheet second = sheet_of(b.out);
  INFO(a.out << a.err << b.out << b.err);
  REQUIRE(first.size() == second.size());
  for (std::size_t i = 1; i < first.size(); ++i) {
    const auto number = [i](const Sheet& sheet, std::size_t j) { return std::stod(sheet[i].at(j)); };
    const double error = number(second, 2) * std::sqrt(1 / number(first, 6) + 1 / number(second, 6));
    CHECK(error < number(second, 2) / 10);
    for (const std::size_t j : {1U, 2U})
      CHECK(number(first, j) == Approx(number(second, j)).margin(5 * error));
  }
}

/// A scratch folder in which shell commands run, with `logistic` on their path.
class Workspace {
 public:
  Workspace() : folder_((std::filesystem::temp_directory_path() / "sagald-program-XXXXXX").string()) {
    REQUIRE(mkdtemp(folder_.data()) != nullptr);
  }

  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() { std::filesystem::remove_all(folder_); }

  void write(const std::string& name, const std::string& text) const {
    std::ofstream(folder_ + "/" + name, std::ios::binary) << text;
  }

  void write(const std::string& name, const Sheet& sheet) const { write(name, text_of(sheet)); }

  [[nodiscard]] std::string read(const std::string& name) const {
    std::ostringstream text;
    text << std::ifstream(folder_ + "/" + name, std::ios::binary).rdbuf();
    return text.str();
  }

  /// `await COMMAND` repeats a command until it succeeds, for half a minute at most.
  [[nodiscard]] Outcome shell(const std::string& script) const {
    write(
        ".script",
        "PATH='" SAGALD_BIN_DIR
        "':$PATH\n"
        "await() { for _ in {1..1500}; do eval \"$1\" 2>/dev/null && return; sleep 0.02; done; exit 99; }\n" +
            script);
    const int status = std::system(("cd '" + folder_ + "' && bash .script </dev/null >.out 2>.err").c_str());
    return {WEXITSTATUS(status), read(".out"), read(".err")};
  }

  /// A script that must succeed.
  Outcome succeed(const std::string& script) const {
    Outcome outcome = shell(script);
    INFO(script << "\n" << outcome.err);
    REQUIRE(outcome.status == 0);
    return outcome;
  }

  /// The CSV summary, from few draws, of a file with this text.
  [[nodiscard]] Outcome fit(const std::string& text, const std::string& flags = "") const {
    write("in.csv", text);
    return succeed("logistic in.csv --format csv --draws 40 " + flags);
  }

  /// The same from enough draws to judge the posterior by.
  [[nodiscard]] Outcome fit_well(const std::string& text, const std::string& flags = "") const {
    write("in.csv", text);
    return succeed("logistic in.csv --format csv --draws 4000 " + flags);
  }

  /// Checks that a script fails, prints no result and says each of `phrases`.
  void refuse(const std::string& script, const Cells& phrases, int status = 1) const {
    const Outcome outcome = shell(script);
    INFO(script);
    CHECK(outcome.status == status);
    CHECK(outcome.out.empty());
    for (const std::string& phrase : phrases) CHECK_THAT(outcome.err, ContainsSubstring(phrase));
  }

  void refuse_file(const std::string& text, const std::string& flags, const Cells& phrases) const {
    write("in.csv", text);
    refuse("logistic in.csv " + flags, phrases);
  }

 private:
  std::string folder_;
};

}  // namespace program
