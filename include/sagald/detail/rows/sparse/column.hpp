#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/short_vector.hpp>
#include <sagald/detail/rows/sparse/key.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::sparse {

/// The row whose number has this low half, and is within 2^32 after `earlier`.
inline RowNumber complete_row(std::uint32_t low, RowNumber earlier) {
  return earlier + static_cast<std::uint32_t>(low - static_cast<std::uint32_t>(earlier));
}

/// Some of a column's rows, side by side. It keeps the low half of each row's number, and no values while all
/// are 1.
class ColumnPiece {
 public:
  [[nodiscard]] std::size_t size() const { return rows_.size() - dropped_; }
  [[nodiscard]] const std::uint32_t* rows() const { return rows_.begin() + dropped_; }

  /// Null if every value is 1.
  [[nodiscard]] const double* values() const {
    return values_.empty() ? nullptr : values_.begin() + dropped_;
  }

  /// How many of its rows come before `row`. None comes before `first`.
  [[nodiscard]] std::size_t count_before(RowNumber row, RowNumber first) const {
    const auto before = [&](std::uint32_t low) { return complete_row(low, first) < row; };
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

/// The rows that name one coefficient, oldest first. They lie in pieces, so that no one row pays for copying
/// all.
class Column {
 public:
  static constexpr std::size_t kLongestPiece = 32768;  // Copied in well under a millisecond.

  [[nodiscard]] std::size_t size() const {
    return last_.size() + (full_.empty() ? 0 : full_.front().size() + (full_.size() - 1) * kLongestPiece);
  }

  [[nodiscard]] std::size_t pieces() const { return full_.size() + 1; }
  [[nodiscard]] const ColumnPiece& piece(std::size_t i) const { return i < full_.size() ? full_[i] : last_; }

  /// How many pieces end before `row`, the last one aside. No row comes before `first`.
  [[nodiscard]] std::size_t pieces_before(RowNumber row, RowNumber first) const {
    const auto before = [&](const ColumnPiece& one) {
      return complete_row(one.rows()[one.size() - 1], first) < row;
    };
    return static_cast<std::size_t>(std::partition_point(full_.begin(), full_.end(), before) - full_.begin());
  }

  void push(RowNumber row, double value) {
    if (last_.size() == kLongestPiece) full_.push_back(std::exchange(last_, {}));
    last_.push(row, value);
  }

  void pop_oldest() {
    if (full_.empty()) return last_.pop_oldest();
    full_.front().pop_oldest();
    if (full_.front().size() == 0) full_.erase(full_.begin());
  }

 private:
  ColumnPiece last_;
  std::vector<ColumnPiece> full_;
};

}  // namespace sagald::detail::sparse
