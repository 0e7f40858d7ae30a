#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/line_sums.hpp>
#include <sagald/detail/sparse/moves/attenuation.hpp>
#include <sagald/detail/sparse/moves/lone_row.hpp>
#include <sagald/detail/sparse/pass.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// A Metropolis step of a scale that carries each coefficient along, at the same quantile of a Gaussian fit
/// to its conditional: partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007). Were the fits exact,
/// the coefficients would be integrated out. The walk keeps its heading until it is refused (Gustafson,
/// 1998).
template <class = Lazy>
class BasicCarryMove {
 public:
  static std::size_t items(const Design& design, const State& /*state*/) { return design.groups().size(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    const Design& design = target.design;
    const auto group = static_cast<std::uint32_t>(item);
    const GroupRecord& record = design.groups()[group];
    const bool due =
        pass.resumed() || state.missing[group] > kMissing || (state.sweeps + item) % kEvery == kEvery / 2;
    if (!due || !record.learned() || record.members.empty()) return true;
    headings_.resize(design.groups().size(), 1.0);
    const auto line = [&] { return Line{design, state.proposed.view(), group, attenuation_.group(design)}; };

    const auto propose = [&] {
      from_ = state.chains.scale(group);
      to_ =
          from_ + headings_[group] * (state.strides[group] * record.scale) * (0.5 + target.random.uniforms());
      cost_ = (to_.square() - from_.square()) * (0.5 / (record.scale * record.scale));
      cost_ += attenuation_.propose(target, state, group, from_, to_);
      cost_ = to_.abs().if_less(kLeastScale * record.scale, HUGE_VAL, cost_);
      pass.spend(kVisitsAMove);
    };
    const auto carry_members = [&](std::size_t from, std::size_t to) {
      return carry(target, state, group, record.members.data() + from, to - from);
    };
    const auto sum_rows = [&](RowNumber from, RowNumber to) {
      Expansion rows;
      const std::size_t visits = sum_at(target, line(), 1.0, Values::rise_alone, from, to, rows);
      cost_ += target.gain() * rows.value;
      return visits + attenuation_.fit(target, state, group, from, to);
    };
    const auto shift_id = [&](Id id) {
      Lanes& change = state.proposed.view()[id].lanes;
      change = choose(change, 0.0);
      state.chains.value(id) += change;
    };
    const auto decide = [&] {
      accepted_ = cost_.if_less(target.random.exponentials(), 1.0, 0.0);
      state.chains.set_scale(design, group, choose(to_.abs(), from_));
      if (const std::uint32_t fixed = attenuation_.group(design); fixed != kNone)
        for (const Id id : design.groups()[fixed].members) shift_id(id);
      adapt(state, group);
    };
    const auto shift_members = [&](std::size_t from, std::size_t to) {
      for (std::size_t i = from; i < to; ++i) shift_id(record.members[i]);
      return to - from;
    };
    const auto shift = [&](RowNumber from, RowNumber to) {
      return shift_rows(target, line(), 1.0, from, to);
    };
    return pass.once(propose) && pass.over(record.members.size(), carry_members) &&
           pass.over_rows(design, design.size(), sum_rows) && pass.once(decide) &&
           pass.over(record.members.size(), shift_members) && pass.over_rows(design, design.size(), shift);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_lanes(archive, from_, to_, cost_, accepted_);
    attenuation_.archive_state(archive);
    archive_each(archive, headings_, [&](Lanes& heading) { archive_lanes(archive, heading); });
  }

 private:
  // It reads every row. Where a centred draw misses less than this, it only backs that up, every few sweeps.
  static constexpr double kMissing = 0.5;
  static constexpr std::uint64_t kEvery = 8;
  static constexpr double kAcceptance = 0.55;  // A guided walk wants more than a plain one's 0.44.
  // One lane's one step then changes the stride by a few parts in a hundred.
  static constexpr double kGain = 0.4;
  static constexpr std::size_t kVisitsAMember = 6;
  static constexpr std::size_t kVisitsARefit = 16;

  struct Line {
    static constexpr std::size_t kVisitsARow = 3;

    const Design& design;
    Chunked<AlignedLanes>::View changes;
    std::uint32_t group;
    std::uint32_t fixed;

    template <class Action>
    std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
      const auto change = [this](Id id) { return changes[id].lanes; };
      return each_row_of(design, group, fixed, from, to,
                         [&](RowNumber k, const Cells& own, const Cells& others) {
                           action(k, sum_cells(own, change, sum_cells(others, change)));
                         });
    }
  };

  [[nodiscard]] Lanes choose(const Lanes& then, const Lanes& otherwise) const {
    return accepted_.if_less(0.5, otherwise, then);
  }

  /// Proposes these coefficients' changes, and adds their prior's energy and the map's Jacobian to the cost.
  template <class Loss>
  SAGALD_KERNEL std::size_t carry(const Target<Loss>& target, State& state, std::uint32_t group,
                                  const Id* members, std::size_t count) {
    const Lanes gain = target.gain();
    const Lanes from_precision = from_.square().inverse();
    const Lanes to_precision = to_.square().inverse();
    const Lanes shrink = to_precision / from_precision;
    LoneRow<Loss> lone(target, state, group, attenuation_.group(target.design));
    std::size_t visits = kVisitsAMember * count;
    Lanes twice = 0.0;
    for (const Id* id = members; id != members + count; ++id) {
      ColumnSite here = state.ledger[*id].others_site();
      ColumnSite there = here;
      if (lone.find(*id)) {
        here = lone.refit(here, from_precision, false);
        there = lone.refit(there, to_precision, true);
        visits += kVisitsARefit;
      }
      const Lanes before = gain * here.curvature + from_precision;
      const Lanes variance = (gain * there.curvature + to_precision).inverse();
      const Lanes ratio = variance * before;
      const Lanes& value = state.chains.value(*id);
      const Lanes moved = variance * gain * there.pull + ratio.sqrt() * (value - gain * here.pull / before);
      state.proposed[*id]->lanes = moved - value;
      twice += moved.square() * to_precision - value.square() * from_precision - (ratio * shrink).log();
    }
    cost_ += 0.5 * twice;
    return visits;
  }

  void adapt(State& state, std::uint32_t group) {
    headings_[group] *= choose(to_.if_less(0.0, -1.0, 1.0), -1.0);  // It bounces off zero.
    const double gain =
        state.far_off ? 1 : kGain / std::sqrt(1 + static_cast<double>(state.sweeps_since_change) / kEvery);
    state.strides[group] =
        std::clamp(state.strides[group] * std::exp(gain * (accepted_.mean() - kAcceptance)), kLeastScale,
                   1 / kLeastScale);
    attenuation_.adapt(state.powers[group], gain);
  }

  Attenuation attenuation_;
  std::vector<Lanes> headings_;  ///< By group.
  Lanes from_ = 1.0;
  Lanes to_ = 1.0;
  Lanes cost_ = 0.0;
  Lanes accepted_ = 0.0;
};

using CarryMove = BasicCarryMove<>;

}  // namespace sagald::detail::sparse
