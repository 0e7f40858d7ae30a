#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <cstddef>
#include <sagald/detail/base/vectors.hpp>
#include <sagald/detail/rows/packing.hpp>
#include <utility>
#include <vector>

namespace sagald::detail {

/// Up to `capacity` records of `width` doubles, in the narrowest `Packing` that holds them all exactly.
class PackedBlock {
 public:
  PackedBlock(Eigen::Index width, std::size_t capacity, double usual,
              Packing::Type type = Packing::Type::usual)
      : packing_(type, width, capacity, usual), width_(width), capacity_(capacity), usual_(usual) {}

  PackedBlock(const PackedBlock& other)
      : PackedBlock(other.width_, other.capacity_, other.usual_, other.packing_.type()) {
    packing_.copy_from(other.packing_, other.size_);
    if (is_wide()) std::copy_n(other.doubles(), other.size_ * static_cast<std::size_t>(width_), doubles());
    size_ = other.size_;
  }

  PackedBlock(PackedBlock&&) = delete;
  PackedBlock& operator=(const PackedBlock&) = delete;
  PackedBlock& operator=(PackedBlock&&) = delete;
  ~PackedBlock() { delete[] doubles_.load(); }

  [[nodiscard]] bool full() const { return size_ == capacity_; }
  void truncate(std::size_t records) { size_ = records; }

  SAGALD_INLINE void append(const double* values) {
    if (!packing_.pack(size_, values)) widen(values);
    if (double* all = doubles_.load(std::memory_order_relaxed)) copy(values, width_, at(all, size_));
    ++size_;
  }

  SAGALD_INLINE void append_number(double value) {
    if (!packing_.pack_number(size_, value)) widen(&value);
    if (is_wide()) doubles_.load(std::memory_order_relaxed)[size_] = value;
    ++size_;
  }

  /// Record `k`, in its place if that holds doubles, and otherwise in `buffer`.
  SAGALD_INLINE const double* read(std::size_t k, double* buffer) const {
    if (is_wide()) return at(doubles_.load(std::memory_order_relaxed), k);
    packing_.unpack(k, buffer);
    return buffer;
  }

  /// Up to `count` records from `k` on, each times `theta`. Returns how many this block has.
  std::size_t dot(std::size_t k, std::size_t count, const double* theta, double* buffer, double* out) const {
    count = std::min(count, size_ - k);
    std::size_t i = 0;
    if (packing_.type() == Packing::Type::bit) {
      for (; i + 4 <= count; i += 4) packing_.dot_four_bits(k + i, theta, out + i);
    }
    for (; i < count; ++i) out[i] = detail::dot(read(k + i, buffer), theta, width_);
    return count;
  }

  [[nodiscard]] bool is_usual() const { return packing_.type() == Packing::Type::usual; }

  [[nodiscard]] SAGALD_INLINE double number(std::size_t k) const {
    return is_wide() ? doubles_.load(std::memory_order_relaxed)[k] : packing_.number(k);
  }

  /// Record `k`, where it stays for as long as the block does. That takes a copy of the block as doubles.
  [[nodiscard]] const double* lasting(std::size_t k) const { return at(doubles(), k); }

  void prefetch(std::size_t k) const {
    if (!is_wide()) return packing_.prefetch(k);
    detail::prefetch(read(k, nullptr), static_cast<std::size_t>(width_) * sizeof(double));
  }

 private:
  [[nodiscard]] bool is_wide() const { return packing_.type() == Packing::Type::wide; }
  double* at(double* all, std::size_t k) const { return all + k * static_cast<std::size_t>(width_); }

  /// Readers in several threads may each make a copy. The first to finish wins.
  [[nodiscard]] SAGALD_SHARED double* doubles() const {
    double* held = doubles_.load(std::memory_order_acquire);
    if (held != nullptr) return held;
    auto* made = new double[capacity_ * static_cast<std::size_t>(width_)];
    for (std::size_t k = 0; k < size_; ++k) packing_.unpack(k, at(made, k));
    if (doubles_.compare_exchange_strong(held, made, std::memory_order_acq_rel)) return made;
    delete[] made;
    return held;
  }

  SAGALD_COLD void widen(const double* values) {
    Packing wider = packing_.wider(capacity_);
    while (!wider.pack(size_, values)) wider = wider.wider(capacity_);
    if (wider.type() == Packing::Type::wide) {
      static_cast<void>(doubles());
    } else {
      std::vector<double> record(static_cast<std::size_t>(width_));
      for (std::size_t k = 0; k < size_; ++k) wider.pack(k, read(k, record.data()));
    }
    packing_ = std::move(wider);
  }

  Packing packing_;
  mutable std::atomic<double*> doubles_{nullptr};  // Wide records, or the copy that `lasting` has asked for.
  Eigen::Index width_;
  std::size_t size_ = 0;
  std::size_t capacity_;
  double usual_;
};

}  // namespace sagald::detail
