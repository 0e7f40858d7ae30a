// The small examples.
#include <string>
#include <vector>

#include "workspace.hpp"

namespace program {

TEST_CASE_METHOD(Workspace, "the minimal, softmax and ads examples find their truths") {
  for (const char* example : {"minimal", "softmax", "ads --visits 3000"}) {
    int found = 0;
    for (const std::string& line : split(succeed(example).out, '\n')) {
      if (line.find("truth") == std::string::npos) continue;
      const auto after = [&](const std::string& word) {
        return std::stod(line.substr(line.find(word) + word.size()));
      };
      CAPTURE(line);
      CHECK(after("posterior") == Approx(after("truth")).margin(4 * after("+-")));
      ++found;
    }
    CHECK(found >= 3);
  }
}

/// The agents' regrets, in the order printed.
inline std::vector<double> regrets(const std::string& output, std::size_t agents = 4) {
  const Cells lines = split(output, '\n');
  std::vector<double> found;
  for (std::size_t agent = 3; agent < 3 + agents; ++agent)
    found.push_back(std::stod(lines.at(agent).substr(28)));
  return found;
}

TEST_CASE_METHOD(Workspace, "the bandit's agents learn, and their regret is plotted") {
  // In 1,000 rounds a random arm loses about 300, and exploring eight arms alone costs some tens.
  for (const double regret : regrets(succeed("bandit --seeds 4 --rounds 1000 --plot \"it's.png\"").out)) {
    CHECK(regret > 30);
    CHECK(regret < 120);
  }
  CHECK(read("it's.png").substr(1, 3) == "PNG");
  CHECK(shell("bandit --seeds 2 --rounds 10 --plot no/folder.png").status == 1);
}

TEST_CASE_METHOD(Workspace, "the bandit's agents learn nothing if they forget at once, or the world does") {
  const std::string command = "bandit --seeds 4 --rounds 1000 --delay 0 --half-life 1 --window 1 --drift ";
  const std::vector<double> still = regrets(succeed(command + "1e9").out);
  const double remembering = still[3];
  for (std::size_t agent = 0; agent < 3; ++agent) CHECK(still[agent] > 2 * remembering);
  CHECK(regrets(succeed(command + "1").out)[3] > 2 * remembering);
}

TEST_CASE_METHOD(Workspace, "the agents over slates learn, unless their prior forbids it") {
  const std::string command = "slates --seeds 3 --rounds 600 --appeal -2 --prior-sd ";
  const std::vector<double> learning = regrets(succeed(command + "2").out, 2);
  const std::vector<double> stubborn = regrets(succeed(command + "0.01").out, 2);
  for (std::size_t agent = 0; agent < 2; ++agent) CHECK(2 * learning[agent] < stubborn[agent]);
  CHECK(read("slates.png").substr(1, 3) == "PNG");
}

}  // namespace program
