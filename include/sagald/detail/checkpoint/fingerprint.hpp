#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/checkpoint/bytes.hpp>
#include <sagald/detail/checkpoint/names.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <string_view>

namespace sagald::detail::checkpoint {

/// An archive that ignores values and digests their layout: the size of each part, and each field's type and
/// place in it. Adding, removing, retyping or reordering fields changes it, with no number to keep up.
class Fingerprint : public ModelShape {
 public:
  static constexpr bool kLoading = false;

  explicit Fingerprint(const ModelShape& shape) : ModelShape(shape) {}

  [[nodiscard]] std::uint64_t value() const { return digest_; }

  template <class Part>
  void begin(const Part& part) {
    part_ = reinterpret_cast<std::uintptr_t>(&part);
    part_bytes_ = sizeof part;
    mix(part_bytes_);
  }

  template <class... Values>
  void operator()(const Values&... values) {
    (numbers(&values, 1), ...);
  }

  static void require(bool /*holds*/, std::string_view /*what*/) {}

  template <class T>
  void numbers(const T* values, std::size_t count) {
    static const std::uint32_t kType = crc32(signature<T>());
    mix(kType);
    mix(count);
    // All that lies outside the part, on the heap or the stack, has one place.
    mix(std::min<std::uintptr_t>(reinterpret_cast<std::uintptr_t>(values) - part_, part_bytes_));
  }

 private:
  void mix(std::uint64_t word) {
    digest_ = (digest_ + word + 1) * 0x9e3779b97f4a7c15U;
    digest_ ^= digest_ >> 32U;
  }

  std::uintptr_t part_ = 0;
  std::size_t part_bytes_ = 0;
  std::uint64_t digest_ = 0;
};

}  // namespace sagald::detail::checkpoint
