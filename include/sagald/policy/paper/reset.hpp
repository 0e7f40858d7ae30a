#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald {

/// Online, starts an epoch from the draw of the last power of 2 if the chain has strayed more than
/// `radius / sqrt(t + offset)` from it.
class PowerOfTwoReset {
 public:
  double radius = 250;  ///< The paper's C'. Infinity turns the reset off.
  double offset = 2;    ///< The paper's c.

  template <class Model>
  void check(const Model& /*model*/) const {
    detail::require(radius > 0, "reset.radius", radius, "be positive");
    detail::require_positive("reset.offset", offset);
  }

  template <class Model, class Cache>
  bool apply(Context<Model>& context, Cache& /*cache*/) {
    if (context.driver != Driver::online) return false;
    const auto epoch = static_cast<std::size_t>(context.model.size());
    if (context.statistics.draws != draws_) drawn_epoch_ = begun_epoch_;  // Otherwise that draw threw.
    draws_ = context.statistics.draws;
    begun_epoch_ = epoch;
    if (epoch == drawn_epoch_) return false;

    // If no draw was made at the power of 2, the first one after it stands in.
    const std::size_t power = power_below(epoch);
    if (drawn_epoch_ < power) return false;
    if (anchor_.size() == 0 || anchor_epoch_ < power) {
      anchor_ = context.position;
      anchor_epoch_ = drawn_epoch_;
    }
    const double limit = radius / std::sqrt(static_cast<double>(epoch) + offset);
    double squared_distance = 0;
    for (Eigen::Index j = 0; j < anchor_.size(); ++j)
      squared_distance += std::pow(context.position[j] - anchor_[j], 2);
    if (squared_distance <= limit * limit) return false;
    context.position = anchor_;
    return true;
  }

 private:
  friend struct detail::Access;

  /// The paper's t'.
  static std::size_t power_below(std::size_t epoch) {
    if (epoch < 2) return 0;
    std::size_t power = 1;
    while (2 * power < epoch) power *= 2;
    return power;
  }

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(radius, offset);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(anchor_, anchor_epoch_, drawn_epoch_, begun_epoch_, draws_);
    archive.require((anchor_.size() == 0 || anchor_.size() == archive.dimension()) && anchor_.allFinite(),
                    "point to reset to");
  }

  Eigen::VectorXd anchor_;
  std::size_t anchor_epoch_ = 0;
  std::size_t drawn_epoch_ = 0;  // Of the last draw that finished.
  std::size_t begun_epoch_ = 0;
  std::uint64_t draws_ = 0;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
