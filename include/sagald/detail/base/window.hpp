#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/chunked.hpp>

namespace sagald::detail {

/// Records numbered from the start of a stream, of which only the latest need be kept.
template <class T>
class Window {
 public:
  explicit Window(std::uint64_t first = 0, std::size_t width = 1) : records_(width), base_(first) {}

  [[nodiscard]] std::size_t width() const { return records_.width(); }
  [[nodiscard]] std::uint64_t first() const { return base_; }
  [[nodiscard]] std::uint64_t end() const { return base_ + records_.size(); }

  T* operator[](std::uint64_t k) { return records_[static_cast<std::size_t>(k - base_)]; }
  const T* operator[](std::uint64_t k) const { return records_[static_cast<std::size_t>(k - base_)]; }
  [[nodiscard]] typename Chunked<T>::View view() const { return records_.view(base_); }

  T* append() { return records_.append(); }
  void extend(std::uint64_t end, T fill) { records_.resize(static_cast<std::size_t>(end - base_), fill); }

  /// Appends `count` records that lie side by side, and returns the number of the first.
  std::uint64_t append_run(std::size_t count) {
    for (;;) {
      const std::size_t start = records_.size();
      records_.resize(start + count);
      if (count == 0 || records_.run(start) == count) return base_ + start;
      records_.resize(start + records_.run(start));
    }
  }

  /// The records before `first` will not be read again.
  void drop_before(std::uint64_t first) {
    if (first > end()) {
      *this = Window(first, records_.width());
    } else {
      records_.drop_front(static_cast<std::size_t>(first - base_));
      base_ = first;
    }
  }

  /// `action(record)` saves or loads one record. The width is the caller's to keep.
  template <class Archive, class Action>
  void archive_state(Archive& archive, const Action& action) {
    std::size_t count = records_.size();
    archive(base_, count);
    for (std::size_t i = 0; i < count; ++i) action(Archive::kLoading ? records_.append() : records_[i]);
  }

 private:
  Chunked<T> records_;
  std::uint64_t base_;
};

}  // namespace sagald::detail
