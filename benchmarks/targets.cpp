// The project's targets for speed and memory, each a ratio of two figures from this run.
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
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
#include "rivals/online_laplace.hpp"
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

double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
#if defined(__APPLE__)
  return static_cast<double>(usage.ru_maxrss);
#else
  return 1024 * static_cast<double>(usage.ru_maxrss);
#endif
}

struct FullGradient {
  double plain;  ///< Seconds.
  double tiled;
};

FullGradient time_full_gradient(Index t) {
  const Stream stream = RowSource(kPaperDimension).next(t);
  LogisticData data = testing::filled(LogisticData(kPaperDimension, 1), stream);
  VectorXd theta = VectorXd::Zero(kPaperDimension);
  VectorXd gradient = theta;
  const auto time = [&](const auto& evaluate) {
    const auto descend = [&] {
      evaluate();
      theta -= gradient / static_cast<double>(t);
    };
    return fastest_of(8 + 1'000'000 / t, descend, wall_clock);
  };
  return {time([&] { plain_gradient(stream, theta, gradient); }),
          time([&] { data.derivatives(theta, gradient); })};
}

/// The process's peak never falls, so this must run first.
void long_stream(Index t) {
  constexpr double kAllowedPerRow = 1.2 * (kPaperDimension + 1) * sizeof(double) + 64;
  const double before = peak_bytes();
  DefaultSampler sampler = empty_sampler();
  RowSource source(kPaperDimension);
  const auto stream_to = [&](Index rows) {
    source.seconds_to_observe(sampler, rows / 2 - static_cast<Index>(sampler.model().size()));
    const Cost cost = cost_per_row(sampler, source, rows / 2);
    print_ratio("Peak memory at t = " + whole(rows) + ", to 1.2 × the rows + 64 bytes",
                (peak_bytes() - before) / static_cast<double>(rows), kAllowedPerRow, "bytes a row",
                {Target::kAtMost, 1});
    return 1e6 * cost.seconds;
  };
  const double early = stream_to(t);
  const double late = stream_to(10 * t);
  print_ratio("A row at t = " + whole(10 * t) + ", to one at " + whole(t), late, early, "µs",
              {Target::kAtMost, 1.25});
}

/// The seconds of each row in the second half of `stream`. A row counts with its fastest of three runs, which
/// leaves out the machine's own pauses, and most page faults.
template <class Sampler>
Eigen::ArrayXd late_rows(const Sampler& empty, const Stream& stream) {
  Eigen::ArrayXd seconds = Eigen::ArrayXd::Constant(stream.size(), kNever);
  for (int run = 0; run < 3; ++run) {
    Sampler sampler = empty;
    for (Index k = 0; k < stream.size(); ++k) {
      const auto observe = [&] { sampler.observe(stream.x.col(k), stream.y[k]); };
      seconds[k] = std::min(seconds[k], seconds_for(observe, wall_clock));
    }
  }
  return seconds.tail(stream.size() / 2);
}

/// The target is against plain Eigen. The second line has the same yardstick in the library's vector code.
void print_against_both(const std::string& what, double ours, double plain, double tiled, double limit) {
  print_ratio(what, 1e6 * ours, 1e6 * plain, "µs", {Target::kAtMost, limit});
  print_ratio("… with the yardstick in our vector code", 1e6 * ours, 1e6 * tiled, "µs", {});
}

void row_costs(Index t) {
  const FullGradient early = time_full_gradient(1000);
  print_against_both("A row at t = 1,000, to a full gradient", streaming_cost(empty_sampler(), 1000).seconds,
                     early.plain, early.tiled, 1);

  const Stream stream = RowSource(kPaperDimension).next(t);
  const Eigen::ArrayXd ours = late_rows(empty_sampler(), stream);
  print_against_both("A row at t = " + whole(t) + ", to online Laplace", ours.mean(),
                     late_rows(PlainLaplace(kPaperDimension), stream).mean(),
                     late_rows(OnlineLaplace(kPaperDimension, 1), stream).mean(), 2);
  PlainLaplace laplace(kPaperDimension);
  print_ratio(
      "… in total processor time, page faults included", 1e6 * streaming_cost(empty_sampler(), t).seconds,
      1e6 * RowSource(kPaperDimension).seconds_to_observe(laplace, t) / static_cast<double>(t), "µs", {});

  const FullGradient late = time_full_gradient(t);
  print_against_both("The slowest row from " + whole(t / 2) + " on, to a full gradient", ours.maxCoeff(),
                     late.plain, late.tiled, 0.1);
}

struct LateCost {
  double after_bulk;  ///< Microseconds.
  double streaming;
};

/// Only the last fifth of the rows are observed one by one, which is enough for the upkeep to settle.
LateCost late_cost(Index dimension, Index t) {
  const Index timed = t / 100;
  const Index first = t / 5 / dimension;
  DefaultSampler sampler = empty_sampler(dimension);
  RowSource source(dimension);
  skip_to(sampler, source, t - t / 5, 200);
  const double after_bulk = cost_per_row(sampler, source, first).seconds;
  source.seconds_to_observe(sampler, t / 5 - first - timed);
  return {1e6 * after_bulk, 1e6 * cost_per_row(sampler, source, timed).seconds};
}

void growth_in_dimension(Index t, Index largest) {
  const LateCost base = late_cost(10, t);
  for (const Index dimension : {largest / 10, largest / 5, largest}) {
    if (dimension <= 10) continue;
    const LateCost cost = late_cost(dimension, t);
    print_ratio("A row at t = " + whole(t) + " and d = " + whole(dimension) + ", to d = 10", cost.streaming,
                base.streaming, "µs", {Target::kAtMost, static_cast<double>(dimension * dimension) / 100});
    if (dimension < largest) continue;
    print_ratio("… straight after " + whole(t - t / 5) + " rows added in bulk", cost.after_bulk,
                base.after_bulk, "µs", {});
  }
}

void paper_against_plain_loop() {
  constexpr std::size_t kSteps = 1000;
  const Stream stream = RowSource(kPaperDimension).next(1000);
  const auto nanoseconds = [](auto sampler) {
    return 1e9 * fastest_of(100, [&] { sampler.draw(); }) / (kSteps * PlainSagaLD::kBatch);
  };
  const OnlineSagaLD paper(LogisticRegression(kPaperDimension, 1), Options(), paper_simulation(kSteps));
  print_ratio("A plain Eigen loop, to `Paper` (batch 64, t = 1,000)",
              nanoseconds(PlainSagaLD(stream, kSteps)), nanoseconds(testing::filled(paper, stream)),
              "ns a gradient", {Target::kAtLeast, 4});
}

void offline_draws(Index t) {
  LogisticRegression model(kPaperDimension, 1);
  RowSource(kPaperDimension).fill(model, t);
  double seconds = kNever;
  for (int run = 0; run < 3; ++run) {
    OfflineTempered sampler(model);
    seconds = std::min(seconds, seconds_for([&] { sampler.draws(1000); }));
  }
  const FullGradient full = time_full_gradient(t);
  print_against_both("1,000 offline draws on " + whole(t) + " rows, to a full gradient", seconds, full.plain,
                     full.tiled, 50);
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
  if (settings.wants("dimension")) growth_in_dimension(t, settings.quick ? 100 : 500);
  if (settings.wants("paper")) paper_against_plain_loop();
  if (settings.wants("offline")) offline_draws(t);
  if (settings.wants("threads")) two_threads(t / 20);
}

}  // namespace sagald::bench
