#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/window.hpp>
#include <sagald/detail/rows/sparse/design.hpp>
#include <sagald/detail/sparse/predictor.hpp>
#include <sagald/statistics.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// A learned sd stays above this share of its prior's scale, so that its precision is finite.
inline constexpr double kLeastScale = 1e-30;

/// Saves or loads the size of a sequence, and then each item. It grows only as a file's bytes arrive.
template <class Archive, class Sequence, class Action>
void archive_each(Archive& archive, Sequence& items, const Action& action) {
  std::size_t count = items.size();
  archive(count);
  for (std::size_t i = 0; i < count; ++i) {
    if constexpr (Archive::kLoading) items.resize(i + 1);
    action(items[i]);
  }
}

template <class Archive, class... Each>
void archive_lanes(Archive& archive, Each&... lanes) {
  (archive.numbers(lanes.data(), kLanes), ...);
}

/// Lanes in one cache line.
struct alignas(sizeof(Lanes)) AlignedLanes {
  Lanes lanes;
};

/// Adds these cells, each times `value(id)`, to `start`.
template <class Value>
SAGALD_INLINE Lanes sum_cells(const Cells& cells, const Value& value, const Lanes& start = 0.0) {
  Lanes sum = start;
  for (const Cell& cell : cells) sum += cell.value * value(cell.id);
  return sum;
}

/// A convex energy at one point of each lane.
struct Expansion {
  Lanes value = 0.0;
  Lanes slope = 0.0;
  Lanes curvature = 0.0;
};

/// Eight chains, one in each lane, which share every load of an index or a label.
template <class = Lazy>
class BasicChains {
 public:
  [[nodiscard]] std::size_t ids() const { return values_.size(); }
  /// The end of the rows that have a predictor.
  [[nodiscard]] RowNumber end() const { return predictors_.end(); }

  /// A coefficient or a learned sd.
  Lanes& value(Id id) { return values_.view()[id].lanes; }
  [[nodiscard]] const Lanes& value(Id id) const { return values_.view()[id].lanes; }

  /// Each in its `stored_form`.
  [[nodiscard]] Chunked<AlignedLanes>::View predictors() const { return predictors_.view(); }
  [[nodiscard]] const Lanes& predictor(RowNumber k) const { return predictors()[k].lanes; }

  /// Asks for what a move reads of row `k`.
  SAGALD_INLINE void prefetch(const Design& design, RowNumber k) const {
    prefetch_line(&predictor(k));
    prefetch_line(&design.labels()[k]);
  }

  [[nodiscard]] const Lanes& scale(std::uint32_t group) const { return groups_[group].scale; }
  [[nodiscard]] const Lanes& precision(std::uint32_t group) const { return groups_[group].precision; }
  /// The inverse of the lanes' mean variance, which one lane with a tiny scale does not sway.
  [[nodiscard]] double typical_precision(std::uint32_t group) const { return groups_[group].typical; }

  void cover_ids(const Design& design) { values_.resize(design.ids(), AlignedLanes{0.0}); }

  /// Reads the scales from the design and from `value`.
  void read_scales(const Design& design) {
    groups_.resize(design.groups().size());
    for (std::uint32_t group = 0; group < groups_.size(); ++group) {
      const GroupRecord& record = design.groups()[group];
      cache_scale(group, record.learned() ? value(record.scale_id) : Lanes(record.scale));
    }
  }

  void set_scale(const Design& design, std::uint32_t group, const Lanes& sd) {
    const GroupRecord& record = design.groups()[group];
    cache_scale(group, value(record.scale_id) = sd.max(kLeastScale * record.scale));
  }

  /// Row `k`'s predictor, from the coefficients.
  [[nodiscard]] SAGALD_SHARED Lanes predict(const Design& design, RowNumber k) const {
    return sum_cells(
        design.cells(k), [this](Id id) { return value(id); }, design.offset(k));
  }

  void append_row(const Lanes& stored) { predictors_.append()->lanes = stored; }
  void drop_before(RowNumber first) { predictors_.drop_before(first); }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, values_, [&](AlignedLanes* stored) { archive_lanes(archive, stored->lanes); });
    predictors_.archive_state(archive, [&](AlignedLanes* stored) { archive_lanes(archive, stored->lanes); });
  }

  [[nodiscard]] bool suits(const Design& design) const {
    return ids() <= design.ids() && predictors_.first() == design.first() && end() <= design.end();
  }

 private:
  struct Scale {
    Lanes scale;
    Lanes precision;
    double typical;
  };

  void cache_scale(std::uint32_t group, const Lanes& sd) {
    groups_[group] = {sd, sd.square().inverse(), 1 / sd.square().mean()};
  }

  Chunked<AlignedLanes> values_;
  Window<AlignedLanes> predictors_;
  std::vector<Scale> groups_;
};

using Chains = BasicChains<>;

/// The posterior, and the chains on it.
template <class Loss>
struct Target {
  const Design& design;
  const Loss& loss;
  Chains& chains;
  Random& random;
  Statistics& statistics;
  double tolerance;

  /// What multiplies each row's weighted loss.
  [[nodiscard]] SAGALD_INLINE Lanes gain() const {
    return kLearnsNoise<Loss> ? chains.value(kNoiseId).square().inverse() : 1.0;
  }
  [[nodiscard]] double typical_gain() const {
    return kLearnsNoise<Loss> ? 1 / chains.value(kNoiseId).square().mean() : 1;
  }

  /// Those of row `k`'s weighted loss.
  [[nodiscard]] Derivatives derivatives(RowNumber k) const {
    const Derivatives at = derivatives_at(loss, chains.predictor(k), design.label(k).y);
    if (!std::isfinite((at.slope + at.curvature).sum())) throw_bad_loss();
    return {design.weight(k) * at.slope, design.weight(k) * at.curvature};
  }

  [[nodiscard]] Lanes fresh_predictor(RowNumber k) const {
    return stored_form<Loss>(chains.predict(design, k));
  }

  /// Takes these rows' predictors from the coefficients. Returns its work.
  std::size_t refresh(RowNumber from, RowNumber to) const {
    constexpr std::size_t kVisitsAnExponential = 3;
    std::size_t visits = 0;
    for (RowNumber k = from; k < to; ++k) {
      chains.predictors()[k].lanes = fresh_predictor(k);
      visits += kVisitsAnExponential + design.cells(k).count;
    }
    return visits;
  }

  /// Learned sds are numbered as their groups are, with the noise's last. `kNone` for one that is fixed.
  [[nodiscard]] std::size_t sds() const { return design.groups().size() + 1; }
  [[nodiscard]] Id sd_id(std::size_t sd) const {
    return sd < design.groups().size() ? design.groups()[sd].scale_id : kLearnsNoise<Loss> ? kNoiseId : kNone;
  }
  [[nodiscard]] const Lanes& sd(std::size_t sd) const { return chains.value(sd_id(sd)); }

  template <class Action>
  void each_learned(const Action& action) const {
    for (std::size_t sd = 0; sd < sds(); ++sd) {
      if (sd_id(sd) != kNone) action(sd);
    }
  }
};

}  // namespace sagald::detail::sparse
