#pragma once

#include <sys/wait.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace program {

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

inline Sheet with_cell(Sheet sheet, std::size_t row, std::size_t column, const std::string& cell) {
  sheet.at(row).at(column) = cell;
  return sheet;
}

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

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
