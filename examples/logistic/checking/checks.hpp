#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "checking/census.hpp"
#include "coding/coder.hpp"
#include "coding/design.hpp"

// Says where the model does not fit. Each warning names a column, and a flag that helps.
namespace logistic {

struct Results;
struct State;

/// Before any draw: what would stall the sampler, or leave no sign in the posterior. The design has its
/// standard basis.
void check_rows(const Design& design, const Census& census, Coder& coder, std::size_t count);

/// From the draws: a prior that overrides the data, and noise that has vanished.
void check_posterior(const State& state, const Results& results);

/// A class is as variable as its chance says, so that no check of its spread can fail.
inline bool has_dispersion(const Coding& coding) {
  return coding.likelihood().classes == 0 || coding.has_trials();
}

/// From the draws and a sample of the rows: labels that the model would not give.
void check_predictions(const State& state, const Results& results);

/// `flag` sets the prior's scale, which should be about `needed`.
inline void warn_that_prior_overrides(const std::vector<std::string>& names, const std::string& flag,
                                      double needed, const std::string& or_else = "") {
  if (names.empty()) return;
  console.warn("the prior overrides the data for " + listed(names) +
               ", which would be far larger than it allows; widen it with " + flag + " " +
               formatted("%.15g", std::pow(10, std::ceil(std::log10(needed)))) + or_else);
}

inline constexpr const char* kOrCentre = ", or centre a column before taking its powers or products";

inline void warn_of_unlogged_offset(const Coding& coding) {
  warn_of_column(coding.offset,
                 "looks like an exposure and not its log, but --offset adds it to the log rate as it stands; "
                 "--exposure " +
                     as_argument(coding.offset) + " takes the log");
}

}  // namespace logistic
