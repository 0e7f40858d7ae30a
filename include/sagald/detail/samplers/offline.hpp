#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <sagald/contract.hpp>
#include <sagald/detail/chain.hpp>
#include <sagald/policy/dense_auto.hpp>
#include <utility>

namespace sagald {

/// Algorithm 3: draws from the posterior of a filled model, from a cold start.
template <class Model, class Policy = Auto>
class OfflineTempered : public detail::ChainFor<Model, Policy> {
 public:
  static constexpr const char* kSamplerName = "OfflineTempered";  ///< In checkpoints.

  explicit OfflineTempered(Model model, const Options& options = {}, Policy policy = {})
      : detail::ChainFor<Model, Policy>(std::move(model), options,
                                        detail::resolve<Model>(std::move(policy))) {}

  /// The first call doubles the inverse temperature from 1/T up to 1. The reference holds until the next
  /// draw.
  const Eigen::VectorXd& draw() {
    if constexpr (detail::kIsModel<Model>) {
      const double hottest = 1 / std::max(1.0, static_cast<double>(this->model().size()));
      for (;;) {
        const double stage = std::max(hottest, 2 * this->reached_inverse_temperature());
        if (!(stage < 1)) break;
        this->advance(Driver::offline, stage);
      }
    }
    return this->advance(Driver::offline, 1);
  }

  /// `count` further draws, one a column.
  Eigen::MatrixXd draws(Eigen::Index count) { return detail::collect_draws(*this, count); }
};

}  // namespace sagald
