#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>

#include "rival.hpp"

namespace sagald::bench {

/// All rows of a logistic regression with the prior N(0, prior_sd²), in the library's tiles. Each method is
/// one pass over them. Labels are 0 or 1.
class LogisticData {
 public:
  LogisticData(Index dimension, double prior_sd) : prior_precision_(1 / (prior_sd * prior_sd)) {
    x_.reset(0, dimension);
    y_.reset(0, 1);
  }

  void add(const Row& x, double y) {
    x_.set_row(x_.append(), x.data(), x.size());
    y_(y_.append(), 0) = y;
    if (scratch_.size() < detail::padded(size())) scratch_.resize(2 * detail::padded(size()));
  }

  [[nodiscard]] Index dimension() const { return x_.columns(); }
  [[nodiscard]] Index size() const { return x_.rows(); }
  [[nodiscard]] std::uint64_t rows_read() const { return rows_read_; }

  /// Minus the log posterior, and its gradient.
  double operator()(const VectorXd& theta, VectorXd& gradient) {
    Lanes energy = Lanes::Zero();
    pass(theta, gradient, nullptr, [&](const Lanes& z, const Lanes& y) {
      energy += detail::loss_values(LogisticLoss(), z, y);
      return detail::loss_derivatives(LogisticLoss(), z, y);
    });
    gradient += prior_precision_ * theta;
    const auto unused_lanes = static_cast<double>(detail::padded(size()) - size());
    return energy.sum() - unused_lanes * std::log(2.0) + 0.5 * prior_precision_ * theta.squaredNorm();
  }

  /// The gradient alone, and the Hessian's lower triangle if asked for.
  void derivatives(const VectorXd& theta, VectorXd& gradient, MatrixXd* hessian = nullptr) {
    pass(theta, gradient, hessian,
         [](const Lanes& z, const Lanes& y) { return detail::loss_derivatives(LogisticLoss(), z, y); });
    gradient += prior_precision_ * theta;
  }

  /// With {slope, curvature} = terms(predictor, label): `linear` = Σ slope x, and, unless it is null, the
  /// lower triangle of `quadratic` = prior precision + Σ curvature x xᵀ.
  template <class Terms>
  SAGALD_KERNEL void pass(const VectorXd& theta, VectorXd& linear, MatrixXd* quadratic, const Terms& terms) {
    const Index d = dimension();
    linear_lanes_.setZero(kLanes, d);
    if (quadratic != nullptr) quadratic_lanes_.setZero(kLanes, d * (d + 1) / 2);
    for (Index first = 0; first < x_.tiles(); first += kPanel) {
      const Index last = std::min(first + kPanel, x_.tiles());
      std::array<Lanes, kPanel> curvatures;
      x_.times(theta.data(), scratch_.data(), first, last);
      for (Index tile = first; tile < last; ++tile) {
        Lanes& values = detail::lanes_at(scratch_.data() + tile * kLanes);
        const detail::Derivatives found = terms(values, y_.lanes(tile, 0));
        values = found.slope;
        curvatures[static_cast<std::size_t>(tile - first)] = found.curvature;
      }
      x_.add_transposed(scratch_.data(), linear_lanes_.data(), first, last);
      if (quadratic == nullptr) continue;
      Index tile = first;
      for (; tile + 4 <= last; tile += 4) add_squares<4>(tile, curvatures.data() + (tile - first));
      for (; tile < last; ++tile) add_squares<1>(tile, curvatures.data() + (tile - first));
    }
    rows_read_ += static_cast<std::uint64_t>(size());
    linear = linear_lanes_.colwise().sum().transpose();
    if (quadratic != nullptr) collect_squares(*quadratic);
  }

 private:
  /// So many tiles stay in the first cache from one product to the next.
  static constexpr Index kPanel = 16;

  template <Index Count>
  void add_squares(Index tile, const Lanes* curvatures) {
    const Index d = dimension();
    const double* base = x_.lanes(tile, 0).data();
    const auto column = [&](Index k, Index j) { return detail::lanes_at(base + (k * d + j) * kLanes); };
    double* sums = quadratic_lanes_.data();
    for (Index j = 0; j < d; ++j) {
      std::array<Lanes, Count> storage;
      Lanes* weighted = storage.data();
      for (Index k = 0; k < Count; ++k) weighted[k] = curvatures[k] * column(k, j);
      for (Index i = j; i < d; ++i, sums += kLanes) {
        Lanes sum = detail::lanes_at(sums);
        for (Index k = 0; k < Count; ++k) sum += weighted[k] * column(k, i);
        detail::lanes_at(sums) = sum;
      }
    }
  }

  void collect_squares(MatrixXd& quadratic) const {
    quadratic.setZero(dimension(), dimension());
    for (Index j = 0, next = 0; j < dimension(); ++j) {
      for (Index i = j; i < dimension(); ++i) quadratic(i, j) = quadratic_lanes_.col(next++).sum();
      quadratic(j, j) += prior_precision_;
    }
  }

  double prior_precision_;
  detail::Tiles x_;
  detail::Tiles y_;
  std::uint64_t rows_read_ = 0;

  VectorXd scratch_;
  Eigen::Matrix<double, kLanes, Eigen::Dynamic> linear_lanes_;
  Eigen::Matrix<double, kLanes, Eigen::Dynamic> quadratic_lanes_;
};

/// A rival that reads every row for every draw.
template <class Derived>
class FullDataRival : public Rival<Derived> {
 public:
  FullDataRival(Index dimension, double prior_sd) : Rival<Derived>(dimension), data_(dimension, prior_sd) {}

  void add(const Row& x, double y) { data_.add(x, y); }
  [[nodiscard]] Statistics statistics() const { return with_calls(data_.rows_read()); }

 protected:
  LogisticData data_;
};

}  // namespace sagald::bench
