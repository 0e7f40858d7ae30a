#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <vector>

#include "benchmarks/report.hpp"
#include "benchmarks/timing.hpp"
#include "benchmarks/wide/clicks.hpp"
#include "benchmarks/wide/plain_gradient.hpp"
#include "tests/support/streams.hpp"

namespace sagald::bench::wide {

/// 400 counts with a level for each row, 120 broods within 60 places, and each place's height in metres.
class SmallCounts {
 public:
  static constexpr std::size_t kRows = 400;

  explicit SmallCounts(double intercept) {
    constexpr std::size_t kPlaces = 60;
    const std::vector<Group> groups{
        model.add_group("fixed", FixedScale{2.5}), model.add_group("row", LearnedScale{1}),
        model.add_group("brood", LearnedScale{1}), model.add_group("place", LearnedScale{1})};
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
      const Entries entries{{0, 0}, {0, 1, height}, {1, k}, {2, brood}, {3, brood / 2}};
      fill(rows.emplace_back(), groups, entries);
      labels.push_back(testing::draw_label(PoissonLoss(), z, random));
      gradient.add(entries, labels.back());
    }
  }

  SparsePoissonRegression model;  ///< With no rows.
  std::vector<SparseRow> rows;
  std::vector<double> labels;
  PlainGradient<PoissonLoss> gradient;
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
      gradient = std::min(gradient, counts.gradient.seconds(1));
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
