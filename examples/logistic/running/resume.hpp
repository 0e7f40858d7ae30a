#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string>
#include <vector>

#include "coding/label.hpp"
#include "coding/transfer.hpp"
#include "reporting/console.hpp"
#include "running/state.hpp"
#include "settings.hpp"

// Checks that a resumed run goes on with the same model, and finds the rows that it already has.
namespace logistic {

[[noreturn]] inline void refuse_flag(const std::string& flag, const std::string& saved) {
  throw Failure(flag + " conflicts with the checkpoint, which has " + saved +
                "; leave the flag out, or start again without --resume");
}

/// A flag that is left out takes the checkpoint's value.
inline void check_flags(const Settings& settings, const Design& design) {
  const Coding& coding = design.coding;
  if (settings.prior_sd && settings.prior_sd != design.prior_sd) {
    refuse_flag("--prior-sd", design.prior_sd ? "a prior sd of " + formatted("%.15g", *design.prior_sd)
                                              : "the default prior on scaled columns");
  }
  if (!settings.method.empty() && settings.method != design.method) refuse_flag("--method", design.method);
  if (settings.seed && settings.seed != design.seed) refuse_flag("--seed", std::to_string(design.seed));
  if (settings.no_intercept && coding.intercept) refuse_flag("--no-intercept", "an intercept");
  if (!settings.positive.empty() && level_key(cleaned(settings.positive)) != level_key(coding.positive)) {
    refuse_flag("--positive", shown(coding.positive));
  }
}

inline void check_columns(const Settings& settings, const Coding& coding, const Table& table) {
  const auto check_role = [&](const std::string& flag, const std::string& given, const std::string& saved) {
    if (given.empty() || same_name(table.names()[table.named_by(flag, given)], saved)) return;
    refuse_flag(flag, saved.empty() ? "none" : shown(saved));
  };
  check_role("--label", settings.label, coding.label);
  check_role("--weights", settings.weights, coding.weights);
  check_role("--offset", settings.offset, coding.offset);

  const std::vector<bool> ignored = table.listed_by("--ignore", settings.ignore);
  const std::vector<bool> categorical = table.listed_by("--categorical", settings.categorical);
  const Table saved("the checkpoint", ',', true, coding.header);
  for (std::size_t j = 0; j < table.names().size(); ++j) {
    if (ignored[j] || saved.find(table.names()[j])) continue;
    throw Failure(table.file() + " has the column " + shown(table.names()[j]) +
                  ", but the checkpoint's columns are " + listed(coding.header));
  }
  for (const Predictor& predictor : coding.predictors) {
    const auto column = table.find(predictor.name);
    if (!column) throw Failure(table.file() + " lacks the checkpoint's column " + shown(predictor.name));
    if (ignored[*column]) refuse_flag("--ignore", "the column " + shown(predictor.name));
    if (categorical[*column] && predictor.levels.empty())
      refuse_flag("--categorical", shown(predictor.name) + " as a number");
  }
}

/// A checkpoint's coding is fixed, but for the file's decimal mark and a class that no row had shown.
inline Coding resumed_coding(const Coding& saved, const Table& table, std::size_t count,
                             const Settings& settings) {
  Coding coding = with_decimal_of(table, count, saved, settings);
  const auto label = table.find(coding.label);
  if (label && coding.negative.empty()) {
    coding.negative = find_classes(table, *label, first_rows(count), coding.positive).negative;
  }
  return coding;
}

inline constexpr const char* kAppendAdvice =
    "; give the same data again, or --append if every row is new, or start again without --resume";

/// Where a file whose rows start with these `fingerprints` starts among the rows of the checkpoint. For a
/// file of new rows that is at their end.
inline std::size_t find_file_start(const State& state, std::vector<std::uint64_t> fingerprints,
                                   const std::string& file) {
  std::vector<std::uint64_t> held = state.fingerprints;
  for (const std::size_t start : {std::size_t{0}, state.file_start}) {
    const auto [ours, theirs] = std::mismatch(held.begin() + static_cast<std::ptrdiff_t>(start), held.end(),
                                              fingerprints.begin(), fingerprints.end());
    if ((ours == held.end() || theirs == fingerprints.end()) && start < held.size()) return start;
  }
  // An edited or reordered copy would count its rows twice.
  std::sort(held.begin(), held.end());
  std::sort(fingerprints.begin(), fingerprints.end());
  std::vector<std::uint64_t> shared;
  std::set_intersection(held.begin(), held.end(), fingerprints.begin(), fingerprints.end(),
                        std::back_inserter(shared));
  if (2 * shared.size() > std::min(held.size(), fingerprints.size())) {
    throw Failure(file + " does not start with the checkpoint's rows, yet has " +
                  std::to_string(shared.size()) + " of them, so it may be an edited copy" + kAppendAdvice);
  }
  return held.size();
}

}  // namespace logistic
