// Sparse samplers in checkpoints.
#include <sagald/checkpoint.hpp>
#include <sstream>
#include <string>

#include "checkpoint/sections.hpp"
#include "exact.hpp"

namespace sagald::testing::wide {
namespace {

template <class Model>
Model click_model() {
  Model model;
  model.add_group("fixed", FixedScale{2});
  model.add_group("ad", LearnedScale{1});
  model.add_group("user", LearnedScale{1});
  return model;
}

SparseRow click_row(const std::vector<Group>& groups, std::uint64_t k, Random& random) {
  return row_of(groups[0], 0)
      .add(groups[0], "age", 40 + 5 * random.normal())
      .add(groups[1], random.index(2))
      .add(groups[2], std::to_string(k / 4 + random.index(9)));
}

template <class Sampler>
std::string bytes_of(const Sampler& sampler) {
  std::ostringstream file;
  save(sampler, file);
  return file.str();
}

template <class Sampler>
void load_bytes(Sampler& sampler, const std::string& bytes) {
  std::istringstream file(bytes);
  load(sampler, file);
}

/// One sampler is replaced by its own checkpoint again and again, between any two calls.
template <class Model>
void check_resumes() {
  OnlineSagaLD kept(click_model<Model>(), seeded(1));
  const std::vector<Group> groups = kept.model().groups();
  OnlineSagaLD resumed = kept;
  Random random(1);
  const auto on_both = [&](const auto& action) {
    if (random.uniform() < 0.05) {
      const std::string bytes = bytes_of(resumed);
      resumed = OnlineSagaLD(Model());
      load_bytes(resumed, bytes);
    }
    action(kept);
    action(resumed);
  };
  for (std::uint64_t k = 0; k < 900; ++k) {
    const SparseRow row = click_row(groups, k, random);
    const double y = random.uniform() < 0.3 ? 1 : 0;
    on_both([&](auto& sampler) { sampler.add(row, y); });
    if (k > 200 && k <= 600)
      on_both([&](auto& sampler) { sampler.forget(k == 600 ? 0 : k < 500 ? 0.95 : 0.3); });
    if (k > 600) on_both([&](auto& sampler) { sampler.keep_last(80); });
    std::vector<VectorXd> draws;
    on_both([&](auto& sampler) {
      draws.push_back(k % 20 == 0 ? sampler.draw() : sampler.draw_predictors({row}));
    });
    CAPTURE(k);
    REQUIRE(draws[0] == draws[1]);
  }
  CHECK(bytes_of(kept) == bytes_of(resumed));
}

}  // namespace

TEST_CASE("sparse: a resumed sampler repeats the draws bit for bit") {
  check_resumes<SparseLogisticRegression>();
  check_resumes<NoisyRegression>();
}

TEST_CASE("sparse: a sampler resumes in the middle of a long move", "[slow]") {
  OnlineSagaLD sampler(click_model<SparseLogisticRegression>(), seeded(2));
  const std::vector<Group> groups = sampler.model().groups();
  Random random(2);
  std::uint64_t k = 0;
  for (; k < 45000; ++k) sampler.add(click_row(groups, k, random), k % 3 == 0 ? 1 : 0);
  const auto advance = [&](auto& one, const SparseRow& row) {
    one.add(row, k % 3 == 0 ? 1 : 0);
    one.keep_last(45000);
    return one.draw_predictors({row})[0];
  };
  for (int interruptions = 0; interruptions < 10; ++k) {
    REQUIRE(k < 100000);
    advance(sampler, click_row(groups, k, random));
    if (!sampler.policy().cache.busy()) continue;
    ++interruptions;
    OnlineSagaLD resumed{SparseLogisticRegression()};
    load_bytes(resumed, bytes_of(sampler));
    for (int step = 0; step < 5; ++step) {
      const SparseRow row = click_row(groups, k, random);
      REQUIRE(advance(resumed, row) == advance(sampler, row));
    }
  }
}

TEST_CASE("sparse: a loaded model knows its groups by their definitions") {
  OnlineSagaLD sampler(click_model<SparseLogisticRegression>());
  const std::vector<Group> elsewhere = click_model<SparseLogisticRegression>().groups();
  CHECK_THROWS_AS(sampler.add(row_of(elsewhere[1], 0), 1), InvalidArgument);
  load_bytes(sampler, bytes_of(sampler));
  sampler.add(row_of(elsewhere[1], 0), 1);
  CHECK(sampler.model().index(*sampler.model().group("ad"), 0));
  CHECK_THROWS_AS(sampler.add(row_of(SparseLogisticRegression().add_group("fixed", FixedScale{3}), 0), 1),
                  InvalidArgument);
  OnlineSagaLD other{NoisyRegression()};
  CHECK_THROWS_WITH(load_bytes(other, bytes_of(sampler)),
                    ContainsSubstring("SparseRegression<LogisticLoss>"));
}

TEST_CASE("sparse: a checkpoint with a wrong byte is refused, or leaves a sampler that runs", "[slow]") {
  OnlineSagaLD sampler(click_model<SparseLogisticRegression>(), seeded(3));
  const std::vector<Group> groups = sampler.model().groups();
  Random random(3);
  for (std::uint64_t k = 0; k < 12; ++k) sampler.observe(click_row(groups, k, random), k % 3 == 0 ? 1 : 0);
  sampler.keep_last(5);
  const std::string file = bytes_of(sampler);
  const Sections sections = split_sections(file);
  int refused = 0;
  int ran = 0;
  for (int trial = 0; trial < 240; ++trial) {
    const Section section = trial % 3 == 0 ? kRows : kWorking;
    const std::size_t at = random.index(sections[section].size());
    OnlineSagaLD victim{SparseLogisticRegression()};
    try {
      load_bytes(victim, forged(file, section, at,
                                std::string(1, static_cast<char>(random.index(trial % 2 == 0 ? 8 : 256)))));
    } catch (const CheckpointError&) {
      ++refused;
      continue;
    }
    try {
      victim.observe(click_row(victim.model().groups(), 12, random), 1);
      victim.keep_last(2);
      CHECK(victim.draw().allFinite());
      ++ran;
    } catch (const NumericalError&) {
      ++refused;
    }
  }
  CHECK(refused > 15);
  CHECK(ran > 80);
}

}  // namespace sagald::testing::wide
