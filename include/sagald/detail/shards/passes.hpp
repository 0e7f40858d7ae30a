#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/detail/shards/newton.hpp>
#include <sagald/detail/shards/row_scan.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// Passes over all shards at once. Rank 0 chooses each anchor and sends it out, since ranks that worked it
/// out for themselves might round differently, and their sums would not add.
template <class Model>
class Passes {
 public:
  Passes(Communicator& ranks, const Model& shard, std::uint64_t& evaluations)
      : ranks_(ranks), shard_(shard), evaluations_(evaluations) {}

  // Of the latest pass.
  [[nodiscard]] const Anchor& anchor() const { return anchor_; }
  [[nodiscard]] const TaylorSums& sums() const { return sums_; }
  [[nodiscard]] const std::vector<Rating>& ratings() const { return ratings_; }  ///< Of this rank's rows.

  /// Finds the mode of `rows` rows, from where the first `start_rows` had theirs.
  void to_mode(const Anchor& start, double start_rows, double rows) {
    lead([&](const auto& evaluate) { Newton(shard_.prior(), start, evaluate).run(rows, start_rows); });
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
    auto order = static_cast<double>(stride);
    ranks_.broadcast(&order, 1);
    if (order == 0) return 0;
    const Eigen::Index dimension = shard_.dimension();
    Eigen::MatrixXd packed(dimension, dimension + 2);
    if (ranks_.rank() == 0) packed << anchor_.region.root, anchor_.region.mean, anchor_.point;
    ranks_.broadcast(packed.data(), static_cast<std::size_t>(packed.size()));
    anchor_ = {packed.col(dimension + 1), {packed.col(dimension), packed.leftCols(dimension)}};
    return static_cast<std::size_t>(order);
  }

  void expand(const Span& span) {
    sums_ = TaylorSums(shard_.dimension());
    ratings_.clear();
    try {
      if (span.stride == 1) ratings_.reserve(span.end - span.first);
      RowScan<Model>(shard_, anchor_).run(span, sums_, span.stride == 1 ? &ratings_ : nullptr);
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
  std::uint64_t& evaluations_;
  Anchor anchor_;
  TaylorSums sums_;
  std::vector<Rating> ratings_;
  std::exception_ptr failure_;
};

}  // namespace sagald::detail::shards
