#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <sagald/detail/energy/newton/newton.hpp>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/detail/shards/row_scan.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// Passes over all shards at once. Rank 0 chooses each anchor and sends it out, since ranks that worked it
/// out for themselves might round differently, and their sums would not add.
template <class Model>
class Passes {
 public:
  /// Rows from a score of `heavy_score` up count as heavy.
  Passes(Communicator& ranks, const Model& shard, double heavy_score, std::uint64_t& evaluations)
      : ranks_(ranks),
        shard_(shard),
        score_unit_(heavy_score / ScoreTree::kHeavyScore),
        evaluations_(evaluations) {}

  /// The nats in a `ScoreTree`'s score of 1.
  [[nodiscard]] double score_unit() const { return score_unit_; }
  [[nodiscard]] int level(const Rating& rating) const {
    return ScoreTree::level_of(rating.score / score_unit_);
  }

  // Of the latest pass.
  [[nodiscard]] const Anchor& anchor() const { return anchor_; }
  [[nodiscard]] const ScoredSums& sums() const { return sums_; }
  [[nodiscard]] const std::vector<Rating>& ratings() const { return ratings_; }  ///< Of this rank's rows.

  /// Ends with a pass over all `rows` rows at their mode. It climbs there through ever larger shares of them,
  /// so that only the last two or three steps read all. `start` is the mode of about `start_rows` rows.
  void to_mode(Frame start, double start_rows, double rows) {
    constexpr std::size_t kGrowth = 8;  // A share's mode is then a Newton step from the next one's.
    lead([&](const auto& evaluate) {
      std::size_t stride = 1;
      const auto search = [&] {
        Newton newton(shard_.prior(), static_cast<std::size_t>(rows), kIsQuadratic<LossOf<Model>>, start,
                      [&](const Frame& frame) -> TaylorSums {
                        return evaluate({frame, frame.point}, stride);
                      });
        newton.run();
        start = newton.frame();
      };
      while (rows >= start_rows * static_cast<double>(stride * kGrowth)) stride *= kGrowth;
      for (; stride > 1; stride /= kGrowth) {
        try {
          search();
        } catch (const ImproperPosterior&) {
          // A share may lack what bounds the whole,
        } catch (const NumericalError&) {
          // and if the rows are at fault, the whole fails too.
        }
      }
      search();
    });
  }

  /// One pass at the anchor that `choose()` returns on rank 0.
  template <class Choose>
  void at(const Choose& choose) {
    lead([&](const auto& evaluate) { evaluate(choose(), 1); });
  }

  /// One pass over this rank's rows from `first` on, at an anchor that all ranks hold.
  void extend(const Anchor& anchor, std::size_t first) {
    anchor_ = anchor;
    expand({first, shard_.size()});
    finish();
  }

 private:
  struct Abandoned {};

  template <class Plan>
  void lead(const Plan& plan) {
    if (ranks_.rank() != 0) {
      while (const std::size_t stride = exchange_order(0)) expand({0, shard_.size(), stride});
      return finish();
    }
    try {
      plan([this](const Anchor& anchor, std::size_t stride) {
        anchor_ = anchor;
        expand({0, shard_.size(), exchange_order(stride)});
        if (sums_.failures() > 0) throw Abandoned();
        return sums_;
      });
    } catch (const Abandoned&) {
      // The rank that failed has the cause.
    } catch (...) {
      failure_ = std::current_exception();
    }
    exchange_order(0);
    finish();
  }

  /// Gives every rank rank 0's stride, and its anchor unless that is 0, which ends the passes.
  std::size_t exchange_order(std::size_t stride) {
    std::array<double, 2> order{static_cast<double>(stride), anchor_.frame.design_only ? 1.0 : 0.0};
    ranks_.broadcast(order.data(), order.size());
    if (order[0] == 0) return 0;
    const Eigen::Index dimension = shard_.dimension();
    Eigen::MatrixXd packed(dimension, dimension + 2);
    if (ranks_.rank() == 0) packed << anchor_.frame.root, anchor_.centre, anchor_.frame.point;
    ranks_.broadcast(packed.data(), static_cast<std::size_t>(packed.size()));
    anchor_ = {{packed.col(dimension + 1), packed.leftCols(dimension), order[1] != 0}, packed.col(dimension)};
    return static_cast<std::size_t>(order[0]);
  }

  void expand(const RowSpan& span) {
    sums_ = ScoredSums(shard_.dimension());
    ratings_.clear();
    try {
      RowScan<Model> scan(shard_, anchor_);
      if (span.stride == 1) {
        ratings_.reserve(span.end - span.first);
        scan.rate(span, sums_, ratings_);
        for (const Rating& rating : ratings_) ++sums_.count(level(rating));
      } else {
        scan.run(span, sums_, [](std::size_t /*count*/) {});
      }
      evaluations_ += (span.end - span.first + span.stride - 1) / span.stride;
    } catch (...) {
      failure_ = std::current_exception();
      sums_.failures() = 1;
    }
    ranks_.sum(sums_.values().data(), sums_.values().size());
  }

  void finish() {
    together(ranks_, [&] {
      if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    });
  }

  Communicator& ranks_;
  const Model& shard_;
  double score_unit_;
  std::uint64_t& evaluations_;
  Anchor anchor_;
  ScoredSums sums_;
  std::vector<Rating> ratings_;
  std::exception_ptr failure_;
};

}  // namespace sagald::detail::shards
