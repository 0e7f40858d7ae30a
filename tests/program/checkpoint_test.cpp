#include <string>
#include <utility>

#include "program/workspace.hpp"

namespace program {
namespace {

TEST_CASE_METHOD(Workspace, "a stopped and resumed run prints what an unbroken one does") {
  const std::string text = text_of(with_cell(patients(60), 9, 1, "NA"));
  for (const std::string flags : {"", "--prior-sd 2 --seed 7", "--method offline", "--method paper"}) {
    INFO(flags);
    const std::string expected = fit(text, flags).out;
    CHECK(fit(text, flags + " --rows 3 --checkpoint run.ckpt").out != expected);
    CHECK(fit(text, flags + " --resume run.ckpt").out == expected);
    CHECK(fit(replaced(text, ",", "\t"), "--resume run.ckpt").out == expected);
  }
}

TEST_CASE_METHOD(Workspace, "the trace, the report and the log loss go on too") {
  write("in.csv", patients(100));
  const std::string command = "logistic in.csv --draws 40 ";
  const Outcome whole = succeed(command + "--trace whole.csv --report whole.html");
  succeed(command + "--rows 40 --checkpoint run.ckpt; " + command + "--rows 50 --trace parts.csv");
  CHECK(succeed(command + "--resume run.ckpt --checkpoint run.ckpt --trace parts.csv --report parts.html")
            .out == whole.out);
  CHECK(read("parts.csv") == read("whole.csv"));
  CHECK(read("parts.html") == read("whole.html"));
  CHECK(succeed("logistic --resume run.ckpt --draws 40").out == whole.out);
}

TEST_CASE_METHOD(Workspace, "a resumed run takes a file of new rows, once") {
  const Sheet all = patients(90);
  Sheet later(all.begin() + 40, all.end());
  later[0] = all[0];
  const std::string expected = fit(text_of(all), "--prior-sd 2").out;
  static_cast<void>(fit(text_of(patients(40)), "--prior-sd 2 --checkpoint run.ckpt"));
  CHECK_THAT(fit(text_of(later), "--resume run.ckpt --checkpoint run.ckpt --rows 60").err,
             ContainsSubstring("added 20"));
  CHECK(fit(text_of(later), "--resume run.ckpt").out == expected);
  CHECK(fit(text_of(all), "--resume run.ckpt").out == expected);
  CHECK_THAT(fit(text_of(all), "--resume run.ckpt --append").err, ContainsSubstring("added 90"));
}

TEST_CASE_METHOD(Workspace, "a resumed run refuses other columns, edited rows and conflicting flags") {
  const Sheet sheet = patients(40);
  const std::string text = text_of(sheet);
  static_cast<void>(fit(text, "--prior-sd 2 --checkpoint run.ckpt"));
  const std::string saved = read("run.ckpt");
  const std::string resume = "--resume run.ckpt --checkpoint run.ckpt ";
  for (const std::string flag :
       {"--prior-sd 3",   "--seed 2",         "--method offline",   "--positive 0",
        "--label age",    "--ignore age",     "--categorical age",  "--no-intercept",
        "--weights age",  "--family poisson", "--group town",       "--interact dose:age",
        "--columns dose", "--half-life 9",    "--window 9",         "--prior-scale 9",
        "--exact-levels", "--trials age",     "--relative-weights", "--exposure age",
        "--order 0,1"}) {
    refuse_file(text, resume + flag, {flag.substr(0, flag.find(' ')), "conflicts with the checkpoint"});
  }
  refuse_file(replaced(text, "age", "height"), resume, {"'height'", "checkpoint's columns"});
  refuse_file("y,dose,town\n1,2,Oslo\n", resume, {"lacks", "'age'"});
  refuse_file(text_of(with_cell(sheet, 1, 1, "99")), resume, {"edited copy", "--append"});
  CHECK(read("run.ckpt") == saved);
  write("cut.ckpt", saved.substr(0, saved.size() / 2));
  refuse("logistic in.csv --resume cut.ckpt", {"cut.ckpt"});
  refuse("logistic in.csv --resume absent.ckpt", {"absent.ckpt"});
}

/// Starts a run on a pipe that brings 30 rows and stays open.
constexpr const char* kStalledRun = R"sh(set -m; rm -f rows draws.csv run.ckpt; mkfifo rows
logistic rows --prior-sd 2 --trace draws.csv --checkpoint run.ckpt &
exec 3>rows
head -31 in.csv >&3
await "grep -q ^30, draws.csv"
)sh";

TEST_CASE_METHOD(Workspace, "a signal saves the run") {
  const std::string text = text_of(patients(60));
  const std::string expected = fit(text, "--prior-sd 2").out;
  for (const auto& [name, status] : {std::pair{"INT", 130}, {"TERM", 143}, {"HUP", 129}}) {
    refuse(kStalledRun + ("kill -" + std::string(name)) + " $!; wait $!", {"stopped after 30 rows"}, status);
    CHECK(fit(text, "--resume run.ckpt").out == expected);
  }
}

TEST_CASE_METHOD(Workspace, "an interrupt stops the loop that a run is in") {
  write("in.csv", patients(60));
  // As from a terminal, the signal goes to the whole job. Bash goes on if its child merely exits.
  CHECK(succeed(R"sh(set -m; mkfifo rows
bash -c 'logistic rows --trace draws.csv; echo went on' &
exec 3>rows; cat in.csv >&3; await "grep -q ^60, draws.csv"
kill -INT -- -$!; wait $! || true)sh")
            .out.empty());
}

TEST_CASE_METHOD(Workspace, "a signal that was ignored at the start stays so") {
  write("in.csv", patients(60));
  CHECK(succeed(R"sh(mkfifo rows; trap '' INT TERM
logistic rows --trace draws.csv --format csv --draws 9 &
exec 3>rows; head -31 in.csv >&3; await "grep -q ^30, draws.csv"
kill -INT $!; kill -TERM $!; tail -30 in.csv >&3; exec 3>&-; wait $!)sh")
            .said_after("Rows:") == 60);
}

TEST_CASE_METHOD(Workspace, "a signal ends a long run of draws") {
  write("in.csv", patients(60));
  refuse(
      "logistic in.csv --draws 20000000 --checkpoint run.ckpt & await 'test -e run.ckpt'; kill $!; wait $!",
      {}, 143);
}

TEST_CASE_METHOD(Workspace,
                 "a signal ends a run that waits where it cannot look up, and leaves no partial file",
                 "[needs_flock]") {
  // The first chain's file is begun, and the second waits for a lock that is never given up.
  if (!have(shell("flock --version").status == 0, "the command flock")) return;
  write("in.csv", patients(60));
  refuse(R"sh(mkfifo rows; logistic rows --format csv --chains 2 --draws 9 --output fit.csv &
exec 3>rows 4>fit_2.csv.partial; flock 4; cat in.csv >&3; exec 3>&-
await 'test -s fit_1.csv.partial'; kill $!; wait $!)sh",
         {}, 143);
  CHECK(succeed("ls fit*").out == "fit_2.csv.partial\n");
}

TEST_CASE_METHOD(Workspace, "a run that is killed has been saved in passing", "[slow]") {
  const std::string text = text_of(patients(60));
  const std::string expected = fit(text, "--prior-sd 2").out;
  succeed(kStalledRun + std::string("await 'test -e run.ckpt'; kill -KILL $!"));
  CHECK(fit(text, "--resume run.ckpt").out == expected);
}

}  // namespace
}  // namespace program
