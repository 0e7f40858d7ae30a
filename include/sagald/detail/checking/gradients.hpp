#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/checking/faults.hpp>
#include <string>
#include <utility>
#include <vector>

namespace sagald::detail::checking {

/// Checks a model with gradients alone. Each coefficient is measured in its sd given the others.
template <class Model>
class GradientCheck {
 public:
  /// A term need not be convex in the `excused` entries.
  GradientCheck(const Model& model, Faults& faults, std::vector<Eigen::Index> excused = {})
      : model_(model),
        faults_(faults),
        dimension_(static_cast<Eigen::Index>(model.dimension())),
        excused_(std::move(excused)) {}

  /// Finds those sds about `theta`, from how fast the summed gradient changes. Call it first.
  const Eigen::VectorXd& find_scales(const Eigen::VectorXd& theta) {
    constexpr int kMostTries = 12;
    constexpr double kLongestStride = 1e3;
    set_zero(scales_, dimension_);
    for (Eigen::Index j = 0; j < dimension_; ++j) {
      double& scale = scales_[j] = 1;
      for (int tries = 0; tries < kMostTries; ++tries) {
        const double bend =
            0.5 * scale * std::abs(summed_slope(theta, j, scale) - summed_slope(theta, j, -scale));
        if (bend > 0.25 && bend < 4) break;
        // Shorter strides bring an edge or a wall, where the search swings, to rest.
        const double stride = std::pow(kLongestStride, 1 - tries / double{kMostTries});
        scale *=
            std::isfinite(bend) ? std::clamp(1 / std::sqrt(bend), 1 / stride, stride) : 1 / std::sqrt(stride);
      }
    }
    return scales_;
  }

  void run(std::vector<Eigen::VectorXd> points) {
    const auto outside = [&](const Eigen::VectorXd& theta) { return !scan(theta); };
    points.erase(std::remove_if(points.begin(), points.end(), outside), points.end());
    if (points.empty()) return;
    const auto size = static_cast<double>(dimension_);
    const double operations = size * size * (kOperationsAnEntry + size / 6);
    visit_evenly(1, points.size(), operations,
                 [&](std::size_t, std::size_t i) { check_jacobian(Faults::kPrior, points[i]); });
    visit_evenly(terms(), points.size(), operations,
                 [&](std::size_t k, std::size_t i) { check_jacobian(k, points[i]); });
  }

 private:
  static constexpr double kOperationsAnEntry = 100;

  [[nodiscard]] std::size_t terms() const { return static_cast<std::size_t>(model_.size()); }

  static std::string entry(Eigen::Index j) { return "[" + std::to_string(j) + "]"; }

  /// A gradient of the wrong length is a fault, and then counts as a wall. `out` starts at 0, unless
  /// `soiled`.
  void read(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out, bool soiled = false) {
    if (!soiled) set_zero(out, dimension_);
    if (k == Faults::kPrior) {
      model_.prior_gradient(theta, out);
    } else {
      model_.gradient(k, theta, out);
    }
    if (out.size() == dimension_) return;
    faults_.add(Faults::length, k, [&] {
      return "its gradient has length " + std::to_string(out.size()) + ", but the dimension is " +
             std::to_string(dimension_);
    });
    set_zero(out, dimension_);
    out[0] = HUGE_VAL;
  }

  /// Leaves out the terms that are NaN, which would hide every other fault.
  double summed_slope(const Eigen::VectorXd& theta, Eigen::Index j, double step) {
    point_ = theta;
    point_[j] += step;
    read(Faults::kPrior, point_, out_);
    if (is_wall(out_)) return HUGE_VAL;
    double sum = std::isnan(out_[j]) ? 0 : out_[j];
    for (std::size_t k = 0; k < terms(); ++k) {
      read(k, point_, out_);
      sum += std::isnan(out_[j]) ? 0 : out_[j];
    }
    return sum;
  }

  static bool is_wall(const Eigen::VectorXd& gradient) { return std::isinf(largest_size(gradient)); }

  /// Reports each gradient that is NaN. False outside the support, where any may be.
  bool scan(const Eigen::VectorXd& theta) {
    std::vector<std::pair<std::size_t, Eigen::Index>> undefined;
    for (std::size_t i = 0; i <= terms(); ++i) {
      const std::size_t k = i == 0 ? Faults::kPrior : i - 1;
      read(k, theta, out_);
      if (all_finite(out_)) continue;
      if (is_wall(out_)) return false;
      undefined.emplace_back(k, std::find_if(out_.data(), out_.data() + dimension_, [](double value) {
                                  return std::isnan(value);
                                }) - out_.data());
    }
    for (const auto& found : undefined) {
      const Eigen::Index j = found.second;
      faults_.add(Faults::not_a_number, found.first, [&] {
        return "gradient" + entry(j) + " is NaN, where theta" + entry(j) + " is " + brief(theta[j]);
      });
    }
    return true;
  }

  bool overwrites(std::size_t k, const Eigen::VectorXd& theta) {
    read(k, theta, out_);
    set_zero(point_, dimension_);
    std::fill_n(point_.data(), dimension_, NAN);
    read(k, theta, point_, true);
    for (Eigen::Index j = 0; j < dimension_; ++j) {
      if (out_[j] == point_[j] || std::isnan(out_[j])) continue;
      faults_.add(Faults::stale, k, [&] {
        return "gradient" + entry(j) +
               " differs between two calls: it must overwrite `out`, with no randomness";
      });
      return false;
    }
    return true;
  }

  /// False unless the term is finite all about `theta`.
  bool find_jacobian(std::size_t k, const Eigen::VectorXd& theta) {
    for (Eigen::MatrixXd* matrix : {&jacobian_, &errors_}) matrix->resize(dimension_, dimension_);
    point_ = theta;
    for (Eigen::Index j = 0; j < dimension_; ++j) {
      for (std::size_t s = 0; s < kStencil.size(); ++s) {
        if (j > 0 && kStencil[s] == 0) continue;
        point_[j] = theta[j] + kStencil[s] * scales_[j];
        if (k != Faults::kPrior) read(Faults::kPrior, point_, out_);
        read(k, point_, readings_[s]);
        if (!all_finite(readings_[s]) || (k != Faults::kPrior && is_wall(out_))) return false;
      }
      point_[j] = theta[j];
      for (Eigen::Index i = 0; i < dimension_; ++i) {
        Readings readings{};
        for (std::size_t s = 0; s < kStencil.size(); ++s) readings[s] = readings_[s][i] * scales_[i];
        const Difference difference(readings);
        jacobian_(i, j) = difference.value;
        errors_(i, j) = difference.error;
      }
    }
    return all_finite(errors_.data(), errors_.size());
  }

  void check_jacobian(std::size_t k, const Eigen::VectorXd& theta) {
    if (!overwrites(k, theta) || !find_jacobian(k, theta)) return;
    const auto rate = [&](Eigen::Index i, Eigen::Index j) {
      return "gradient" + entry(i) + " changes with theta" + entry(j) + " at the rate " +
             brief(jacobian_(i, j) / (scales_[i] * scales_[j]));
    };
    // By Gershgorin's theorem, adding each row's errors to its diagonal makes up for them.
    lifted_ = jacobian_;
    for (Eigen::Index j = 0; j < dimension_; ++j) {
      for (Eigen::Index i = 0; i < dimension_; ++i) {
        const double error = errors_(i, j) + errors_(j, i);
        lifted_(j, j) += error;
        if (std::abs(jacobian_(i, j) - jacobian_(j, i)) <= error) continue;
        return faults_.add(Faults::asymmetric, k, [&] {
          return "its Jacobian is not symmetric, so it is the gradient of nothing: " + rate(i, j) + ", but " +
                 rate(j, i);
        });
      }
    }
    for (const Eigen::Index j : excused_) {
      for (Eigen::Index i = 0; i < dimension_; ++i) lifted_(i, j) = lifted_(j, i) = i == j ? 1 : 0;
    }
    if (factor_upper(lifted_)) return;
    Eigen::Index j = 0;
    while (lifted_(j, j) > 0) ++j;
    faults_.add(Faults::concave, k, [&] {
      return "it is not convex: " +
             (jacobian_(j, j) < -errors_(j, j)
                  ? rate(j, j)
                  : "it bends downwards along a mix of theta" + entry(j) + " and earlier entries");
    });
  }

  const Model& model_;
  Faults& faults_;
  Eigen::Index dimension_;
  std::vector<Eigen::Index> excused_;
  Eigen::VectorXd scales_, point_, out_;
  std::array<Eigen::VectorXd, kStencil.size()> readings_;
  Eigen::MatrixXd jacobian_, errors_, lifted_;
};

}  // namespace sagald::detail::checking
