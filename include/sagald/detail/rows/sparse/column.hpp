#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/short_vector.hpp>
#include <sagald/detail/rows/sparse/key.hpp>

namespace sagald::detail::sparse {

/// The rows that name one coefficient, oldest first. It keeps the low half of each row's number, which any
/// earlier number within 2^32 completes, and keeps no values while all are 1.
class Column {
 public:
  [[nodiscard]] std::size_t size() const { return rows_.size() - dropped_; }
  [[nodiscard]] const std::uint32_t* rows() const { return rows_.begin() + dropped_; }

  /// Null if every value is 1.
  [[nodiscard]] const double* values() const {
    return values_.empty() ? nullptr : values_.begin() + dropped_;
  }

  static RowNumber complete(std::uint32_t low, RowNumber earlier) {
    return earlier + static_cast<std::uint32_t>(low - static_cast<std::uint32_t>(earlier));
  }

  /// How many of its rows come before `row`. None comes before `first`.
  [[nodiscard]] std::size_t count_before(RowNumber row, RowNumber first) const {
    const auto before = [&](std::uint32_t low) { return complete(low, first) < row; };
    return static_cast<std::size_t>(std::partition_point(rows(), rows() + size(), before) - rows());
  }

  void push(RowNumber row, double value) {
    if (value != 1 || !values_.empty()) {
      while (values_.size() < rows_.size()) values_.push_back(1);
      values_.push_back(value);
    }
    rows_.push_back(static_cast<std::uint32_t>(row));
  }

  void pop_oldest() {
    if (2 * ++dropped_ < rows_.size()) return;
    // New vectors, so that an id that was once popular gives its memory back.
    rows_ = ShortVector<std::uint32_t>(rows_.begin() + dropped_, rows_.end());
    if (!values_.empty()) values_ = ShortVector<double>(values_.begin() + dropped_, values_.end());
    dropped_ = 0;
  }

 private:
  ShortVector<std::uint32_t> rows_;
  ShortVector<double> values_;
  std::size_t dropped_ = 0;
};

}  // namespace sagald::detail::sparse
