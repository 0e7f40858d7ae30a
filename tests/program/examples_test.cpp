// The small examples.
#include <string>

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

TEST_CASE_METHOD(Workspace, "the bandit prints each agent's regret, and plots it") {
  const Cells lines = split(succeed("bandit --seeds 3 --rounds 1000 --plot \"it's.png\"").out, '\n');
  for (std::size_t agent = 3; agent < 6; ++agent) {
    CAPTURE(lines.at(agent));
    // A random arm loses about 0.3 a round.
    CHECK(std::stod(lines.at(agent).substr(28)) == Approx(75).margin(74));
  }
  CHECK(read("it's.png").substr(1, 3) == "PNG");
  CHECK(shell("bandit --seeds 2 --rounds 10 --plot no/folder.png").status == 1);
}

}  // namespace program
