#pragma once

#include <Eigen/Core>
#include <sagald/detail/chain.hpp>
#include <utility>

namespace sagald {

/// Algorithm 1: the chain alone, on the terms that the model holds.
template <class Model, class Policy = Auto>
class SagaLD : public detail::Chain<Model, Policy> {
 public:
  explicit SagaLD(Model model, const Options& options = {}, Policy policy = {})
      : detail::Chain<Model, Policy>(std::move(model), options, std::move(policy)) {}

  /// The reference holds until the next draw.
  const Eigen::VectorXd& draw() { return this->advance(Driver::plain, 1); }

  /// `count` further draws, one a column.
  Eigen::MatrixXd draws(Eigen::Index count) { return detail::collect_draws(*this, count); }
};

}  // namespace sagald
