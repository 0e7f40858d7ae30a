#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string>
#include <utility>

#include "samplers.hpp"

// What the stored checkpoints hold. It keeps to the interface of release 0.1.0, which wrote those of
// format 1.
namespace sagald::testing {

inline constexpr int kStoredRows = 90;

inline Eigen::Vector2d stored_x(int k) { return {1, (k % 9 - 3) / 2.0}; }
inline double stored_y(int k) { return k % 4 == 0 || k % 9 > 5 ? 1 : 0; }
inline RowOptions stored_options(int k) { return {1 + k % 3 / 2.0, k % 5 / 4.0}; }

inline GaussianPrior stored_prior() {
  return GaussianPrior::from_precision(Eigen::Vector2d(0.5, -0.5), Eigen::MatrixXd{{4, 1}, {1, 2}});
}

/// A user's reset, with a setting.
struct BallReset {
  double radius = 1;

  template <class Context, class Cache>
  bool apply(Context& context, Cache& /*cache*/) const {
    if (context.position.norm() <= radius) return false;
    context.position.setZero();
    return true;
  }

  void save(std::ostream& out) const { out << radius; }
  void load(std::istream& in) { in >> radius; }
};

/// A user's schedule for `Auto`'s step: trajectories of about a quarter turn.
struct FixedTurns {
  std::size_t repeats = 1;

  template <class Context, class Cache>
  Plan plan(Context& /*context*/, Cache& /*cache*/) const {
    return {0.4, 4, repeats};
  }

  void save(std::ostream& out) const { out << repeats; }
  void load(std::istream& in) { in >> repeats; }
};

/// It goes by the names of its parts.
struct DerivedAuto : RegressionAuto {};

/// Calls `visit(name, sampler)` with an empty sampler for each file whose policy is a user's variant of
/// `Auto`.
template <class Visit>
void for_each_variant(double radius, std::size_t repeats, const Options& options, const Visit& visit) {
  const LogisticRegression regression(stored_prior());
  const BallReset reset{radius};
  const FixedTurns schedule{repeats};
  visit("regression_reset", OnlineSagaLD(regression, options, RegressionAuto().with_reset(reset)));
  visit("regression_schedule", OnlineSagaLD(regression, options, RegressionAuto().with_schedule(schedule)));
  visit("regression_derived", OnlineSagaLD(regression, options, DerivedAuto()));
  visit("gradients_reset", OnlineSagaLD(Location(2), options, OracleAuto().with_reset(reset)));
  visit("gradients_schedule", OnlineSagaLD(Location(2), options, OracleAuto().with_schedule(schedule)));
}

template <class Model, class Target>
void add_stored_row(Target& target, int k) {
  if constexpr (std::is_same_v<Model, Location>) {
    target.add(stored_x(k), stored_y(k));
  } else {
    target.add(stored_x(k), stored_y(k), stored_options(k));
  }
}

template <class Model>
Model filled(Model model) {
  for (int k = 0; k < kStoredRows; ++k) add_stored_row<Model>(model, k);
  return model;
}

/// Writes the files that every format has. Each sampler has made one draw for each row.
inline void write_stored(const std::string& folder) {
  const Options options{42, 0.02};
  const auto write = [&](const std::string& name, auto sampler) {
    for (int k = 0; k < kStoredRows; ++k) {
      using Sampler = decltype(sampler);
      if constexpr (kIsOnline<Sampler>) add_stored_row<ModelOf<Sampler>>(sampler, k);
      sampler.draw();
    }
    save(sampler, folder + name + ".ckpt", "written by " + std::string(detail::kRelease));
  };
  Paper paper = paper_simulation(100);
  paper.reset.radius = 50, paper.reset.offset = 3, paper.cache.batch_size = 16;
  paper.schedule.step_size = 0.125, paper.schedule.offset = 4;
  write("regression", OnlineLogistic(LogisticRegression(stored_prior()), options));
  write("gradients", OnlineLocation(Location(2), options));
  write("paper", PaperLogistic(LogisticRegression(stored_prior()), options, paper));
  write("offline_poisson", OfflineTempered(filled(PoissonRegression(stored_prior())), options));
  write("plain_linear", SagaLD(filled(LinearRegression(stored_prior(), GaussianLoss(0.5))), options));
  for_each_variant(40, 3, options, write);
}

}  // namespace sagald::testing
