#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/models/losses.hpp>
#include <vector>

#include "rival.hpp"

// Arms that share no coefficient: each row is 1 in one column, so the posterior is a product of one for each
// arm.
namespace sagald::bench {

/// A normal distribution of an arm's log odds.
struct ArmPrior {
  double mean;
  double sd;
};

/// The posterior of one arm's log odds, by the midpoint rule on a grid that follows it.
class ArmPosterior {
 public:
  explicit ArmPosterior(ArmPrior prior) : prior_(prior), mode_(prior.mean) {}

  void add(double clicked) {
    rows_ += 1;
    clicks_ += clicked;
    // Newton's method, in steps short enough not to leap the bend of the loss.
    for (double step = 1; std::abs(step) > kPrecision; mode_ -= step) {
      step = std::clamp(slope(mode_) / curvature(mode_), -1.0, 1.0);
    }
    tabulated_ = false;
  }

  [[nodiscard]] double mode() const { return mode_; }
  [[nodiscard]] double sd_at_mode() const { return 1 / std::sqrt(curvature(mode_)); }

  double share_below(double theta) {
    tabulate();
    const double place = std::clamp((theta - low_) / width_, 0.0, double{kCells});
    const Index cell = std::min(static_cast<Index>(place), kCells - 1);
    return shares_[cell] + (place - static_cast<double>(cell)) * (shares_[cell + 1] - shares_[cell]);
  }

  /// For a `share` in [0, 1).
  double quantile(double share) {
    tabulate();
    const Index cell = std::upper_bound(shares_.begin(), shares_.end(), share) - shares_.begin() - 1;
    const double part = (share - shares_[cell]) / (shares_[cell + 1] - shares_[cell]);
    return low_ + (static_cast<double>(cell) + part) * width_;
  }

 private:
  static constexpr Index kCells = 512;
  static constexpr double kPrecision = 1e-6;
  static constexpr double kDepth = 16;  // The grid ends where the density is e⁻¹⁶ of the mode's, or less.

  [[nodiscard]] double energy(double theta) const {
    const double off = (theta - prior_.mean) / prior_.sd;
    return 0.5 * off * off + rows_ * std::log(1 + std::exp(theta)) - clicks_ * theta;
  }

  [[nodiscard]] double slope(double theta) const {
    return (theta - prior_.mean) / (prior_.sd * prior_.sd) + rows_ * LogisticLoss::mean(theta) - clicks_;
  }

  [[nodiscard]] double curvature(double theta) const {
    return 1 / (prior_.sd * prior_.sd) + rows_ * LogisticLoss::curvature(theta, 0);
  }

  [[nodiscard]] double end(double side) const {
    const double limit = energy(mode_) + kDepth;
    double reach = 2 * sd_at_mode();
    while (energy(mode_ + side * reach) < limit) reach *= 1.5;
    return mode_ + side * reach;
  }

  void tabulate() {
    if (tabulated_) return;
    low_ = end(-1);
    width_ = (end(1) - low_) / kCells;
    const Eigen::ArrayXd theta = low_ + width_ * Eigen::ArrayXd::LinSpaced(kCells, 0.5, kCells - 0.5);
    shares_.tail(kCells) = (energy(mode_) - 0.5 * ((theta - prior_.mean) / prior_.sd).square() -
                            rows_ * (1 + theta.exp()).log() + clicks_ * theta)
                               .exp();
    for (Index cell = 0; cell < kCells; ++cell) shares_[cell + 1] += shares_[cell];
    const double total = shares_[kCells];
    shares_ /= total;
    tabulated_ = true;
  }

  ArmPrior prior_;
  double rows_ = 0;
  double clicks_ = 0;
  double mode_;

  bool tabulated_ = false;
  double low_ = 0;
  double width_ = 0;
  Eigen::ArrayXd shares_ = Eigen::ArrayXd::Zero(kCells + 1);  // Below each edge of the grid.
};

/// Draws each arm from its posterior, or from the Gaussian at the posterior's mode.
template <bool Exact>
class Arms : public Rival<Arms<Exact>> {
 public:
  Arms(Index count, ArmPrior prior)
      : Rival<Arms>(count), arms_(static_cast<std::size_t>(count), ArmPosterior(prior)) {}

  ArmPosterior& operator[](Index arm) { return arms_[static_cast<std::size_t>(arm)]; }

  void add(const Row& x, double y) { (*this)[std::find(x.begin(), x.end(), 1.0) - x.begin()].add(y); }

  const VectorXd& draw() {
    for (Index j = 0; j < this->theta_.size(); ++j) {
      ArmPosterior& arm = (*this)[j];
      this->theta_[j] = Exact ? arm.quantile(this->random_.uniform())
                              : arm.mode() + arm.sd_at_mode() * this->random_.normal();
    }
    return this->theta_;
  }

 private:
  std::vector<ArmPosterior> arms_;
};

using ExactArms = Arms<true>;
using LaplaceArms = Arms<false>;

}  // namespace sagald::bench
