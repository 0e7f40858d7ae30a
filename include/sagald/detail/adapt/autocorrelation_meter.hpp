#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/adapt/slow_direction.hpp>
#include <sagald/detail/base/tiles.hpp>

namespace sagald::detail {

/// Measures, over a window of draws, the autocorrelation of consecutive ones in the worst coefficient or
/// direction.
class AutocorrelationMeter {
 public:
  [[nodiscard]] double count() const { return count_; }
  void restart() { count_ = 0; }

  /// Both vectors are padded. Measuring from the centre removes the stream's own drift.
  void add(const Eigen::VectorXd& draw, const Eigen::VectorXd& centre, Eigen::Index dimension) {
    if (count_ == 0 || sums_.rows() != dimension) {
      sums_.reset(dimension, kColumns);
      count_ = 0;
      slowest_.restart();
    }
    count_ += 1;
    for (Eigen::Index tile = 0; tile < sums_.tiles(); ++tile) {
      const Lanes value = lanes_at(draw.data() + tile * kLanes) - lanes_at(centre.data() + tile * kLanes);
      if (count_ == 1) sums_.lanes(tile, kFirstCentre) = lanes_at(centre.data() + tile * kLanes);
      sums_.lanes(tile, kProducts) += value * sums_.lanes(tile, kLast);
      sums_.lanes(tile, kLast) = value;
      sums_.lanes(tile, kValues) += value;
      sums_.lanes(tile, kSquares) += value.square();
    }
  }

  /// The same draw in the fit's coordinates, if it should count towards the worst direction.
  void add_white(const Eigen::VectorXd& white) { slowest_.add(white); }

  /// The largest autocorrelation, less what chance gives the largest of so many over so short a window.
  [[nodiscard]] SAGALD_COLD double worst() const {
    double worst = 0;
    for (Eigen::Index j = 0; j < sums_.rows(); ++j) {
      const double offset = sums_(j, kValues) * sums_(j, kValues) / count_;
      const double variance = sums_(j, kSquares) - offset;
      if (variance > 0) worst = std::fmax(worst, std::abs(sums_(j, kProducts) - offset) / variance);
    }
    const double chance = std::sqrt(2 * std::log(2 * static_cast<double>(sums_.rows()) + 2) / count_);
    return std::fmax(worst - chance, slowest_.lag());
  }

  /// Whether some coefficient has come over an sd to this `centre` in the window.
  [[nodiscard]] SAGALD_COLD bool drifted(const Eigen::VectorXd& centre) const {
    for (Eigen::Index j = 0; j < sums_.rows(); ++j) {
      const double way = centre[j] - sums_(j, kFirstCentre);
      if (way * way * count_ > sums_(j, kSquares) - sums_(j, kValues) * sums_(j, kValues) / count_)
        return true;
    }
    return false;
  }

  template <class Archive>
  void archive(Archive& archive) {
    Eigen::Index rows = sums_.rows();
    archive(count_, rows);
    archive.require(count_ >= 0 && rows >= 0 && rows <= archive.dimension(), "the autocorrelations");
    sums_.archive(archive, rows, kColumns);
    slowest_.archive(archive);
  }

 private:
  enum Column : Eigen::Index { kLast, kValues, kSquares, kProducts, kFirstCentre, kColumns };

  double count_ = 0;
  Tiles sums_;
  SlowDirection slowest_;
};

}  // namespace sagald::detail
