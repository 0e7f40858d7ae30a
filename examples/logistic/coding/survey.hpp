#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "coding/coder.hpp"
#include "coding/coding.hpp"
#include "reading/reader.hpp"
#include "settings.hpp"

// Works out a coding from a table, or carries a model's over to another: rows to predict, or a resumed run's.
namespace logistic {

/// On a pipe, more rows may cure this.
struct NoRows : Failure {
  using Failure::Failure;
};

/// Before the first row: says which columns to keep as text, and which not at all.
void prepare_table(Table& table, const Settings& settings);

/// The same under a model's coding. A file without a header has the model's columns in their order, with or
/// without the label.
void prepare_table(Table& table, const Settings& settings, const Coding& coding);

/// From the first `count` rows. A column that goes to `faults` is left out. Warnings wait until the table is
/// `complete`.
Coding survey(const Table& table, std::size_t count, const Settings& settings, bool complete, Faults& faults);

/// Takes the decimal mark and the order of dates from the first `count` rows, and checks their columns.
void adapt(Coding& coding, const Table& table, std::size_t count, const Settings& settings, Purpose purpose,
           Faults& faults);

Expected expected_by(const Coding& coding, Purpose purpose);

/// Tells of the levels that `file` has added, given the `level_counts` from before.
void note_new_levels(const std::vector<std::size_t>& before, const Coding& now, const std::string& file);

inline std::vector<std::size_t> level_counts(const Coding& coding) {
  std::vector<std::size_t> counts;
  counts.reserve(coding.variables.size());
  for (const Variable& variable : coding.variables) counts.push_back(variable.levels.size());
  return counts;
}

}  // namespace logistic
