#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/rows/row_store.hpp>

namespace sagald::detail {

/// The terms of a `VectorRegression`. Each is one stored row, or with `Alternatives` a run of them, which all
/// have the term's label, weight and offset.
template <bool Alternatives>
class VectorRows {
 public:
  RowStore store;

  [[nodiscard]] std::size_t size() const { return Alternatives ? ends_.size() : store.size(); }

  /// The first stored row of term `k`, which may be one past the last term.
  [[nodiscard]] std::size_t first(std::size_t k) const {
    if (!Alternatives || k == 0) return k;
    return static_cast<std::size_t>(*ends_[k - 1] - dropped_);
  }

  [[nodiscard]] Eigen::Index count(std::size_t k) const {
    return static_cast<Eigen::Index>(first(k + 1) - first(k));
  }

  /// Leaves term `k`'s x in a column, or in a row for each alternative. The weight is before the multiplier.
  Response copy_out(std::size_t k, Eigen::Index features, Eigen::MatrixXd& x) const {
    x.resize(Alternatives ? count(k) : features, Alternatives ? features : 1);
    Eigen::VectorXd buffer(features);
    Response response;
    for (Eigen::Index i = 0; i < count(k); ++i) {
      const StoredRow row = store.read(first(k) + static_cast<std::size_t>(i), buffer.data());
      for (Eigen::Index j = 0; j < features; ++j) x.data()[i + j * count(k)] = row.x[j];
      response = {row.y, store.unscaled_weight(first(k)), row.offset};
    }
    return response;
  }

  /// Makes a term of the rows that have been stored since the last.
  void close_term() {
    if (Alternatives) *ends_.append() = dropped_ + store.size();
  }

  /// Takes back the later terms, and any rows that are in none.
  void truncate(std::size_t terms) {
    store.truncate(first(terms));
    if (Alternatives) ends_.resize(terms);
  }

  void keep_last(std::size_t terms) {
    if (terms >= size()) return;
    const std::size_t rows = first(size() - terms);
    if (Alternatives) ends_.drop_front(size() - terms);
    store.keep_last(store.size() - rows);
    dropped_ += rows;
  }

 private:
  Chunked<std::uint64_t> ends_;  // Counted from the first row that was ever stored.
  std::uint64_t dropped_ = 0;
};

}  // namespace sagald::detail
