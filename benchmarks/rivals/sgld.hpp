#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <vector>

#include "rival.hpp"

namespace sagald::bench {

/// Langevin steps on a plain minibatch gradient, scaled by t / batch so that it is unbiased.
class Sgld : public Rival<Sgld> {
 public:
  Sgld(Index dimension, double prior_sd, std::size_t steps, double first_step = 0.01)
      : Rival(dimension),
        prior_precision_(1 / (prior_sd * prior_sd)),
        steps_(steps),
        first_step_(first_step),
        point_(VectorXd::Zero(detail::padded(dimension))),
        sum_(point_) {}

  void add(const Row& x, double y) {
    x_.insert(x_.end(), x.data(), x.data() + x.size());
    x_.resize(x_.size() + static_cast<std::size_t>(point_.size() - x.size()));
    y_.push_back(y);
  }

  const VectorXd& draw() {
    const double step = decayed_step(first_step_, static_cast<Index>(y_.size()));
    const double scale = static_cast<double>(y_.size()) / kBatch;
    for (std::size_t i = 0; i < steps_; ++i) {
      if (!y_.empty()) sum_batch();
      theta_ += std::sqrt(2 * step) * fresh_noise() -
                step * (prior_precision_ * theta_ + scale * sum_.head(theta_.size()));
    }
    return theta_;
  }

  [[nodiscard]] Statistics statistics() const { return with_calls(calls_); }

 private:
  static constexpr std::size_t kBatch = 64;

  SAGALD_KERNEL void sum_batch() {
    using detail::lanes_at;
    const Index width = point_.size();
    point_.head(theta_.size()) = theta_;
    std::array<const double*, kBatch> rows;  // NOLINT(*-member-init): filled at once, as are the next
    std::array<double, kBatch> values;
    std::array<double, kBatch> labels;
    for (std::size_t i = 0; i < kBatch; ++i) {
      const std::size_t k = random_.index(y_.size());
      rows[i] = x_.data() + k * static_cast<std::size_t>(width);
      labels[i] = y_[k];
      Lanes dot = Lanes::Zero();
      for (Index j = 0; j < width; j += kLanes) dot += lanes_at(rows[i] + j) * lanes_at(point_.data() + j);
      values[i] = dot.sum();
    }
    for (std::size_t i = 0; i < kBatch; i += kLanes) {
      lanes_at(&values[i]) = detail::loss_slopes(LogisticLoss(), lanes_at(&values[i]), lanes_at(&labels[i]));
    }
    for (Index j = 0; j < width; j += kLanes) {
      Lanes even = Lanes::Zero();
      Lanes odd = Lanes::Zero();
      for (std::size_t i = 0; i < kBatch; i += 2) {
        even += values[i] * lanes_at(rows[i] + j);
        odd += values[i + 1] * lanes_at(rows[i + 1] + j);
      }
      lanes_at(sum_.data() + j) = even + odd;
    }
    calls_ += kBatch;
  }

  double prior_precision_;
  std::size_t steps_;
  double first_step_;
  std::vector<double> x_;  // Row after row, each padded to whole lanes, since a batch reads them at random.
  std::vector<double> y_;
  VectorXd point_;
  VectorXd sum_;
  std::uint64_t calls_ = 0;
};

}  // namespace sagald::bench
