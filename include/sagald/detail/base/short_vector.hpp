#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace sagald::detail {

/// A vector in 16 bytes, which holds its first 8 bytes of items in place of its pointer. Most ids have one or
/// two rows, and a `std::vector` would cost each 56 bytes, an allocation and a miss to memory.
template <class T>
class ShortVector {
  static_assert(std::is_trivial_v<T> && sizeof(T) <= sizeof(std::uint64_t));

 public:
  ShortVector() = default;
  ShortVector(const ShortVector& other) : ShortVector(other.begin(), other.end()) {}
  ShortVector(ShortVector&& other) noexcept { swap(other); }

  ShortVector(const T* first, const T* last) {
    reserve(static_cast<std::size_t>(last - first));
    size_ = static_cast<std::uint32_t>(last - first);
    std::copy(first, last, begin());
  }

  ShortVector& operator=(ShortVector other) noexcept {
    swap(other);
    return *this;
  }

  ~ShortVector() {
    if (capacity_ > kInPlace) delete[] storage_.heap;
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  T* begin() { return capacity_ > kInPlace ? storage_.heap : storage_.items; }
  T* end() { return begin() + size_; }
  [[nodiscard]] const T* begin() const { return capacity_ > kInPlace ? storage_.heap : storage_.items; }
  [[nodiscard]] const T* end() const { return begin() + size_; }

  void push_back(T item) {
    if (size_ == capacity_) reserve(std::size_t{size_} + size_ / 2 + kLeastGrowth);
    begin()[size_++] = item;
  }

  void insert(const T* place, T item) {
    const std::ptrdiff_t at = place - begin();
    push_back(item);
    std::copy_backward(begin() + at, end() - 1, end());
    begin()[at] = item;
  }

  void erase(T* place) {
    std::copy(place + 1, end(), place);
    --size_;
  }

 private:
  static constexpr std::uint32_t kInPlace = sizeof(std::uint64_t) / sizeof(T);
  static constexpr std::size_t kLeastGrowth = 2;

  void swap(ShortVector& other) noexcept {
    std::swap(storage_, other.storage_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  void reserve(std::size_t count) {
    if (count <= capacity_) return;
    count = std::min<std::size_t>(count, UINT32_MAX);
    T* larger = new T[count];
    std::copy(begin(), end(), larger);
    if (capacity_ > kInPlace) delete[] storage_.heap;
    storage_.heap = larger;
    capacity_ = static_cast<std::uint32_t>(count);
  }

  union Storage {
    T items[kInPlace];  // NOLINT(*-avoid-c-arrays): writing to an item makes it the union's active member
    T* heap;
  };

  Storage storage_{};
  std::uint32_t size_ = 0;
  std::uint32_t capacity_ = kInPlace;
};

}  // namespace sagald::detail
