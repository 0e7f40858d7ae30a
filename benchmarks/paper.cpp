// The simulation of Lee, Mangoubi and Vishnoi: marginal accuracy at t = 1,000, given a time for each epoch.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iostream>
#include <sagald/diagnostics/marginal_accuracy.hpp>
#include <sagald/policy/paper.hpp>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/exact.hpp"
#include "rivals/full_laplace.hpp"
#include "rivals/mala.hpp"
#include "rivals/online_laplace.hpp"
#include "rivals/polya_gamma.hpp"
#include "rivals/sgld.hpp"

namespace sagald::bench {
namespace {

constexpr Index kEpochs = 1000;
constexpr Index kReruns = 1000;

struct Replication {
  Stream stream;
  MatrixXd reference;
};

struct Reruns {
  MatrixXd draws{kPaperDimension, kReruns};
  double seconds = 0;  ///< Of one.
};

struct Entrant {
  const char* key;
  const char* name;
  const char* published;
  std::function<Reruns(const Stream&, std::size_t steps)> rerun;
  double step_seconds = 0;  ///< 0 if it has no use for more time.
};

struct Score {
  double accuracy;
  double standard_error;
  double milliseconds;
  std::size_t steps;
};

template <class Sampler>
Reruns rerun_last_epoch(Sampler saved, const Stream& stream) {
  testing::observe_all(saved, stream.head(kEpochs - 1));
  Reruns reruns;
  for (Index i = 0; i < kReruns; ++i) {
    Sampler copy = saved;
    copy.reseed(static_cast<std::uint64_t>(i) + 1);
    const auto epoch = [&] { copy.observe(stream.x.col(kEpochs - 1), stream.y[kEpochs - 1]); };
    reruns.seconds += seconds_for(epoch) / kReruns;
    reruns.draws.col(i) = copy.position();
  }
  return reruns;
}

template <class Sampler>
Entrant unbudgeted(const char* key, const char* name, const char* published, const Sampler& empty) {
  return {key, name, published,
          [empty](const Stream& stream, std::size_t /*steps*/) { return rerun_last_epoch(empty, stream); }};
}

/// `make(steps)` gives an empty sampler. The time of a step at the last epoch turns a budget into steps.
template <class Make>
Entrant budgeted(const char* key, const char* name, const char* published, const Make& make) {
  constexpr std::size_t kSteps = 200;
  constexpr Index kProbes = 30;
  auto probe = testing::filled(make(kSteps), testing::paper_stream(kPaperDimension, kEpochs, 0));
  probe.draw();
  return {key, name, published,
          [make](const Stream& stream, std::size_t steps) { return rerun_last_epoch(make(steps), stream); },
          seconds_for([&] { probe.draws(kProbes); }) / (kProbes * kSteps)};
}

std::vector<Entrant> entrants() {
  constexpr Index kSize = kPaperDimension;
  const auto saga = [](std::size_t steps) {
    return OnlineSagaLD(LogisticRegression(kSize, 1), Options(), paper_simulation(steps));
  };
  const auto exact = [](const Stream& stream, std::size_t /*steps*/) {
    Reruns reruns;
    reruns.seconds = seconds_for([&] { reruns.draws = exact_draws(stream, 1, kReruns, 5, 2); }) / kReruns;
    return reruns;
  };
  return {
      budgeted("sgld", "SGLD", "0.442", [](std::size_t steps) { return Sgld(kSize, 1, steps); }),
      unbudgeted("online_diagonal_laplace", "Online diagonal Laplace", "0.571", DiagonalLaplace(kSize, 1)),
      unbudgeted("online_full_laplace", "Online full-covariance Laplace", "", OnlineLaplace(kSize, 1)),
      budgeted("mala", "MALA", "0.901",
               [](std::size_t steps) { return Mala(kSize, 1, steps, Mala::Tuning::paper); }),
      budgeted("polya_gamma", "Pólya-Gamma", "0.921",
               [](std::size_t steps) { return PolyaGamma(kSize, 1, steps); }),
      unbudgeted("full_laplace", "Full Laplace", "0.924", FullLaplace(kSize, 1)),
      budgeted("online_saga_ld", "Online SAGA-LD (Paper)", "0.921", saga),
      unbudgeted("default", "sagald default (Auto)", "", DefaultSampler(LogisticRegression(kSize, 1))),
      {"exact", "Exact sampler", "", exact}};
}

Score score(const Entrant& entrant, const std::vector<Replication>& replications, double milliseconds) {
  const double steps = entrant.step_seconds > 0 ? 1e-3 * milliseconds / entrant.step_seconds : 0;
  const auto whole_steps = static_cast<std::size_t>(std::max(1.0, steps));
  Eigen::ArrayXd accuracies(replications.size());
  Eigen::ArrayXd seconds(replications.size());
  Index next = 0;
  for (const Replication& replication : replications) {
    const Reruns reruns = entrant.rerun(replication.stream, whole_steps);
    accuracies[next] = marginal_accuracy(reruns.draws, replication.reference);
    seconds[next++] = reruns.seconds;
  }
  const double error =
      std::sqrt((accuracies - accuracies.mean()).square().mean() / static_cast<double>(next - 1));
  return {accuracies.mean(), error, 1e3 * seconds.mean(), whole_steps};
}

void print_csv(const std::vector<Replication>& replications, double budget) {
  std::cout << "sampler,marginal_accuracy,standard_error,ms_per_epoch,steps_per_epoch\n";
  for (const Entrant& entrant : entrants()) {
    const Score found = score(entrant, replications, budget);
    std::cout << entrant.key << ',' << fixed(found.accuracy, 4) << ',' << fixed(found.standard_error, 4)
              << ',' << found.milliseconds << ',' << found.steps << std::endl;
  }
}

void print_tables(const std::vector<Replication>& replications, double budget) {
  const std::vector<double> smaller{budget / 256, budget / 64, budget / 16, budget / 4};
  PlotData plot("paper.dat");
  std::vector<Cells> sweeps;
  start_table("Marginal accuracy with " + figure(budget) + " ms an epoch, over " +
                  whole(replications.size()) + " replications",
              {"Sampler", "Marginal accuracy", "In the paper", "ms an epoch", "Steps"});
  for (const Entrant& entrant : entrants()) {
    const bool sweep = entrant.step_seconds > 0;
    Cells cells{entrant.name};
    for (const double milliseconds : sweep ? smaller : std::vector<double>()) {
      if (1e-3 * milliseconds < entrant.step_seconds) {
        cells.emplace_back("no step fits");
        continue;
      }
      const Score found = score(entrant, replications, milliseconds);
      cells.push_back(fixed(found.accuracy, 3));
      plot.add(entrant.name, {found.milliseconds, found.accuracy});
    }
    const Score found = score(entrant, replications, budget);
    plot.add(entrant.name, {found.milliseconds, found.accuracy});
    plot.next_series();
    print_row({entrant.name, fixed(found.accuracy, 3) + " ± " + fixed(found.standard_error, 3),
               entrant.published, figure(found.milliseconds), sweep ? whole(found.steps) : ""});
    if (sweep) sweeps.push_back(cells);
  }

  Cells header{"Sampler"};
  for (const double milliseconds : smaller) header.push_back(figure(milliseconds) + " ms");
  start_table("Marginal accuracy with less time", header);
  for (const Cells& cells : sweeps) print_row(cells);
}

}  // namespace

void run_paper(const Settings& settings) {
  const double usual_budget = settings.quick ? 0.5 : 2;
  const double budget = settings.milliseconds_per_epoch > 0 ? settings.milliseconds_per_epoch : usual_budget;
  const int count = settings.replications > 0 ? settings.replications : (settings.quick ? 2 : 8);
  std::vector<Replication> replications;
  for (int seed = 1; seed <= count; ++seed) {
    const Stream stream = testing::paper_stream(kPaperDimension, kEpochs, static_cast<std::uint64_t>(seed));
    replications.push_back({stream, exact_draws(stream, 1, kReruns, 5, 1)});
  }
  (settings.csv ? print_csv : print_tables)(replications, budget);
}

}  // namespace sagald::bench
