#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/moves/column.hpp>
#include <sagald/detail/sparse/moves/line.hpp>
#include <sagald/detail/sparse/state.hpp>

namespace sagald::detail::sparse {

class BlockLine : public Straight<BlockLine> {
 public:
  static constexpr std::size_t kVisitsARow = 2;

  BlockLine(const Design& design, const DenseBlock& block, std::size_t direction)
      : design_(design), block_(block), direction_(direction) {}

  [[nodiscard]] std::size_t size() const { return design_.size(); }
  [[nodiscard]] std::size_t members() const { return design_.ids(); }

  template <class Action>
  void each_member(std::size_t from, std::size_t to, const Action& action) const {
    for (auto id = static_cast<Id>(from); id < to; ++id) {
      const std::uint32_t group = design_.keys().group(id);
      if (group != kNone) action(id, group, block_.along(direction_, block_.responses[id]));
    }
  }

  template <class Action>
  std::size_t rows(RowNumber from, RowNumber to, const Action& action) const {
    for (RowNumber k = from; k < to; ++k) action(k, block_.along(direction_, block_.images[k]));
    return static_cast<std::size_t>(to - from);
  }

 private:
  const Design& design_;
  const DenseBlock& block_;
  std::size_t direction_;
};

/// Along each direction of the dense block.
class BlockMove : public LineMove {
 public:
  static std::size_t items(const Design& /*design*/, const State& state) { return state.block.size(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    // A Metropolis step can stick a few sds out.
    const bool exact = (state.far_off && target.design.size() <= kLongLoop) || state.block.skewed(item) ||
                       may_have_kinks<Loss>(target.design.size());
    return !(state.block.ready || pass.resumed()) ||
           move_along(target, BlockLine(target.design, state.block, item),
                      {exact ? Method::exact : Method::step}, pass);
  }
};

}  // namespace sagald::detail::sparse
