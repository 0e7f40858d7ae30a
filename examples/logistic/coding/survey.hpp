#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "coding/coding.hpp"
#include "coding/column_kind.hpp"
#include "coding/label.hpp"
#include "coding/values.hpp"
#include "reporting/console.hpp"
#include "settings.hpp"

namespace logistic {

/// On a pipe, more rows may cure this.
struct NoRows : Failure {
  using Failure::Failure;
};

/// Works out a coding from the first `count` rows of a table. Warnings wait until the table is `complete`.
class Survey {
 public:
  Survey(const Table& table, std::size_t count, const Settings& settings, bool complete)
      : table_(table),
        settings_(settings),
        complete_(complete),
        rows_(first_rows(count)),
        ignored_(table.listed_by("--ignore", settings.ignore)),
        categorical_(table.listed_by("--categorical", settings.categorical)) {
    if (count == 0) throw NoRows(table.file() + " has no rows of data");
    assign_roles();
    coding_.header = table.names();
    coding_.intercept = !settings.no_intercept;
    coding_.decimal = settings.decimal != 0 ? settings.decimal : find_decimal(table, numeric_, count);
    keep_whole_rows();
    const Classes classes = find_classes(table, label_, rows_, settings.positive);
    coding_.negative = classes.negative;
    coding_.positive = classes.positive;
    if (levels_of(table, label_, kept_).size() < 2) {
      warn(label_, "has the same value in every row, so the data cannot tell the two classes apart");
    }
    for (const std::size_t column : predictors_) add_predictor(column);
    if (!coding_.intercept) give_up_first_baseline();
    check_size();
  }

  [[nodiscard]] const Coding& coding() const { return coding_; }

 private:
  std::size_t claim(const std::string& flag, std::size_t column, std::string& name) {
    name = table_.names()[column];
    if (ignored_[column] || std::count(used_.begin(), used_.end(), column) > 0) {
      throw Failure("column " + shown(name) + " cannot serve as " + flag +
                    " and be named by another flag too");
    }
    used_.push_back(column);
    return column;
  }

  void assign_roles() {
    const std::string& label = settings_.label;
    label_ = claim("--label", label.empty() ? guess_label(table_, rows_) : table_.named_by("--label", label),
                   coding_.label);
    if (!settings_.weights.empty()) {
      numeric_.push_back(
          claim("--weights", table_.named_by("--weights", settings_.weights), coding_.weights));
    }
    if (!settings_.offset.empty()) {
      numeric_.push_back(claim("--offset", table_.named_by("--offset", settings_.offset), coding_.offset));
    }
    for (std::size_t j = 0; j < table_.names().size(); ++j) {
      if (ignored_[j] || std::count(used_.begin(), used_.end(), j) > 0) continue;
      predictors_.push_back(j);
      if (!categorical_[j]) numeric_.push_back(j);
    }
    used_.insert(used_.end(), predictors_.begin(), predictors_.end());
  }

  /// As in R, a level counts only if a row that is kept has it.
  void keep_whole_rows() {
    std::vector<bool> dropped(rows_.size());
    std::size_t worst = label_;
    std::size_t most_gaps = 0;
    for (const std::size_t column : used_) {
      const bool weighs = table_.names()[column] == coding_.weights;
      std::size_t gaps = 0;
      for (const std::size_t row : rows_) {
        const std::string_view cell = table_.cell(row, column);
        if (!is_missing(cell) && !(weighs && read_number(cell, coding_.decimal) == 0.0)) continue;
        dropped[row] = true;
        ++gaps;
      }
      if (gaps > most_gaps) worst = column;
      most_gaps = std::max(most_gaps, gaps);
    }
    std::copy_if(rows_.begin(), rows_.end(), std::back_inserter(kept_),
                 [&](auto row) { return !dropped[row]; });
    if (!kept_.empty()) return;
    const std::string& name = table_.names()[worst];
    throw NoRows(table_.file() + ": no row is left, for column " + shown(name) + " is missing" +
                 (name == coding_.weights ? " or 0" : "") + " in " + std::to_string(most_gaps) + " of " +
                 counted(rows_.size(), "row") + (worst == label_ ? "" : "; " + ignore_advice(name)));
  }

  void add_predictor(std::size_t column) {
    Predictor& predictor = coding_.predictors.emplace_back();
    predictor.name = table_.names()[column];
    if (!categorical_[column] && holds_numbers(table_, column, rows_, coding_.decimal, complete_)) {
      const auto value = [&](std::size_t row) {
        return read_number(table_.cell(row, column), coding_.decimal);
      };
      if (is_numeric_identifier(table_, column, rows_, coding_.decimal)) {
        warn(column, "looks like an identifier, but is used as a number; " + ignore_advice(predictor.name));
      } else if (coding_.intercept && std::all_of(kept_.begin(), kept_.end(),
                                                  [&](auto row) { return value(row) == value(kept_[0]); })) {
        warn(column, "is constant, so only the prior tells its coefficient from the intercept");
      }
      return;
    }
    predictor.levels = names_of(levels_of(table_, column, kept_));
    predictor.baselines = 1;
    if (predictor.levels.size() == 1) warn(column, "has one value only, and so says nothing about the label");
    if (predictor.levels.size() > 100 && !categorical_[column]) {
      warn(column, "has " + counted(predictor.levels.size(), "level") +
                       "; if it is an identifier or a date, " + ignore_advice(predictor.name));
    }
  }

  /// As in R, the levels of the first categorical column then stand in for the intercept.
  void give_up_first_baseline() {
    for (Predictor& predictor : coding_.predictors) {
      if (predictor.levels.empty()) continue;
      predictor.baselines = 0;
      return;
    }
  }

  void check_size() const {
    const std::size_t size = coding_.coefficient_names().size();
    if (size == 0)
      throw Failure(table_.file() + " has no predictor, so --no-intercept leaves nothing to fit");
    if (size <= kMostCoefficients) return;
    const Predictor& widest =
        *std::max_element(coding_.predictors.begin(), coding_.predictors.end(),
                          [](const auto& a, const auto& b) { return a.width() < b.width(); });
    throw Failure(table_.file() + " gives " + counted(size, "coefficient") + ", but the limit is " +
                  std::to_string(kMostCoefficients) + "; leave columns out with --ignore" +
                  (widest.width() > 1 ? ", such as " + shown(widest.name) : ""));
  }

  void warn(std::size_t column, const std::string& text) const {
    if (complete_) console.warn("column " + shown(table_.names()[column]) + " " + text);
  }

  const Table& table_;
  const Settings& settings_;
  bool complete_;
  Rows rows_;
  Rows kept_;
  std::vector<bool> ignored_;
  std::vector<bool> categorical_;
  std::size_t label_ = 0;
  std::vector<std::size_t> used_;
  std::vector<std::size_t> predictors_;
  std::vector<std::size_t> numeric_;  // The columns that may hold numbers.
  Coding coding_;
};

}  // namespace logistic
