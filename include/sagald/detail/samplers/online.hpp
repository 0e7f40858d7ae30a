#pragma once

#include <Eigen/Core>
#include <sagald/contract.hpp>
#include <sagald/detail/chain.hpp>
#include <sagald/policy/dense_auto.hpp>
#include <utility>
#include <vector>

namespace sagald {

class SparseRow;

namespace detail {

template <class Cache, class Model>
using ForgetCall =
    decltype(std::declval<Cache&>().forget(std::declval<Context<Model>&>(), std::declval<Model&>(), 1.0));

template <class Cache, class Model>
using GrowCall = decltype(std::declval<Cache&>().add_coefficient(std::declval<Context<Model>&>(),
                                                                 std::declval<Model&>(), 0.0, 1.0));

template <class Step, class Cache, class Model>
using PredictorsCall = decltype(std::declval<Step&>().draw_predictors(
    std::declval<Context<Model>&>(), std::declval<Cache&>(), std::declval<const std::vector<SparseRow>&>()));

}  // namespace detail

/// Algorithm 2: a draw from the posterior of all rows so far, after any of them.
template <class Model, class Policy = Auto>
class OnlineSagaLD : public detail::ChainFor<Model, Policy> {
 public:
  static constexpr const char* kSamplerName = "OnlineSagaLD";  ///< In checkpoints.

  explicit OnlineSagaLD(Model model, const Options& options = {}, Policy policy = {})
      : detail::ChainFor<Model, Policy>(std::move(model), options,
                                        detail::resolve<Model>(std::move(policy))) {}

  /// Hands one observation to the model's `add`. The work of taking it in waits for the next draw.
  template <class... Observation>
  void add(Observation&&... observation) {
    constexpr bool kTaken = detail::kDetected<detail::AddCall, Model, Observation...>;
    static_assert(kTaken, "sagald: for online use a model needs an `add` that takes these arguments");
    if constexpr (kTaken) this->mutable_model().add(std::forward<Observation>(observation)...);
  }

  /// Hands many observations to the model's `add_rows`.
  template <class... Observations>
  void add_rows(Observations&&... observations) {
    this->mutable_model().add_rows(std::forward<Observations>(observations)...);
  }

  /// `add`, then `draw`. If the draw throws, the observation stays added.
  template <class... Observation>
  const Eigen::VectorXd& observe(Observation&&... observation) {
    add(std::forward<Observation>(observation)...);
    return draw();
  }

  /// Before any row, a draw from the prior. The reference holds until the next draw.
  const Eigen::VectorXd& draw() { return this->advance(Driver::online, 1); }

  /// `count` further draws, one a column.
  Eigen::MatrixXd draws(Eigen::Index count) { return detail::collect_draws(*this, count); }

  /// For a sparse model: one joint draw of these rows' predictors. The reference holds until the next.
  const Eigen::VectorXd& draw_predictors([[maybe_unused]] const std::vector<SparseRow>& rows) {
    return this->between_draws(
        Driver::online, [&](Context<Model>& context, auto& parts) -> const Eigen::VectorXd& {
          constexpr bool kDraws =
              detail::kDetected<detail::PredictorsCall, decltype(parts.step), decltype(parts.cache), Model>;
          static_assert(kDraws, "sagald: `draw_predictors` needs a sparse regression under the Auto policy");
          if constexpr (kDraws) {
            context.statistics.health = Health::ok;
            const Eigen::VectorXd& predictors = parts.step.draw_predictors(context, parts.cache, rows);
            this->count_draw();
            return predictors;
          } else {
            return context.position;
          }
        });
  }

  /// Multiplies the weight of every row so far by `factor`, from 0 to 1. The prior keeps its full weight.
  void forget(double factor) {
    detail::require_forgetting_factor(factor);
    if (factor == 1) return;
    forgetting([&](auto& context, auto& cache, auto& model) { cache.forget(context, model, factor); });
  }

  /// Drops all but the latest `rows` rows.
  void keep_last(std::size_t rows) {
    forgetting([&](auto& context, auto& cache, auto& model) { cache.keep_last(context, model, rows); });
  }

  /// For a dense regression: adds a last coefficient with the prior N(prior_mean, prior_sd²), and returns its
  /// index. The rows so far count 0 for it, and later ones must be one longer.
  Eigen::Index add_coefficient(double prior_mean, double prior_sd) {
    this->between_draws(Driver::online, [&](Context<Model>& context, auto& parts) {
      constexpr bool kGrows = detail::kDetected<detail::GrowCall, decltype(parts.cache), Model>;
      static_assert(
          kGrows,
          "sagald: `add_coefficient` needs a dense regression of one predictor, under the Auto policy");
      if constexpr (kGrows) parts.cache.add_coefficient(context, this->mutable_model(), prior_mean, prior_sd);
    });
    return this->model().dimension() - 1;
  }

 private:
  template <class Action>
  void forgetting(const Action& action) {
    this->between_draws(Driver::online, [&](Context<Model>& context, auto& parts) {
      constexpr bool kForgets = detail::kDetected<detail::ForgetCall, decltype(parts.cache), Model>;
      static_assert(kForgets, "sagald: `forget` and `keep_last` need the Auto policy");
      if constexpr (kForgets) action(context, parts.cache, this->mutable_model());
    });
  }
};

}  // namespace sagald
