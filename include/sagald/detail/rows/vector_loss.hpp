#pragma once

#include <Eigen/Core>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/models/predictors.hpp>
#include <type_traits>
#include <utility>

// What the library asks of a loss of several predictors, and the one way to call it.
namespace sagald::detail {

template <class Loss>
using VectorValueCall = std::enable_if_t<std::is_same_v<
    std::decay_t<decltype(std::declval<const Loss&>().value(std::declval<Predictors<Dual>>(), Dual()))>,
    Dual>>;
template <class Loss>
using VectorSlopesCall = decltype(std::declval<const Loss&>().slopes(
    std::declval<Predictors<Lanes>>(), Lanes(), std::declval<PredictorSlopes>()));
template <class Loss>
using VectorMeanCall = decltype(std::declval<const Loss&>().mean(std::declval<Predictors<double>>()));
template <class Loss>
using RowCheckCall = decltype(std::declval<const Loss&>().check_label(0.0, Eigen::Index()));
template <class Loss>
using ConvexInCall = decltype(std::declval<const Loss&>().convex_in(Eigen::Index()));
template <class Loss>
using AlternativesFlag = std::enable_if_t<Loss::kAlternatives>;

template <class Loss>
inline constexpr bool kIsVectorLoss = kDetected<LayoutCall, Loss>&& kDetected<VectorValueCall, Loss>;
template <class Loss>
inline constexpr bool kHasAlternatives = kDetected<AlternativesFlag, Loss>;

template <class Loss>
struct VectorLossContract {
  static_assert(kIsVectorLoss<Loss>,
                "sagald: a loss of several predictors needs `sagald::PredictorLayout layout() const` and "
                "`template <class T> T value(const sagald::Predictors<T>& z, const T& y) const`");
};

template <class Loss>
SAGALD_SHARED SAGALD_KERNEL Lanes find_values([[maybe_unused]] const Loss& loss,
                                              [[maybe_unused]] const PredictorLanes& z, const Lanes& y) {
  if constexpr (kIsVectorLoss<Loss>) return loss.value(Predictors<Dual>(z), Dual::constant(y)).value;
  return y;
}

/// From the value, which is evaluated once for each predictor. Where that is infinite or NaN, so are they,
/// since the fit sees slopes alone.
template <class Loss>
SAGALD_SHARED void derive_slopes([[maybe_unused]] const Loss& loss, const PredictorLanes& z,
                                 [[maybe_unused]] const Lanes& y,
                                 [[maybe_unused]] const PredictorLanes& out) {
  for (Eigen::Index i = 0; i < z.all(); ++i) {
    if constexpr (kIsVectorLoss<Loss>) {
      const Dual found = loss.value(Predictors<Dual>(z, i), Dual::constant(y));
      out.at(i) = found.value.abs().if_less(HUGE_VAL, found.slope, found.value);
    }
  }
}

template <class Loss>
SAGALD_SHARED SAGALD_KERNEL void find_slopes(const Loss& loss, const PredictorLanes& z, const Lanes& y,
                                             const PredictorLanes& out) {
  if constexpr (kDeclares<Loss, VectorSlopesCall>) {
    for (Eigen::Index i = 0; i < out.all(); ++i) out.at(i) = Lanes::Zero();
    loss.slopes(Predictors<Lanes>(z), y, PredictorSlopes(out));
  } else {
    derive_slopes(loss, z, y, out);
  }
}

}  // namespace sagald::detail
