#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/options.hpp>
#include <sagald/policy/auto.hpp>
#include <sagald/policy/policy.hpp>
#include <sagald/statistics.hpp>
#include <type_traits>
#include <utility>

namespace sagald::detail {

template <class Part, class Model>
using CheckCall = decltype(std::declval<const Part&>().check(std::declval<const Model&>()));
template <class Cache, class Model>
using FitCall = decltype(std::declval<Cache&>().fit(std::declval<Context<Model>&>()));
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
};

/// Throws unless the options and every part's settings suit the model.
template <class Model, class Parts>
void check_settings(const ChainData<Model, Parts>& data) {
  validate(data.options);
  const auto dimension = static_cast<double>(data.model.dimension());
  require(dimension >= 1, "the model's dimension", dimension, "be at least 1");
  const auto check = [&]([[maybe_unused]] const auto& part) {
    if constexpr (kDetected<CheckCall, decltype(part), Model>) part.check(data.model);
  };
  check(data.policy.reset);
  check(data.policy.cache);
  check(data.policy.schedule);
  check(data.policy.step);
}

/// The Markov chain that the three samplers drive.
template <class Model, class Chosen>
class Chain : ModelContract<Model> {
  using Parts = ResolvedPolicy<Model, Chosen>;

 public:
  [[nodiscard]] const Model& model() const { return data_.model; }
  [[nodiscard]] const Options& options() const { return data_.options; }
  [[nodiscard]] const Parts& policy() const { return data_.policy; }
  [[nodiscard]] const Statistics& statistics() const { return data_.statistics; }

  /// The latest draw; zero before the first.
  [[nodiscard]] const Eigen::VectorXd& position() const { return data_.position; }

  /// Sets where the next draw starts: the paper's initial point.
  void set_position(const Eigen::Ref<const Eigen::VectorXd>& position) {
    require_vector("position", position, data_.position.size());
    data_.position = position;
  }

  /// Starts a new random stream. Without this, a copy repeats its original's draws.
  void reseed(std::uint64_t seed) {
    data_.options.seed = seed;
    data_.random = Random(seed);
  }

 protected:
  Chain(Model model, const Options& options, Chosen policy)
      : data_{std::move(model), resolve(std::move(policy)), options, Random(options.seed), {}, {}, 0} {
    if constexpr (kIsModel<Model>) {
      check_settings(data_);
      data_.position.setZero(static_cast<Eigen::Index>(data_.model.dimension()));
    }
  }

  Model& mutable_model() { return data_.model; }
  [[nodiscard]] double reached_inverse_temperature() const { return data_.inverse_temperature; }

  /// One draw from the target at `inverse_temperature`. If it throws, the position is as before.
  const Eigen::VectorXd& advance([[maybe_unused]] Driver driver, double inverse_temperature) {
    Statistics& statistics = data_.statistics;
    statistics.health = Health::ok;
    statistics.inverse_temperature = inverse_temperature;
    moving_ = data_.position;
    if constexpr (kIsModel<Model>) {
      Context<Model> context{data_.model, data_.options,       data_.random, statistics,
                             moving_,     inverse_temperature, driver};
      run(context);
    }
    if (!std::isfinite((moving_ * 0.0).sum())) {
      throw NumericalError("the chain left the finite numbers at step size " + to_text(statistics.step_size));
    }
    data_.position = moving_;
    data_.inverse_temperature = inverse_temperature;
    if (inverse_temperature == 1) {
      ++statistics.draws;
      if (!statistics.healthy()) ++statistics.unhealthy_draws;
    }
    return data_.position;
  }

 private:
  friend struct Access;

  /// Bounds a draw even if a schedule never stops asking for more.
  static constexpr int kMostRounds = 256;

  static Parts resolve([[maybe_unused]] Chosen policy) {
    if constexpr (std::is_same_v<Chosen, Auto>) {
      return Parts{};
    } else {
      return policy;
    }
  }

  void run(Context<Model>& context) {
    Parts& parts = data_.policy;
    if constexpr (kDetected<FitCall, decltype(parts.cache), Model>) parts.cache.fit(context);
    if (parts.reset.apply(context, parts.cache)) ++context.statistics.resets;
    parts.cache.update(context);
    for (int round = 0; round < kMostRounds; ++round) {
      if (!run_round(context)) return;
    }
    context.statistics.health = Health::slow_mixing;
  }

  /// True if the schedule asks for another.
  bool run_round(Context<Model>& context) {
    Parts& parts = data_.policy;
    const Plan plan = parts.schedule.plan(context, parts.cache);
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
  Eigen::MatrixXd draws(sampler.position().size(), count);
  for (Eigen::Index i = 0; i < count; ++i) draws.col(i) = sampler.draw();
  return draws;
}

}  // namespace sagald::detail
