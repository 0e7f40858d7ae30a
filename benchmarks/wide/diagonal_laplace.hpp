#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/models/losses.hpp>
#include <unordered_map>
#include <utility>
#include <vector>

namespace sagald::bench::wide {

struct Entry {
  std::size_t group;
  std::uint64_t key;
  double value = 1;
};

using Entries = std::vector<Entry>;

/// Online logistic regression with an independent Gaussian for each key (Chapelle and Li, 2011, Algorithm 3).
/// It cannot learn a group's scale, so it is given them.
class DiagonalLaplace {
 public:
  DiagonalLaplace(std::vector<double> scales, std::uint64_t seed)
      : scales_(std::move(scales)), keys_(scales_.size()), random_(seed) {}

  /// Of a row's predictor.
  std::pair<double, double> mean_and_variance(const Entries& row) {
    std::pair<double, double> sum;
    for (const Entry& entry : row) {
      const Belief& belief = find(entry);
      sum.first += entry.value * belief.mean;
      sum.second += entry.value * entry.value / belief.precision;
    }
    return sum;
  }

  /// The row whose predictor is largest under one joint draw.
  std::size_t choose(const std::vector<Entries>& rows) {
    ++draws_;
    std::pair<double, std::size_t> best{-HUGE_VAL, 0};
    for (std::size_t i = 0; i < rows.size(); ++i) {
      double z = 0;
      for (const Entry& entry : rows[i]) {
        Belief& belief = find(entry);
        if (std::exchange(belief.draw, draws_) != draws_)
          belief.drawn = belief.mean + random_.normal() / std::sqrt(belief.precision);
        z += entry.value * belief.drawn;
      }
      if (z > best.first) best = {z, i};
    }
    return best.second;
  }

  void add(const Entries& row, double y) {
    // The mode's predictor solves z = mean - variance * slope(z), and the slope lies between -1 and 1.
    const auto [mean, variance] = mean_and_variance(row);
    double z = mean;
    double reach = variance;
    for (; reach > 1e-6; reach /= 2)
      z += z - mean + variance * LogisticLoss::slope(z, y) > 0 ? -reach / 2 : reach / 2;
    for (const Entry& entry : row) {
      Belief& belief = find(entry);
      belief.mean -= entry.value * LogisticLoss::slope(z, y) / belief.precision;
      belief.precision += entry.value * entry.value * LogisticLoss::curvature(z, y);
    }
  }

 private:
  struct Belief {
    double mean = 0;
    double precision = 0;
    std::uint64_t draw = 0;
    double drawn = 0;
  };

  Belief& find(const Entry& entry) {
    const double sd = scales_[entry.group];
    return keys_[entry.group].try_emplace(entry.key, Belief{0, 1 / (sd * sd)}).first->second;
  }

  std::vector<double> scales_;
  std::vector<std::unordered_map<std::uint64_t, Belief>> keys_;
  detail::Random random_;
  std::uint64_t draws_ = 0;
};

}  // namespace sagald::bench::wide
