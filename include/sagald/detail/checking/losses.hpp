#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/checking/faults.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/models/regression.hpp>
#include <sagald/models/sparse_regression.hpp>
#include <string>
#include <vector>

namespace sagald::detail::checking {

/// One row's loss about one predictor, whose sd is the scale of the differences.
template <class Loss>
class LossCheck {
 public:
  LossCheck(const Loss& loss, Faults& faults, std::size_t term, double y, double sd)
      : loss_(loss), faults_(faults), term_(term), y_(y), sd_(sd) {}

  /// `other_y` is the label of another row.
  void run(const std::vector<double>& predictors, double other_y) {
    for (const double z : predictors) check_at(z, other_y);
    if (overflows_ == predictors.size())
      return report(Faults::not_a_number,
                    [] { return std::string("value is infinite wherever it was tried"); });
    for (const double side : {-1.0, 1.0}) check_wall(predictors.front(), side);
  }

 private:
  /// Draws never land where a loss has overflowed, so this looks past them. A true wall rises first.
  void check_wall(double inside, double side) {
    constexpr double kReach = 8;  // In sds.
    constexpr double kLeastRise = 20;
    constexpr int kBisections = 60;
    const double start = loss_value(loss_, inside, y_);
    z_ = inside + side * kReach * sd_;
    if (!std::isfinite(start) || loss_value(loss_, z_, y_) != HUGE_VAL) return;
    for (int i = 0; i < kBisections; ++i) {
      const double middle = 0.5 * (inside + z_);
      (loss_value(loss_, middle, y_) == HUGE_VAL ? z_ : inside) = middle;
    }
    const double edge = loss_value(loss_, inside, y_);
    if (edge - start < kLeastRise)
      report(Faults::overflow, [&] {
        return "value jumps from " + brief(edge) + " to infinity, which cuts the posterior off";
      });
  }

  void check_at(double z, double other_y) {
    z_ = z;
    Readings values{};
    Readings slopes{};
    for (std::size_t i = 0; i < kStencil.size(); ++i) {
      values[i] = loss_value(loss_, z + kStencil[i] * sd_, y_);
      slopes[i] = loss_slope(loss_, z + kStencil[i] * sd_, y_) * sd_;
    }
    const double value = loss_value(loss_, z, y_);
    const double slope = loss_slope(loss_, z, y_);
    const double curvature = loss_curvature(loss_, z, y_);
    if (std::isinf(value)) return void(++overflows_);  // A wall, behind which nothing is asked of the rest.
    if (std::isnan(value) || std::isnan(slope) || std::isnan(curvature)) {
      return report(Faults::not_a_number, [&] {
        return std::string(std::isnan(value) ? "value" : (std::isnan(slope) ? "slope" : "curvature")) +
               " is NaN";
      });
    }

    const Difference rise(values);
    const Difference bend(slopes);
    if (rise.contradicts(slope * sd_)) {
      report(Faults::slope, [&] {
        return "slope is " + brief(slope) + ", but value changes at the rate " + brief(rise.value / sd_);
      });
    } else if (bend.contradicts(curvature * sd_ * sd_)) {
      report(Faults::curvature, [&] {
        return "curvature is " + brief(curvature) + ", but slope changes at the rate " +
               brief(bend.value / (sd_ * sd_));
      });
    } else if (bend.value < -bend.error) {
      report(Faults::concave, [&] { return "the loss is not convex: its curvature is " + brief(curvature); });
    }
    check_lanes(value, slope, curvature);
    check_claims(slope, curvature, other_y);
  }

  template <class Describe>
  void report(Faults::Kind kind, const Describe& describe) {
    faults_.add(kind, term_, [&] { return describe() + ", at z = " + brief(z_) + " and y = " + brief(y_); });
  }

  /// Both are in nats, and have digits for terms of this `size`.
  static bool differ(double a, double b, double size = 0) {
    constexpr double kTolerance = 1e-7;
    return a != b && !(std::abs(a - b) < kTolerance * (1 + std::abs(b) + size));
  }

  void check_lanes(double value, double slope, double curvature) {
    const auto compare = [&](const char* name, double found, double plain, double unit) {
      if (!differ(found * unit, plain * unit)) return;
      report(Faults::lanes, [&] {
        return std::string(name) + "s gives " + brief(found) + ", but " + name + " gives " + brief(plain);
      });
    };
    const Derivatives at = loss_derivatives(loss_, z_, y_);
    compare("value", loss_values(loss_, z_, y_)[0], value, 1);
    compare("slope", at.slope[0], slope, sd_);
    compare("curvature", at.curvature[0], curvature, sd_ * sd_);
  }

  void check_claims([[maybe_unused]] double slope, [[maybe_unused]] double curvature,
                    [[maybe_unused]] double other_y) {
    if constexpr (kIsQuadratic<Loss>) {
      if (differ(loss_curvature(loss_, y_, y_) * sd_ * sd_, curvature * sd_ * sd_))
        report(Faults::claim, [] { return std::string("kQuadratic is set, but the curvature changes"); });
    }
    if constexpr (kIsLinearInLabel<Loss>) {
      const double other = loss_slope(loss_, z_, other_y);
      if (differ(loss_slope(loss_, z_, 0.5 * (y_ + other_y)) * sd_, 0.5 * (slope + other) * sd_,
                 std::abs(other) * sd_))
        report(Faults::claim,
               [] { return std::string("kLinearInLabel is set, but the slope is not linear in y"); });
    }
  }

  const Loss& loss_;
  Faults& faults_;
  std::size_t term_;
  double y_;
  double sd_;
  double z_ = 0;
  std::size_t overflows_ = 0;
};

/// Sets `z` to row k's predictor at each point, and returns its label.
template <class Loss>
double read_term(const Regression<Loss>& model, std::size_t k, const std::vector<Eigen::VectorXd>& points,
                 std::vector<double>& z) {
  RowReader read;
  const StoredRow row = read(model, k);
  for (std::size_t i = 0; i < points.size(); ++i)
    z[i] = dot(row.x.data(), points[i].data(), row.x.size()) + row.offset;
  return row.y;
}

template <class Loss>
double read_term(const SparseRegression<Loss>& model, std::size_t k,
                 const std::vector<Eigen::VectorXd>& points, std::vector<double>& z) {
  const auto& design = sparse::DesignAccess::of(model);
  const sparse::RowNumber row = design.first() + k;
  for (std::size_t i = 0; i < points.size(); ++i) {
    z[i] = design.offset(row);
    for (const sparse::Cell& cell : design.cells(row)) z[i] += cell.value * points[i][cell.id];
  }
  return design.label(row).y;
}

/// Every row, at every point.
template <class Model>
void check_rows(const Model& model, const std::vector<Eigen::VectorXd>& points, Faults& faults) {
  constexpr double kLeastRelativeSd = 1e-5;  // Rounding the predictor would spoil shorter steps.
  std::vector<double> z(points.size());
  double last_y = 0;
  for (std::size_t k = 0; k < model.size(); ++k) {
    const double y = read_term(model, k, points, z);
    const auto [low, high] = std::minmax_element(z.begin(), z.end());
    const double sd = std::max((*high - *low) / 4, kLeastRelativeSd * std::abs(*high));
    LossCheck(model.loss(), faults, k, y, sd > 0 ? sd : 1).run(z, k > 0 ? last_y : y);
    last_y = y;
  }
}

}  // namespace sagald::detail::checking
