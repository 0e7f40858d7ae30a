#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "coding/design.hpp"
#include "coding/named.hpp"
#include "settings.hpp"

// Checks that a resumed run goes on with the same model. A flag that is left out takes the checkpoint's
// value.
namespace logistic {

inline std::string conflict(const std::string& flag, const std::string& saved) {
  return flag + " conflicts with the checkpoint, which has " + saved +
         "; leave the flag out, or start again without --resume";
}

inline void check_flags(const Settings& settings, const Design& design, Faults& faults) {
  for (const auto& [flag, conflict_with] : settings.fixed_flags) {
    if (const std::string saved = conflict_with(settings, design); !saved.empty())
      faults.add(conflict(flag, saved));
  }
}

inline void check_roles(const Settings& settings, const Coding& coding, const Table& table, Faults& faults) {
  for (const Role& role : kRoles) {
    const std::string& given = settings.*role.given;
    const std::string& saved = coding.*role.column;
    faults.attempt([&] {
      if (given.empty() || same_name(table.names()[table.named_by(role.flag, given)], saved)) return;
      faults.add(conflict(role.flag, saved.empty() ? "none" : shown(saved)));
    });
  }
}

inline void check_columns(const Settings& settings, const Design& design, const Table& table,
                          Faults& faults) {
  const Coding& coding = design.coding;
  check_roles(settings, coding, table, faults);
  const Named named(table, settings, faults);
  const std::vector<std::size_t>& ignored = named.ignored;
  std::vector<std::size_t> chosen = named.chosen;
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
    if (contains(named.categorical, column) && !variable.has_levels())
      faults.add(conflict("--categorical", shown(variable.name) + " as a number"));
  }
  const auto find_term = [&](std::size_t a, std::size_t b) {
    return std::find_if(coding.terms.begin(), coding.terms.end(), [&](const Term& term) {
      const std::pair ours(columns[term.first], term.second == kNone ? kNone : columns[term.second]);
      return ours == std::pair(a, b) || ours == std::pair(b, a);
    });
  };
  const auto need_term = [&](const std::string& flag, const Pair& pair) {
    const auto term = find_term(pair.first, pair.second);
    if (term != coding.terms.end() && (term->grouped || flag != "--group")) return;
    const std::string name =
        table.names()[pair.first] + (pair.second == kNone ? "" : ":" + table.names()[pair.second]);
    faults.add(conflict(flag, (flag == "--group" ? "no group " : "no term ") + shown(name)));
  };
  for (const std::size_t column : named.grouped) need_term("--group", {column, kNone});
  for (const Pair& pair : named.grouped_pairs) need_term("--group", pair);
  for (const Pair& pair : named.interactions) need_term("--interact", pair);
  for (const std::size_t column : chosen) {
    const std::string& name = table.names()[column];
    const bool has_role = std::any_of(kRoles.begin(), kRoles.end(),
                                      [&](const Role& role) { return same_name(name, coding.*role.column); });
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
