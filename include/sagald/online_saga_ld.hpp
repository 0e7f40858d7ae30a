#pragma once

#include <Eigen/Core>
#include <sagald/contract.hpp>
#include <sagald/detail/chain.hpp>
#include <utility>

namespace sagald {

/// Algorithm 2: a draw from the posterior of all rows so far, after any of them.
template <class Model, class Policy = Auto>
class OnlineSagaLD : public detail::Chain<Model, Policy> {
 public:
  explicit OnlineSagaLD(Model model, const Options& options = {}, Policy policy = {})
      : detail::Chain<Model, Policy>(std::move(model), options, std::move(policy)) {}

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
};

}  // namespace sagald
