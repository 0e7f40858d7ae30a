#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cstddef>
#include <sagald/detail/base/detect.hpp>
#include <sagald/detail/base/dual.hpp>
#include <sagald/detail/base/lanes.hpp>
#include <type_traits>
#include <utility>

// What the library asks of a model and of a loss; docs/models.md has the prose.
namespace sagald {

/// Eight doubles side by side, for the vector members of a loss.
using Lanes = detail::Lanes;

}  // namespace sagald

namespace sagald::detail {

template <class Model>
using DimensionCall = decltype(static_cast<Eigen::Index>(std::declval<const Model&>().dimension()));
template <class Model>
using SizeCall = decltype(static_cast<std::size_t>(std::declval<const Model&>().size()));
template <class Model>
using PriorGradientCall = decltype(std::declval<const Model&>().prior_gradient(
    std::declval<const Eigen::VectorXd&>(), std::declval<Eigen::VectorXd&>()));
template <class Model>
using GradientCall = decltype(std::declval<const Model&>().gradient(
    std::size_t{}, std::declval<const Eigen::VectorXd&>(), std::declval<Eigen::VectorXd&>()));
template <class Model, class... Observation>
using AddCall = decltype(std::declval<Model&>().add(std::declval<Observation>()...));

template <class Model>
inline constexpr bool kIsModel = kDetected<DimensionCall, Model>&& kDetected<SizeCall, Model>&&
    kDetected<PriorGradientCall, Model>&& kDetected<GradientCall, Model>;

/// True for `VectorRegression<Loss>`, whose terms can be gathered into blocks, and which has `Parameters`.
template <class Model>
inline constexpr bool kIsVectorRegression = false;

/// Such a class would pass for a plain model, whose draws hold the logs of its positive parameters.
template <class Model>
using VectorRegressionHeir =
    std::enable_if_t<kIsVectorRegression<typename Model::Self> && !kIsVectorRegression<Model>>;

/// Callers skip their bodies unless `kIsModel`, so that these messages stand alone.
template <class Model>
struct ModelContract {
  static_assert(!kDetected<VectorRegressionHeir, Model>,
                "sagald: a sampler takes a `VectorRegression` itself, not a class derived from one");
  static_assert(kDetected<DimensionCall, Model>, "sagald: a model needs `Eigen::Index dimension() const`");
  static_assert(kDetected<SizeCall, Model>, "sagald: a model needs `std::size_t size() const`");
  static_assert(kDetected<PriorGradientCall, Model>,
                "sagald: a model needs `void prior_gradient(const Eigen::VectorXd& theta, "
                "Eigen::VectorXd& out) const`");
  static_assert(kDetected<GradientCall, Model>,
                "sagald: a model needs `void gradient(std::size_t k, const Eigen::VectorXd& theta, "
                "Eigen::VectorXd& out) const`");
};

template <class Loss>
using ValueCall = decltype(std::declval<const Loss&>().value(0.0, 0.0));
template <class Loss>
using SlopeCall = decltype(std::declval<const Loss&>().slope(0.0, 0.0));
template <class Loss>
using CurvatureCall = decltype(std::declval<const Loss&>().curvature(0.0, 0.0));
template <class Loss>
using LabelCall = decltype(std::declval<const Loss&>().label(0.0));
template <class Loss>
using MeanCall = decltype(std::declval<const Loss&>().mean(0.0));

template <class Loss>
using LayoutCall = decltype(std::declval<const Loss&>().layout());

using dual::Dual;

template <class Loss>
using DualValueCall = std::enable_if_t<
    std::is_same_v<std::decay_t<decltype(std::declval<const Loss&>().value(Dual(), Dual()))>, Dual>>;

template <class Loss>
using WritesBoth = std::conjunction<Detector<void, SlopeCall, Loss>, Detector<void, CurvatureCall, Loss>>;

/// Whether a derivative comes from a templated `value`. One that has both beside it need only take doubles.
template <class Loss>
inline constexpr bool kIsDerived =
    std::conjunction_v<std::negation<WritesBoth<Loss>>, Detector<void, DualValueCall, Loss>>;

template <class Loss>
inline constexpr bool kHasValue =
    std::disjunction_v<std::bool_constant<kIsDerived<Loss>>, Detector<void, ValueCall, Loss>>;

template <class Loss>
inline constexpr bool kIsLoss = kIsDerived<Loss> || (kHasValue<Loss> && WritesBoth<Loss>::value);

template <class Loss>
struct LossContract {
  static constexpr bool kSeveral = !kIsLoss<Loss> && kDetected<LayoutCall, Loss>;
  static_assert(!kSeveral,
                "sagald: a loss of several predictors needs `VectorRegression`, which has no sparse form");
  static_assert(kSeveral || kHasValue<Loss>, "sagald: a loss needs `double value(double z, double y) const`");
  static_assert(kSeveral || kIsDerived<Loss> || kDetected<SlopeCall, Loss>,
                "sagald: a loss needs `double slope(double z, double y) const`, or else "
                "`template <class T> T value(const T& z, const T& y) const`");
  static_assert(kSeveral || kIsDerived<Loss> || kDetected<CurvatureCall, Loss>,
                "sagald: a loss needs `double curvature(double z, double y) const`, or else "
                "`template <class T> T value(const T& z, const T& y) const`");
};

/// True for `Regression<Loss>`, whose rows a policy may read in blocks.
template <class Model>
inline constexpr bool kIsRegression = false;

/// True for a model whose dimension changes with its rows, so that the last draw may be of another length.
template <class Model>
inline constexpr bool kHasOpenDimension = false;

/// How many numbers a draw holds after the model's `dimension()`.
template <class Model>
inline constexpr Eigen::Index kExtraEntries = 0;

template <class Model>
Eigen::Index draw_size(const Model& model) {
  return static_cast<Eigen::Index>(model.dimension()) + kExtraEntries<Model>;
}

}  // namespace sagald::detail

#include <sagald/detail/base/restore_macros.hpp>
