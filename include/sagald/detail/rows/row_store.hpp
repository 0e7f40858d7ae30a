#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/row.hpp>
#include <vector>

namespace sagald::detail {

/// A dense regression's rows, oldest first, each a record of x, y, weight and offset. Rows of one length make
/// a segment, so a new coefficient touches no row. Weights share one multiplier, so neither does forgetting.
class RowStore {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] double multiplier() const { return multiplier_; }

  /// Row `k`, with its weight before the multiplier.
  [[nodiscard]] SAGALD_INLINE StoredRow unscaled(std::size_t k) const {
    const Segment& segment = k >= segments_.back().first ? segments_.back() : segment_of(k);
    const double* record = segment.records[k - segment.first];
    const auto length = static_cast<Eigen::Index>(segment.records.width() - kFields);
    return {{record, length}, record[length], record[length + 1], record[length + 2]};
  }

  SAGALD_INLINE StoredRow operator[](std::size_t k) const {
    StoredRow row = unscaled(k);
    row.weight *= multiplier_;
    return row;
  }

  void append(const double* x, Eigen::Index length, const Response& response) {
    append_unscaled(x, length, {response.y, response.weight / multiplier_, response.offset});
  }

  void append_unscaled(const double* x, Eigen::Index length, const Response& response) {
    const std::size_t width = static_cast<std::size_t>(length) + kFields;
    if (segments_.empty() || segments_.back().records.width() != width) {
      segments_.emplace_back(size_, width);
    }
    double* record = segments_.back().records.append();
    copy(x, length, record);
    double* rest = record + length;
    rest[0] = response.y;
    rest[1] = std::max(response.weight, kLeastWeight);
    rest[2] = response.offset;
    ++size_;
  }

  /// Takes back the latest rows, which must all be of one length.
  void truncate(std::size_t rows) {
    if (rows >= size_) return;
    segments_.back().records.resize(rows - segments_.back().first);
    size_ = rows;
  }

  void keep_last(std::size_t rows) {
    if (rows >= size_) return;
    const std::size_t dropped = size_ - rows;
    segments_.erase(segments_.begin(), segments_.begin() + (&segment_of(dropped) - segments_.data()));
    segments_.front().records.drop_front(dropped - segments_.front().first);
    for (Segment& segment : segments_) segment.first -= std::min(segment.first, dropped);
    size_ = rows;
  }

  /// `factor` must be positive.
  void multiply_weights(double factor) {
    if (multiplier_ * factor >= kLeastMultiplier) {
      multiplier_ *= factor;
      return;
    }
    for (Segment& segment : segments_) {
      segment.records = Chunked<double>(segment.records);  // No longer shared.
      for (std::size_t k = 0; k < segment.records.size(); ++k) {
        double& weight = segment.records[k][segment.records.width() - 2];
        weight = std::max(weight * multiplier_ * factor, kLeastWeight);
      }
    }
    multiplier_ = 1;
  }

  /// Before it can underflow, the multiplier is folded into the weights.
  static constexpr double kLeastMultiplier = 0x1p-64;

 private:
  static constexpr std::size_t kFields = 3;
  static constexpr double kLeastWeight = 0x1p-950;  // Positive under any multiplier.

  struct Segment {
    Segment(std::size_t first_row, std::size_t width) : first(first_row), records(width) {}
    // Rows do not change, so copies of a model share them.
    Segment(const Segment& other) : first(other.first), records(other.records.shared_copy()) {}
    Segment(Segment&&) noexcept = default;
    Segment& operator=(const Segment& other) { return *this = Segment(other); }
    Segment& operator=(Segment&&) noexcept = default;
    ~Segment() = default;

    std::size_t first;
    Chunked<double> records;
  };

  [[nodiscard]] SAGALD_COLD const Segment& segment_of(std::size_t k) const {
    const auto before = [](std::size_t row, const Segment& segment) { return row < segment.first; };
    return *(std::upper_bound(segments_.begin(), segments_.end(), k, before) - 1);
  }

  std::vector<Segment> segments_;
  std::size_t size_ = 0;
  double multiplier_ = 1;
};

}  // namespace sagald::detail
