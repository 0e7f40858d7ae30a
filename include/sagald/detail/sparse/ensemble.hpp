#pragma once

#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/window.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/rows/sparse/design.hpp>
#include <sagald/detail/sparse/log_concave.hpp>
#include <sagald/statistics.hpp>
#include <vector>

namespace sagald::detail::sparse {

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

template <class Archive>
void archive_lanes(Archive& archive, Lanes& lanes) {
  archive.numbers(lanes.data(), kLanes);
}

/// Lanes in one cache line.
struct alignas(sizeof(Lanes)) AlignedLanes {
  Lanes lanes;
};

/// A quadratic fit to the energy of a coefficient's rows, in stored weights: curvature x² / 2 - pull x.
struct Site {
  Lanes pull;
  Lanes curvature;
};

/// Eight chains, one in each lane, which share every load of an index or a label.
template <class = Lazy>
class BasicEnsemble {
 public:
  [[nodiscard]] std::size_t ids() const { return values_.size(); }
  /// The end of the rows that have a predictor.
  [[nodiscard]] RowNumber end() const { return predictors_.end(); }

  /// A coefficient or a learned sd.
  Lanes& value(Id id) { return values_[id]->lanes; }
  [[nodiscard]] const Lanes& value(Id id) const { return values_[id]->lanes; }
  Lanes& predictor(RowNumber k) { return predictors_[k]->lanes; }
  [[nodiscard]] const Lanes& predictor(RowNumber k) const { return predictors_[k]->lanes; }

  [[nodiscard]] const Lanes& scale(std::uint32_t group) const { return groups_[group].scale; }
  [[nodiscard]] const Lanes& precision(std::uint32_t group) const { return groups_[group].precision; }
  /// The inverse of the lanes' mean variance, which one lane with a tiny scale does not sway.
  [[nodiscard]] double typical_precision(std::uint32_t group) const { return groups_[group].typical; }

  void cover_ids(const Design& design) { values_.resize(design.ids(), AlignedLanes{0.0}); }

  /// Reads the scales from the design and from `value`.
  void read_scales(const Design& design) {
    groups_.resize(design.groups().size());
    for (std::uint32_t group = 0; group < groups_.size(); ++group) read_scale(design, group);
  }

  void read_scale(const Design& design, std::uint32_t group) {
    const GroupRecord& record = design.groups()[group];
    const Lanes sd = record.learned() ? value(record.scale_id) : Lanes(record.scale);
    groups_[group] = {sd, sd.square().inverse(), 1 / lane_mean(sd.square())};
  }

  [[nodiscard]] Lanes predict(const Design& design, RowNumber k) const {
    Lanes sum = design.offset(k);
    for (const Cell& cell : design.cells(k)) sum += cell.value * value(cell.id);
    return sum;
  }

  void append_row(const Design& design) {
    const Lanes sum = predict(design, end());
    predictors_.append()->lanes = sum;
  }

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

  Chunked<AlignedLanes> values_;
  Window<AlignedLanes> predictors_;
  std::vector<Scale> groups_;
};

using Ensemble = BasicEnsemble<>;

/// What a move needs.
template <class Loss>
struct Target {
  const Design& design;
  const Loss& loss;
  Ensemble& chains;
  Random& random;
  Statistics& statistics;
  double tolerance;

  /// What multiplies each row's stored weight and loss.
  [[nodiscard]] Lanes gain() const {
    if constexpr (kLearnsNoise<Loss>) {
      return design.fade() / chains.value(kNoiseId).square();
    } else {
      return design.fade();
    }
  }
};

}  // namespace sagald::detail::sparse
