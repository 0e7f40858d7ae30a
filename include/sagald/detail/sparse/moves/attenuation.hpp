#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/line_sums.hpp>
#include <sagald/detail/sparse/state.hpp>

namespace sagald::detail::sparse {

/// A wider scale attenuates the fixed effects (Zeger, Liang and Albert, 1988), so they must grow with it to
/// predict the same rates. This part of a carry multiplies them by a power of 3a² + s², where a is the scale
/// of s's prior. Any power gives a valid move. It is fitted so that the rows' gradient stays as it was.
template <class = Lazy>
class BasicAttenuation {
 public:
  /// The fixed effects, or `kNone`.
  [[nodiscard]] std::uint32_t group(const Design& design) const {
    return group_ < design.groups().size() ? group_ : kNone;
  }

  /// For a step of `scale`'s group. Writes the changes to `state.proposed`, and returns their prior's energy
  /// less the log of their Jacobian.
  template <class Loss>
  Lanes propose(const Target<Loss>& target, State& state, std::uint32_t scale, const Lanes& from,
                const Lanes& to) {
    const Design& design = target.design;
    group_ = kIsQuadratic<Loss> ? kNone : fixed_effects(design, state.block);
    fits_ = group_ != kNone && (state.far_off || (state.sweeps + scale) % kFitEvery == 0);
    if (group_ == kNone) return 0.0;
    const double unit = kUnit * design.groups()[scale].scale * design.groups()[scale].scale;
    rise_ = ((unit + to.square()) / (unit + from.square())).log();
    const Lanes log_factor = state.powers[scale] * rise_;
    const Lanes factor = log_factor.exp();
    Lanes squares = 0.0;
    for (const Id id : design.groups()[group_].members) {
      squares += state.chains.value(id).square() * state.chains.precision(group_);
      state.proposed[id]->lanes = (factor - 1.0) * state.chains.value(id);
    }
    const auto count = static_cast<double>(design.groups()[group_].members.size());
    cross_ = 0.0;
    curvature_ = squares + count;
    return 0.5 * squares * (factor.square() - 1.0) - count * log_factor;
  }

  /// Sums the rows' curvature along the fixed effects, and between them and the carried coefficients.
  template <class Loss>
  std::size_t fit(const Target<Loss>& target, const State& state, std::uint32_t scale, RowNumber from,
                  RowNumber to) {
    if (!fits_) return 0;
    const Lanes gain = target.gain();
    const auto add = [&](RowNumber k, const Cells& carried, const Cells& fixed) {
      const Lanes effect = sum_cells(fixed, [&](Id id) { return state.chains.value(id); });
      const Lanes pull = gain * target.derivatives(k).curvature * effect;
      cross_ += pull * sum_cells(carried, [&](Id id) { return state.proposed[id]->lanes; });
      curvature_ += pull * effect;
    };
    return kVisitsARow * each_row_of(target.design, scale, group_, from, to, add);
  }

  /// Moves `power` by this share of the way to what `fit` found.
  void adapt(double& power, double gain) const {
    const double best = -(cross_ * rise_).sum() / (curvature_ * rise_.square()).sum();
    if (fits_ && std::isfinite(best)) power += gain * (std::clamp(best, -1.0, 1.0) - power);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(group_, fits_);
    archive_lanes(archive, rise_, cross_, curvature_);
  }

 private:
  static constexpr double kUnit = 3;             // About the logistic variance, where the power is a half.
  static constexpr std::uint64_t kFitEvery = 4;  // Sweeps. It reads every row.
  static constexpr std::size_t kVisitsARow = 3;

  /// The first small group with a fixed scale that has a dense column.
  static std::uint32_t fixed_effects(const Design& design, const DenseBlock& block) {
    for (const Id id : block.ids) {
      const std::uint32_t group = design.keys().group(id);
      if (group != kNone && !design.groups()[group].learned() &&
          design.groups()[group].members.size() <= DenseBlock::kLargest)
        return group;
    }
    return kNone;
  }

  std::uint32_t group_ = kNone;
  bool fits_ = false;
  Lanes rise_ = 0.0;  ///< Of the log of 3a² + s².
  Lanes cross_ = 0.0;
  Lanes curvature_ = 0.0;
};

using Attenuation = BasicAttenuation<>;

}  // namespace sagald::detail::sparse
