#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/validate.hpp>

namespace sagald {

/// What the paper's main theorem needs to know of a stream.
struct TheoremAssumptions {
  Eigen::Index dimension = 0;   ///< d
  std::size_t epochs = 0;       ///< T
  double error = 0;             ///< epsilon: each draw's total-variation distance from its posterior
  double smoothness = 0;        ///< L: the Lipschitz constant of each term's gradient
  double prior_smoothness = 0;  ///< L_0: that of the prior's
  double tail_factor = 0;       ///< A, in P(|X - mode| >= s / sqrt(t + c)) <= A exp(-k s)
  double tail_rate = 0;         ///< k
  double drift = 0;             ///< D: the mode moves by at most D / sqrt(t + c) from epoch t to 2t
};

struct TheoremSettings {
  double step_size = 0;        ///< eta_0
  double offset = 0;           ///< c
  double steps = 0;            ///< i_max, which seldom fits an integer
  double radius = 0;           ///< C'
  std::size_t batch_size = 9;  ///< b
};

/// The settings of `Paper` under which the main theorem is proved. They are far too cautious to run.
inline TheoremSettings theorem_settings(const TheoremAssumptions& given) {
  const auto dimension = static_cast<double>(given.dimension);
  const auto epochs = static_cast<double>(given.epochs);
  detail::require_positive("dimension", dimension);
  detail::require_positive("epochs", epochs);
  detail::require(given.error > 0 && given.error < 1, "error", given.error, "lie strictly between 0 and 1");
  detail::require_positive("smoothness", given.smoothness);
  detail::require_positive("prior_smoothness", given.prior_smoothness);
  detail::require(given.tail_factor >= 1 && std::isfinite(given.tail_factor), "tail_factor",
                  given.tail_factor, "be finite and at least 1");
  detail::require_positive("tail_rate", given.tail_rate);
  detail::require(given.drift >= 0 && std::isfinite(given.drift), "drift", given.drift,
                  "be finite and not negative");

  const double epoch_error = given.error / (3 * epochs);                               // epsilon_1
  const double doubling_error = given.error / (3 * std::ceil(std::log2(epochs) + 1));  // epsilon_2
  const double rate = given.tail_rate;
  const double tail_log = std::log(given.tail_factor) - std::log(doubling_error);
  // C_1. The proof also needs A exp(-k C_1) <= epsilon_2, which the printed value can miss if k > 1.
  const double spread = std::max((2 + 1 / rate) * (tail_log - 2 * std::log(rate)), tail_log / rate);
  const double reach = spread + given.drift;
  const double escape = 1e4 * reach * std::sqrt(dimension) / doubling_error *
                        std::log(std::max({given.smoothness, reach, 1 / epoch_error}));  // R

  TheoremSettings settings;
  settings.step_size = 0.5 * std::pow(doubling_error / (given.smoothness * (escape + given.drift)), 2);
  settings.offset = given.prior_smoothness / given.smoothness;
  settings.steps = std::ceil(20 * std::pow(reach / doubling_error, 2) / settings.step_size);
  settings.radius = 2.5 * reach;
  return settings;
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
