#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <type_traits>
#include <utility>

// What the library asks of a model and of a loss; docs/models.md has the prose.
namespace sagald::detail {

template <class Void, template <class...> class Expression, class... Args>
struct Detector : std::false_type {};
template <template <class...> class Expression, class... Args>
struct Detector<std::void_t<Expression<Args...>>, Expression, Args...> : std::true_type {};

/// Whether `Expression<Args...>` is well formed.
template <template <class...> class Expression, class... Args>
inline constexpr bool kDetected = Detector<void, Expression, Args...>::value;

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

/// Callers skip their bodies unless `kIsModel`, so that these messages stand alone.
template <class Model>
struct ModelContract {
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
inline constexpr bool kIsLoss =
    kDetected<ValueCall, Loss>&& kDetected<SlopeCall, Loss>&& kDetected<CurvatureCall, Loss>;

template <class Loss>
struct LossContract {
  static_assert(kDetected<ValueCall, Loss>, "sagald: a loss needs `double value(double z, double y) const`");
  static_assert(kDetected<SlopeCall, Loss>, "sagald: a loss needs `double slope(double z, double y) const`");
  static_assert(kDetected<CurvatureCall, Loss>,
                "sagald: a loss needs `double curvature(double z, double y) const`");
};

/// True for `Regression<Loss>`, whose rows a policy may read in blocks.
template <class Model>
inline constexpr bool kIsRegression = false;

}  // namespace sagald::detail
