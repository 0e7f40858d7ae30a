#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/online_saga_ld.hpp>
#include <string>
#include <vector>

#include "diagonal_laplace.hpp"

namespace sagald::bench::wide {

using Sampler = OnlineSagaLD<SparseLogisticRegression>;

/// A stream of clicks that takes no memory: an intercept, and ids in seven fields, one of them nested in
/// another. An id's share of its field's rows falls as 1 / rank.
class Clicks {
 public:
  static constexpr std::size_t kEntries = 8;

  /// The largest field has `users` possible ids, and the next a hundredth as many.
  explicit Clicks(double users) : levels_{users, 2 + users / 100, 2000, 300, 50, 24}, random_(1) {}

  /// The intercept's prior sd, then each field's true one.
  static std::vector<double> scales() { return {2.5, 0.7, 0.5, 0.4, 0.3, 0.3, 0.2, 0.4}; }

  template <class Loss = LogisticLoss>
  static SparseRegression<Loss> model(bool learned = true) {
    SparseRegression<Loss> made;
    for (std::size_t g = 0; g < kEntries; ++g) {
      if (learned && g > 0) {
        made.add_group(std::to_string(g), LearnedScale{1});
      } else {
        made.add_group(std::to_string(g), FixedScale{scales()[g]});
      }
    }
    return made;
  }

  /// Returns the label.
  double next(Entries& row) {
    constexpr std::uint64_t kCampaigns = 100;
    row.assign(1, {0, 0});
    for (const double levels : levels_)
      row.push_back({row.size(), static_cast<std::uint64_t>(std::pow(levels, random_.uniform()))});
    row.push_back({row.size(), row[3].key % kCampaigns});
    double z = -3;
    for (std::size_t g = 1; g < kEntries; ++g) z += sds_[g] * effect(row[g]);
    return random_.uniform() < LogisticLoss::mean(z) ? 1 : 0;
  }

 private:
  /// A standard normal that depends on the key alone.
  static double effect(const Entry& entry) {
    std::uint64_t counter = entry.key * kEntries + entry.group;
    const auto uniform = [&] {
      return (static_cast<double>(detail::next_seed(counter) >> 11U) + 0.5) * 0x1p-53;
    };
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(6.283185307179586 * uniform());
  }

  std::vector<double> levels_;
  std::vector<double> sds_ = scales();
  detail::Random random_;
};

inline void fill(SparseRow& row, const std::vector<Group>& groups, const Entries& entries) {
  row.clear();
  for (const Entry& entry : entries) row.add(groups[entry.group], entry.key, entry.value);
}

/// Gives a sampler the rows of a stream as a bandit would: a draw for the row, then the row.
template <class Loss>
class Feed {
 public:
  Feed(OnlineSagaLD<SparseRegression<Loss>>& sampler, double users)
      : sampler_(sampler), groups_(sampler.model().groups()), clicks_(users) {}

  /// Goes on from where `other` is.
  Feed(OnlineSagaLD<SparseRegression<Loss>>& sampler, const Feed& other)
      : sampler_(sampler), groups_(other.groups_), clicks_(other.clicks_) {}

  void make_row() {
    y_ = clicks_.next(entries_);
    fill(rows_[0], groups_, entries_);
  }

  void step() {
    sampler_.draw_predictors(rows_);
    sampler_.add(rows_[0], y_);
  }

 private:
  OnlineSagaLD<SparseRegression<Loss>>& sampler_;
  std::vector<Group> groups_;
  Clicks clicks_;
  Entries entries_;
  std::vector<SparseRow> rows_{1};
  double y_ = 0;
};

}  // namespace sagald::bench::wide
