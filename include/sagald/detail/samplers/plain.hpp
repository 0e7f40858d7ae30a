#pragma once

#include <Eigen/Core>
#include <sagald/detail/chain.hpp>
#include <sagald/policy/dense_auto.hpp>
#include <utility>

namespace sagald {

/// Algorithm 1: the chain alone, on the terms that the model holds.
template <class Model, class Policy = Auto>
class SagaLD : public detail::ChainFor<Model, Policy> {
 public:
  static constexpr const char* kSamplerName = "SagaLD";  ///< In checkpoints.

  explicit SagaLD(Model model, const Options& options = {}, Policy policy = {})
      : detail::ChainFor<Model, Policy>(std::move(model), options,
                                        detail::resolve<Model>(std::move(policy))) {}

  /// The reference holds until the next draw.
  const Eigen::VectorXd& draw() { return this->advance(Driver::plain, 1); }

  /// `count` further draws, one a column.
  Eigen::MatrixXd draws(Eigen::Index count) { return detail::collect_draws(*this, count); }
};

}  // namespace sagald
