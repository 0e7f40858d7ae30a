#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/moves/line.hpp>
#include <sagald/detail/sparse/state.hpp>

namespace sagald::detail::sparse {

/// A learned scale and its group's coefficients, all times 1 + t. The sd may pass through zero, since its
/// prior and the coefficients' are symmetric.
class StretchLine {
 public:
  static constexpr std::size_t kVisitsARow = 3;

  StretchLine(const Design& design, const Chains& chains, std::uint32_t group)
      : design_(design), chains_(chains), record_(design.groups()[group]), group_(group) {}

  [[nodiscard]] std::size_t size() const { return design_.size(); }
  [[nodiscard]] std::size_t members() const { return record_.members.size(); }

  void sum_prior(const Chains& chains, std::size_t /*from*/, std::size_t /*to*/, Expansion& total) const {
    total.slope = total.curvature = (chains.scale(group_) / record_.scale).square();
  }

  void shift(Chains& chains, std::size_t from, std::size_t to, const Lanes& t) const {
    if (from == 0) chains.set_scale(design_, group_, chains.scale(group_) * (1.0 + t).abs());
    for (std::size_t i = from; i < to; ++i) chains.value(record_.members[i]) *= 1.0 + t;
  }

  static Lanes row_step(const Lanes& t) { return t / (1.0 + t); }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    return each_row_of(design_, group_, kNone, from, to,
                       [&](RowNumber k, const Cells& own, const Cells& /*none*/) {
                         action(k, sum_cells(own, [&](Id id) { return chains_.value(id); }));
                       });
  }

 private:
  const Design& design_;
  const Chains& chains_;
  const GroupRecord& record_;
  std::uint32_t group_;
};

/// The non-centred half of Yu and Meng's interweaving (2011). It needs no fit and no stride, so it reaches a
/// scale that has fallen to zero, or whose rows have gone.
class StretchMove : public LineMove {
 public:
  static std::size_t items(const Design& design, const State& /*state*/) { return design.groups().size(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    const bool due = pass.resumed() || state.far_off || (state.sweeps + item) % kEvery == 0;
    if (!due || !target.design.groups()[item].learned()) return true;
    return move_along(target, StretchLine(target.design, state.chains, static_cast<std::uint32_t>(item)), {},
                      pass);
  }

 private:
  static constexpr std::uint64_t kEvery = 16;  // Sweeps. It reads every row, and only backs up the others.
};

}  // namespace sagald::detail::sparse
