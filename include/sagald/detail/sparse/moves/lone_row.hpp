#pragma once

#include <array>
#include <cstdint>
#include <sagald/detail/sparse/line_sums.hpp>
#include <sagald/detail/sparse/state.hpp>

namespace sagald::detail::sparse {

/// Refits, in each lane, the site of an id with one logistic row. Many such ids say next to nothing of their
/// scale, so a carry must step far, and the errors of sites that the lanes share would add up to refuse it.
template <class Loss>
class LoneRow {
 public:
  /// `fixed` is the group whose `state.proposed` changes come with the carry.
  LoneRow(const Target<Loss>& target, const State& state, std::uint32_t group, std::uint32_t fixed)
      : target_(target), state_(state), own_(group), fixed_(fixed) {}

  /// False unless `id` has one row, which has no other id of its group. Only then is the fit the same for the
  /// step back.
  SAGALD_INLINE bool find(Id id) {
    const Design& design = target_.design;
    const Account& account = state_.ledger[id];
    if (!kIsLogistic<Loss> || account.curvature() < kLeastCurvature * account.reach * account.reach ||
        design.column(id).size() != 1)
      return false;
    row_ = complete_row(design.column(id).piece(0).rows()[0], design.first());
    const Cells cells = design.cells(row_);
    const Cells own = own_(cells);
    if (own.count != 1) return false;
    value_ = own.first->value;
    rest_[0] = state_.chains.predict(design, row_) - value_ * state_.chains.value(id);
    rest_[1] = sum_cells(
        fixed_(cells), [&](Id other) { return state_.proposed[other]->lanes; }, rest_[0]);
    return true;
  }

  /// One step of a Gaussian variational fit (Opper and Archambeau, 2009), by two-point quadrature.
  [[nodiscard]] SAGALD_INLINE ColumnSite refit(const ColumnSite& site, const Lanes& prior_precision,
                                               bool after) const {
    const Lanes variance = (site.curvature + prior_precision).inverse();
    const Lanes mean = site.pull * variance;
    const Lanes centre = rest_[after ? 1 : 0] + value_ * mean;
    const Lanes reach = value_ * variance.sqrt();
    const double y = target_.design.label(row_).y;
    const Derivatives low = derivatives_at(target_.loss, stored_form<Loss>(centre - reach), y);
    const Derivatives high = derivatives_at(target_.loss, stored_form<Loss>(centre + reach), y);
    const double half = 0.5 * target_.design.weight(row_) * value_;
    const Lanes curvature = (half * value_) * (low.curvature + high.curvature);
    return {curvature * mean - half * (low.slope + high.slope), curvature};
  }

 private:
  // A flatter row leaves its id at the prior, which any site fits.
  static constexpr double kLeastCurvature = 0.1;

  const Target<Loss>& target_;
  const State& state_;
  GroupCursor own_;
  GroupCursor fixed_;
  RowNumber row_ = 0;
  double value_ = 0;
  std::array<Lanes, 2> rest_;  ///< Of the predictor, before the carry and after.
};

}  // namespace sagald::detail::sparse
