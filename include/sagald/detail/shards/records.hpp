#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <limits>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/energy/noise/squares.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/row_store.hpp>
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
/// model's rows from `first` on, and the same total weight.
template <class Model>
std::vector<double> condense(const Model& model, std::size_t first) {
  const Eigen::Index dimension = model.dimension();
  SumOfSquares squares(dimension);
  RowReader read;
  for (std::size_t k = first; k < model.size(); ++k) squares.add(read(model, k));
  std::vector<double> records;
  if (squares.weight == 0) return records;
  const double weight = squares.weight / static_cast<double>(dimension + 1);
  squares.multiply(1 / weight);
  for (Eigen::Index i = 0; i <= dimension; ++i)
    pack({{column(squares.lower, i), dimension}, squares.lower(dimension, i), weight, 0}, dimension, 1,
         records);
  return records;
}

}  // namespace sagald::detail::shards
