#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <ctime>
#include <limits>
#include <sagald/models/regression.hpp>
#include <sagald/online_saga_ld.hpp>

#include "rivals/rival.hpp"
#include "tests/support/moments.hpp"
#include "tests/support/streams.hpp"

namespace sagald::bench {

using testing::Moments;
using testing::Stream;
using DefaultSampler = OnlineSagaLD<LogisticRegression>;

inline constexpr Index kPaperDimension = 21;
inline constexpr double kNever = std::numeric_limits<double>::infinity();

/// This thread's processor time, page faults included. Other processes do not add to it.
inline double cpu_clock() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// Far cheaper to read than the processor time.
inline double wall_clock() {
  static const auto kStart = std::chrono::steady_clock::now();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - kStart).count();
}

template <class Work>
double seconds_for(const Work& work, double (*clock)() = cpu_clock) {
  const double start = clock();
  work();
  return clock() - start;
}

template <class Work>
double fastest_of(Index runs, const Work& work, double (*clock)() = cpu_clock) {
  double fastest = kNever;
  for (Index run = 0; run < runs; ++run) fastest = std::min(fastest, seconds_for(work, clock));
  return fastest;
}

/// The paper's stream, made a block at a time so that it takes no memory. The coefficients are scaled to give
/// the predictor the same spread in any dimension.
class RowSource {
 public:
  explicit RowSource(Index dimension)
      : random_(1),
        theta_(testing::normal_matrix(dimension, 1, random_) *
               std::sqrt(static_cast<double>(kPaperDimension) / static_cast<double>(dimension))) {}

  Stream next(Index rows) {
    return testing::labelled(LogisticLoss(), testing::binary_design(theta_.size(), rows, 0.25, random_),
                             theta_, random_);
  }

  /// Hands `rows` rows to the `add` of a model or a sampler.
  template <class Target>
  void fill(Target& target, Index rows) {
    for (; rows > 0; rows -= kBlock) {
      const Stream block = next(std::min(rows, kBlock));
      for (Index k = 0; k < block.size(); ++k) target.add(block.x.col(k), block.y[k]);
    }
  }

  /// The processor time that the sampler takes to observe the next `rows` rows.
  template <class Sampler>
  double seconds_to_observe(Sampler& sampler, Index rows) {
    double seconds = 0;
    for (; rows > 0; rows -= kBlock) {
      const Stream block = next(std::min(rows, kBlock));
      seconds += seconds_for([&] { testing::observe_all(sampler, block); });
    }
    return seconds;
  }

 private:
  static constexpr Index kBlock = 1000;

  Random random_;
  VectorXd theta_;
};

/// Of one row and its draw.
struct Cost {
  double seconds = kNever;
  double gradient_calls = 0;
};

/// The mean cost of the next `rows` rows.
template <class Sampler>
Cost cost_per_row(Sampler& sampler, RowSource& source, Index rows) {
  const std::uint64_t before = sampler.statistics().gradient_calls;
  const double seconds = source.seconds_to_observe(sampler, rows);
  const auto count = static_cast<double>(rows);
  return {seconds / count, static_cast<double>(sampler.statistics().gradient_calls - before) / count};
}

/// The mean cost over (t/2, t] of a copy of `empty` that observes every row, in the fastest of three runs.
template <class Sampler>
Cost streaming_cost(const Sampler& empty, Index t) {
  Cost fastest;
  for (int run = 0; run < 3; ++run) {
    Sampler sampler = empty;
    RowSource source(empty.position().size());
    source.seconds_to_observe(sampler, t / 2);
    const Cost cost = cost_per_row(sampler, source, t - t / 2);
    if (cost.seconds < fastest.seconds) fastest = cost;
  }
  return fastest;
}

/// Brings a sampler to row `t` without a draw after each, but for the last `observed`.
template <class Sampler>
void skip_to(Sampler& sampler, RowSource& source, Index t, Index observed) {
  source.fill(sampler, t - observed);
  sampler.draw();
  source.seconds_to_observe(sampler, observed);
}

/// The largest miss of any coefficient's mean or sd, in posterior sds.
inline double worst_error(const MatrixXd& draws, const Moments& truth) {
  const Moments found = testing::moments_of(draws);
  return ((found.mean - truth.mean).abs().max((found.sd - truth.sd).abs()) / truth.sd).maxCoeff();
}

/// An intercept and 20 indicators, on for 30% of the rows down to 0.1%. Labels are mostly 0, so a rare
/// indicator often meets no 1, and under the prior sd below its coefficient keeps a long tail.
inline Stream skewed_stream(Index rows) {
  Random random(3);
  MatrixXd x = MatrixXd::Ones(kPaperDimension, rows);
  for (Index j = 1; j < kPaperDimension; ++j) {
    const double share = 0.3 * std::pow(300.0, static_cast<double>(1 - j) / (kPaperDimension - 2));
    for (Index k = 0; k < rows; ++k) x(j, k) = random.uniform() < share ? 1 : 0;
  }
  VectorXd theta = testing::normal_matrix(kPaperDimension, 1, random);
  theta[0] = -2;
  return testing::labelled(LogisticLoss(), x, theta, random);
}

inline constexpr double kSkewedPriorSd = 5;

}  // namespace sagald::bench
