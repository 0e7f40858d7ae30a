#pragma once

#include <cstddef>
#include <sagald/detail/base/chunked.hpp>
#include <vector>

namespace sagald::detail {

/// A vector that is mostly short, but whose growth must never copy much: later items go into chunks.
template <class T>
class LongVector {
 public:
  [[nodiscard]] std::size_t size() const { return head_.size() + tail_.size(); }
  [[nodiscard]] bool empty() const { return head_.empty(); }

  T& operator[](std::size_t i) { return i < kHead ? head_[i] : *tail_[i - kHead]; }
  const T& operator[](std::size_t i) const { return i < kHead ? head_[i] : *tail_[i - kHead]; }

  void resize(std::size_t count) {
    head_.resize(count < kHead ? count : kHead);
    tail_.resize(count - head_.size());
  }

  void push_back(const T& item) {
    resize(size() + 1);
    (*this)[size() - 1] = item;
  }

 private:
  // Copied in well under a millisecond.
  static constexpr std::size_t kHead = SAGALD_CHUNK_BYTES / 4 / sizeof(T);

  std::vector<T> head_;
  Chunked<T> tail_;
};

}  // namespace sagald::detail
