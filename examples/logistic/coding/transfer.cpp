#include <algorithm>

#include "coding/label.hpp"
#include "coding/survey.hpp"

namespace logistic {
namespace {

void name_by_position(Table& table, const Coding& coding) {
  std::vector<std::string> names = coding.header;
  if (table.names().size() + 1 == names.size()) {
    names.erase(std::remove(names.begin(), names.end(), coding.label), names.end());
  }
  if (table.names().size() != names.size()) {
    throw Failure(table.file() + " has no header and " + counted(table.names().size(), "column") +
                  ", but the model's columns are " + listed(coding.header));
  }
  table.rename(names);
}

}  // namespace

void prepare_table(Table& table, const Settings& settings, const Coding& coding) {
  if (!table.has_header()) name_by_position(table, coding);
  table.set_markers(settings.missing.empty() ? coding.missing : settings.missing);
  for (std::size_t j = 0; j < table.names().size(); ++j) table.keep(j, Column::Keeping::nothing);
  const auto keep = [&table](const std::string& name, bool as_text) {
    if (const auto column = table.find(name))
      table.keep(*column, as_text ? Column::Keeping::text : Column::Keeping::undecided);
  };
  for (const Role& role : kRoles) keep(coding.*role.column, role.is_label() && !coding.classes.empty());
  for (const Variable& variable : coding.variables) keep(variable.name, variable.kind != Kind::number);
  Faults said_later;
  for (const std::size_t column : table.listed_by("--keep", settings.keep, said_later))
    table.keep(column, Column::Keeping::text);
}

void adapt(Coding& coding, const Table& table, std::size_t count, const Settings& settings, Purpose purpose,
           Faults& faults) {
  const Rows rows{table, count};
  std::vector<std::size_t> numeric;
  const auto need = [&](const std::string& name, bool number) {
    if (name.empty()) return;
    const auto column = table.find(name);
    if (!column) return faults.add(table.file() + " lacks the model's column " + shown(name));
    if (number) numeric.push_back(*column);
  };
  for (const Role& role : kRoles) {
    if (is_read(role, coding, table, purpose))
      need(coding.*role.column, !role.is_label() || coding.label_is_number());
  }
  for (const Variable& variable : coding.variables) need(variable.name, variable.kind == Kind::number);
  if (settings.decimal != 0) coding.decimal = settings.decimal;
  if (coding.decimal == 0 && !faults.attempt([&] {
        coding.decimal = find_decimal(rows, with_numbered_classes(numeric, rows, coding));
      }))
    return;

  std::vector<std::string> units(table.names().size());
  for (const std::size_t column : numeric) {
    faults.attempt([&] { units[column] = check_numbers(rows, column, coding.decimal, false); });
  }
  for (Variable& variable : coding.variables) {
    const auto column = table.find(variable.name);
    if (!column || count == 0) continue;
    if (variable.kind == Kind::date) {
      faults.attempt([&] { settle_format(rows, *column, settings, coding.decimal, true, variable); });
    } else if (variable.kind == Kind::number && units[*column] != variable.unit && faults.empty()) {
      const auto unit = [](const std::string& sign) { return sign.empty() ? "no unit" : "the unit " + sign; };
      console.warn("column " + shown(variable.name) + " has " + unit(units[*column]) + " in " + table.file() +
                   " and " + unit(variable.unit) + " in the model; its numbers are taken as they stand");
    }
  }
}

Expected expected_by(const Coding& coding, Purpose purpose) {
  return {coding.header, coding.features(), coding.label_weights, purpose != Purpose::predict};
}

void note_new_levels(const std::vector<std::size_t>& before, const Coding& now, const std::string& file) {
  for (std::size_t v = 0; v < before.size(); ++v) {
    const Variable& variable = now.variables[v];
    const std::vector<std::string> fresh(variable.levels.begin() + static_cast<std::ptrdiff_t>(before[v]),
                                         variable.levels.end());
    if (fresh.empty()) continue;
    constexpr std::size_t kMostShown = 5;
    console.note(file + ": column " + shown(variable.name) + " has " + counted(fresh.size(), "new level") +
                 ", " + listed(fresh, kMostShown) + "; each gets a coefficient from the prior");
  }
}

}  // namespace logistic
