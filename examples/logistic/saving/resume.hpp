#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "coding/design.hpp"
#include "coding/survey.hpp"
#include "reporting/console.hpp"
#include "settings.hpp"

// Checks that a resumed run goes on with the same model. A flag that is left out takes the checkpoint's
// value.
namespace logistic {

inline std::string conflict(const std::string& flag, const std::string& saved) {
  return flag + " conflicts with the checkpoint, which has " + saved +
         "; leave the flag out, or start again without --resume";
}

inline void check_flags(const Settings& settings, const Design& design, Faults& faults) {
  const auto check = [&faults](bool differs, const std::string& flag, const std::string& saved) {
    if (differs) faults.add(conflict(flag, saved));
  };
  const auto amount = [](double value) { return value > 0 ? formatted("%.15g", value) : "none"; };
  const Coding& coding = design.coding;
  const std::string prior = design.prior_sd
                                ? "a prior sd of " + amount(*design.prior_sd)
                                : "a prior of " + amount(design.prior_scale) + " on scaled columns";
  check(settings.prior_sd && settings.prior_sd != design.prior_sd, "--prior-sd", prior);
  check(settings.prior_scale && (design.prior_sd || settings.prior_scale != design.prior_scale),
        "--prior-scale", prior);
  check(!settings.family.empty() && settings.family != name_of(coding.family), "--family",
        name_of(coding.family));
  check(!settings.method.empty() && settings.method != design.method, "--method", design.method);
  check(settings.seed && settings.seed != design.seed, "--seed", std::to_string(design.seed));
  check(settings.half_life > 0 && settings.half_life != design.half_life, "--half-life",
        amount(design.half_life));
  check(settings.window > 0 && settings.window != design.window, "--window",
        amount(static_cast<double>(design.window)));
  check(settings.no_intercept && coding.intercept, "--no-intercept", "an intercept");
  check(settings.exact_levels && coding.matching != Matching::exact, "--exact-levels",
        "levels in any letter case");
  check(!settings.levels.empty() && coding.groups() == 0, "--levels", "no group");
  check(!settings.positive.empty() && value_key(cleaned(settings.positive)) != value_key(coding.positive),
        "--positive", shown(coding.positive));
}

inline void check_roles(const Settings& settings, const Coding& coding, const Table& table, Faults& faults) {
  const auto check = [&](const std::string& flag, const std::string& given, const std::string& saved) {
    faults.attempt([&] {
      if (given.empty() || same_name(table.names()[table.named_by(flag, given)], saved)) return;
      faults.add(conflict(flag, saved.empty() ? "none" : shown(saved)));
    });
  };
  check("--label", settings.label, coding.label);
  check("--trials", settings.trials, coding.trials);
  check("--weights", settings.weights, coding.weights);
  check("--offset", settings.offset, coding.offset);
}

inline void check_columns(const Settings& settings, const Design& design, const Table& table,
                          Faults& faults) {
  const Coding& coding = design.coding;
  check_roles(settings, coding, table, faults);
  const std::vector<std::size_t> ignored = table.listed_by("--ignore", settings.ignore, faults);
  const std::vector<std::size_t> categorical = table.listed_by("--categorical", settings.categorical, faults);
  std::vector<std::size_t> chosen = table.listed_by("--columns", settings.columns, faults);
  const Table saved("the checkpoint", ',', true, coding.header);
  // The first release dropped a first column without a name, whatever it held.
  const bool dropped_first =
      design.first_release_size > 0 && table.names().size() == coding.header.size() + 1;
  for (std::size_t j = dropped_first ? 1 : 0; j < table.names().size(); ++j) {
    if (contains(ignored, j) || (!chosen.empty() && !contains(chosen, j)) || saved.find(table.names()[j]))
      continue;
    faults.add(table.file() + " has the column " + shown(table.names()[j]) +
               ", but the checkpoint's columns are " + listed(coding.header));
  }

  std::vector<std::size_t> columns;
  for (const Variable& variable : coding.variables) {
    const std::size_t column = columns.emplace_back(table.find(variable.name).value_or(kNone));
    if (contains(ignored, column)) faults.add(conflict("--ignore", "the column " + shown(variable.name)));
    if (contains(categorical, column) && !variable.has_levels())
      faults.add(conflict("--categorical", shown(variable.name) + " as a number"));
  }
  const auto find_term = [&](std::size_t a, std::size_t b) {
    return std::find_if(coding.terms.begin(), coding.terms.end(), [&](const Term& term) {
      const std::pair ours(columns[term.first], term.second == kNone ? kNone : columns[term.second]);
      return ours == std::pair(a, b) || ours == std::pair(b, a);
    });
  };
  for (const std::size_t column : table.listed_by("--group", settings.group, faults)) {
    const auto term = find_term(column, kNone);
    if (term == coding.terms.end() || !term->grouped)
      faults.add(conflict("--group", "no group " + shown(table.names()[column])));
  }
  for (const auto& [first, second] : interactions_in(table, settings, faults)) {
    if (find_term(first, second) != coding.terms.end()) continue;
    faults.add(
        conflict("--interact", "no term " + shown(table.names()[first] + ":" + table.names()[second])));
  }
  for (const std::size_t column : chosen) {
    const std::string& name = table.names()[column];
    const bool has_role = same_name(name, coding.label) || same_name(name, coding.trials) ||
                          same_name(name, coding.weights) || same_name(name, coding.offset);
    if (!has_role && !contains(columns, column))
      faults.add(conflict("--columns", "no predictor " + shown(name)));
  }
  // Groups and interactions need not be among the --columns.
  for (const Term& term : coding.terms) {
    if (chosen.empty() || (!term.grouped && term.second == kNone)) continue;
    chosen.push_back(columns[term.first]);
    if (term.second != kNone) chosen.push_back(columns[term.second]);
  }
  for (std::size_t v = 0; v < columns.size() && !chosen.empty(); ++v) {
    if (!contains(chosen, columns[v]))
      faults.add(conflict("--columns", "the column " + shown(coding.variables[v].name) + " too"));
  }
}

}  // namespace logistic
