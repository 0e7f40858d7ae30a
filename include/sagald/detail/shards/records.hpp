#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/detail/shards/gaussian.hpp>
#include <vector>

// Rows as they travel between ranks: x, y, weight, offset, and the chance with which the row was chosen.
namespace sagald::detail::shards {

inline std::size_t record_width(Eigen::Index dimension) { return static_cast<std::size_t>(dimension) + 4; }

/// A row that was chosen by chance stands for those that were not (Horvitz and Thompson, 1952).
inline void pack(const StoredRow& row, Eigen::Index dimension, double chance, std::vector<double>& records) {
  records.insert(records.end(), row.x.data(), row.x.data() + row.x.size());
  records.insert(records.end(), static_cast<std::size_t>(dimension - row.x.size()), 0.0);
  records.insert(records.end(), {row.y, row.weight / chance, row.offset, chance});
}

/// Adds a row that some model of this kind has taken already, with its weight times `factor`.
template <class Model>
void append(Model& model, const StoredRow& row, double factor = 1) {
  const double weight = std::max(row.weight * factor, std::numeric_limits<double>::min());
  Access::store(model, row.x, Response{row.y, weight, row.offset});
}

template <class Model>
void unpack(const std::vector<double>& records, Model& model, std::vector<double>* chances = nullptr) {
  const Eigen::Index dimension = model.dimension();
  for (std::size_t at = 0; at < records.size(); at += record_width(dimension)) {
    const double* rest = &records[at] + dimension;
    append(model, {{&records[at], dimension}, rest[0], rest[1], rest[2]});
    if (chances != nullptr) chances->push_back(rest[3]);
  }
}

/// For squared errors: records of at most d + 1 rows with the same sum of squares at every theta as the
/// model's rows from `first` on, and the same total weight. They are R in the QR factorisation of
/// (x, y - offset), by Givens' rotations.
template <class Model>
std::vector<double> condense(const Model& model, std::size_t first) {
  const Eigen::Index dimension = model.dimension();
  Eigen::MatrixXd factor = Eigen::MatrixXd::Zero(dimension + 1, dimension + 1);  // Rᵀ
  Eigen::VectorXd next(dimension + 1);
  double weight = 0;
  for (std::size_t k = first; k < model.size(); ++k) {
    const StoredRow row = model.row(k);
    next.setZero();
    next.head(row.x.size()) = row.x;
    next[dimension] = row.y - row.offset;
    next *= std::sqrt(row.weight);
    weight += row.weight;
    for (Eigen::Index i = 0; i <= dimension; ++i) rotate(&factor(i, i), &next[i], dimension + 1 - i, 0);
  }
  std::vector<double> records;
  if (weight == 0) return records;
  weight /= static_cast<double>(dimension + 1);
  factor /= std::sqrt(weight);
  for (Eigen::Index i = 0; i <= dimension; ++i) {
    pack({{factor.col(i).data(), dimension}, factor(dimension, i), weight, 0}, dimension, 1, records);
  }
  return records;
}

}  // namespace sagald::detail::shards
