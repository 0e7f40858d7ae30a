#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/energy/oracle/line_fit.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>

namespace sagald::detail {

/// Fits a Gaussian to a density by conjugate directions, keeping its root upper triangular. One sweep is
/// exact for a Gaussian, and unlike a Hessian from differences it gives a valid fit whatever the density is,
/// even if the model throws half way.
class ConjugateSweep {
 public:
  /// Sweeps until the fit stops changing; false if it never does. The gradient at its mean must be finite.
  bool settle(const OracleField& field, GaussianFit& gaussian) {
    for (Eigen::VectorXd* vector : {&centre_, &start_, &white_, &overlaps_})
      vector->resize(gaussian.dimension());
    set_zero(axis_, gaussian.mean().size());
    copy_head(centre_, gaussian.mean());
    // The largest of many changes is larger by chance.
    const auto size = static_cast<double>(gaussian.dimension());
    // And where sweeps are dear, one that would only confirm the last is left out.
    const double settled =
        kSettled * std::sqrt(1 + std::log(size)) * std::clamp(size / kUnhurriedDimension, 1.0, kMostHaste);
    descend(field, gaussian);
    for (int count = 0; count < kMostSweeps; ++count) {
      start_ = centre_;
      const double change = sweep(field, gaussian);
      // Far from a Gaussian no fit is a fixed point, so ask for less each time.
      if (change < std::min(settled + kEasing * count, std::max(settled, 2.0))) return true;
      follow_valley(field, gaussian);
    }
    return false;
  }

 private:
  static constexpr int kMostSweeps = 50;
  static constexpr double kSettled = 0.25;
  static constexpr double kUnhurriedDimension = 64;
  static constexpr double kMostHaste = 5;
  static constexpr double kEasing = 0.1;
  // Of an axis over the width of one of its coefficients given the later ones. Past this, rounding in the
  // long direction is what bounds it.
  static constexpr double kMostElongation = 1e13;
  static constexpr double kLeastWidth = 1e-250;

  /// Returns the largest change to an axis, where 1 is a move of 2 sd or a factor of e in width.
  double sweep(const OracleField& field, GaussianFit& gaussian) {
    Tiles& root = gaussian.root();
    set_zero(shear_, gaussian.dimension());
    double change = 0;
    for (Eigen::Index j = 0; j < gaussian.dimension(); ++j) {
      double elongation = 0;
      for (Eigen::Index i = 0; i < gaussian.dimension(); ++i) {
        axis_[i] = root(i, j);
        elongation = std::fmax(elongation, std::abs(axis_[i]) / root(i, i));
      }
      if (!(elongation < kMostElongation)) LineFit::refuse_unbounded();
      const LineFit::Span span = line_.fit(field, centre_, axis_);
      move(gaussian, span.middle, axis_);
      for (Eigen::Index i = 0; i <= j && span.sd * axis_[j] > kLeastWidth; ++i) root(i, j) *= span.sd;
      change = std::max({change, std::abs(std::log(span.sd)), 0.5 * std::abs(span.middle) / span.sd,
                         0.5 * std::sqrt(shear_[j])});

      // The later axes are made conjugate to this one.
      const double curvature = dot(line_.secant(), axis_);
      if (!(curvature > 0)) continue;
      gaussian.pull(line_.secant(), overlaps_);
      for (Eigen::Index other = 0; other < gaussian.dimension(); ++other) {
        const double overlap = overlaps_[other] / curvature;
        overlaps_[other] = other > j && std::isfinite(overlap) ? overlap : 0;
        shear_[other] += (overlaps_[other] / span.sd) * (overlaps_[other] / span.sd);
      }
      root.add_outer(-1, axis_.data(), overlaps_.data());
    }
    return change;
  }

  /// A Newton step from a mean that is far off, after which most axes take half as many gradients.
  void descend(const OracleField& field, GaussianFit& gaussian) {
    constexpr double kLeastSquare = 4;  // Skewness alone may give this, or half the dimension.
    if (!field(centre_, start_)) return;
    gaussian.pull(start_, white_);
    const double square = squared_norm(white_);
    if (!(square > std::max(kLeastSquare, 0.5 * static_cast<double>(white_.size())) && std::isfinite(square)))
      return;
    multiply(white_, 1 / std::sqrt(square));
    gaussian.stretch(white_, start_);
    move(gaussian, line_.fit(field, centre_, start_).middle, start_);
  }

  /// Goes on in the direction that the last sweep took, which one axis at a time would take many sweeps.
  void follow_valley(const OracleField& field, GaussianFit& gaussian) {
    gaussian.whiten(start_, white_);
    const double distance = std::sqrt(squared_norm(white_));
    if (!(distance > 1 && std::isfinite(distance))) return;
    combine(start_, -1 / distance, 1 / distance, centre_);  // Now that direction, one sd long.
    move(gaussian, line_.fit(field, centre_, start_).middle, start_);
  }

  void move(GaussianFit& gaussian, double distance, const Eigen::VectorXd& direction) {
    add_scaled(centre_, distance, direction);
    copy_head(gaussian.mean(), centre_);
  }

  LineFit line_;
  Eigen::VectorXd centre_, axis_, start_, white_, overlaps_, shear_;
};

}  // namespace sagald::detail
