// The files in version_1/ and version_2/ stand for users' checkpoints. Never write them again: if one stops
// opening, the library is at fault.
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

#include "helpers.hpp"
#include "scratch.hpp"
#include "stored_later.hpp"
#include "support/moments.hpp"

namespace sagald::testing {
namespace {

std::string stored_folder(int version) {
  return SAGALD_SOURCE_DIR "/tests/checkpoint/version_" + std::to_string(version) + "/";
}

Moments moments_of_pair(const Eigen::Array2d& mean, const Eigen::Array2d& variance) {
  return exact_moments(Eigen::VectorXd{{mean[0], mean[1]}},
                       Eigen::VectorXd{{variance[0], variance[1]}}.cwiseSqrt());
}

/// By summing over a grid. The prior has mean (0.5, -0.5) and precision (4, 1; 1, 2).
template <class Energy>
Moments stored_posterior(const Energy& row_energy) {
  Eigen::Array2d first(0, 0);
  Eigen::Array2d second(0, 0);
  double mass = 0;
  for (int cell = 0; cell < 100 * 100; ++cell) {
    const int column = cell / 100;
    const Eigen::Array2d theta = Eigen::Array2d(cell % 100, column) / 30 - Eigen::Array2d(2.2, 1.3);
    const Eigen::Array2d off = theta - Eigen::Array2d(0.5, -0.5);
    double energy = 2 * off[0] * off[0] + off[0] * off[1] + off[1] * off[1];
    for (int k = 0; k < kStoredRows; ++k) {
      const double z = stored_x(k).dot(theta.matrix()) + stored_options(k).offset;
      energy += stored_options(k).weight * row_energy(z, stored_y(k));
    }
    mass += std::exp(-energy);
    first += std::exp(-energy) * theta;
    second += std::exp(-energy) * theta.square();
  }
  return moments_of_pair(first / mass, second / mass - (first / mass).square());
}

Moments stored_location_posterior() {
  Eigen::Array2d sum(0, 0);
  for (int k = 0; k < kStoredRows; ++k) sum += stored_x(k).array() + stored_y(k);
  return moments_of_pair(sum / (kStoredRows + 1), Eigen::Array2d::Constant(1.0 / (kStoredRows + 1)));
}

Moments stored_logistic_posterior() {
  static const Moments kTruth =
      stored_posterior([](double z, double y) { return std::log1p(std::exp(z)) - y * z; });
  return kTruth;
}

/// With the file's working state, which this build may or may not accept, and with none.
template <class Sampler>
void check_stored(Sampler& sampler, int version, const std::string& name, const Moments& truth,
                  double bias = 0.02) {
  CAPTURE(version, name);
  const std::string path = stored_folder(version) + name + ".ckpt";
  Sections sections = split_sections(contents(path));
  REQUIRE(sections.size() == 9);
  const std::string note = load(sampler, path);
  CHECK(note == "written by 0." + std::to_string(version) + ".0");
  CHECK(sampler.model().size() == kStoredRows);
  CHECK(sampler.options().seed == 42);
  CHECK(sampler.options().tolerance == 0.02);
  CHECK(sampler.statistics().draws == kStoredRows);
  Sections again = split_sections(saved(sampler, note));
  CHECK(standard_errors_off(sampler.draws(1000), truth, bias) < 5);

  sections[kWorking].clear();
  load_bytes(sampler, join_sections(sections, static_cast<std::uint32_t>(version)));
  CHECK(standard_errors_off(sampler.draws(1000), truth, bias) < 5);

  // Saved again, it has lost nothing. Format 1 lacked the tags and the weights' multiplier.
  const auto word_from_end = [&](std::size_t bytes) {
    return sections[kChain].substr(sections[kChain].size() - bytes, 8);
  };
  if (version == 1) {
    constexpr std::size_t kStatisticsBytes = 8 * 11;
    CHECK_THAT(again[kChain], ContainsSubstring(sections[kChain].substr(
                                  16, sections[kChain].size() - 16 - kStatisticsBytes)));
    CHECK_THAT(again[kChain],
               ContainsSubstring(field_bytes("gradient_calls", word_from_end(kStatisticsBytes - 16))));
    CHECK_THAT(again[kChain], ContainsSubstring(field_bytes("acceptance", word_from_end(24))));
    if constexpr (!std::is_same_v<ModelOf<Sampler>, Location>) again[kRows].erase(8 * (3 + 3 + 6), 8);
    again[kNames] = sections[kNames];
    again[kChain] = sections[kChain];
  }
  again[kWorking].clear();
  CHECK((again == sections));
}

/// A sparse model's keys need not lie in the same places in two releases, so its draws go by key.
template <class Sampler>
Eigen::MatrixXd comparable_draws(Sampler& sampler) {
  const Eigen::MatrixXd draws = sampler.draws(2000);
  if constexpr (detail::kHasOpenDimension<ModelOf<Sampler>>) {
    const auto& model = sampler.model();
    Eigen::MatrixXd by_key(0, draws.cols());
    for (const Group& group : model.groups()) {
      std::vector<SparseKey> keys = model.keys(group);
      std::sort(keys.begin(), keys.end());
      for (const SparseKey& key : keys) {
        by_key.conservativeResize(by_key.rows() + 1, Eigen::NoChange);
        by_key.row(by_key.rows() - 1) = draws.row(*model.index(group, key));
      }
    }
    return by_key;
  } else {
    return draws;
  }
}

}  // namespace

TEST_CASE("stored files open, and give their posteriors") {
  const int version = GENERATE(1, 2);
  const auto check = [&](auto sampler, const std::string& name, const Moments& truth) {
    check_stored(sampler, version, name, truth);
  };
  check(make_sampler<OnlineLogistic>(1, 0, 1), "regression", stored_logistic_posterior());
  check(make_sampler<OnlineLocation>(1, 0, 1), "gradients", stored_location_posterior());
  check(make_sampler<OfflineTempered<PoissonRegression>>(1, 0, 1), "offline_poisson",
        stored_posterior([](double z, double y) { return std::exp(z) - y * z; }));
  check(make_sampler<SagaLD<LinearRegression>>(1, 0, 1), "plain_linear",
        stored_posterior([](double z, double y) { return 2 * (z - y) * (z - y); }));

  auto sampler = make_sampler<PaperLogistic>(1, 0, 1);
  check_stored(sampler, version, "paper", stored_logistic_posterior(), 0.1);  // Euler's steps are biased.
  const auto& [reset, cache, schedule, step] = sampler.policy();
  CHECK((reset.radius == 50 && reset.offset == 3 && cache.batch_size == 16));
  CHECK((schedule.step_size == 0.125 && schedule.offset == 4 && schedule.steps == 100 &&
         !schedule.random_steps));
}

TEST_CASE("stored files open whose policy is Auto with a part of the user's") {
  const int version = GENERATE(1, 2);
  for_each_variant(1, 1, Options(), [&](const std::string& name, auto sampler) {
    const bool regression = name[0] == 'r';
    check_stored(sampler, version, name,
                 regression ? stored_logistic_posterior() : stored_location_posterior());
    const auto& policy = sampler.policy();
    if constexpr (std::is_same_v<decltype(policy.reset), BallReset>) CHECK(policy.reset.radius == 40);
    if constexpr (std::is_same_v<decltype(policy.schedule), FixedTurns>) CHECK(policy.schedule.repeats == 3);
    const std::string other = regression ? "regression" : "gradients";
    CHECK(refusal(sampler, contents(stored_folder(version) + other + ".ckpt")).reason() == Reason::mismatch);
  });
}

TEST_CASE("stored files of sparse and forgetful samplers open, and give their posteriors") {
  for_each_later([](const std::string& name, auto original) {
    CAPTURE(name);
    const std::string file = contents(stored_folder(2) + name + ".ckpt");
    auto loaded = original;
    loaded.keep_last(0);
    const std::string note = load_bytes(loaded, file);
    CHECK(loaded.model().size() == original.model().size());
    Sections sections = split_sections(file);
    Sections again = split_sections(saved(loaded, note));
    sections.pop_back(), again.pop_back();
    CHECK((again == sections));
    CHECK(standard_errors_off(comparable_draws(loaded), moments_of(comparable_draws(original)), 0.04) < 5);
  });
}

TEST_CASE("write the samples of a new format into a folder of their own", "[.store]") {
  const std::string folder = stored_folder(detail::checkpoint::kFormatVersion);
  REQUIRE(!std::filesystem::exists(folder + "regression.ckpt"));
  std::filesystem::create_directory(folder);
  write_stored(folder);
  for_each_later(
      [&](const std::string& name, const auto& sampler) { save(sampler, folder + name + ".ckpt"); });
}

TEST_CASE("a new checkpoint names none of Auto's private classes") {
  const OnlineSagaLD sampler(LogisticRegression(1, 1.0), {}, RegressionAuto().with_reset(BallReset()));
  CHECK_THAT(saved(sampler), ContainsSubstring("Policy<BallReset, Auto, Auto, Auto>"));
}

}  // namespace sagald::testing
