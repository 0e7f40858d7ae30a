#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstddef>
#include <cstdint>

namespace sagald {

/// Why a sampler believes that a draw missed its accuracy.
enum class Health : std::uint8_t {
  ok,
  noisy_batch,
  slow_mixing,
  poor_fit,
  lost_precision,
  unstable_step,
  not_smooth,
  not_log_concave
};

struct Statistics {
  // Totals since the sampler was made.
  std::uint64_t draws = 0;
  std::uint64_t unhealthy_draws = 0;
  std::uint64_t gradient_calls = 0;  ///< Evaluations of one term, for any purpose.
  std::uint64_t resets = 0;
  std::uint64_t refreshes = 0;  ///< Cached terms recomputed because they were stale.

  // Of the latest draw.
  std::size_t batch_size = 0;
  std::size_t steps = 0;
  double step_size = 0;
  double acceptance = 1;  ///< Mean chance of acceptance; 1 for a step that never rejects.
  double inverse_temperature = 1;
  Health health = Health::ok;

  [[nodiscard]] bool healthy() const { return health == Health::ok; }

  /// The trouble in plain words; empty when healthy.
  [[nodiscard]] const char* reason() const {
    switch (health) {
      case Health::ok:
        break;
      case Health::noisy_batch:
        return "the batch stayed noisier than the tolerance allows, so the draw may be biased";
      case Health::slow_mixing:
        return "the chain reached its work limit, so the draw may depend on the one before";
      case Health::poor_fit:
        return "the Gaussian fit that guides the chain did not settle, so the draw may be far off";
      case Health::lost_precision:
        return "the posterior is narrower than double precision resolves; centre or rescale the columns";
      case Health::unstable_step:
        return "the step size is too large for these data, so the draw may be far off; lower it or rescale";
      case Health::not_smooth:
        return "the model's gradient jumps, as at a kink, so the chain is slow and the draw may be off; "
               "smooth it";
      case Health::not_log_concave:
        return "the model is not log-concave, so the draw may miss part of the posterior";
    }
    return "";
  }
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
