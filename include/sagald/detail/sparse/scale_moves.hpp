#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/ledger.hpp>
#include <sagald/detail/sparse/line_move.hpp>

// Moves of a learned sd. Given its coefficients it is pinned, the more so the more they are; if they have few
// rows each, they must go with it.
namespace sagald::detail::sparse {

/// Draws an sd with a half-normal prior, given `count` normal values whose squares sum to `squares`. Its
/// logarithm is log-concave.
inline void draw_sd(Lanes& sd, double prior_sd, double count, const Lanes& squares, Random& random) {
  const Lanes inner = squares / sd.square();
  const Lanes outer = (sd / prior_sd).square();
  const auto energy = [&](const Lanes& t) {
    const Lanes growth = (2.0 * t).min(kExponentLimit).max(-kExponentLimit).exp();
    const Lanes falling = inner / growth;
    const Lanes rising = outer * growth;
    return Expansion{(count - 1) * t + 0.5 * (falling + rising), (count - 1) + rising - falling,
                     2.0 * (falling + rising)};
  };
  Lanes t;
  LogConcave(energy).draw(random, t);
  sd = (sd * t.exp()).max(kLeastScale * prior_sd);
}

/// Draws a learned scale given its group's coefficients: the centred half of the interweaving.
inline void draw_scale(const Design& design, Ensemble& chains, std::uint32_t group, Random& random) {
  const GroupRecord& record = design.groups()[group];
  Lanes squares = 0.0;
  for (const Id id : record.members) squares += chains.value(id).square();
  draw_sd(chains.value(record.scale_id), record.scale, static_cast<double>(record.members.size()), squares,
          random);
  chains.read_scale(design, group);
}

/// A Metropolis step of a scale that carries each coefficient along, at the same quantile of a Gaussian fit
/// to its conditional: partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007). Were the fits exact,
/// the coefficients would be integrated out. The walk keeps its heading until it is refused (Gustafson,
/// 1998).
template <class = Lazy>
class BasicRescale {
 public:
  /// What it has learned about one group.
  struct Walk {
    Lanes heading = 1.0;
    double stride = 0.25;  ///< As a share of the prior's scale.
    double hidden = 1;  ///< The share of the information on the scale that the rows hide from a centred draw.
  };

  [[nodiscard]] bool busy() const { return phase_ != Phase::idle; }

  void release(Id id) {
    if (id < moves_.size()) moves_[id]->lanes = 0.0;
  }

  /// True once done. The stride adapts by `gain`.
  template <class Loss>
  bool advance(const Target<Loss>& target, const Ledger& ledger, std::uint32_t group, Walk& walk, double gain,
               Budget& budget) {
    const Design& design = target.design;
    const std::size_t members = design.groups()[group].members.size();
    moves_.resize(design.ids(), AlignedLanes{0.0});
    const Line line{design, moves_, group};
    if (phase_ == Phase::idle) {
      propose(target, ledger, group, walk);
      budget.spend(kMoveOverhead + kVisitsAMember * members);
      pass_.start(design);
      phase_ = Phase::testing;
    }
    if (phase_ == Phase::testing) {
      const auto visit = [&](RowNumber from, RowNumber to) {
        Measure rows;
        const std::size_t visits = measure<Extra::rise>(target, line, 1.0, from, to, rows);
        cost_ += target.gain() * rows.sum.value;
        return 2 * visits;
      };
      if (!pass_.run(design, 2 * design.size(), budget, visit) || budget.left() <= 0) return false;
      decide(target, group, walk, gain);
      budget.spend(members);
      pass_.start(design);
      phase_ = Phase::shifting;
    }
    const auto visit = [&](RowNumber from, RowNumber to) {
      return shift_rows(target.chains, line, 1.0, from, to);
    };
    if (!pass_.run(design, design.size(), budget, visit)) return false;
    phase_ = Phase::idle;
    return true;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(phase_);
    archive.require(phase_ <= Phase::shifting, "phase of a move");
    if (!busy()) return;
    pass_.archive_state(archive);
    archive_lanes(archive, proposal_);
    archive_lanes(archive, cost_);
    archive_each(archive, moves_, [&](AlignedLanes* move) { archive_lanes(archive, move->lanes); });
  }

  [[nodiscard]] bool ends_by(RowNumber end) const { return !busy() || pass_.ends_by(end); }

 private:
  enum class Phase : std::uint8_t { idle, testing, shifting };

  static constexpr std::size_t kVisitsAMember = 2;
  static constexpr double kAcceptance = 0.65;  // A guided walk does best with longer runs than a random one.

  struct Line {
    const Design& design;
    const Chunked<AlignedLanes>& moves;
    std::uint32_t group;

    template <class Action>
    std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
      return sum_group(
          design, group, from, to, [&](Id id) -> const Lanes& { return moves[id]->lanes; }, action);
    }
  };

  template <class Loss>
  SAGALD_KERNEL void propose(const Target<Loss>& target, const Ledger& ledger, std::uint32_t group,
                             Walk& walk) {
    const GroupRecord& record = target.design.groups()[group];
    const Lanes from = target.chains.scale(group);
    proposal_ = from + walk.heading * (walk.stride * record.scale) * normal_lanes(target.random).abs();
    const Lanes to = proposal_.abs();
    const Lanes gain = target.gain();
    Lanes cost = (to.square() - from.square()) * (1 / (record.scale * record.scale));
    Lanes seen = 0.0;
    const Lanes from_precision = from.square().inverse();
    const Lanes to_precision = to.square().inverse();
    const Lanes shrink = to_precision / from_precision;
    for (const Id id : record.members) {
      const Site site = ledger[id].others_site();
      const Lanes curvature = gain * site.curvature;
      const Lanes before = (curvature + from_precision).inverse();
      const Lanes after = (curvature + to_precision).inverse();
      const Lanes ratio = after * (curvature + from_precision);
      const Lanes value = target.chains.value(id);
      const Lanes moved = after * gain * site.pull + ratio.sqrt() * (value - before * gain * site.pull);
      moves_[id]->lanes = moved - value;
      // The prior's energy, and the map's Jacobian.
      cost += moved.square() * to_precision - value.square() * from_precision - (ratio * shrink).log();
      seen += (curvature * before).square();
    }
    cost_ = to.if_less(kLeastScale * record.scale, HUGE_VAL, 0.5 * cost);
    walk.hidden = 1 - lane_mean(seen) / static_cast<double>(record.members.size());
  }

  template <class Loss>
  void decide(const Target<Loss>& target, std::uint32_t group, Walk& walk, double gain) {
    const GroupRecord& record = target.design.groups()[group];
    const Lanes accepted = cost_.if_less(target.random.exponentials(), 1.0, 0.0);
    const auto choose = [&](const Lanes& then, const Lanes& otherwise) {
      return accepted.if_less(0.5, otherwise, then);
    };
    for (const Id id : record.members) {
      moves_[id]->lanes = choose(moves_[id]->lanes, 0.0);
      target.chains.value(id) += moves_[id]->lanes;
    }
    Lanes& scale = target.chains.value(record.scale_id);
    scale = choose(proposal_.abs(), scale);
    target.chains.read_scale(target.design, group);
    walk.heading *= choose(proposal_.if_less(0.0, -1.0, 1.0), -1.0);  // It bounces off zero.
    walk.stride = std::clamp(walk.stride * std::exp(gain * (lane_mean(accepted) - kAcceptance)), kLeastScale,
                             1 / kLeastScale);
  }

  Phase phase_ = Phase::idle;
  Pass pass_;
  Lanes proposal_ = 0.0;
  Lanes cost_ = 0.0;
  Chunked<AlignedLanes> moves_;  ///< By id.
};

using Rescale = BasicRescale<>;

}  // namespace sagald::detail::sparse
