// Thompson sampling over slates, from which a visitor picks one item or none. It prints regret beside an
// online Laplace approximation's, and plots it: examples/run.sh --example slates [--help]
#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <numeric>
#include <random>
#include <sagald/sagald.hpp>
#include <string>
#include <vector>

#include "bandit/plot.hpp"
#include "bandit/regret.hpp"
#include "slates/laplace.hpp"

namespace slates {

constexpr Eigen::Index kItems = 12;
constexpr Eigen::Index kShown = 3;
constexpr Eigen::Index kParameters = kItems + 1;  // Each item's appeal, then the effect of a discount.

/// All that Thompson sampling needs of sagald.
class Thompson {
 public:
  Thompson(Eigen::Index dimension, double prior_sd, std::uint64_t seed)
      : sampler_(sagald::ChoiceRegression(dimension, prior_sd), sagald::Options{seed}) {}

  const Eigen::VectorXd& draw() { return sampler_.draw(); }
  void learn(const Eigen::MatrixXd& slate, Eigen::Index picked) { sampler_.add(slate, picked); }

 private:
  sagald::OnlineSagaLD<sagald::ChoiceRegression> sampler_;
};

struct Settings {
  int seeds = 40;
  int rounds = 3000;
  double appeal = -5;
  double prior_sd = 5;
  std::string plot = "slates.png";
};

/// The items that would be picked most often under `theta`, after a row of zeros for picking none.
Eigen::MatrixXd best_slate(const Eigen::MatrixXd& items, const Eigen::VectorXd& theta) {
  const Eigen::VectorXd utilities = items.lazyProduct(theta);
  std::vector<Eigen::Index> order(kItems);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return utilities[a] > utilities[b]; });
  Eigen::MatrixXd slate = Eigen::MatrixXd::Zero(1 + kShown, kParameters);
  for (Eigen::Index i = 0; i < kShown; ++i) slate.row(1 + i) = items.row(order[static_cast<std::size_t>(i)]);
  return slate;
}

/// The expected picks lost by each round. Every agent meets the same world for the same seed.
template <class Agent>
Eigen::ArrayXd play(const Settings& settings, std::uint64_t seed) {
  Agent agent(kParameters, settings.prior_sd, ~seed);
  std::mt19937_64 world(seed);
  Eigen::VectorXd truth = Eigen::VectorXd::Ones(kParameters);
  for (double& appeal : truth.head(kItems)) appeal = std::normal_distribution<double>(settings.appeal)(world);
  Eigen::MatrixXd items = Eigen::MatrixXd::Identity(kItems, kParameters);
  Eigen::ArrayXd regret(settings.rounds);
  double total = 0;
  for (double& so_far : regret) {
    for (double& discount : items.col(kItems)) discount = std::bernoulli_distribution(0.2)(world) ? 1 : 0;
    const Eigen::MatrixXd slate = best_slate(items, agent.draw());
    const Eigen::VectorXd chances = choice_chances(slate, truth);
    so_far = total += chances[0] - choice_chances(best_slate(items, truth), truth)[0];
    agent.learn(slate, std::discrete_distribution<Eigen::Index>(chances.begin(), chances.end())(world));
  }
  return regret;
}

template <class Agent>
RegretCurve measure(const char* name, const Settings& settings) {
  return regret_over_seeds(name, settings.seeds,
                           [&](std::uint64_t seed) { return play<Agent>(settings, seed); });
}

}  // namespace slates

int main(int argc, char** argv) try {
  slates::Settings settings;
  CLI::App app("Thompson sampling over slates of 3 items out of 12");
  app.option_defaults()->always_capture_default();
  app.add_option("--seeds", settings.seeds, "Worlds to average over")->check(CLI::Range(2, 1000));
  app.add_option("--rounds", settings.rounds, "Visitors in each")->check(CLI::Range(10, 1'000'000));
  app.add_option("--appeal", settings.appeal, "A usual item's log odds of being picked, against none")
      ->check(CLI::Range(-20.0, 20.0));
  app.add_option("--prior-sd", settings.prior_sd, "Of every coefficient")->check(CLI::Range(0.01, 100.0));
  app.add_option("--plot", settings.plot, "The PNG file to write");
  CLI11_PARSE(app, argc, argv);

  std::printf("%d seeds of %d visitors\n\n", settings.seeds, settings.rounds);
  std::fflush(stdout);
  const std::vector<RegretCurve> curves{slates::measure<slates::Thompson>("Thompson, sagald", settings),
                                        slates::measure<ChoiceLaplace>("Thompson, online Laplace", settings)};
  print_regret(curves);
  plot_regret(settings.plot, curves);
  std::printf("\nPlot: %s\n", settings.plot.c_str());
  return std::fflush(stdout) == 0 && std::ferror(stdout) == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "slates: %s\n", error.what());
  return 1;
}
