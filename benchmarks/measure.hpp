#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <sagald/models/regression.hpp>
#include <sagald/online_saga_ld.hpp>
#include <utility>

#include "rivals/rival.hpp"
#include "tests/support/moments.hpp"
#include "tests/support/streams.hpp"
#include "timing.hpp"

namespace sagald::bench {

using testing::Moments;
using testing::Stream;
using DefaultSampler = OnlineSagaLD<LogisticRegression>;

inline constexpr Index kPaperDimension = 21;

/// A stream, made a block at a time so that it takes no memory.
class RowSource {
 public:
  using Generator = std::function<Stream(Index rows, Random&)>;

  explicit RowSource(Generator generator) : generator_(std::move(generator)) {}

  /// The paper's stream. The coefficients are scaled to give the predictor the same spread in any dimension.
  explicit RowSource(Index dimension) {
    const VectorXd theta = testing::normal_matrix(dimension, 1, random_) *
                           std::sqrt(static_cast<double>(kPaperDimension) / static_cast<double>(dimension));
    generator_ = [theta](Index rows, Random& random) {
      return testing::labelled(LogisticLoss(), testing::binary_design(theta.size(), rows, 0.25, random),
                               theta, random);
    };
  }

  Stream next(Index rows) { return generator_(rows, random_); }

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

  Random random_{1};
  Generator generator_;
};

/// `work` has the sampler do so many `items`, and returns the seconds that they took.
template <class Sampler, class Work>
Cost cost_per_item(const Sampler& sampler, Index items, const Work& work) {
  const std::uint64_t before = sampler.statistics().gradient_calls;
  const double seconds = work();
  const auto count = static_cast<double>(items);
  return {seconds / count, static_cast<double>(sampler.statistics().gradient_calls - before) / count};
}

/// The mean cost of the next `rows` rows.
template <class Sampler>
Cost cost_per_row(Sampler& sampler, RowSource& source, Index rows) {
  return cost_per_item(sampler, rows, [&] { return source.seconds_to_observe(sampler, rows); });
}

/// Each turn observes `slice` more rows. After `span` of them it goes back to `start`, with new rows.
template <class Sampler>
Turn observing(Sampler start, RowSource source, Index span, Index slice) {
  return [start = std::move(start), source = std::move(source), span, slice,
          sampler = std::optional<Sampler>(), left = Index{0}]() mutable {
    if (left <= 0) {
      sampler.reset();
      release_free_memory();
      sampler = start;
      left = span;
    }
    left -= slice;
    return cost_per_row(*sampler, source, slice);
  };
}

/// Turns over the rows (t/2, t] of a sampler that observes every row: 20 at most to reach the end.
template <class Sampler>
Turn second_half(Sampler empty, RowSource source, Index t) {
  constexpr Index kLeastSlice = 5000;  // So that refilling the processor's caches hardly counts.
  source.seconds_to_observe(empty, t / 2);
  return observing(std::move(empty), std::move(source), t / 2, std::clamp(kLeastSlice, t / 40, t / 2));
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
