// The files in version_1/ stand for users' checkpoints. Never write them again: if one stops opening, the
// library is at fault.
#include <cmath>
#include <string>

#include "helpers.hpp"
#include "scratch.hpp"
#include "support/moments.hpp"

namespace sagald::testing {
namespace {

const std::string kStoredFolder = SAGALD_SOURCE_DIR "/tests/checkpoint/version_1/";
constexpr int kStoredRows = 90;

Eigen::Vector2d stored_x(int k) { return {1, (k % 9 - 3) / 2.0}; }
double stored_y(int k) { return k % 4 == 0 || k % 9 > 5 ? 1 : 0; }
RowOptions stored_options(int k) { return {1 + k % 3 / 2.0, k % 5 / 4.0}; }

Moments moments_of_pair(const Eigen::Array2d& mean, const Eigen::Array2d& variance) {
  return exact_moments(Eigen::VectorXd{{mean[0], mean[1]}},
                       Eigen::VectorXd{{variance[0], variance[1]}}.cwiseSqrt());
}

/// By summing over a grid. The prior has mean (0.5, -0.5) and precision (4, 1; 1, 2).
Moments stored_logistic_posterior() {
  Eigen::Array2d first(0, 0);
  Eigen::Array2d second(0, 0);
  double mass = 0;
  for (int cell = 0; cell < 100 * 100; ++cell) {
    const int column = cell / 100;
    const Eigen::Array2d theta = Eigen::Array2d(cell % 100, column) / 15 - 3.3;
    const Eigen::Array2d off = theta - Eigen::Array2d(0.5, -0.5);
    double energy = 2 * off[0] * off[0] + off[0] * off[1] + off[1] * off[1];
    for (int k = 0; k < kStoredRows; ++k) {
      const double z = stored_x(k).dot(theta.matrix()) + stored_options(k).offset;
      energy += stored_options(k).weight * (std::log1p(std::exp(z)) - stored_y(k) * z);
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

/// With the file's working state, which this build may or may not accept, and with none.
template <class Sampler>
void check_stored(const std::string& name, const Moments& truth, double bias) {
  CAPTURE(name);
  Sections sections = split_sections(contents(kStoredFolder + name));
  REQUIRE(sections.size() == 9);
  auto sampler = make_sampler<Sampler>(1, 0, 1);
  CHECK(load(sampler, kStoredFolder + name) == "written by 0.1.0");
  CHECK(sampler.model().size() == kStoredRows);
  CHECK(sampler.options().seed == 42);
  CHECK(sampler.options().tolerance == 0.02);
  CHECK(sampler.statistics().draws == kStoredRows);
  CHECK(standard_errors_off(sampler.draws(1000), truth, bias) < 5);

  sections[kWorking].clear();
  load_bytes(sampler, join_sections(sections));
  Sections again = split_sections(saved(sampler, "written by 0.1.0"));
  again[kWorking].clear();
  CHECK((again == sections));
  CHECK(standard_errors_off(sampler.draws(1000), truth, bias) < 5);
}

}  // namespace

TEST_CASE("stored version 1 files open, and give their posteriors") {
  check_stored<OnlineLogistic>("regression.ckpt", stored_logistic_posterior(), 0.02);
  check_stored<OnlineLocation>("gradients.ckpt", stored_location_posterior(), 0.02);
  check_stored<PaperLogistic>("paper.ckpt", stored_logistic_posterior(), 0.1);  // Euler's steps are biased.
}

TEST_CASE("a stored version 1 file keeps each of Paper's settings") {
  auto sampler = make_sampler<PaperLogistic>(1, 0, 1);
  load(sampler, kStoredFolder + "paper.ckpt");
  const auto& [reset, cache, schedule, step] = sampler.policy();
  CHECK((reset.radius == 50 && reset.offset == 3 && cache.batch_size == 16));
  CHECK((schedule.step_size == 0.125 && schedule.offset == 4 && schedule.steps == 100 &&
         !schedule.random_steps));
}

}  // namespace sagald::testing
