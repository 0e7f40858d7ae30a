#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <sagald/detail/base/lanes.hpp>
#include <type_traits>
#include <utility>
#include <vector>

// The fuzzer makes chunks tiny, so that its few rows span several.
#ifndef SAGALD_CHUNK_BYTES
#define SAGALD_CHUNK_BYTES (1U << 20U)
#endif

namespace sagald::detail {

/// The log to base 2 of how many records of so many bytes make a chunk.
constexpr unsigned chunk_shift(std::size_t bytes) {
  unsigned shift = 0;
  while (std::max<std::size_t>(bytes, 1) << (shift + 1) <= SAGALD_CHUNK_BYTES) ++shift;
  return shift;
}

/// Records of `width` values each, in chunks, so that growth never copies them or doubles the memory.
template <class T>
class Chunked {
  static_assert(std::is_trivially_destructible_v<T>);

  using Chunk = std::unique_ptr<T[]>;  // NOLINT(*-avoid-c-arrays): a vector would write every page

 public:
  /// Records of width 1, for an inner loop: it stays in registers, where a store to `Lanes` would have
  /// `operator[]` read all its fields again. It lasts until the records next grow or shrink.
  struct View {
    const Chunk* chunks;
    std::size_t offset;

    SAGALD_INLINE T& operator[](std::uint64_t k) const {
      constexpr unsigned kShift = shift_for(1);
      const std::size_t at = static_cast<std::size_t>(k) + offset;
      return chunks[at >> kShift].get()[at & ((std::size_t{1} << kShift) - 1)];
    }
  };

  Chunked() : Chunked(1) {}

  explicit Chunked(std::size_t width) : width_(width), shift_(shift_for(width)) {}

  Chunked(const Chunked& other) : width_(other.width_), shift_(other.shift_), first_(other.first_) {
    reserve(other.size_);
    size_ = other.size_;
    for (std::size_t k = 0; k < size_; k += run(k)) std::copy_n(other[k], run(k) * width_, (*this)[k]);
  }

  Chunked(Chunked&& other) noexcept
      : width_(other.width_),
        shift_(other.shift_),
        first_(std::exchange(other.first_, 0)),
        size_(std::exchange(other.size_, 0)),
        chunks_(std::move(other.chunks_)) {}

  Chunked& operator=(const Chunked& other) {
    if (this != &other) *this = Chunked(other);
    return *this;
  }

  Chunked& operator=(Chunked&& other) noexcept {
    std::swap(width_, other.width_);
    std::swap(shift_, other.shift_);
    std::swap(first_, other.first_);
    std::swap(size_, other.size_);
    chunks_.swap(other.chunks_);
    return *this;
  }

  ~Chunked() = default;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t width() const { return width_; }

  T* operator[](std::size_t k) { return locate(k + first_); }
  const T* operator[](std::size_t k) const { return locate(k + first_); }

  /// With the records numbered from `base`.
  [[nodiscard]] View view(std::uint64_t base = 0) const {
    return {chunks_.data(), first_ - static_cast<std::size_t>(base)};
  }

  /// How many records, from `k` on, lie side by side.
  [[nodiscard]] std::size_t run(std::size_t k) const {
    return std::min(size_, ((k + first_) | mask()) + 1 - first_) - k;
  }

  void reserve(std::size_t records) {
    while ((chunks_.size() << shift_) < first_ + records) add_chunk();
  }

  /// A new last record, for the caller to fill.
  T* append() {
    reserve(size_ + 1);
    return (*this)[size_++];
  }

  void resize(std::size_t records, const T& fill = T()) {
    reserve(records);
    for (; size_ < records; ++size_) std::fill_n((*this)[size_], width_, fill);
    size_ = records;
  }

  /// Drops the first `count` records, and frees the chunks that they filled. The rest are numbered from 0.
  void drop_front(std::size_t count) {
    first_ += count;
    size_ -= count;
    chunks_.erase(chunks_.begin(), chunks_.begin() + static_cast<std::ptrdiff_t>(first_ >> shift_));
    first_ &= mask();
  }

 private:
  static constexpr unsigned shift_for(std::size_t width) { return chunk_shift(width * sizeof(T)); }

  [[nodiscard]] std::size_t mask() const { return (std::size_t{1} << shift_) - 1; }

  /// Left unwritten, so that its pages cost nothing until used. Huge pages, and mapping pages ahead, were
  /// both slower on a virtual machine, and bunch the cost into a few rows.
  SAGALD_COLD void add_chunk() { chunks_.push_back(Chunk(new T[width_ << shift_])); }

  [[nodiscard]] T* locate(std::size_t k) const { return chunks_[k >> shift_].get() + (k & mask()) * width_; }

  std::size_t width_;
  unsigned shift_ = 0;
  std::size_t first_ = 0;  // Records dropped from the first chunk.
  std::size_t size_ = 0;
  std::vector<Chunk> chunks_;
};

}  // namespace sagald::detail
