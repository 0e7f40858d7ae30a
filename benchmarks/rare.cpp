// Ten arms with few clicks: the tails of every draw, the regret of Thompson sampling, and the cost of a row.
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/arms.hpp"
#include "rivals/online_laplace.hpp"

namespace sagald::bench {
namespace {

constexpr Index kArmCount = 10;
constexpr ArmPrior kWorldPrior{-6, 1.5};  // The median arm is clicked once in 400 rows.
constexpr ArmPrior kVaguePrior{0, 5};

std::string prior_name(ArmPrior prior) {
  return "N(" + detail::to_text(prior.mean) + ", " + detail::to_text(prior.sd) + "²)";
}

/// Each arm's chance of a click.
VectorXd world(Random& random) {
  VectorXd chances(kArmCount);
  for (double& chance : chances)
    chance = LogisticLoss::mean(kWorldPrior.mean + kWorldPrior.sd * random.normal());
  return chances;
}

/// One of each sampler, for one world.
struct Panel {
  static constexpr std::array<const char*, 4> kNames{"Exact sampler", "sagald", "Full Laplace",
                                                     "Online Laplace"};

  Panel(ArmPrior prior, std::uint64_t seed)
      : exact(kArmCount, prior),
        ours(LogisticRegression(GaussianPrior(VectorXd::Constant(kArmCount, prior.mean),
                                              VectorXd::Constant(kArmCount, prior.sd)))),
        full(kArmCount, prior),
        online(kArmCount, prior.sd, prior.mean) {
    for_each([&](std::size_t /*which*/, auto& sampler) { sampler.reseed(detail::next_seed(seed)); });
  }

  template <class Visit>
  void for_each(const Visit& visit) {
    visit(0, exact);
    visit(1, ours);
    visit(2, full);
    visit(3, online);
  }

  ExactArms exact;
  DefaultSampler ours;
  LaplaceArms full;
  DiagonalLaplace online;  // With independent arms it is the full-covariance one.
};

/// How many draws fell in each tail of their exact posterior.
class Tails {
 public:
  void count(double share_below) {
    const std::array<bool, 4> inside{
        share_below<0.001, share_below<0.01, share_below> 0.99, share_below> 0.999};
    for (std::size_t i = 0; i < inside.size(); ++i) counts_[i] += inside[i] ? 1 : 0;
    ++draws_;
  }

  [[nodiscard]] std::uint64_t draws() const { return draws_; }

  void append_percents(Cells& cells) const {
    for (const double count : counts_) cells.push_back(fixed(100 * count / static_cast<double>(draws_), 3));
  }

 private:
  std::array<double, 4> counts_{};
  std::uint64_t draws_ = 0;
};

void tail_errors(ArmPrior prior, std::uint64_t worlds) {
  constexpr Index kRows = 2000;
  std::array<Tails, Panel::kNames.size()> every;
  std::array<Tails, Panel::kNames.size()> after_click;
  std::uint64_t flagged = 0;
  Random random(1);
  for (std::uint64_t seed = 0; seed < worlds; ++seed) {
    const VectorXd chances = world(random);
    Panel panel(prior, seed);
    for (Index k = 0; k < kRows; ++k) {
      const Index arm = k % kArmCount;
      const VectorXd x = VectorXd::Unit(kArmCount, arm);
      const bool clicked = random.uniform() < chances[arm];
      // The exact sampler comes first, so it has the row by the time that it judges the others.
      panel.for_each([&](std::size_t which, auto& sampler) {
        const VectorXd& theta = sampler.observe(x, clicked ? 1 : 0);
        for (Index j = 0; j < kArmCount; ++j) every[which].count(panel.exact[j].share_below(theta[j]));
        if (clicked) after_click[which].count(panel.exact[arm].share_below(theta[arm]));
      });
    }
    flagged += panel.ours.statistics().unhealthy_draws;
  }
  start_table("Percent of draws beyond the exact quantiles, with the prior " + prior_name(prior),
              {"Draws", "Sampler", "Below 0.1%", "Below 1%", "Above 99%", "Above 99.9%"});
  for (const auto& [kind, tails] :
       {std::pair("All", every), std::pair("Of an arm just clicked", after_click)}) {
    for (std::size_t which = 0; which < tails.size(); ++which) {
      Cells cells{which == 0 ? kind + (" (" + whole(tails[0].draws()) + ")") : "", Panel::kNames[which]};
      tails[which].append_percents(cells);
      print_row(cells);
    }
  }
  std::cout << "\nsagald flagged " << whole(flagged) << " draws." << std::endl;
}

/// The expected clicks that Thompson sampling loses. An arm's nth showing ends alike for every sampler.
template <class Sampler>
double lost_clicks(Sampler& sampler, const VectorXd& chances, Index rounds, Random random) {
  std::vector<Random> visitors;
  for (Index arm = 0; arm < kArmCount; ++arm) visitors.emplace_back(random.index(std::uint32_t{0xffffffff}));
  VectorXd x(kArmCount);
  double lost = 0;
  for (Index round = 0; round < rounds; ++round) {
    Index arm = 0;
    sampler.draw().maxCoeff(&arm);
    lost += chances.maxCoeff() - chances[arm];
    sampler.add(x.setUnit(arm), visitors[static_cast<std::size_t>(arm)].uniform() < chances[arm] ? 1 : 0);
  }
  return lost;
}

std::string mean_and_error(const Eigen::ArrayXd& values) {
  const auto count = static_cast<double>(values.size());
  return fixed(values.mean(), 1) + " ± " +
         fixed(std::sqrt((values - values.mean()).square().mean() / (count - 1)), 1);
}

void rare_regret(Index worlds) {
  constexpr Index kRounds = 10'000;
  start_table("Clicks lost in " + whole(kRounds) + " rounds, over " + whole(worlds) + " worlds",
              {"Prior", "Sampler", "Regret", "Less the exact sampler's", "Worst world"});
  for (const ArmPrior prior : {kWorldPrior, kVaguePrior}) {
    Eigen::ArrayXXd lost(worlds, Panel::kNames.size());
    for (Index seed = 0; seed < worlds; ++seed) {
      Random random(static_cast<std::uint64_t>(seed));
      const VectorXd chances = world(random);
      Panel(prior, static_cast<std::uint64_t>(seed)).for_each([&](std::size_t which, auto& sampler) {
        lost(seed, static_cast<Index>(which)) = lost_clicks(sampler, chances, kRounds, random);
      });
    }
    for (Index which = 0; which < lost.cols(); ++which) {
      print_row({which == 0 ? prior_name(prior) : "", Panel::kNames[static_cast<std::size_t>(which)],
                 mean_and_error(lost.col(which)),
                 which == 0 ? "" : mean_and_error(lost.col(which) - lost.col(0)),
                 fixed(lost.col(which).maxCoeff(), 0)});
    }
  }
}

/// Arm 0 is never clicked, and the others once in 20 rows. An arm's entry is 1 with a normal error of sd
/// `jitter`, and there are so many standard normal `covariates` that all arms share.
RowSource one_dead_arm(double jitter, Index covariates) {
  return RowSource([=](Index rows, Random& random) {
    Stream stream{MatrixXd::Zero(kArmCount + covariates, rows), VectorXd(rows)};
    stream.x.bottomRows(covariates) = testing::normal_matrix(covariates, rows, random);
    for (Index k = 0; k < rows; ++k) {
      const auto arm = static_cast<Index>(random.index(kArmCount));
      stream.x(arm, k) = 1 + jitter * random.normal();
      stream.y[k] = arm > 0 && random.uniform() < 0.05 ? 1 : 0;
    }
    return stream;
  });
}

void dead_arm_cost(Index t) {
  constexpr double kDeadArmPriorSd = 10;
  start_table("A row and its draw, where one arm of ten has no click",
              {"Rows of an arm", "µs at t = " + whole(t / 100), "µs at t = " + whole(t), "Ratio",
               "Gradient calls at each"});
  const auto report = [&](const char* name, const std::function<Turn(Index)>& turn) {
    const std::vector<Cost> costs = in_turns(20, {turn(t / 100), turn(t)});
    print_row({name, figure(1e6 * costs[0].seconds), figure(1e6 * costs[1].seconds),
               against(costs[1].seconds / costs[0].seconds, 2),
               figure(costs[0].gradient_calls) + " and " + figure(costs[1].gradient_calls)});
  };
  report("Equal", [=](Index rows) {
    return second_half(DefaultSampler(LogisticRegression(kArmCount, kDeadArmPriorSd)), one_dead_arm(0, 0),
                       rows);
  });
  const auto differing = [=](double jitter, Index covariates) {
    return [=](Index rows) {
      constexpr Index kSpan = 400;
      DefaultSampler sampler(LogisticRegression(kArmCount + covariates, kDeadArmPriorSd));
      RowSource source = one_dead_arm(jitter, covariates);
      skip_to(sampler, source, 3 * rows / 4, 5 * kSpan);  // The batch shrinks as draws measure its noise.
      return observing(std::move(sampler), source, kSpan, kSpan / 20);
    };
  };
  report("Differ by 1%", differing(0.01, 0));
  report("Differ in a covariate", differing(0, 1));
}

}  // namespace

void run_rare(const Settings& settings) {
  for (const ArmPrior prior : {kWorldPrior, kVaguePrior}) {
    if (settings.wants("tails")) tail_errors(prior, settings.quick ? 50 : 1000);
  }
  if (settings.wants("regret")) rare_regret(settings.quick ? 20 : 200);
  if (settings.wants("cost")) dead_arm_cost(settings.quick ? 100'000 : 1'000'000);
}

}  // namespace sagald::bench
