#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/row.hpp>

namespace sagald::detail {

/// The sum of the sites of *remote* rows: those whose predictor is wide, and whose loss is flat until far out
/// on one side, as for an arm with no event. Such a site shapes the fit but is a poor control variate: along
/// the flat side it grows, and the loss does not. So the batch samples the loss alone, and this is exact.
class RemoteSites {
 public:
  [[nodiscard]] bool empty() const { return count_ == 0; }

  void add(const StoredRow& row, const Quadratic& site, Eigen::Index dimension) {
    if (count_++ == 0) {
      hessian_.reset(dimension, dimension);
      set_zero(gradient_, padded(dimension));
      value_ = 0;
    }
    accumulate(row, site, 1);
  }

  void remove(const StoredRow& row, const Quadratic& site) {
    if (count_ > 0 && --count_ > 0) accumulate(row, site, -1);
  }

  void multiply(double factor) {
    if (empty()) return;
    hessian_.multiply(factor);
    detail::multiply(gradient_, factor);
    value_ *= factor;
  }

  void add_coefficient() {
    if (empty()) return;
    hessian_.widen(hessian_.append() + 1);
    resize_keeping(gradient_, padded(hessian_.rows()));
  }

  // These two need some site. The reference holds until the next call of any member.
  const Eigen::VectorXd& gradient(const Eigen::VectorXd& theta) {
    work_.resize(gradient_.size());
    hessian_.times(theta.data(), work_.data());
    add_scaled(work_, 1, gradient_);
    return work_;
  }

  double energy(const Eigen::VectorXd& theta) {
    return value_ + 0.5 * (dot(gradient(theta), theta) + dot(gradient_, theta));
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(count_);
    if (empty()) return;
    archive(value_, gradient_);
    hessian_.archive(archive, archive.dimension(), archive.dimension());
    archive.require(gradient_.size() == padded(archive.dimension()), "the remote sites");
  }

 private:
  SAGALD_SHARED void accumulate(const StoredRow& row, const Quadratic& site, double sign) {
    set_zero(work_, gradient_.size());
    copy(row.x.data(), row.x.size(), work_.data());
    const double gap = row.offset - site.centre;
    value_ += sign * gap * (site.slope + 0.5 * site.curvature * gap);
    add_scaled(gradient_, sign * site.slope_at(row.offset), work_);
    hessian_.add_outer(sign * site.curvature, work_.data(), work_.data());
  }

  std::size_t count_ = 0;
  double value_ = 0;  // At the origin, as is the next.
  Eigen::VectorXd gradient_;
  Tiles hessian_;
  Eigen::VectorXd work_;
};

}  // namespace sagald::detail
