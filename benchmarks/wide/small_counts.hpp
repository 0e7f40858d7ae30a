#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <vector>

#include "benchmarks/report.hpp"
#include "benchmarks/timing.hpp"
#include "tests/support/streams.hpp"

namespace sagald::bench::wide {

/// 400 counts with a level for each row, 120 broods within 60 places, and each place's height in metres.
class SmallCounts {
 public:
  static constexpr std::size_t kRows = 400;

  explicit SmallCounts(double intercept) {
    constexpr std::size_t kPlaces = 60;
    const Group fixed = model.add_group("fixed", FixedScale{2.5});
    const std::array<Group, 3> groups{model.add_group("row", LearnedScale{1}),
                                      model.add_group("brood", LearnedScale{1}),
                                      model.add_group("place", LearnedScale{1})};
    detail::Random random(1);
    const Eigen::VectorXd broods = 0.75 * testing::normal_matrix(2 * kPlaces, 1, random);
    const Eigen::VectorXd places = 0.5 * testing::normal_matrix(kPlaces, 1, random);
    const Eigen::VectorXd heights = 35 * testing::normal_matrix(kPlaces, 1, random);
    for (std::size_t k = 0; k < kRows; ++k) {
      const std::size_t brood = random.index(2 * kPlaces);
      const auto place = static_cast<Eigen::Index>(brood / 2);
      const double height = 460 + heights[place];
      const double z = intercept - 0.02 * heights[place] + broods[static_cast<Eigen::Index>(brood)] +
                       places[place] + 0.55 * random.normal();
      rows.push_back(SparseRow()
                         .add(fixed, 0)
                         .add(fixed, 1, height)
                         .add(groups[0], k)
                         .add(groups[1], brood)
                         .add(groups[2], brood / 2));
      labels.push_back(testing::draw_label(PoissonLoss(), z, random));
      at_.insert(at_.end(), {0, 1, 2 + k, 2 + kRows + brood, 2 + kRows + 2 * kPlaces + brood / 2});
      values_.insert(values_.end(), {1, height, 1, 1, 1});
    }
  }

  /// The yardstick, over compressed rows.
  [[nodiscard]] double plain_gradient_seconds() const {
    constexpr int kRepeats = 2000;
    const std::size_t width = at_.size() / kRows;
    const std::vector<double> theta(2 * kRows, 0.001);
    std::vector<double> gradient(theta.size());
    const double seconds = seconds_for([&] {
      for (std::size_t visit = 0; visit < kRepeats * kRows; ++visit) {
        const std::size_t k = visit % kRows;
        double z = 0;
        for (std::size_t i = k * width; i < (k + 1) * width; ++i) z += values_[i] * theta[at_[i]];
        const double slope = std::exp(z) - labels[k];
        for (std::size_t i = k * width; i < (k + 1) * width; ++i) gradient[at_[i]] += values_[i] * slope;
      }
    });
    return std::isfinite(gradient[0]) ? seconds / kRepeats : HUGE_VAL;
  }

  SparsePoissonRegression model;  ///< With no rows.
  std::vector<SparseRow> rows;
  std::vector<double> labels;

 private:
  std::vector<std::size_t> at_;
  std::vector<double> values_;
};

inline void print_small_counts() {
  constexpr Eigen::Index kDraws = 1000;
  start_table("400 counts with a level for each row; each time is the least of seven",
              {"Intercept", "Gradients a whole draw", "Rows of a plain gradient a step"});
  for (const double intercept : {-1.0, 1.0, 3.0}) {
    const SmallCounts counts(intercept);
    double gradient = HUGE_VAL;
    double stream = HUGE_VAL;
    double draws = HUGE_VAL;
    for (std::uint64_t seed = 0; seed < 7; ++seed) {
      gradient = std::min(gradient, counts.plain_gradient_seconds());
      OnlineSagaLD online(counts.model, Options{seed});
      stream = std::min(stream, seconds_for([&] {
                          for (std::size_t k = 0; k < SmallCounts::kRows; ++k) {
                            online.draw_predictors({counts.rows[k]});
                            online.add(counts.rows[k], counts.labels[k]);
                          }
                        }));
      draws =
          std::min(draws, seconds_for([&] { OfflineTempered(online.model(), Options{seed}).draws(kDraws); }));
    }
    print_row({fixed(intercept, 0), figure(draws / kDraws / gradient), whole(stream / gradient)});
  }
}

}  // namespace sagald::bench::wide
