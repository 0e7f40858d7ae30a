#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "coding/coding.hpp"
#include "reading/table.hpp"

namespace logistic {

struct Row {
  Eigen::VectorXd x;
  double y = 0;
  double weight = 1;
  double offset = 0;

  /// Lets a resumed run know the row again, however it is spelt.
  [[nodiscard]] std::uint64_t fingerprint() const {
    std::uint64_t hash = 1;
    const auto mix = [&hash](double value) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &value, sizeof bits);
      hash = (hash ^ bits ^ (bits >> 32U)) * 0x9e3779b97f4a7c15ULL;
      hash ^= hash >> 29U;
    };
    for (const double value : x) mix(value);
    for (const double value : {y, weight, offset}) mix(value);
    return hash;
  }
};

/// Applies a coding to the rows of a table.
class Coder {
 public:
  /// Rows to predict are not `labelled`, and need no weights either.
  Coder(const Coding& coding, const Table& table, bool strict, bool labelled = true)
      : table_(table), decimal_(coding.decimal), intercept_(coding.intercept), strict_(strict) {
    if (labelled) label_ = bind({coding.label, {coding.negative, coding.positive}, 0});
    if (labelled && !coding.weights.empty()) weights_ = bind({coding.weights, {}, 0}).column;
    if (!coding.offset.empty()) offset_ = bind({coding.offset, {}, 0}).column;
    for (const Predictor& predictor : coding.predictors) predictors_.push_back(bind(predictor));
    row_.x.resize(static_cast<Eigen::Index>(coding.coefficient_names().size()));
  }

  /// The first column in use that has no value in this row.
  [[nodiscard]] std::optional<std::size_t> gap(std::size_t row) const {
    for (const std::size_t column : used_) {
      if (is_missing(table_.cell(row, column))) return column;
    }
    return std::nullopt;
  }

  /// Null for a row with a gap or a weight of 0. The result holds until the next call.
  const Row* code(std::size_t row) {
    if (const auto column = gap(row)) {
      if (!strict_) return nullptr;
      throw Failure(table_.place(row, *column) + ": the value is missing, and --strict refuses such rows");
    }
    row_.weight = weights_ ? number(row, *weights_) : 1;
    if (row_.weight < 0)
      throw Failure(table_.about(row, *weights_) + " is negative, which a weight cannot be");
    if (row_.weight == 0) return nullptr;
    row_.offset = offset_ ? number(row, *offset_) : 0;
    row_.y = label_ ? static_cast<double>(level(row, *label_)) : 0;
    row_.x.setZero();
    double* x = row_.x.data();
    if (intercept_) *x++ = 1;
    for (Bound& bound : predictors_) {
      if (bound.predictor.levels.empty()) {
        *x = number(row, bound.column);
      } else if (const std::size_t k = level(row, bound); k >= bound.predictor.baselines) {
        x[k - bound.predictor.baselines] = 1;
      }
      x += bound.predictor.width();
    }
    return &row_;
  }

  template <class Action>
  void for_each_row(std::size_t count, const Action& action) {
    for (std::size_t i = 0; i < count; ++i) {
      if (const Row* row = code(i)) action(*row);
    }
  }

 private:
  struct Bound {
    Predictor predictor;
    std::size_t column;
    std::unordered_map<std::string, std::size_t> levels;  ///< By key, and by each spelling met.
  };

  Bound bind(const Predictor& predictor) {
    const auto column = table_.find(predictor.name);
    if (!column) throw Failure(table_.file() + " lacks the model's column " + shown(predictor.name));
    used_.push_back(*column);
    Bound bound{predictor, *column, {}};
    for (std::size_t k = 0; k < predictor.levels.size(); ++k)
      bound.levels[level_key(predictor.levels[k])] = k;
    return bound;
  }

  [[nodiscard]] double number(std::size_t row, std::size_t column) const {
    const auto value = read_number(table_.cell(row, column), decimal_);
    if (!value) throw Failure(table_.about(row, column) + " is not a number");
    if (std::abs(*value) > 1e100) throw Failure(table_.about(row, column) + " is beyond the limit of 1e100");
    return *value;
  }

  std::size_t level(std::size_t row, Bound& bound) const {
    const std::string cell(table_.cell(row, bound.column));
    if (const auto met = bound.levels.find(cell); met != bound.levels.end()) return met->second;
    const auto found = bound.levels.find(level_key(cell));
    if (found == bound.levels.end()) {
      throw Failure(
          table_.about(row, bound.column) +
          " is none of the values that the model has for this column: " + listed(bound.predictor.levels));
    }
    return bound.levels.emplace(cell, found->second).first->second;
  }

  const Table& table_;
  char decimal_;
  bool intercept_;
  bool strict_;
  std::vector<std::size_t> used_;
  std::optional<Bound> label_;
  std::optional<std::size_t> weights_;
  std::optional<std::size_t> offset_;
  std::vector<Bound> predictors_;
  Row row_;
};

}  // namespace logistic
