#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

/// An agent's regret after each round, over the seeds.
struct RegretCurve {
  std::string name;
  Eigen::ArrayXd mean;
  Eigen::ArrayXd error;
  Eigen::ArrayXXd totals;  ///< After the last round, a column for each seed.
};

/// Of the mean of each row.
inline Eigen::ArrayXd standard_errors(const Eigen::ArrayXXd& runs) {
  const Eigen::ArrayXd mean = runs.rowwise().mean();
  return ((runs.colwise() - mean).square().rowwise().mean() / static_cast<double>(runs.cols() - 1)).sqrt();
}

/// `play(seed)` gives the regret after each round.
template <class Play>
RegretCurve regret_over_seeds(const char* name, int seeds, const Play& play) {
  Eigen::ArrayXXd runs;
  for (int seed = 0; seed < seeds; ++seed) {
    const Eigen::ArrayXd regret = play(static_cast<std::uint64_t>(seed));
    if (seed == 0) runs.resize(regret.size(), seeds);
    runs.col(seed) = regret;
  }
  return {name, runs.rowwise().mean(), standard_errors(runs), runs.bottomRows(1)};
}

/// Worlds differ more than agents do, so the agents are also compared world by world.
inline void print_regret(const std::vector<RegretCurve>& curves) {
  std::printf("%-28s %8s %14s %11s %18s\n", "agent", "regret", "standard error", "worst seed",
              "less the first's");
  for (const RegretCurve& curve : curves) {
    std::printf("%-28s %8.1f %14.1f %11.1f", curve.name.c_str(), curve.totals.mean(),
                standard_errors(curve.totals)[0], curve.totals.maxCoeff());
    const Eigen::ArrayXXd excess = curve.totals - curves.front().totals;
    if (&curve != &curves.front()) std::printf(" %10.1f +- %4.1f", excess.mean(), standard_errors(excess)[0]);
    std::printf("\n");
  }
}
