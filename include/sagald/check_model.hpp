#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <sagald/contract.hpp>
#include <sagald/detail/checking/search.hpp>
#include <string>
#include <vector>

namespace sagald {

/// Looks for faults in a filled model, where its posterior has mass, and gives a sentence for each kind. If
/// the model's support leaves out θ = 0, `start` must lie inside it.
template <class Model>
[[nodiscard]] std::vector<std::string> check_model([[maybe_unused]] const Model& model,
                                                   [[maybe_unused]] const Eigen::VectorXd& start = {}) {
  static_cast<void>(detail::ModelContract<Model>());
  if constexpr (detail::kIsModel<Model>) {
    return detail::checking::find_faults(model, start);
  } else {
    return {};
  }
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
