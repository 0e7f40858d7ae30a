// Thompson sampling for a logistic contextual bandit whose rewards come late. It prints regret and plots it:
//   examples/run.sh --example bandit [--seeds N] [--rounds N] [--delay N] [--plot FILE.png]
#include <CLI/CLI.hpp>
#include <cstdio>
#include <deque>
#include <exception>
#include <random>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "bandit/plot.hpp"
#include "bandit/rivals.hpp"

namespace {

constexpr Eigen::Index kArms = 8;
constexpr Eigen::Index kFeatures = 4;
constexpr Eigen::Index kDimension = (kArms + 1) * kFeatures;  // Shared coefficients, then each arm's own.
constexpr double kPriorSd = 1;

/// All that Thompson sampling needs of sagald.
class Thompson {
 public:
  Thompson(Eigen::Index dimension, double prior_sd, std::uint64_t seed)
      : sampler_(sagald::LogisticRegression(dimension, prior_sd), sagald::Options{seed}) {}

  /// `arms` holds each arm's features in a column.
  Eigen::Index choose(const Eigen::MatrixXd& arms) { return best_arm(arms, sampler_.draw()); }
  void learn(const Eigen::VectorXd& x, double reward) { sampler_.add(x, reward); }

 private:
  sagald::OnlineSagaLD<sagald::LogisticRegression> sampler_;
};

struct Settings {
  int seeds = 40;
  int rounds = 10000;
  int delay = 50;
  std::string plot = "regret.png";
};

/// The expected reward lost by each round. Every agent meets the same world for the same seed. Visitors are
/// much alike, and soon most get the same arm, so the rows grow ill-conditioned.
template <class Agent>
Eigen::ArrayXd play(const Settings& settings, std::uint64_t seed) {
  std::mt19937_64 world(seed);
  const auto normals = [&world](Eigen::Index count) {
    Eigen::VectorXd values(count);
    for (double& value : values) value = std::normal_distribution<double>()(world);
    return values;
  };
  const Eigen::VectorXd truth = kPriorSd * normals(kDimension);
  Agent agent(kDimension, kPriorSd, ~seed);
  std::deque<std::pair<Eigen::VectorXd, double>> pending;
  Eigen::ArrayXd regret(settings.rounds);
  Eigen::MatrixXd arms = Eigen::MatrixXd::Zero(kDimension, kArms);
  double total = 0;
  for (double& so_far : regret) {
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

template <class Agent>
RegretCurve measure(const char* name, const Settings& settings) {
  Eigen::ArrayXXd runs(settings.rounds, settings.seeds);
  for (int seed = 0; seed < settings.seeds; ++seed) {
    runs.col(seed) = play<Agent>(settings, static_cast<std::uint64_t>(seed));
  }
  RegretCurve curve{name, runs.rowwise().mean(), {}};
  curve.error = ((runs.colwise() - curve.mean).square().rowwise().mean() / (settings.seeds - 1)).sqrt();
  const Eigen::Index last = settings.rounds - 1;
  std::printf("%-28s %8.1f %14.1f %11.1f\n", name, curve.mean[last], curve.error[last],
              runs.row(last).maxCoeff());
  return curve;
}

}  // namespace

int main(int argc, char** argv) try {
  Settings settings;
  CLI::App app("Thompson sampling for a logistic contextual bandit with delayed rewards");
  app.option_defaults()->always_capture_default();
  app.add_option("--seeds", settings.seeds, "Worlds to average over")->check(CLI::Range(2, 1000));
  app.add_option("--rounds", settings.rounds, "Rounds in each")->check(CLI::Range(10, 1'000'000));
  app.add_option("--delay", settings.delay, "Rounds that a reward is late")->check(CLI::Range(0, 1'000'000));
  app.add_option("--plot", settings.plot, "The PNG file to write");
  CLI11_PARSE(app, argc, argv);

  std::printf("%d seeds of %d rounds, with rewards %d rounds late\n\n", settings.seeds, settings.rounds,
              settings.delay);
  std::printf("%-28s %8s %14s %11s\n", "agent", "regret", "standard error", "worst seed");
  plot_regret(settings.plot, {measure<Thompson>("Thompson, sagald", settings),
                              measure<DiagonalLaplace>("Thompson, diagonal Laplace", settings),
                              measure<EpsilonGreedy>("epsilon-greedy, 0.05", settings)});
  std::printf("\nPlot: %s\n", settings.plot.c_str());
  return std::fflush(stdout) == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bandit: %s\n", error.what());
  return 1;
}
