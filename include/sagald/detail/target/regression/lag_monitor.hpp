#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>

namespace sagald::detail {

/// Measures, over a window of draws, the correlation of consecutive ones in the worst coefficient.
class LagMonitor {
 public:
  [[nodiscard]] double count() const { return count_; }

  [[nodiscard]] Eigen::Index coefficients() const { return sums_.rows(); }

  void restart() { count_ = 0; }

  /// Both vectors are padded. Measuring from the centre removes the stream's own drift.
  SAGALD_KERNEL void add(const Eigen::VectorXd& draw, const Eigen::VectorXd& centre) {
    if (count_ == 0) sums_.setZero(draw.size(), kColumns);
    count_ += 1;
    for (Eigen::Index i = 0; i < draw.size(); i += kLanes) {
      const auto sum = [&](Eigen::Index column) -> Lanes& { return lanes_at(&sums_(i, column)); };
      const Lanes value = lanes_at(draw.data() + i) - lanes_at(centre.data() + i);
      const Lanes product = value * sum(kLast);
      sum(kLast) = value;
      sum(kValues) += value;
      sum(kSquares) += value.square();
      sum(kProducts) += product;
      sum(kProductSquares) += product.square();
    }
  }

  /// The largest correlation, less this many standard errors.
  [[nodiscard]] double worst(double errors) const {
    double worst = 0;
    for (Eigen::Index j = 0; j < sums_.rows(); ++j) {
      const double offset = sums_(j, kValues) * sums_(j, kValues) / count_;
      const double variance = sums_(j, kSquares) - offset;
      const double error = std::min(std::sqrt(sums_(j, kProductSquares)), 1.5 * variance / std::sqrt(count_));
      if (variance > 0)
        worst = std::fmax(worst, (std::abs(sums_(j, kProducts) - offset) - errors * error) / variance);
    }
    return worst;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(count_, sums_);
    archive.require(count_ == 0 || (count_ > 0 && sums_.rows() == padded(archive.dimension()) &&
                                    sums_.cols() == kColumns),
                    "the correlations");
  }

 private:
  enum Column : Eigen::Index { kLast, kValues, kSquares, kProducts, kProductSquares, kColumns };

  double count_ = 0;
  Eigen::MatrixXd sums_;
};

}  // namespace sagald::detail
