#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// Looks for proof that an energy is not convex, in 2d + 6 gradients. A funnel is convex along every axis and
/// at its mode, so this looks about an sd away on either side, along whatever direction the Hessian points
/// to.
class ConcavitySearch {
 public:
  bool finds(const OracleField& field, GaussianFit& gaussian) {
    constexpr double kLeastResolution = 1e-6;  // Past this, rounding could pass for concavity.
    if (!(gaussian.resolution() < kLeastResolution)) return false;
    for (Eigen::VectorXd* vector : {&white_, &base_, &direction_}) vector->resize(gaussian.dimension());
    for (const double side : {-1.0, 1.0}) {
      std::uint64_t seed = 0;
      for (Eigen::Index j = 0; j < white_.size(); ++j) white_[j] = next_seed(seed) % 2 == 0 ? side : -side;
      gaussian.colour(white_, base_);
      if (field(base_, central_) && find_direction(field, gaussian) && falls(field)) return true;
    }
    return false;
  }

 private:
  static constexpr double kDifference = 1e-2;   // In sds.
  static constexpr double kLeastBend = 0.05;    // Where the fit's curvature is 1.
  static constexpr double kLeastChange = 1e-6;  // Of the gradient's size.

  bool change_along(const OracleField& field) {
    point_ = base_;
    add_scaled(point_, kDifference, direction_);
    if (!field(point_, change_)) return false;
    add_scaled(change_, -1, central_);
    return true;
  }

  /// The first pivot of Cholesky's method that fails gives a direction of negative curvature.
  bool find_direction(const OracleField& field, GaussianFit& gaussian) {
    const Eigen::Index size = gaussian.dimension();
    set_zero(hessian_, size, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      for (Eigen::Index i = 0; i < size; ++i) direction_[i] = gaussian.root()(i, j);
      if (!change_along(field)) return false;
      gaussian.pull(change_, white_);
      combine(column(hessian_, j), 0, 1 / kDifference, white_.data(), size);
      hessian_(j, j) += 2 * kLeastBend;
    }
    if (factor_upper(hessian_)) return false;
    Eigen::Index failed = 0;
    while (hessian_(failed, failed) > 0) ++failed;
    set_zero(white_, size);
    white_[failed] = 1;
    for (Eigen::Index i = failed - 1; i >= 0; --i) {
      for (Eigen::Index j = i + 1; j <= failed; ++j) white_[i] -= hessian_(i, j) * white_[j] / hessian_(i, i);
    }
    multiply(white_, 1 / std::sqrt(squared_norm(white_)));
    gaussian.stretch(white_, direction_);
    return all_finite(direction_);
  }

  /// Differences across a kink can mislead, but a slope that falls along a line cannot.
  bool falls(const OracleField& field) {
    if (!change_along(field)) return false;
    double size = 0;
    for (Eigen::Index j = 0; j < central_.size(); ++j) size += std::abs(central_[j] * direction_[j]);
    return -dot(change_, direction_) > kLeastBend * kDifference + kLeastChange * size;
  }

  Eigen::VectorXd white_, base_, direction_, point_, central_, change_;
  Eigen::MatrixXd hessian_;
};

}  // namespace sagald::detail
