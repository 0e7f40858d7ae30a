#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/chains.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// How alike the chains are at two times, as means over a set of quantities.
struct Likeness {
  double correlation = 0;  ///< Across the lanes.
  double trend = 0;        ///< Student's t, squared, of the lanes' common move. About 1.4 without one.
  double move = 0;         ///< That move.
  double count = 0;        ///< 0 for a set with nothing to compare.

  /// Eight lanes pass this by chance in over 99 of 100 trials, even for one quantity.
  [[nodiscard]] bool steady() const { return trend < 25; }
};

inline double squares_about_mean(const Lanes& values) { return (values - values.mean()).square().sum(); }

/// Moves each set's mean correlation towards its latest, as if it were one of `count`.
inline void average_correlations(std::vector<double>& means, const std::vector<Likeness>& sets,
                                 double count) {
  means.resize(sets.size());
  for (std::size_t set = 0; set < sets.size(); ++set)
    means[set] += (sets[set].correlation - means[set]) / count;
}

/// A sample of what the chains hold, to compare them with later on. Its sets are the predictors, then each
/// group's coefficients, then each learned sd.
template <class = Lazy>
class BasicSnapshot {
 public:
  static std::size_t set_of_group(std::size_t group) { return 1 + group; }
  static std::size_t set_of_sd(const Design& design, std::size_t sd) {
    return 1 + design.groups().size() + sd;
  }

  template <class Loss>
  void take(const Target<Loss>& target) {
    const Design& design = target.design;
    samples_.clear();
    for (RowNumber k = design.first(); k < design.end(); k += design.size() / kRows | 1U)
      samples_.push_back({target.chains.predict(design, k), k, 0});
    for (std::size_t group = 0; group < design.groups().size(); ++group) {
      const std::vector<Id>& members = design.groups()[group].members;
      for (std::size_t i = 0; i < members.size(); i += 1 + members.size() / kMembers)
        samples_.push_back({target.chains.value(members[i]), members[i], set_of_group(group)});
    }
    target.each_learned([&](std::size_t sd) {
      samples_.push_back({target.sd(sd), target.sd_id(sd), set_of_sd(design, sd)});
    });
  }

  /// With the chains as they are now, set by set. Rows that have gone are left out.
  template <class Loss>
  [[nodiscard]] std::vector<Likeness> compare(const Target<Loss>& target) const {
    const Design& design = target.design;
    std::vector<Likeness> sets(set_of_sd(design, target.sds()));
    for (const Sample& sample : samples_) {
      const bool held = sample.set == 0 ? sample.place >= design.first() && sample.place < design.end()
                                        : sample.set < sets.size() && sample.place < design.ids();
      if (!held) continue;
      const Lanes now = sample.set == 0 ? target.chains.predict(design, sample.place)
                                        : target.chains.value(static_cast<Id>(sample.place));
      const Lanes move = now - sample.values;
      const double both = squares_about_mean(sample.values) + squares_about_mean(now);
      const double jump = squares_about_mean(move);
      if (!(both > 0 && both < HUGE_VAL)) continue;
      Likeness& mean = sets[sample.set];
      const double gain = 1 / ++mean.count;
      mean.correlation += gain * (1 - jump / both - mean.correlation);
      mean.trend += gain * ((jump > 0 ? move.mean() * move.sum() * (kLanes - 1) / jump : 0) - mean.trend);
      mean.move += gain * (move.mean() - mean.move);
    }
    return sets;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_each(archive, samples_, [&](Sample& sample) {
      archive_lanes(archive, sample.values);
      archive(sample.place, sample.set);
    });
  }

 private:
  // A mean correlation is then good to 0.04, and to 0.07.
  static constexpr std::size_t kRows = 64;
  static constexpr std::size_t kMembers = 33;

  struct Sample {
    Lanes values = 0.0;
    std::uint64_t place = 0;  ///< A row or an id.
    std::size_t set = 0;
  };

  std::vector<Sample> samples_;
};

using Snapshot = BasicSnapshot<>;

}  // namespace sagald::detail::sparse
