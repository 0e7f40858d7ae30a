#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <sagald/models/losses.hpp>
#include <type_traits>
#include <utility>
#include <vector>

#include "benchmarks/timing.hpp"
#include "benchmarks/wide/clicks.hpp"

namespace sagald::bench::wide {

/// The yardstick: one gradient over compressed rows, as a user would write it.
template <class Loss>
class PlainGradient {
 public:
  void add(const Entries& row, double y) {
    for (const Entry& entry : row) {
      const auto next = static_cast<std::uint32_t>(index_.size());
      at_.push_back(index_.try_emplace({entry.group, entry.key}, next).first->second);
      values_.push_back(entry.value);
    }
    starts_.push_back(at_.size());
    labels_.push_back(y);
  }

  /// The least of these runs, each of at least a million rows.
  [[nodiscard]] double seconds(int runs = 5) const {
    const std::size_t repeats = 1 + 1'000'000 / labels_.size();
    const std::vector<double> theta(index_.size(), 0.001);
    std::vector<double> gradient(index_.size());
    const auto sum = [&] {
      for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
        for (std::size_t k = 0; k < labels_.size(); ++k) {
          double z = 0;
          for (std::size_t i = starts_[k]; i < starts_[k + 1]; ++i) z += values_[i] * theta[at_[i]];
          const double slope = (kCounts ? std::exp(z) : 1 / (1 + std::exp(-z))) - labels_[k];
          for (std::size_t i = starts_[k]; i < starts_[k + 1]; ++i) gradient[at_[i]] += values_[i] * slope;
        }
      }
    };
    double least = HUGE_VAL;
    for (int run = 0; run < runs; ++run) least = std::min(least, seconds_for(sum));
    return std::isfinite(gradient[0]) ? least / static_cast<double>(repeats) : HUGE_VAL;
  }

 private:
  static constexpr bool kCounts = std::is_same_v<Loss, PoissonLoss>;

  std::map<std::pair<std::size_t, std::uint64_t>, std::uint32_t> index_;
  std::vector<std::uint32_t> at_;
  std::vector<double> values_;
  std::vector<std::size_t> starts_{0};
  std::vector<double> labels_;
};

}  // namespace sagald::bench::wide
