// Thompson sampling for a logistic contextual bandit whose rewards come late, in a world that may drift. It
// prints regret and plots it: examples/run.sh --example bandit [--drift ROUNDS] [--help]
#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdio>
#include <deque>
#include <exception>
#include <random>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "bandit/plot.hpp"
#include "bandit/regret.hpp"
#include "bandit/rivals.hpp"

namespace {

constexpr Eigen::Index kArms = 8;
constexpr Eigen::Index kFeatures = 4;
constexpr Eigen::Index kDimension = (kArms + 1) * kFeatures;  // Shared coefficients, then each arm's own.
constexpr double kPriorSd = 1;

/// What to keep of old rewards. The default is all.
struct Memory {
  double half_life = HUGE_VAL;
  std::size_t window = 0;
};

/// All that Thompson sampling needs of sagald.
class Thompson {
 public:
  Thompson(Eigen::Index dimension, double prior_sd, std::uint64_t seed, Memory memory = {})
      : sampler_(sagald::LogisticRegression(dimension, prior_sd), sagald::Options{seed}), memory_(memory) {}

  /// `arms` holds each arm's features in a column.
  Eigen::Index choose(const Eigen::MatrixXd& arms) { return best_arm(arms, sampler_.draw()); }

  void learn(const Eigen::VectorXd& x, double reward) {
    sampler_.forget(std::exp2(-1 / memory_.half_life));
    sampler_.add(x, reward);
    if (memory_.window > 0) sampler_.keep_last(memory_.window);
  }

 private:
  sagald::OnlineSagaLD<sagald::LogisticRegression> sampler_;
  Memory memory_;
};

struct Settings {
  int seeds = 40;
  int rounds = 10000;
  int delay = 50;
  double drift = 0;
  double half_life = 500;
  int window = 1440;  // Its rewards have the same mean age as those under the half-life.
  std::string plot = "regret.png";
};

/// The expected reward lost by each round. Every agent meets the same world for the same seed. Visitors are
/// much alike, and soon most get the same arm, so the rows grow ill-conditioned.
template <class Agent>
Eigen::ArrayXd play(Agent agent, const Settings& settings, std::uint64_t seed) {
  std::mt19937_64 world(seed);
  const auto normals = [&world](Eigen::Index count) {
    Eigen::VectorXd values(count);
    for (double& value : values) value = std::normal_distribution<double>()(world);
    return values;
  };
  Eigen::VectorXd truth = kPriorSd * normals(kDimension);
  std::deque<std::pair<Eigen::VectorXd, double>> pending;
  Eigen::ArrayXd regret(settings.rounds);
  Eigen::MatrixXd arms = Eigen::MatrixXd::Zero(kDimension, kArms);
  double total = 0;
  for (double& so_far : regret) {
    if (settings.drift > 0) {
      // An autoregression, under which the truth stays a draw from the prior.
      const double kept = std::exp2(-1 / settings.drift);
      truth = kept * truth + kPriorSd * std::sqrt(1 - kept * kept) * normals(kDimension);
    }
    Eigen::VectorXd visitor = 0.5 + 0.3 * normals(kFeatures).array();
    visitor[0] = 1;
    for (Eigen::Index arm = 0; arm < kArms; ++arm) {
      arms.col(arm).head(kFeatures) = arms.col(arm).segment((arm + 1) * kFeatures, kFeatures) = visitor;
    }
    const Eigen::VectorXd chances = (arms.transpose() * truth).unaryExpr(&sagald::LogisticLoss::mean);
    const Eigen::Index arm = agent.choose(arms);
    so_far = total += chances.maxCoeff() - chances[arm];

    pending.emplace_back(arms.col(arm),
                         std::uniform_real_distribution<double>()(world) < chances[arm] ? 1 : 0);
    if (static_cast<int>(pending.size()) <= settings.delay) continue;
    agent.learn(pending.front().first, pending.front().second);
    pending.pop_front();
  }
  return regret;
}

template <class Agent, class... Arguments>
RegretCurve measure(const char* name, const Settings& settings, const Arguments&... arguments) {
  return regret_over_seeds(name, settings.seeds, [&](std::uint64_t seed) {
    return play(Agent(kDimension, kPriorSd, ~seed, arguments...), settings, seed);
  });
}

std::vector<RegretCurve> in_still_world(const Settings& settings) {
  return {measure<Thompson>("Thompson, sagald", settings),
          measure<CorrelatedLaplace>("Thompson, online Laplace", settings),
          measure<DiagonalLaplace>("Thompson, diagonal Laplace", settings),
          measure<EpsilonGreedy>("epsilon-greedy, 0.05", settings)};
}

std::vector<RegretCurve> in_drifting_world(const Settings& settings) {
  const Memory fading{settings.half_life, 0};
  const Memory window{HUGE_VAL, static_cast<std::size_t>(settings.window)};
  return {measure<Thompson>("sagald, half-life", settings, fading),
          measure<CorrelatedLaplace>("online Laplace, half-life", settings, settings.half_life),
          measure<Thompson>("sagald, window", settings, window),
          measure<Thompson>("sagald, no forgetting", settings)};
}

}  // namespace

int main(int argc, char** argv) try {
  Settings settings;
  CLI::App app("Thompson sampling for a logistic contextual bandit with delayed rewards");
  app.option_defaults()->always_capture_default();
  app.add_option("--seeds", settings.seeds, "Worlds to average over")->check(CLI::Range(2, 1000));
  app.add_option("--rounds", settings.rounds, "Rounds in each")->check(CLI::Range(10, 1'000'000));
  app.add_option("--delay", settings.delay, "Rounds that a reward is late")->check(CLI::Range(0, 1'000'000));
  CLI::Option* drift = app.add_option("--drift", settings.drift,
                                      "Rounds in which the truth loses half its correlation; 0 for never")
                           ->check(CLI::Range(0.0, 1e9));
  app.add_option("--half-life", settings.half_life, "Rounds in which a reward loses half its weight")
      ->check(CLI::Range(1.0, 1e9))
      ->needs(drift);
  app.add_option("--window", settings.window, "Rewards that a window holds")
      ->check(CLI::Range(1, 1'000'000))
      ->needs(drift);
  app.add_option("--plot", settings.plot, "The PNG file to write");
  CLI11_PARSE(app, argc, argv);

  std::printf("%d seeds of %d rounds, with rewards %d rounds late\n\n", settings.seeds, settings.rounds,
              settings.delay);
  std::fflush(stdout);
  const std::vector<RegretCurve> curves =
      settings.drift > 0 ? in_drifting_world(settings) : in_still_world(settings);
  print_regret(curves);
  plot_regret(settings.plot, curves);
  std::printf("\nPlot: %s\n", settings.plot.c_str());
  return std::fflush(stdout) == 0 && std::ferror(stdout) == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bandit: %s\n", error.what());
  return 1;
}
