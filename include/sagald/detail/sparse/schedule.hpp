#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/sparse/cache.hpp>
#include <sagald/detail/sparse/snapshot.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Whole draws take the lanes in turn. Between two turns come as many sweeps as make a lane forget its last
/// draw.
template <class = Lazy>
class BasicSparseSchedule {
 public:
  /// `steps` is the number of sweeps.
  template <class Model>
  Plan plan(Context<Model>& context, SparseCache& cache) {
    if (context.inverse_temperature < 1) return {};
    // Copies that were given new seeds must not hand out the same lanes.
    if (context.options.seed != seed_) lanes_left_ = 0;
    seed_ = context.options.seed;
    if (lanes_left_ > 0) return {0, cache.changed() ? std::size_t{1} : 0};
    before_.take(cache.target(context));
    return {0, static_cast<std::size_t>(std::lround(sweeps_))};
  }

  template <class Model>
  bool review(Context<Model>& context, SparseCache& cache, bool drew) {
    if (!drew) return false;
    if (lanes_left_ == 0) {
      adapt(DesignAccess::of(context.model), before_.compare(cache.target(context)));
      lanes_left_ = kLanes;
    }
    --lanes_left_;
    if (sweeps_ == kMostSweeps && excess_ > 0) context.statistics.health = Health::slow_mixing;
    return false;
  }

  void recover(Interruption /*cause*/) { lanes_left_ = 0; }

 private:
  friend struct sagald::detail::Access;

  // After one, overrelaxed coefficients are so anticorrelated that they hide slow ones in the mean.
  static constexpr double kLeastSweeps = 2;
  static constexpr double kMostSweeps = Pacer::kMostSweeps;
  static constexpr double kMemory = 8;  // Turns that the correlations are averaged over.

  // One turn hardly counts, so the chains do not choose their own work.
  static constexpr double kLeastGain = 0.1;
  // The correlations aimed at between a lane's draws. Scales mix far more slowly than the predictors that
  // they govern, and are not waited for so long.
  static constexpr double kPredictorsAim = 0.08;
  static constexpr double kFixedAim = 0.2;
  static constexpr double kLearnedAim = 0.4;
  static constexpr double kScaleAim = 0.7;

  void adapt(const Design& design, const std::vector<Likeness>& sets) {
    turns_ += 1;
    average_correlations(correlations_, sets, std::min(turns_ + 1, kMemory));
    excess_ = -1;
    for (std::size_t set = 0; set < sets.size(); ++set) {
      const double aim = set == 0                                ? kPredictorsAim
                         : set >= Snapshot::set_of_sd(design, 0) ? kScaleAim
                         : design.groups()[set - 1].learned()    ? kLearnedAim
                                                                 : kFixedAim;
      excess_ = std::max(excess_, correlations_[set] - aim);
    }
    sweeps_ = std::clamp(sweeps_ * std::exp(excess_ * std::max(kLeastGain, 2 / std::sqrt(turns_))),
                         kLeastSweeps, kMostSweeps);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(sweeps_, turns_, excess_, correlations_, lanes_left_, seed_);
    const bool bounded = std::all_of(correlations_.begin(), correlations_.end(),
                                     [](double value) { return std::abs(value) <= 2; });
    archive.require(sweeps_ >= 1 && sweeps_ <= kMostSweeps && turns_ >= 0 && bounded && lanes_left_ <= kLanes,
                    "schedule");
  }

  double sweeps_ = 4;
  double turns_ = 0;
  double excess_ = 0;
  std::vector<double> correlations_;
  int lanes_left_ = 0;
  std::uint64_t seed_ = 0;
  Snapshot before_;  ///< It lasts no longer than a draw.
};

using SparseSchedule = BasicSparseSchedule<>;

}  // namespace sagald::detail::sparse
