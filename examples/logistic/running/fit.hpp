#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <string>
#include <vector>

#include "engines/engine.hpp"
#include "running/state.hpp"

namespace logistic {

/// A sampler and the run's record. Rows come in, and draws go out, in the file's units.
class Fit {
 public:
  explicit Fit(const Design& design);
  explicit Fit(const std::string& checkpoint);

  void save(std::ostream& out);

  [[nodiscard]] std::size_t rows() const { return state.rows; }
  [[nodiscard]] bool online() const { return state.design.method != "offline"; }

  /// The sampler's own time for a row and its draw, on synthetic data.
  [[nodiscard]] double seconds_per_row() const { return seconds_ / static_cast<double>(timed_rows_); }

  /// Gives the sampler the coefficients that the design has gained.
  void grow();

  /// Takes a row without scoring it or drawing.
  void add(const Row& row);

  /// Predicts the row and takes it. If it is `traced`, `latest_draw` then holds a draw.
  void observe(const Row& row, bool traced);

  /// Of a sparse model, only the coefficients outside the groups.
  [[nodiscard]] const std::vector<double>& latest_draw() const { return draw_; }

  /// A copy of the sampler, so that the stream's own draws do not depend on what is asked of it.
  [[nodiscard]] std::unique_ptr<Chain> chain(std::uint64_t seed, bool offline = false) const;

  /// Puts such a chain's draw in the file's units. `seed` is for the coefficients that no row has.
  void complete(std::vector<double>& draw, std::uint64_t seed) const;

  /// True for the flag that ordinary counts often get: their dispersion's posterior has a shoulder near 0.
  /// The tests hold such draws against exact ones.
  [[nodiscard]] bool is_shoulder(const sagald::Statistics& statistics) const {
    return state.design.coding.family == Family::negbin &&
           statistics.health == sagald::Health::not_log_concave;
  }

  State state;
  bool keeps_ledger = false;

 private:
  [[nodiscard]] bool draws_after_each_row() const;
  void draw_into(std::size_t place);
  void renew_recent_draws();
  void note_health();

  std::unique_ptr<Engine> engine_;
  Rebaser rebase_;
  Forecaster forecaster_;
  std::vector<std::uint32_t> homes_;  // Each coefficient's group in the engine.
  std::vector<std::size_t> fixed_;    // The coefficients outside the learned groups.
  std::vector<double> draw_;
  double seconds_ = 0;
  std::size_t timed_rows_ = 0;
};

inline constexpr const char* kShoulderNote =
    "the dispersion's posterior is not log-concave, as is usual where it may be near 0, so the sampler "
    "cannot vouch for ";

/// Fills `out` with `count` draws from the prior of coefficient j, for each linear predictor in turn.
/// `scales` are its group's, if it has one.
void draw_from_prior(const Design& design, std::size_t j, const double* scales, std::size_t count,
                     double* out);

}  // namespace logistic
