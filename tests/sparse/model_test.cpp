// Keys, groups, predictions and bad input.
#include <limits>
#include <string>

#include "exact.hpp"

namespace sagald::testing::wide {

TEST_CASE("sparse: keys are kept apart by group and by type, and can be listed") {
  SparseLogisticRegression model;
  const Group words = model.add_group("word", FixedScale{2});
  const Group users = model.add_group("user", LearnedScale{3});
  const std::string with_nul("a\0b", 3);
  const std::uint64_t hash_of_a = detail::sparse::hash_text("a");
  model.add(SparseRow()
                .add(words, 7)
                .add(words, "7")
                .add(words, "")
                .add(words, "a")
                .add(words, with_nul)
                .add(words, hash_of_a)
                .add(users, 7, 0),
            1);
  CHECK(model.keys(words) == std::vector<SparseKey>{std::uint64_t{7}, "7", "", "a", with_nul, hash_of_a});
  CHECK(model.dimension() == 8);
  std::vector<Index> places{model.scale_index(users), *model.index(users, 7)};
  for (const SparseKey& key : model.keys(words)) places.push_back(*model.index(words, key));
  std::sort(places.begin(), places.end());
  CHECK(places == std::vector<Index>{0, 1, 2, 3, 4, 5, 6, 7});
  CHECK_FALSE(model.index(users, "7"));
  CHECK(model.groups() == std::vector<Group>{words, users});
  CHECK(model.group("user") == users);
  CHECK_FALSE(model.group("ad"));
  CHECK(model.name(words) == "word");
  CHECK(std::get<LearnedScale>(model.scale(users)).prior_sd == 3);
  CHECK(std::get<FixedScale>(model.scale(words)).sd == 2);
}

TEST_CASE("sparse: the longest rows fit, and every key is found again") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", FixedScale{0.01});
  SparseRow row = row_of(ids, 0);
  model.add(row, 0);
  for (std::uint64_t key = 1; key < 16384; ++key) row.add(ids, key << 40U);
  model.add(row, 1);
  model.add(row, 0);
  CHECK_THROWS_WITH(model.add(row.add(ids, 5), 1), ContainsSubstring("at most 16384"));
  Index found = 0;
  for (std::uint64_t key = 0; key < 16384; ++key)
    found += model.index(ids, key << 40U) == static_cast<Index>(key) ? 1 : 0;
  CHECK(found == 16384);
  CHECK(OnlineSagaLD(model).draw().norm() == Approx(1.28).epsilon(0.03));
}

TEST_CASE("sparse: a key named twice adds up, and Binomial is a weighted share") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", FixedScale{1});
  OnlineSagaLD once(model);
  OnlineSagaLD twice(model);
  once.add(row_of(ids, 1, 3).add(ids, 2), 1, RowOptions{6, 0.5});
  twice.add(row_of(ids, 1).add(ids, 2).add(ids, 1, 2), Binomial{3, 3}, RowOptions{2, 0.5});
  twice.add(row_of(ids, 9), 1, RowOptions{0, 0});
  CHECK(once.draws(20) == twice.draws(20));
}

TEST_CASE("sparse: an unseen key has one draw from its prior, shared by the rows that name it", "[slow]") {
  SparseLogisticRegression model;
  const Group fixed = model.add_group("fixed", FixedScale{2});
  const Group ads = model.add_group("ad", LearnedScale{3});
  OnlineSagaLD sampler(model, seeded(1));
  const MatrixXd draws =
      predictor_draws(sampler,
                      {row_of(fixed, 1), row_of(ads, 1), row_of(fixed, 1).add(fixed, "1", -1),
                       row_of(ads, 1, -2), SparseRow()},
                      20000);
  CHECK(standard_errors_off(draws.topRows(3),
                            exact_moments(VectorXd::Zero(3), Eigen::Vector3d(2, 3, std::sqrt(8)))) < 4);
  CHECK(draws.row(3) == -2 * draws.row(1));
  CHECK(draws.row(4).isZero(0));
  CHECK(sampler.model().dimension() == 1);
  CHECK(sampler.statistics().draws == 20000);
}

TEST_CASE("sparse: a model with no key, and a row with no entry, can be drawn from") {
  OnlineSagaLD sampler{SparseLogisticRegression()};
  CHECK(sampler.draw().size() == 0);
  CHECK(sampler.observe(SparseRow(), 1).size() == 0);
  CHECK(sampler.model().size() == 1);
}

TEST_CASE("sparse: predict covers seen and unseen keys") {
  SparseLinearRegression model;
  const Group ids = model.add_group("id", FixedScale{1});
  model.add(row_of(ids, 0), 4);
  const MatrixXd draws = OfflineTempered(model).draws(20000);
  const Prediction found = predict(model, draws, row_of(ids, 0).add(ids, "new"), 0.9, 10);
  CHECK(found.mean == Approx(12).margin(0.04));
  CHECK(found.upper - found.lower == Approx(2 * 1.645 * std::sqrt(1.5)).margin(0.1));
  CHECK_THROWS_AS(predict(model, MatrixXd::Zero(2, 5), row_of(ids, 0)), InvalidArgument);
}

TEST_CASE("sparse: bad input is named, and changes nothing") {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  SparseLogisticRegression model;
  const Group ads = model.add_group("ad", FixedScale{1});
  for (const double scale : {0.0, -1.0, kNan, HUGE_VAL}) {
    CHECK_THROWS_WITH(model.add_group("shop", FixedScale{scale}),
                      ContainsSubstring("scale of group \"shop\""));
    CHECK_THROWS_AS(model.add_group("shop", LearnedScale{scale}), InvalidArgument);
  }
  CHECK_THROWS_WITH(model.add_group("ad", LearnedScale{1}), ContainsSubstring("already has a group \"ad\""));
  CHECK_THROWS_WITH(model.scale_index(ads), ContainsSubstring("fixed scale"));
  CHECK(model.groups().size() == 1);

  OnlineSagaLD sampler(model);
  sampler.observe(row_of(ads, 1), 1);
  OnlineSagaLD untouched = sampler;
  const Group twin = SparseLogisticRegression().add_group("ad", FixedScale{1});
  for (const Group& foreign : {twin, Group()}) {
    CHECK_THROWS_WITH(sampler.add(row_of(ads, 2).add(foreign, 3), 1),
                      ContainsSubstring("not one of this model's"));
    CHECK_THROWS_AS(sampler.draw_predictors({row_of(foreign, 3)}), InvalidArgument);
    CHECK_THROWS_AS(model.index(foreign, 3), InvalidArgument);
  }
  for (const double value : {kNan, HUGE_VAL, -1e60}) {
    CHECK_THROWS_WITH(sampler.add(row_of(ads, 2).add(ads, "price", value), 1),
                      ContainsSubstring("key \"price\" in group \"ad\""));
    CHECK_THROWS_WITH(sampler.draw_predictors({row_of(ads, 1), row_of(ads, 4, value)}),
                      ContainsSubstring("key 4"));
  }
  CHECK_THROWS_WITH(sampler.add(row_of(ads, 2), 2), ContainsSubstring("y is 2"));
  CHECK_THROWS_WITH(sampler.add(row_of(ads, 2), 1, RowOptions{-1, 0}), ContainsSubstring("weight"));
  CHECK_THROWS_WITH(sampler.add(row_of(ads, 2), 1, RowOptions{1, kNan}), ContainsSubstring("offset"));
  CHECK_THROWS_WITH(sampler.add(row_of(ads, 2), Binomial{3, 2}), ContainsSubstring("successes"));
  CHECK(sampler.model().dimension() == 1);
  CHECK(sampler.draw_predictors({row_of(ads, 1)}) == untouched.draw_predictors({row_of(ads, 1)}));
  CHECK(sampler.draws(10) == untouched.draws(10));
}

}  // namespace sagald::testing::wide
