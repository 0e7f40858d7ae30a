#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/detail/paper/gradient_batch.hpp>
#include <sagald/detail/paper/term_table.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <vector>

namespace sagald::detail {

/// The rows of a regression, cached as one number each: the gradient is that number times the row.
///
/// Rows are read where they lie, `kLanes` columns at a time. The last read ends at the last column, and so
/// overlaps the one before. Only rows shorter than one read, or than the model, are copied.
class SlopeBatch {
 public:
  template <class Model>
  static std::size_t width(const Model& /*model*/) {
    return 1;
  }

  template <class Model>
  void evaluate(const Model& model, std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& values) {
    const StoredRow row = read_(model, k);
    values.resize(1);
    values[0] = row.weight *
                loss_slope(model.loss(), dot(row.x.data(), theta.data(), row.x.size()) + row.offset, row.y);
  }

  template <class Model>
  void add(const Model& model, std::size_t k, const double* values, Eigen::VectorXd& sum) {
    const StoredRow row = read_(model, k);
    combine(sum.data(), 1, *values, row.x.data(), row.x.size());
  }

  template <class Model>
  void exchange(const Model& model, const std::vector<std::size_t>& terms, const Eigen::VectorXd& theta,
                TermTable& table, BatchChange& change) {
    if (terms.size() != count_ || theta.size() != dimension_) resize(terms.size(), theta.size());
    gather(model, terms, table);
    predict(theta);
    find_slopes(model.loss());
    store(static_cast<double>(table.size()));
    accumulate(change);
  }

 private:
  /// Rows that share each load of a vector.
  static constexpr std::size_t kGroup = 4;

  void resize(std::size_t count, Eigen::Index dimension) {
    const Eigen::Index slots = padded(static_cast<Eigen::Index>(count));
    rows_.resize(static_cast<std::size_t>(slots));
    cells_.resize(count);
    for (Eigen::VectorXd* column : {&z_, &y_, &weight_, &old_, &fresh_, &counted_, &distinct_}) {
      set_zero(*column, slots);
    }
    copies_.resize(slots * padded(dimension));
    set_zero(theta_, padded(dimension));
    set_zero(sums_, 2 * padded(dimension));
    last_ = std::max<Eigen::Index>(dimension - kLanes, 0);
    dimension_ = dimension;
    count_ = count;
  }

  template <class Model>
  void gather(const Model& model, const std::vector<std::size_t>& terms, TermTable& table) {
    for (std::size_t i = 0; i < count_; ++i) {
      const auto slot = static_cast<Eigen::Index>(i);
      double* copy = copies_.data() + slot * theta_.size();
      const StoredRow row = Access::rows(model).read(terms[i], copy);
      rows_[i] = row.x.data();
      if (row.x.size() < std::max(dimension_, kLanes)) {
        if (rows_[i] != copy) std::copy_n(rows_[i], row.x.size(), copy);
        std::fill(copy + row.x.size(), copy + theta_.size(), 0.0);
        rows_[i] = copy;
      }
      z_[slot] = row.offset;
      y_[slot] = row.y;
      weight_[slot] = row.weight;
      cells_[i] = table.values(terms[i]);
      old_[slot] = *cells_[i];
    }
    // Spare slots repeat the first row, so that a loss sees real input alone; their weight stays 0.
    for (std::size_t i = count_; i < rows_.size(); ++i) {
      rows_[i] = rows_[0];
      z_[static_cast<Eigen::Index>(i)] = z_[0];
      y_[static_cast<Eigen::Index>(i)] = y_[0];
    }
  }

  /// The columns before the last read.
  [[nodiscard]] Eigen::Index whole() const { return theta_.size() - kLanes; }

  SAGALD_KERNEL void predict(const Eigen::VectorXd& theta) {
    const Eigen::Index whole = this->whole();
    const Eigen::Index last = last_;
    for (Eigen::Index j = whole; j < dimension_; ++j) theta_[whole + j - last] = theta[j];
    const Lanes tail = lanes_at(theta_.data() + whole);
    const double* head = theta.data();
    double* z = z_.data();
    for (std::size_t i = 0; i < rows_.size(); i += kGroup) {
      const std::array<const double*, kGroup> x{rows_[i], rows_[i + 1], rows_[i + 2], rows_[i + 3]};
      Lanes a = lanes_at(x[0] + last) * tail;
      Lanes b = lanes_at(x[1] + last) * tail;
      Lanes c = lanes_at(x[2] + last) * tail;
      Lanes d = lanes_at(x[3] + last) * tail;
      for (Eigen::Index j = 0; j < whole; j += kLanes) {
        const Lanes part = lanes_at(head + j);
        a += lanes_at(x[0] + j) * part;
        b += lanes_at(x[1] + j) * part;
        c += lanes_at(x[2] + j) * part;
        d += lanes_at(x[3] + j) * part;
      }
      z[i] += a.sum();
      z[i + 1] += b.sum();
      z[i + 2] += c.sum();
      z[i + 3] += d.sum();
    }
  }

  template <class Loss>
  SAGALD_KERNEL void find_slopes(const Loss& loss) {
    for (Eigen::Index i = 0; i < z_.size(); i += kLanes) {
      const Lanes fresh =
          lanes_at(weight_.data() + i) * loss_slopes(loss, lanes_at(z_.data() + i), lanes_at(y_.data() + i));
      lanes_at(fresh_.data() + i) = fresh;
      lanes_at(counted_.data() + i) = fresh - lanes_at(old_.data() + i);
    }
  }

  void store(double epoch) {
    for (std::size_t i = 0; i < count_; ++i) {
      const auto slot = static_cast<Eigen::Index>(i);
      const double fresh = fresh_[slot];
      distinct_[slot] = fresh - *cells_[i];  // Zero the second time round.
      *cells_[i] = fresh;
      TermTable::stamp(cells_[i], epoch);
    }
  }

  SAGALD_KERNEL void accumulate(BatchChange& change) {
    const Eigen::Index whole = this->whole();
    const Eigen::Index last = last_;
    double* counted = sums_.data();
    double* distinct = counted + theta_.size();
    set_zero(sums_, sums_.size());
    for (std::size_t i = 0; i < rows_.size(); i += kGroup) {
      const std::array<const double*, kGroup> x{rows_[i], rows_[i + 1], rows_[i + 2], rows_[i + 3]};
      const double* from = counted_.data() + i;
      const std::array<double, kGroup> u{from[0], from[1], from[2], from[3]};
      from = distinct_.data() + i;
      const std::array<double, kGroup> v{from[0], from[1], from[2], from[3]};
      for (Eigen::Index j = 0; j <= whole; j += kLanes) {
        const Eigen::Index column = std::min(j, last);
        const Lanes a = lanes_at(x[0] + column);
        const Lanes b = lanes_at(x[1] + column);
        const Lanes c = lanes_at(x[2] + column);
        const Lanes d = lanes_at(x[3] + column);
        lanes_at(counted + j) += a * u[0] + b * u[1] + c * u[2] + d * u[3];
        lanes_at(distinct + j) += a * v[0] + b * v[1] + c * v[2] + d * v[3];
      }
    }
    unfold(counted, change.counted);
    unfold(distinct, change.distinct);
  }

  void unfold(const double* sums, Eigen::VectorXd& out) const {
    out.resize(dimension_);
    if (dimension_ < kLanes) {
      std::copy_n(sums, dimension_, out.data());
      return;
    }
    for (Eigen::Index j = 0; j <= whole(); j += kLanes) {
      lanes_at(out.data() + std::min(j, last_)) = lanes_at(sums + j);
    }
  }

  std::size_t count_ = 0;
  Eigen::Index dimension_ = 0;
  Eigen::Index last_ = 0;  // The column at which the last read starts.

  // All is scratch: the pointers are set anew for every batch.
  std::vector<const double*> rows_;
  std::vector<double*> cells_;
  Eigen::VectorXd z_, y_, weight_, old_, fresh_, counted_, distinct_;
  RowReader read_;
  Eigen::VectorXd copies_;  // Rows that are packed, or end early.
  Eigen::VectorXd theta_;
  Eigen::VectorXd sums_;
};

}  // namespace sagald::detail
