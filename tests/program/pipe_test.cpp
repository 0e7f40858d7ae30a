#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Sends in.csv to `logistic ARGUMENTS` through the named pipe `rows`, each row once the one before has its
/// draw.
std::string in_lockstep(const std::string& arguments) {
  return "rm -f rows; mkfifo rows; : >draws.csv; logistic " + arguments + R"sh( &
exec 3>rows
row=0
while IFS= read -r line; do
  echo "$line" >&3
  ((row == 0)) || await "grep -q '^$row,' draws.csv"
  ((++row))
done <in.csv
exec 3>&-
wait $!)sh";
}

TEST_CASE_METHOD(Workspace, "a pipe gets each row's draw before it sends the next") {
  write("in.csv", "y,x\n1,0.5\n0,-2\n0,30\n1,4\n");
  const Outcome outcome = succeed(in_lockstep("- <rows >draws.csv"));
  CHECK(names_in(read("draws.csv")) == "1,2,3,4");
  CHECK(sheet_of(read("draws.csv")).at(0) == Cells{"row", "intercept", "x"});
  CHECK_THAT(outcome.err, ContainsSubstring("ess_bulk"));
}

TEST_CASE_METHOD(Workspace, "a pipe ends with the file's summary, though levels and scales come late") {
  for (const std::string flags : {"", "--prior-sd 2"}) {
    const std::string expected = fit(text_of(patients(12)), flags).out;
    CHECK(succeed("cat in.csv | logistic - --format csv --draws 40 " + flags).out == expected);
    const Outcome live = succeed(in_lockstep("rows --trace draws.csv --format csv --draws 40 " + flags));
    CHECK(live.out == expected);
    CHECK_THAT(live.err, ContainsSubstring("new header line"));
  }
}

TEST_CASE_METHOD(Workspace, "a pipe may be cut inside a letter, a number or a line end") {
  const std::string expected = fit("y,é\n1,2.5\n0,1\n1,3\n").out;
  CHECK(succeed(R"(for piece in '\xef' '\xbb\xbfy,\xc3' '\xa9\r' '\n1,2.' '5\r\n0,"1' '"\r\n1,3'; do
                     printf "$piece"; sleep 0.06
                   done | logistic - --format csv --draws 40)")
            .out == expected);
}

TEST_CASE_METHOD(Workspace, "a closed output pipe ends an endless run quietly") {
  const Outcome outcome = succeed("yes $'1,2\\n0,3' | logistic - --label 1 | head -3; exit ${PIPESTATUS[1]}");
  CHECK(names_in(outcome.out) == "1,2");
  CHECK(outcome.err.empty());
}

TEST_CASE_METHOD(Workspace, "a long pipe that forgets takes late levels, and its checkpoint stops growing",
                 "[slow]") {
  // The label follows x until row 150,000, and then turns against it.
  const std::string rows =
      R"sh(rows() { awk -v n=$1 'BEGIN { print "y,x,ad"; for (i = 1; i <= n; i++) { x = i % 2
  print ((i % 20 < 2) == (x == (i > 150000)) ? 1 : 0) "," x "," (i > 100000 && i % 7 == 0 ? "late" : "a") } }'; }
)sh";
  for (const std::string flag : {"--window 2000", "--half-life 500"}) {
    INFO(flag);
    const auto run = [&](const std::string& count, const std::string& more) {
      return succeed(rows + "rows " + count +
                     " | logistic - --format csv --draws 100 --checkpoint run.ckpt " + flag + more);
    };
    CHECK(run("140000", "").figure("x") == Approx(4.4).margin(0.5));
    const std::size_t size = read("run.ckpt").size();
    const Outcome longer = run("400000", " --resume run.ckpt");
    CHECK_THAT(longer.err, ContainsSubstring("skipped 140000"));
    CHECK(names_in(longer.out) == "intercept,x,adlate");
    CHECK(longer.figure("x") == Approx(-4.4).margin(0.5));
    CHECK(read("run.ckpt").size() < 2 * size);
  }
}

TEST_CASE_METHOD(Workspace, "a bad row on a pipe loses none before it") {
  for (const std::string bad : {"1,high", "1,2,3"}) {
    const Outcome outcome =
        shell("rm -f draws.csv; { printf 'y,x\\n1,1\\n'; await 'test -s draws.csv'; printf '0,2\\n" + bad +
              "\\n'; } | logistic - --trace draws.csv --checkpoint run.ckpt");
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, ContainsSubstring("line 4"));
    CHECK_THAT(succeed("logistic --resume run.ckpt --draws 5").err, ContainsSubstring("resumed with 2 rows"));
  }
}

}  // namespace
}  // namespace program
