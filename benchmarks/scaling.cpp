// What a row costs as the stream grows, and what each sampler gets wrong on a skewed posterior.
#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/exact.hpp"
#include "rivals/full_laplace.hpp"
#include "rivals/mala.hpp"
#include "rivals/online_laplace.hpp"
#include "rivals/polya_gamma.hpp"

namespace sagald::bench {
namespace {

struct Run {
  MatrixXd draws;
  double seconds_per_row;
};

struct Contender {
  std::string name;
  std::function<Cost(Index t)> cost;
  std::function<Run(const Stream&, Index draws)> run;
};

std::string without_steps(const std::string& name) { return name.substr(0, name.find(',')); }

/// A sampler that reads every row would take days to stream a million, so it observes only a few, at the
/// middle of (t/2, t]. Its cost is linear in t, so that is its mean over the span.
template <class Sampler>
Cost full_data_cost(const Sampler& empty, Index t) {
  Sampler sampler = empty;
  const Index rows = std::clamp<Index>(1'000'000 / t, 3, t / 10);
  RowSource source(kPaperDimension);
  skip_to(sampler, source, 3 * t / 4 - rows / 2, rows / 3);
  return cost_per_row(sampler, source, rows);
}

template <class Sampler>
Contender contender(const std::string& name, Cost (*cost)(const Sampler&, Index), const Sampler& empty) {
  return {name, [=](Index t) { return cost(empty, t); },
          [=](const Stream& stream, Index draws) -> Run {
            Sampler sampler = empty;
            const double seconds = seconds_for([&] { testing::observe_all(sampler, stream); });
            return {sampler.draws(draws), seconds / static_cast<double>(stream.size())};
          }};
}

/// The fewest steps of a one-step chain that leave a correlation of at most 0.1 in every coefficient.
template <class Sampler>
std::size_t steps_to_forget(Sampler sampler, const Stream& stream, Index length) {
  testing::observe_all(sampler, stream);
  const MatrixXd chain = sampler.draws(length);
  const Eigen::ArrayXXd centred = chain.colwise() - chain.rowwise().mean();
  const Eigen::ArrayXd squares = centred.square().rowwise().sum();
  const auto correlation = [&](Index lag) {
    return ((centred.leftCols(length - lag) * centred.rightCols(length - lag)).rowwise().sum() / squares)
        .maxCoeff();
  };
  Index lag = 1;
  while (lag < length / 2 && correlation(lag) > 0.1) lag += 1 + lag / 20;
  return static_cast<std::size_t>(lag);
}

/// The Markov chains get as many steps a row as they need on the posterior of `stream`.
std::vector<Contender> contenders(const Stream& stream, double prior_sd, Index trial_steps) {
  const Index d = stream.dimension();
  constexpr Mala::Tuning kTuning = Mala::Tuning::preconditioned;
  const std::size_t steps = steps_to_forget(Mala(d, prior_sd, 1, kTuning), stream, 5 * trial_steps);
  const std::size_t sweeps = steps_to_forget(PolyaGamma(d, prior_sd, 1), stream, trial_steps);
  return {
      contender("sagald", streaming_cost, DefaultSampler(LogisticRegression(d, prior_sd))),
      contender("MALA, " + whole(steps) + " steps", full_data_cost, Mala(d, prior_sd, steps, kTuning)),
      contender("Pólya-Gamma, " + whole(sweeps) + " sweeps", full_data_cost, PolyaGamma(d, prior_sd, sweeps)),
      contender("Full Laplace", full_data_cost, FullLaplace(d, prior_sd)),
      contender("Online Laplace", streaming_cost, OnlineLaplace(d, prior_sd))};
}

void print_costs(Index most_rows) {
  Cells header{"Sampler"};
  for (Index t = 100; t <= most_rows; t *= 10) header.push_back("t = " + whole(t));
  PlotData plot("scaling.dat");
  std::vector<Cells> calls;
  start_table("Microseconds for a row and its draw", header);
  for (const Contender& each : contenders(RowSource(kPaperDimension).next(1000), 1, 20'000)) {
    Cells times{each.name};
    calls.push_back(times);
    for (Index t = 100; t <= most_rows; t *= 10) {
      const Cost cost = each.cost(t);
      times.push_back(figure(1e6 * cost.seconds));
      calls.back().push_back(figure(cost.gradient_calls));
      plot.add(without_steps(each.name), {static_cast<double>(t), 1e6 * cost.seconds});
    }
    plot.next_series();
    print_row(times);
  }
  start_table("Gradient calls for a row and its draw", header);
  for (const Cells& cells : calls) print_row(cells);
}

void print_skewed_errors(Index draws) {
  const Stream stream = skewed_stream(1000);
  const Moments truth = testing::moments_of(exact_draws(stream, kSkewedPriorSd, 5 * draws, 2, 1));
  PlotData plot("scaling_error.dat");
  start_table("A skewed posterior at t = 1,000, from " + whole(draws) + " draws",
              {"Sampler", "Worst error, in sds", "Worst lag-1", "µs a row"});
  const auto report = [&](const std::string& name, const MatrixXd& found, const std::string& time) {
    const double error = worst_error(found, truth);
    print_row({name, fixed(error, 3), fixed(testing::worst_lag_one(found), 2), time});
    plot.add(without_steps(name), {error});
  };
  for (const Contender& each : contenders(stream, kSkewedPriorSd, 5 * draws)) {
    const Run run = each.run(stream, draws);
    report(each.name, run.draws, figure(1e6 * run.seconds_per_row));
  }
  report("Exact sampler", exact_draws(stream, kSkewedPriorSd, draws, 5, 2), "");
}

}  // namespace

void run_scaling(const Settings& settings) {
  print_costs(settings.quick ? 100'000 : 1'000'000);
  print_skewed_errors(settings.quick ? 2000 : 10'000);
}

}  // namespace sagald::bench
