#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/chains.hpp>

// The inner loops. A line moves row k's predictor by t d_k, and has
//
//     rows(from, to, action)    calls action(k, d_k) for its rows in that range; returns their number
//     kVisitsARow               what one of them costs
//
// where d_k is `One`, a number or `Lanes`. Each loop returns its work.
namespace sagald::detail::sparse {

struct One {};

SAGALD_INLINE double number(One /*d*/) { return 1; }
SAGALD_INLINE double number(double d) { return d; }
SAGALD_INLINE const Lanes& number(const Lanes& d) { return d; }

template <class Loss>
SAGALD_INLINE const Shift<Loss>& times(const Shift<Loss>& step, One /*d*/) {
  return step;
}

template <class Loss, class Amount>
SAGALD_INLINE Shift<Loss> times(const Shift<Loss>& step, const Amount& d) {
  return step.times(d);
}

/// Of the rows' weighted losses at t = 0. The last two are summed only under an exponential loss.
struct StartSums {
  Lanes slope = 0.0;
  Lanes curvature = 0.0;
  Lanes third = 0.0;  ///< The third derivative.
  Lanes reach = 0.0;  ///< The largest |d_k|.
};

template <class Loss, class Line>
SAGALD_SHARED SAGALD_KERNEL std::size_t sum_at_start(const Target<Loss>& target, const Line& line,
                                                     RowNumber from, RowNumber to, StartSums& total) {
  const auto labels = target.design.labels();
  const auto predictors = target.chains.predictors();
  Lanes slope = 0.0;
  Lanes curvature = 0.0;
  Lanes third = 0.0;
  Lanes reach = total.reach;
  const std::size_t rows = line.rows(from, to, [&](RowNumber k, const auto& along) {
    const auto d = number(along);
    const Label label = labels[k];
    const Derivatives at = derivatives_at(target.loss, predictors[k].lanes, label.y);
    slope += (label.weight * d) * at.slope;
    const Lanes bend = (label.weight * d * d) * at.curvature;
    curvature += bend;
    if constexpr (kIsExponential<Loss>) {
      third += kIsLogistic<Loss> ? bend * d * ((1 - 2 * label.y) - 2.0 * at.slope) : bend * d;
      reach = reach.max(Lanes(d).abs());
    }
  });
  const double fade = target.design.fade();
  total = {total.slope + fade * slope, total.curvature + fade * curvature, total.third + fade * third, reach};
  target.statistics.gradient_calls += rows * kLanes;
  return rows * Line::kVisitsARow;
}

/// What `sum_at` sums besides slopes and curvatures.
enum class Values : std::uint8_t {
  none,
  rise,        ///< The value at t less that at 0.
  rise_alone,  ///< That, with no slope or curvature.
  level        ///< The value at t less some constant.
};

template <class Loss, class Line>
SAGALD_SHARED SAGALD_KERNEL std::size_t sum_at(const Target<Loss>& target, const Line& line, const Lanes& t,
                                               Values wanted, RowNumber from, RowNumber to,
                                               Expansion& total) {
  const auto labels = target.design.labels();
  const auto predictors = target.chains.predictors();
  const Shift<Loss> step(t);
  LossSum<Loss> values(target.loss, wanted != Values::level);
  Lanes slope = 0.0;
  Lanes curvature = 0.0;
  const std::size_t rows = line.rows(from, to, [&](RowNumber k, const auto& along) {
    const Shift<Loss>& shift = times(step, along);
    const Label label = labels[k];
    Lanes after = shift.applied(predictors[k].lanes);
    if (shift.far()) {
      const Lanes z = target.chains.predict(target.design, k);
      after = stored_form<Loss>(z + shift.amount());
      values.add_far(z, shift.amount(), label.y, label.weight);
    } else if (wanted != Values::none) {
      values.add(predictors[k].lanes, after, shift.amount(), label.y, label.weight);
    }
    if (wanted == Values::rise_alone) return;
    const auto d = number(along);
    const Derivatives at = derivatives_at(target.loss, after, label.y);
    slope += (label.weight * d) * at.slope;
    curvature += (label.weight * d * d) * at.curvature;
  });
  const double fade = target.design.fade();
  total = {total.value + fade * values.total(), total.slope + fade * slope,
           total.curvature + fade * curvature};
  target.statistics.gradient_calls += rows * kLanes;
  return rows * (Line::kVisitsARow + (wanted == Values::none ? 0 : 1));
}

/// Brings the predictors after the coefficients, which have moved.
template <class Loss, class Line>
SAGALD_SHARED SAGALD_KERNEL std::size_t shift_rows(const Target<Loss>& target, const Line& line,
                                                   const Lanes& t, RowNumber from, RowNumber to) {
  const auto predictors = target.chains.predictors();
  const Shift<Loss> step(t);
  return Line::kVisitsARow * line.rows(from, to, [&](RowNumber k, const auto& along) {
    const Shift<Loss>& shift = times(step, along);
    Lanes& stored = predictors[k].lanes;
    const Lanes after = shift.applied(stored);
    stored = after;
    if (!shift.keeps(after)) stored = target.fresh_predictor(k);
  });
}

/// Finds one group's cells in row after row. Rows are mostly alike, so a search starts where the last ended.
class GroupCursor {
 public:
  explicit GroupCursor(std::uint32_t group) : group_(group) {}

  SAGALD_INLINE Cells operator()(const Cells& row) {
    at_ = std::min(at_, row.count);
    while (at_ > 0 && row.first[at_ - 1].group >= group_) --at_;
    while (at_ < row.count && row.first[at_].group < group_) ++at_;
    std::size_t end = at_;
    while (end < row.count && row.first[end].group == group_) ++end;
    return {row.first + at_, end - at_};
  }

 private:
  std::uint32_t group_;
  std::size_t at_ = 0;
};

/// Calls `action(k, own, others)` with the cells of `group` and of `other`, which may be `kNone`, for each
/// row that has any. Returns how many rows it read.
template <class Action>
SAGALD_INLINE std::size_t each_row_of(const Design& design, std::uint32_t group, std::uint32_t other,
                                      RowNumber from, RowNumber to, const Action& action) {
  GroupCursor in_group(group);
  GroupCursor in_other(other);
  for (RowNumber k = from; k < to; ++k) {
    const Cells row = design.cells(k);
    const Cells own = in_group(row);
    const Cells others = in_other(row);
    if (own.count + others.count > 0) action(k, own, others);
  }
  return static_cast<std::size_t>(to - from);
}

}  // namespace sagald::detail::sparse
