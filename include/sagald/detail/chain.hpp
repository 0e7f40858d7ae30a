#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/options.hpp>
#include <sagald/statistics.hpp>
#include <type_traits>
#include <utility>

namespace sagald::detail {

template <class Part, class Model>
using CheckCall = decltype(std::declval<const Part&>().check(std::declval<const Model&>()));
template <class Cache, class Model>
using FitCall = decltype(std::declval<Cache&>().fit(std::declval<Context<Model>&>()));
template <class Parts, class Model>
using UnseenFitCall = std::enable_if_t<
    decltype(Parts::reset)::kStart == Start::unseen&& decltype(Parts::schedule)::kStart == Start::unseen,
    decltype(std::declval<Parts&>().cache.fit(std::declval<Context<Model>&>(), Start::unseen))>;
template <class Part>
using RecoverCall = decltype(std::declval<Part&>().recover(Interruption()));
template <class Schedule, class Model, class Cache, class Outcome>
using ReviewCall = decltype(std::declval<Schedule&>().review(
    std::declval<Context<Model>&>(), std::declval<Cache&>(), std::declval<Outcome>()));

/// All that a sampler owns.
template <class Model, class Parts>
struct ChainData {
  Model model;
  Parts policy;
  Options options;
  Random random;
  Eigen::VectorXd position;
  Statistics statistics;
  double inverse_temperature;  ///< Of the last finished draw; 0 before the first.
  Eigen::VectorXd shown;       ///< A vector regression's `position`, as a draw holds it.

  /// Call after a change of `position`.
  void show() {
    if constexpr (kIsVectorRegression<Model>) Access::parameters(model).to_draw(shown = position);
  }
};

/// Throws unless the options and every part's settings suit the model.
template <class Model, class Parts>
void check_settings(const ChainData<Model, Parts>& data) {
  validate(data.options);
  const auto dimension = static_cast<double>(data.model.dimension());
  require(dimension >= 1 || kHasOpenDimension<Model>, "the model's dimension", dimension, "be at least 1");
  const auto check = [&]([[maybe_unused]] const auto& part) {
    if constexpr (kDetected<CheckCall, decltype(part), Model>) part.check(data.model);
  };
  check(data.policy.reset);
  check(data.policy.cache);
  check(data.policy.schedule);
  check(data.policy.step);
}

/// The Markov chain that the three samplers drive.
template <class Model, class Parts>
class Chain : ModelContract<Model> {
 public:
  [[nodiscard]] const Model& model() const { return data_.model; }
  [[nodiscard]] const Options& options() const { return data_.options; }
  [[nodiscard]] const Parts& policy() const { return data_.policy; }
  [[nodiscard]] const Statistics& statistics() const { return data_.statistics; }

  /// The latest draw. Before the first it is zero, or 1 for a positive parameter of a vector regression.
  [[nodiscard]] const Eigen::VectorXd& position() const {
    return kIsVectorRegression<Model> ? data_.shown : data_.position;
  }

  /// Sets where the next draw starts: the paper's initial point.
  void set_position(const VectorArgument& position) {
    require_vector("position", position, draw_size(data_.model));
    moving_.resize(position.size());
    std::copy_n(position.data(), position.size(), moving_.data());
    if constexpr (kIsVectorRegression<Model>) Access::parameters(data_.model).from_draw("position", moving_);
    data_.position = moving_;
    data_.show();
  }

  /// Starts a new random stream. Without this, a copy repeats its original's draws.
  void reseed(std::uint64_t seed) {
    data_.options.seed = seed;
    data_.random = Random(seed);
  }

 protected:
  Chain(Model model, const Options& options, Parts policy)
      : data_{std::move(model), std::move(policy), options, Random(options.seed), {}, {}, 0, {}} {
    if constexpr (kIsModel<Model>) {
      check_settings(data_);
      set_zero(data_.position, draw_size(data_.model));
      data_.show();
    }
  }

  Model& mutable_model() { return data_.model; }
  [[nodiscard]] double reached_inverse_temperature() const { return data_.inverse_temperature; }

  /// One draw from the target at `inverse_temperature`. If it throws, the position is as before.
  const Eigen::VectorXd& advance([[maybe_unused]] Driver driver, double inverse_temperature) {
    Statistics& statistics = data_.statistics;
    statistics.health = Health::ok;
    statistics.inverse_temperature = inverse_temperature;
    if constexpr (kIsModel<Model>) {
      if constexpr (kHasOpenDimension<Model>) resize_keeping(data_.position, draw_size(data_.model));
      moving_.resize(data_.position.size());
      copy_head(moving_, data_.position);
      Context<Model> context{data_.model, data_.options,       data_.random, statistics,
                             moving_,     inverse_temperature, driver};
      recovering([&] { run(context); }, [&](Interruption cause) { recover(cause); });
    }
    copy_head(data_.position, moving_);
    data_.inverse_temperature = inverse_temperature;
    if (inverse_temperature == 1) count_draw();
    data_.show();
    return position();
  }

  /// Calls `action(context, parts)` between draws. The context's position is the latest draw itself.
  template <class Action>
  decltype(auto) between_draws(Driver driver, const Action& action) {
    Context<Model> context{data_.model, data_.options, data_.random, data_.statistics, data_.position,
                           1,           driver};
    return action(context, data_.policy);
  }

  void count_draw() {
    ++data_.statistics.draws;
    if (!data_.statistics.healthy()) ++data_.statistics.unhealthy_draws;
  }

 private:
  friend struct Access;

  /// Bounds a draw even if a schedule never stops asking for more.
  static constexpr int kMostRounds = 256;

  void run(Context<Model>& context) {
    Parts& parts = data_.policy;
    if constexpr (kDetected<UnseenFitCall, Parts, Model>) {
      parts.cache.fit(context, Start::unseen);
    } else if constexpr (kDetected<FitCall, decltype(parts.cache), Model>) {
      parts.cache.fit(context);
    }
    if (parts.reset.apply(context, parts.cache)) ++context.statistics.resets;
    parts.cache.update(context);
    int rounds = 0;
    while (rounds < kMostRounds && run_round(context)) ++rounds;
    if (rounds == kMostRounds) context.statistics.health = Health::slow_mixing;
    if (!all_finite(moving_)) {
      throw NumericalError("the chain left the finite numbers at step size " +
                           to_text(context.statistics.step_size));
    }
  }

  void recover(Interruption cause) {
    const auto tell = [&]([[maybe_unused]] auto& part) {
      if constexpr (kDetected<RecoverCall, decltype(part)>) part.recover(cause);
    };
    tell(data_.policy.cache);
    tell(data_.policy.schedule);
    tell(data_.policy.step);
  }

  /// True if the schedule asks for another.
  bool run_round(Context<Model>& context) {
    Parts& parts = data_.policy;
    // `Auto`'s schedule tells its step more than a plan holds.
    using Order = std::decay_t<decltype(parts.schedule.plan(context, parts.cache))>;
    const std::conditional_t<std::is_base_of_v<Plan, Order>, Order, Plan> plan =
        parts.schedule.plan(context, parts.cache);
    context.statistics.step_size = plan.step_size;
    context.statistics.steps = plan.steps * plan.repeats;
    using Outcome = decltype(parts.step.run(context, parts.cache, plan));
    if constexpr (kDetected<ReviewCall, decltype(parts.schedule), Model, decltype(parts.cache), Outcome>) {
      return parts.schedule.review(context, parts.cache, parts.step.run(context, parts.cache, plan));
    } else {
      parts.step.run(context, parts.cache, plan);
      return false;
    }
  }

  ChainData<Model, Parts> data_;
  Eigen::VectorXd moving_;
};

/// `count` further draws, one a column.
template <class Sampler>
Eigen::MatrixXd collect_draws(Sampler& sampler, Eigen::Index count) {
  require(count >= 0, "the number of draws", static_cast<double>(count), "not be negative");
  Eigen::MatrixXd draws(draw_size(sampler.model()), count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Eigen::VectorXd& draw = sampler.draw();
    if (i == 0) draws.resize(draw.size(), count);
    std::copy_n(draw.data(), draws.rows(), draws.data() + i * draws.rows());
  }
  return draws;
}

}  // namespace sagald::detail
