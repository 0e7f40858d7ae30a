#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace sagald::detail {

/// Records of `width` values each, in chunks, so that growth never copies them or doubles the memory.
template <class T>
class Chunked {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Chunked() : Chunked(1) {}

  explicit Chunked(std::size_t width) : width_(width) {
    while ((std::max<std::size_t>(width, 1) * sizeof(T)) << (shift_ + 1) <= kChunkBytes) ++shift_;
  }

  Chunked(const Chunked& other) : width_(other.width_), shift_(other.shift_) {
    reserve(other.size_);
    size_ = other.size_;
    for (std::size_t k = 0; k < size_; k += run(k)) std::copy_n(other[k], run(k) * width_, (*this)[k]);
  }

  Chunked(Chunked&& other) noexcept
      : width_(other.width_),
        shift_(other.shift_),
        size_(std::exchange(other.size_, 0)),
        chunks_(std::move(other.chunks_)) {}

  Chunked& operator=(const Chunked& other) {
    if (this != &other) *this = Chunked(other);
    return *this;
  }

  Chunked& operator=(Chunked&& other) noexcept {
    std::swap(width_, other.width_);
    std::swap(shift_, other.shift_);
    std::swap(size_, other.size_);
    chunks_.swap(other.chunks_);
    return *this;
  }

  ~Chunked() = default;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t width() const { return width_; }

  T* operator[](std::size_t k) { return chunks_[k >> shift_].get() + (k & mask()) * width_; }
  const T* operator[](std::size_t k) const { return chunks_[k >> shift_].get() + (k & mask()) * width_; }

  /// How many records, from `k` on, lie side by side.
  [[nodiscard]] std::size_t run(std::size_t k) const { return std::min(size_, (k | mask()) + 1) - k; }

  void reserve(std::size_t records) {
    while ((chunks_.size() << shift_) < records) {
      Chunk chunk(new T[width_ << shift_]);  // Left unwritten, so its pages cost nothing until used.
      chunks_.push_back(std::move(chunk));
    }
  }

  /// A new last record, for the caller to fill.
  T* append() {
    reserve(size_ + 1);
    return (*this)[size_++];
  }

  void resize(std::size_t records, T fill = T()) {
    reserve(records);
    for (; size_ < records; ++size_) std::fill_n((*this)[size_], width_, fill);
    size_ = records;
  }

 private:
  using Chunk = std::unique_ptr<T[]>;  // NOLINT(*-avoid-c-arrays): a vector would write every page
  static constexpr std::size_t kChunkBytes = std::size_t{1} << 20;

  [[nodiscard]] std::size_t mask() const { return (std::size_t{1} << shift_) - 1; }

  std::size_t width_;
  unsigned shift_ = 0;
  std::size_t size_ = 0;
  std::vector<Chunk> chunks_;
};

}  // namespace sagald::detail
