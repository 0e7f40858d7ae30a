// What a row costs as the stream grows, and what each sampler gets wrong on a skewed posterior.
#include <algorithm>
#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/exact.hpp"
#include "rivals/full_laplace.hpp"
#include "rivals/mala.hpp"
#include "rivals/online_laplace.hpp"
#include "rivals/plain.hpp"
#include "rivals/polya_gamma.hpp"

namespace sagald::bench {
namespace {

constexpr Index kScalingRounds = 40;

struct Contender {
  std::string name;
  std::function<Turn(Index t)> turn;
  std::function<MatrixXd(const Stream&, Index count)> draws;  ///< After it has observed the stream.
};

std::string without_steps(const std::string& name) { return name.substr(0, name.find(',')); }

/// A sampler that reads every row would take days to stream a million, so it observes only a few, at the
/// middle of (t/2, t]. Its cost is linear in t, so that is its mean over the span.
template <class Sampler>
Turn full_data(const Sampler& empty, Index t) {
  const Index slice = std::clamp<Index>(400'000 / t, 1, t / 10);
  const Index span = std::min(t / 10, kScalingRounds * slice);
  Sampler sampler = empty;
  RowSource source(kPaperDimension);
  skip_to(sampler, source, 3 * t / 4 - span / 2, slice);
  return observing(std::move(sampler), source, span, slice);
}

template <class Sampler>
Turn every_row(const Sampler& empty, Index t) {
  return second_half(empty, RowSource(kPaperDimension), t);
}

template <class Sampler>
Contender contender(const std::string& name, Turn (*turn)(const Sampler&, Index), const Sampler& empty) {
  return {name, [=](Index t) { return turn(empty, t); },
          [=](const Stream& stream, Index count) {
            Sampler sampler = empty;
            testing::observe_all(sampler, stream);
            return sampler.draws(count);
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
  return {contender("sagald", every_row, DefaultSampler(LogisticRegression(d, prior_sd))),
          contender("MALA, " + whole(steps) + " steps", full_data, Mala(d, prior_sd, steps, kTuning)),
          contender("Pólya-Gamma, " + whole(sweeps) + " sweeps", full_data, PolyaGamma(d, prior_sd, sweeps)),
          contender("Full Laplace", full_data, FullLaplace(d, prior_sd)),
          contender("Online Laplace", every_row, OnlineLaplace(d, prior_sd))};
}

void print_costs(Index most_rows) {
  std::vector<Contender> all = contenders(RowSource(kPaperDimension).next(1000), 1, 20'000);
  const std::size_t plotted = all.size();
  all.push_back(contender("Online Laplace, in plain Eigen", every_row, PlainLaplace(kPaperDimension)));
  Cells header{"Sampler"};
  std::vector<std::pair<Index, std::vector<Cost>>> columns;
  for (Index t = 100; t <= most_rows; t *= 10) {
    std::vector<Turn> turns;
    for (const Contender& each : all) turns.push_back(each.turn(t));
    header.push_back("t = " + whole(t));
    columns.emplace_back(t, in_turns(kScalingRounds, turns));
  }

  const std::vector<Cost>& last = columns.back().second;
  PlotData plot("scaling.dat");
  Cells with_ratio = header;
  with_ratio.emplace_back("The last, to sagald's");
  start_table("Microseconds for a row and its draw", with_ratio);
  for (std::size_t i = 0; i < all.size(); ++i) {
    Cells cells{all[i].name};
    for (const auto& [t, costs] : columns) {
      cells.push_back(figure(1e6 * costs[i].seconds));
      if (i < plotted) plot.add(without_steps(all[i].name), {static_cast<double>(t), 1e6 * costs[i].seconds});
    }
    plot.next_series();
    cells.push_back(i > 0 ? figure(last[i].seconds / last[0].seconds) : "");
    print_row(cells);
  }
  start_table("Gradient calls for a row and its draw", header);
  for (std::size_t i = 0; i < plotted; ++i) {
    Cells cells{all[i].name};
    for (const auto& column : columns) cells.push_back(figure(column.second[i].gradient_calls));
    print_row(cells);
  }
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
  const std::vector<Contender> all = contenders(stream, kSkewedPriorSd, 5 * draws);
  std::vector<Turn> turns;
  for (const Contender& each : all) {
    turns.push_back(timed([&] { each.draws(stream, 0); }, static_cast<double>(stream.size())));
  }
  const std::vector<Cost> costs = in_turns(3, turns);
  for (std::size_t i = 0; i < all.size(); ++i) {
    report(all[i].name, all[i].draws(stream, draws), figure(1e6 * costs[i].seconds));
  }
  report("Exact sampler", exact_draws(stream, kSkewedPriorSd, draws, 5, 2), "");
}

}  // namespace

void run_scaling(const Settings& settings) {
  print_costs(settings.quick ? 100'000 : 1'000'000);
  print_skewed_errors(settings.quick ? 2000 : 10'000);
}

}  // namespace sagald::bench
