// The project's targets for speed and memory, each a ratio of two figures from this run.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <sagald/offline_tempered.hpp>
#include <sagald/policy/paper.hpp>
#include <sagald/run_chains.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/logistic_data.hpp"
#include "rivals/plain.hpp"

namespace sagald::bench {
namespace {

struct Target {
  enum Kind { kNone, kAtMost, kAtLeast } kind = kNone;
  double limit = 0;
};

void print_ratio(const std::string& what, double ours, double yardstick, const std::string& unit,
                 Target target) {
  const double ratio = ours / yardstick;
  const bool met = target.kind == Target::kAtMost ? ratio <= target.limit : ratio >= target.limit;
  const std::string limit = (target.kind == Target::kAtMost ? "≤ " : "≥ ") + detail::to_text(target.limit);
  print_row({what, figure(ours) + " / " + figure(yardstick) + " " + unit, figure(ratio),
             target.kind == Target::kNone ? "" : limit + (met ? "" : ", **missed**")});
}

DefaultSampler empty_sampler(Index dimension = kPaperDimension) {
  return DefaultSampler(LogisticRegression(dimension, 1));
}

/// Turns of full gradients on t rows: in plain Eigen, then in the library's vector code.
std::vector<Turn> full_gradients(Index t) {
  const Index count = 4 + 100'000 / t;
  const auto descending = [=](auto evaluate) {
    const VectorXd zero = VectorXd::Zero(kPaperDimension);
    return timed(
        [=, theta = zero, gradient = zero]() mutable {
          for (Index i = 0; i < count; ++i) {
            evaluate(theta, gradient);
            theta -= gradient / static_cast<double>(t);
          }
        },
        static_cast<double>(count));
  };
  const auto stream = std::make_shared<Stream>(RowSource(kPaperDimension).next(t));
  const auto data =
      std::make_shared<LogisticData>(testing::filled(LogisticData(kPaperDimension, 1), *stream));
  return {descending([stream](const VectorXd& theta, VectorXd& out) { plain_gradient(*stream, theta, out); }),
          descending([data](const VectorXd& theta, VectorXd& out) { data->derivatives(theta, out); })};
}

/// The target is against plain Eigen. The second line has the same yardstick in the library's vector code.
void print_in_gradients(const std::string& what, Turn ours, Index t, Index rounds, double limit) {
  std::vector<Turn> turns = full_gradients(t);
  turns.push_back(std::move(ours));
  const std::vector<Cost> costs = in_turns(rounds, turns);
  const double microseconds = 1e6 * costs[2].seconds;
  print_ratio(what + ", to a full gradient", microseconds, 1e6 * costs[0].seconds, "µs",
              {Target::kAtMost, limit});
  print_ratio("… with the gradient in our vector code", microseconds, 1e6 * costs[1].seconds, "µs", {});
}

/// The process's peak never falls, so this must run first.
void long_stream(Index t) {
  constexpr double kAllowedPerRow = 1.2 * (kPaperDimension + 1) * sizeof(double) + 64;
  const double before = peak_bytes();
  DefaultSampler sampler = empty_sampler();
  RowSource source(kPaperDimension);
  // Online Laplace costs the same at any t, so it cancels the machine's speed between the two spans.
  PlainLaplace laplace(kPaperDimension);
  const auto stream_to = [&](Index rows) {
    constexpr Index kRounds = 50;
    source.seconds_to_observe(sampler, rows / 2 - static_cast<Index>(sampler.model().size()));
    const std::vector<Cost> costs =
        in_turns(kRounds, {[&] { return cost_per_row(sampler, source, rows / 2 / kRounds); },
                           [&] { return cost_per_row(laplace, source, t / 2 / kRounds); }});
    print_ratio("Peak memory at t = " + whole(rows) + ", to 1.2 × the rows + 64 bytes",
                (peak_bytes() - before) / static_cast<double>(rows), kAllowedPerRow, "bytes a row",
                {Target::kAtMost, 1});
    return costs[0].seconds / costs[1].seconds;
  };
  const double early = stream_to(t);
  const double late = stream_to(10 * t);
  print_ratio("A row at t = " + whole(10 * t) + ", to one at " + whole(t), late, early,
              "rows of online Laplace", {Target::kAtMost, 1.25});
}

/// The seconds of the slowest row in (t/2, t]. A row counts with its median of three runs, since the machine
/// pauses for longer than any row takes, but seldom at the same row twice.
double slowest_row(Index t) {
  const Stream stream = RowSource(kPaperDimension).next(t);
  Eigen::ArrayXXd seconds(3, t);
  for (Index run = 0; run < seconds.rows(); ++run) {
    release_free_memory();
    DefaultSampler sampler = empty_sampler();
    for (Index k = 0; k < t; ++k) {
      seconds(run, k) = seconds_for([&] { sampler.observe(stream.x.col(k), stream.y[k]); }, wall_clock);
    }
  }
  double slowest = 0;
  for (Index k = t / 2; k < t; ++k) {
    double* runs = &seconds(0, k);
    std::sort(runs, runs + seconds.rows());
    slowest = std::max(slowest, runs[1]);
  }
  return slowest;
}

void row_costs(Index t) {
  print_in_gradients("A row at t = 1,000", second_half(empty_sampler(), RowSource(kPaperDimension), 1000),
                     1000, 100, 1);
  print_in_gradients(
      "The slowest row from " + whole(t / 2) + " on", [=] { return Cost{slowest_row(t)}; }, t, 1, 0.1);
}

void growth_in_dimension(Index t, Index largest) {
  constexpr Index kRounds = 10;
  const std::vector<Index> dimensions{10, largest / 4, largest / 2, largest};
  std::vector<Turn> turns;
  for (const Index dimension : dimensions) {
    DefaultSampler sampler = empty_sampler(dimension);
    RowSource source(dimension);
    skip_to(sampler, source, t - t / 100, t / 10);
    turns.push_back(observing(std::move(sampler), source, t / 100, t / 100 / kRounds));
  }
  const std::vector<Cost> costs = in_turns(kRounds, turns);
  for (std::size_t i = 1; i < costs.size(); ++i) {
    print_ratio("A row at t = " + whole(t) + " and d = " + whole(dimensions[i]) + ", to d = 10",
                1e6 * costs[i].seconds, 1e6 * costs[0].seconds, "µs",
                {Target::kAtMost, static_cast<double>(dimensions[i] * dimensions[i]) / 100});
  }
}

void paper_against_plain_loop() {
  constexpr std::size_t kSteps = 1000;
  const Stream stream = RowSource(kPaperDimension).next(1000);
  const auto drawing = [](auto sampler) {
    sampler.draw();
    return timed([sampler]() mutable { sampler.draw(); }, kSteps * PlainSagaLD::kBatch);
  };
  const OnlineSagaLD paper(LogisticRegression(kPaperDimension, 1), Options(), paper_simulation(kSteps));
  const std::vector<Cost> costs =
      in_turns(100, {drawing(PlainSagaLD(stream, kSteps)), drawing(testing::filled(paper, stream))});
  print_ratio("A plain Eigen loop, to `Paper` (batch 64, t = 1,000)", 1e9 * costs[0].seconds,
              1e9 * costs[1].seconds, "ns a gradient", {Target::kAtLeast, 4});
}

void offline_draws(Index t) {
  LogisticRegression model(kPaperDimension, 1);
  RowSource(kPaperDimension).fill(model, t);
  const auto fit = [&] {
    release_free_memory();
    return Cost{seconds_for([&] { OfflineTempered(model).draws(1000); })};
  };
  print_in_gradients("1,000 offline draws on " + whole(t) + " rows", fit, t, 8, 50);
}

void two_threads(Index draws) {
  DefaultSampler sampler = empty_sampler();
  RowSource(kPaperDimension).seconds_to_observe(sampler, 1000);
  std::vector<MatrixXd> alone;
  std::vector<MatrixXd> shared;
  // A core's speed comes and goes on a shared host, so runs are paired, and the median pair counts.
  std::vector<std::pair<double, double>> pairs(11);
  for (auto& [one, two] : pairs) {
    one = seconds_for([&] { alone = run_chains(sampler, 4, draws, 1); }, wall_clock);
    two = seconds_for([&] { shared = run_chains(sampler, 4, draws, 2); }, wall_clock);
  }
  std::sort(pairs.begin(), pairs.end(),
            [](const auto& a, const auto& b) { return a.first / a.second < b.first / b.second; });
  const auto [one, two] = pairs[pairs.size() / 2];
  if (alone != shared) throw std::runtime_error("run_chains gave other draws on two threads than on one");
  print_ratio("`run_chains` on one thread, to two", 1e3 * one, 1e3 * two, "ms", {Target::kAtLeast, 1.7});
}

}  // namespace

void run_targets(const Settings& settings) {
  const Index t = settings.quick ? 100'000 : 1'000'000;
  start_table(settings.quick ? "Targets, at smaller sizes than they are set for" : "Targets",
              {"Ratio of", "Measured", "Ratio", "Target"});
  if (settings.wants("long")) long_stream(t);
  if (settings.wants("rows")) row_costs(t);
  if (settings.wants("dimension")) growth_in_dimension(t, settings.quick ? 60 : 200);
  if (settings.wants("paper")) paper_against_plain_loop();
  if (settings.wants("offline")) offline_draws(t);
  if (settings.wants("threads")) two_threads(t / 20);
}

}  // namespace sagald::bench
