#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/rows/packed_table.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/row.hpp>
#include <utility>
#include <vector>

namespace sagald::detail {

/// A dense regression's rows, oldest first: a table each of x, y, weights and offsets. Rows of one length
/// make a segment, so a new coefficient touches no row. Weights share one multiplier, so neither does
/// forgetting.
class RowStore {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] double multiplier() const { return multiplier_; }

  /// Row `k`. Its x may lie in `buffer`, which must have room for it.
  SAGALD_INLINE StoredRow read(std::size_t k, double* buffer) const {
    if (k + 1 == size_ && newest_.weight > 0)
      return {{newest_x_.data(), newest_x_.size()}, newest_.y, newest_.weight * multiplier_, newest_.offset};
    const Segment& segment = segment_of(k);
    return row_with(k, {segment.x.read(k - segment.first, buffer), segment.x.width()});
  }

  /// Finds the predictors of `count` rows from `k` on.
  SAGALD_SHARED void predictors(std::size_t k, std::size_t count, const double* theta, double* buffer,
                                double* out) const {
    for (std::size_t done = 0; done < count;) {
      const Segment& segment = segment_of(k + done);
      done += segment.x.dot(k + done - segment.first, count - done, theta, buffer, out + done);
    }
    if (offsets_.is_usual(k, count)) return;
    for (std::size_t i = 0; i < count; ++i) out[i] += offsets_.number(k + i);
  }

  /// For users. Its x stays in place until the row is dropped, at the price of its block in doubles.
  [[nodiscard]] StoredRow lasting(std::size_t k) const {
    const Segment& segment = segment_of(k);
    return row_with(k, {segment.x.lasting(k - segment.first), segment.x.width()});
  }

  /// Before the multiplier.
  [[nodiscard]] double unscaled_weight(std::size_t k) const { return weights_.number(k); }

  void prefetch(std::size_t k) const {
    const Segment& segment = segment_of(k);
    segment.x.prefetch(k - segment.first);
    for (const PackedTable* table : {&labels_, &weights_, &offsets_}) table->prefetch(k);
  }

  void append(const double* x, Eigen::Index length, const Response& response) {
    append_unscaled(x, length, {response.y, response.weight / multiplier_, response.offset});
  }

  SAGALD_SHARED void append_unscaled(const double* x, Eigen::Index length, const Response& response) {
    if (segments_.empty() || segments_.back().x.width() != length)
      segments_.push_back({size_, PackedTable(length)});
    try {
      if (newest_x_.size() != length) resize_keeping(newest_x_, length);
      copy(x, length, newest_x_.data());
      newest_ = {response.y, std::max(response.weight, kLeastWeight), response.offset};
      segments_.back().x.append(x);
      labels_.append_number(response.y);
      weights_.append_number(newest_.weight);
      offsets_.append_number(response.offset);
    } catch (...) {
      cut(size_);
      throw;
    }
    ++size_;
  }

  /// Takes back the latest rows, which must all be of one length.
  void truncate(std::size_t rows) {
    if (rows < size_) cut(rows);
  }

  void keep_last(std::size_t rows) {
    if (rows >= size_) return;
    const std::size_t dropped = size_ - rows;
    segments_.erase(segments_.begin(), segments_.begin() + (&segment_of(dropped) - segments_.data()));
    segments_.front().x.drop_front(dropped - segments_.front().first);
    for (Segment& segment : segments_) segment.first -= std::min(segment.first, dropped);
    for (PackedTable* table : {&labels_, &weights_, &offsets_}) table->drop_front(dropped);
    size_ = rows;
  }

  /// `factor` must be positive.
  void multiply_weights(double factor) {
    if (multiplier_ * factor >= kLeastMultiplier) {
      multiplier_ *= factor;
      return;
    }
    PackedTable folded(1, 1);
    for (std::size_t k = 0; k < size_; ++k)
      folded.append_number(std::max(weights_.number(k) * multiplier_ * factor, kLeastWeight));
    weights_ = std::move(folded);
    multiplier_ = 1;
    newest_ = {};
  }

  /// Loads into a store without rows.
  template <class Archive>
  void archive_multiplier(Archive& archive) {
    if (archive.version() > 1) archive(multiplier_);
    archive.require(multiplier_ >= kLeastMultiplier && multiplier_ <= 1, "multiplier of the weights");
  }

 private:
  // Before it can underflow, the multiplier is folded into the weights.
  static constexpr double kLeastMultiplier = 0x1p-64;
  static constexpr double kLeastWeight = 0x1p-950;  // Positive under any multiplier.

  struct Segment {
    std::size_t first;
    PackedTable x;
  };

  [[nodiscard]] SAGALD_INLINE StoredRow row_with(std::size_t k,
                                                 const Eigen::Map<const Eigen::VectorXd>& x) const {
    return {x, labels_.number(k), weights_.number(k) * multiplier_, offsets_.number(k)};
  }

  [[nodiscard]] SAGALD_INLINE const Segment& segment_of(std::size_t k) const {
    return k >= segments_.back().first ? segments_.back() : earlier_segment(k);
  }

  [[nodiscard]] SAGALD_COLD const Segment& earlier_segment(std::size_t k) const {
    const auto before = [](std::size_t row, const Segment& segment) { return row < segment.first; };
    return *(std::upper_bound(segments_.begin(), segments_.end(), k, before) - 1);
  }

  SAGALD_COLD void cut(std::size_t rows) {
    segments_.back().x.truncate(rows - segments_.back().first);
    for (PackedTable* table : {&labels_, &weights_, &offsets_}) table->truncate(rows);
    size_ = rows;
    newest_ = {};
  }

  Response newest_;  // The last row again, if its weight is positive. A stream reads it back at once.
  Eigen::VectorXd newest_x_;
  std::vector<Segment> segments_;
  PackedTable labels_;
  PackedTable weights_{1, 1};
  PackedTable offsets_;
  std::size_t size_ = 0;
  double multiplier_ = 1;
};

/// How the library reads a regression's rows: `Regression::row` would widen them. A view holds until this
/// reader's next read.
class RowReader {
 public:
  template <class Model>
  StoredRow operator()(const Model& model, std::size_t k) {
    return read(Access::rows(model), k, buffer(model.dimension()));
  }

  /// See `RowStore::predictors`.
  template <class Model>
  void predictors(const Model& model, std::size_t k, std::size_t count, const Eigen::VectorXd& theta,
                  double* out) {
    Access::rows(model).predictors(k, count, theta.data(), buffer(model.dimension()), out);
  }

 private:
  SAGALD_SHARED static StoredRow read(const RowStore& rows, std::size_t k, double* buffer) {
    return rows.read(k, buffer);
  }

  double* buffer(Eigen::Index dimension) {
    if (x_.size() < dimension) set_zero(x_, dimension);
    return x_.data();
  }

  Eigen::VectorXd x_;
};

}  // namespace sagald::detail
