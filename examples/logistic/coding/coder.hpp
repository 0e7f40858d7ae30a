#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "coding/coding.hpp"
#include "model/row.hpp"
#include "reading/table.hpp"
#include "running/signals.hpp"

namespace logistic {

struct BadCell : Failure {
  BadCell(const std::string& text, std::size_t at) : Failure(text), column(at) {}
  std::size_t column;
};

/// What rows are for. Rows to predict need no label, and those to test no weights.
enum class Purpose : std::uint8_t { fit, test, predict };

inline bool is_read(const Role& role, const Coding& coding, const Table& table, Purpose purpose) {
  if (purpose == Purpose::predict) return role.predicts;
  return purpose == Purpose::fit || role.column != &Coding::weights || table.find(coding.weights).has_value();
}

/// Applies a coding to the rows of a table. A new level, or pair of levels, adds a coefficient to the coding.
class Coder {
 public:
  Coder(Coding& coding, const Table& table, bool strict, Purpose purpose = Purpose::fit);

  /// The first column in use that has no value in this row.
  [[nodiscard]] std::optional<std::size_t> gap(std::size_t row) const;

  /// Null for a row with a gap, a weight of 0, no trials or no exposure. The result holds until the next
  /// call.
  const Row* code(std::size_t row);

  /// Codes the rows from `first` up to `end`. Each column's first bad cell goes to `faults`.
  template <class Action>
  void for_each_row(std::size_t first, std::size_t end, Faults& faults, const Action& action) {
    constexpr std::size_t kMostBadRows = 10000;  // Each costs an exception.
    std::vector<std::size_t> bad_columns;
    for (std::size_t i = first, bad_rows = 0; i < end && bad_rows < kMostBadRows; ++i) {
      throw_if_signalled();
      try {
        if (const Row* row = code(i)) action(*row);
      } catch (const BadCell& bad) {
        ++bad_rows;
        if (contains(bad_columns, bad.column)) continue;
        bad_columns.push_back(bad.column);
        faults.add(bad.what());
      }
    }
  }

  /// A number or a date, in the latest row that was coded.
  [[nodiscard]] double value(std::size_t variable) const { return variables_[variable].value; }

  /// For rows that no survey has seen: from this one on, a new spelling of a level gets a warning.
  void warn_of_spellings_from(std::size_t row) { first_unsurveyed_ = row; }

  /// To be called when the table's is.
  void forget_words();

 private:
  /// A column, and what each of its words has been found to mean.
  struct Bound {
    std::size_t column = kNone;
    Variable* variable = nullptr;                           // Of a predictor.
    std::vector<double> meanings;                           // A number or a level; NaN until it is needed.
    std::unordered_map<std::string, std::uint32_t> levels;  // By key.
    bool has_point = false;                                 // In some level.
    bool twin_noted = false;
    double value = 1;  // In the current row.
  };

  /// A term's coefficients.
  struct Lookup {
    Term term;
    std::uint32_t only = kNone;  // That of a number by itself.
    std::vector<std::uint32_t> by_level;
    std::unordered_map<std::uint64_t, std::uint32_t> by_pair;

    std::uint32_t& at(std::uint32_t first, std::uint32_t second);
  };

  Bound bind(const std::string& name);
  void code_label(std::size_t row);
  void code_share(std::size_t row);
  double code_class(std::size_t row);
  bool code_exposure(std::size_t row);
  void code_term(std::size_t row, Lookup& lookup);
  void push(std::size_t coefficient, double value);
  void add_entry(Lookup& lookup, std::uint32_t first, std::uint32_t second, double value);
  double number(std::size_t row, Bound& bound);
  double read_new_number(std::size_t row, Bound& bound);
  double count(std::size_t row, Bound& bound);
  std::uint32_t level(std::size_t word, Bound& bound);
  static std::optional<std::uint32_t> twin_of(std::string key, const Bound& bound);
  [[noreturn]] void refuse(std::size_t row, const Bound& bound, const std::string& problem) const;

  Coding& coding_;
  const Table& table_;
  bool strict_;
  std::size_t first_unsurveyed_ = ~std::size_t{0};
  std::size_t spellings_warned_of_ = 0;
  std::vector<std::size_t> used_;
  Bound label_;
  Bound trials_;
  Bound weights_;
  Bound offset_;
  Bound exposure_;
  std::vector<Bound> variables_;
  std::vector<Lookup> lookups_;
  const Cell* cells_ = nullptr;  // Of the current row.
  Row row_;
  std::size_t filled_ = 0;  // Its entries so far.
};

}  // namespace logistic
