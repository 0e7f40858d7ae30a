#pragma once

#include <algorithm>
#include <cstddef>
#include <sagald/detail/sparse/state.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// How alike the chains are at two times, over a set of quantities.
struct Likeness {
  double correlation = 0;  ///< Across the lanes.
  double trend = 0;        ///< Student's t, squared, of the lanes' common move. About 1.4 without one.
};

/// A sample of what the chains hold, to compare with the same later on.
template <class = Lazy>
class BasicSnapshot {
 public:
  /// Predictors, coefficients, the fixed effects, and then each learned sd on its own.
  static constexpr std::size_t kScalesFrom = 3;

  BasicSnapshot(const Design& design, const State& state, bool learns_noise) : sets_(kScalesFrom) {
    constexpr std::size_t kSampled = 128;  // Their mean correlation is then good to 0.03.
    const Ensemble& chains = state.chains;
    for (RowNumber k = design.first(); k < design.end(); k += design.size() / kSampled | 1U) {
      sets_[0].push_back(chains.predictor(k));
    }
    for (const GroupRecord& group : design.groups()) {
      const std::size_t stride = 1 + group.members.size() * design.groups().size() / kSampled;
      for (std::size_t i = 0; i < group.members.size(); i += stride)
        sets_[1].push_back(chains.value(group.members[i]));
      if (group.learned()) sets_.push_back({chains.value(group.scale_id)});
    }
    for (const GroupRecord& group : design.groups()) {
      if (group.learned() || group.members.size() > DenseBlock::kLargest) continue;
      for (const Id id : group.members) sets_[2].push_back(chains.value(id));
    }
    if (learns_noise) sets_.push_back({chains.value(kNoiseId)});
  }

  [[nodiscard]] std::size_t sets() const { return sets_.size(); }

  /// The means over one set. `later` must be of the same rows.
  [[nodiscard]] Likeness compare(const BasicSnapshot& later, std::size_t set) const {
    const auto spread = [](const Lanes& values) { return (values - lane_mean(values)).square().sum(); };
    const auto count = static_cast<double>(sets_[set].size());
    Likeness mean;
    for (std::size_t i = 0; i < sets_[set].size(); ++i) {
      const Lanes move = later.sets_[set][i] - sets_[set][i];
      const double both = spread(sets_[set][i]) + spread(later.sets_[set][i]);
      if (!(both > 0 && spread(move) > 0)) continue;
      mean.correlation += (1 - spread(move) / both) / count;
      mean.trend += lane_mean(move) * move.sum() * (kLanes - 1) / spread(move) / count;
    }
    return mean;
  }

 private:
  std::vector<std::vector<Lanes>> sets_;
};

using Snapshot = BasicSnapshot<>;

}  // namespace sagald::detail::sparse
