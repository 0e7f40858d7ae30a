#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/base/lanes.hpp>

namespace sagald::detail {

/// One stored row, whose term is `weight * loss(x.dot(theta) + offset, y)`.
struct Row {
  Eigen::Map<const Eigen::VectorXd> x;
  double y;
  double weight;
  double offset;
};

/// A regression's rows, each a record of x, y, weight and offset.
class RowStore {
 public:
  explicit RowStore(Eigen::Index dimension)
      : dimension_(dimension), records_(static_cast<std::size_t>(dimension) + 3) {}

  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] std::size_t size() const { return records_.size(); }

  Row operator[](std::size_t k) const {
    const double* record = records_[k];
    return {{record, dimension_}, record[dimension_], record[dimension_ + 1], record[dimension_ + 2]};
  }

  void prefetch(std::size_t k) const { detail::prefetch(records_[k], records_.width()); }

  template <class Vector>
  void append(const Eigen::MatrixBase<Vector>& x, double y, double weight, double offset) {
    double* record = records_.append();
    Eigen::Map<Eigen::VectorXd>(record, dimension_) = x;
    record[dimension_] = y;
    record[dimension_ + 1] = weight;
    record[dimension_ + 2] = offset;
  }

  void truncate(std::size_t rows) { records_.resize(std::min(rows, size())); }

 private:
  Eigen::Index dimension_;
  Chunked<double> records_;
};

}  // namespace sagald::detail
