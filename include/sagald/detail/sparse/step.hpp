#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/rows/sparse/questions.hpp>
#include <sagald/detail/sparse/cache.hpp>
#include <sagald/errors.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Reads draws off the chains, one lane after another.
class SparseStep {
 public:
  /// False on a rung of the temperature ladder, where it does nothing.
  template <class Model>
  bool run(Context<Model>& context, SparseCache& cache, const Plan& plan) {
    if (context.inverse_temperature < 1) return false;
    const auto target = cache.target(context);
    context.statistics.steps = cache.renew(target, plan.steps);
    whole_lane_ = (whole_lane_ + 1) % kLanes;
    for (Id id = 0; id < target.design.ids(); ++id)
      context.position[id] = target.chains.value(id)[whole_lane_];
    context.statistics.batch_size = target.design.size();
    return true;
  }

  template <class Model>
  const Eigen::VectorXd& draw_predictors(Context<Model>& context, SparseCache& cache,
                                         const std::vector<SparseRow>& rows) {
    const auto target = cache.target(context);
    questions_.read(target.design, rows.data(), rows.size());
    lane_ = (lane_ + 1) % kLanes;
    recovering([&] { cache.ready(context, questions_, lane_); },
               [&](Interruption cause) { cache.recover(cause); });
    State& state = cache.state();
    const auto value = [&](Id id) {
      state.ledger[id].used_lanes |= static_cast<std::uint8_t>(1U << lane_);
      return state.chains.value(id)[lane_];
    };
    const auto scale = [&](std::uint32_t group) { return state.chains.scale(group)[lane_]; };
    predictors_.resize(static_cast<Eigen::Index>(rows.size()));
    questions_.answer(value, scale, context.random, predictors_.data());
    if (!all_finite(predictors_)) throw NumericalError("the chains left the finite numbers");
    return predictors_;
  }

 private:
  friend struct sagald::detail::Access;

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(lane_, whole_lane_);
    archive.require(lane_ >= 0 && lane_ < kLanes && whole_lane_ >= 0 && whole_lane_ < kLanes, "lane");
  }

  int lane_ = 0;
  int whole_lane_ = 0;
  Questions questions_;
  Eigen::VectorXd predictors_;
};

}  // namespace sagald::detail::sparse
