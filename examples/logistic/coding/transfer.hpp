#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "coding/coding.hpp"
#include "coding/values.hpp"
#include "settings.hpp"

// Carries a model's coding over to another file: rows to predict, or those of a resumed run.
namespace logistic {

/// A file without a header has the model's columns in their order, with or without the label.
inline void name_by_position(Table& table, const Coding& coding) {
  if (table.has_header()) return;
  std::vector<std::string> names = coding.header;
  if (table.names().size() + 1 == names.size())
    names.erase(std::find(names.begin(), names.end(), coding.label));
  if (table.names().size() != names.size()) {
    throw Failure(table.file() + " has no header and " + counted(table.names().size(), "column") +
                  ", but the model's columns are " + listed(coding.header));
  }
  table.rename(names);
}

/// The coding, with the decimal mark of this table's first `count` rows.
inline Coding with_decimal_of(const Table& table, std::size_t count, Coding coding,
                              const Settings& settings) {
  std::vector<std::size_t> columns;
  const auto add = [&](const std::string& name) {
    if (const auto column = table.find(name)) columns.push_back(*column);
  };
  add(coding.weights);
  add(coding.offset);
  for (const Predictor& predictor : coding.predictors) {
    if (predictor.levels.empty()) add(predictor.name);
  }
  coding.decimal = settings.decimal != 0 ? settings.decimal : find_decimal(table, columns, count);
  return coding;
}

}  // namespace logistic
