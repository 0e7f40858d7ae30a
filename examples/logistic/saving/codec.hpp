#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

#include "failure.hpp"

// Fields as little-endian bytes. A lone number takes 8. A string or a vector is its length, then its elements
// at their own width. The checkpoint around a note has the checksums.
namespace logistic {

class NoteWriter {
 public:
  static constexpr bool kLoading = false;

  explicit NoteWriter(std::string& bytes) : bytes_(bytes) {}

  template <class... Values>
  void operator()(const Values&... values) {
    (put(values, sizeof(std::uint64_t)), ...);
  }

 private:
  template <class T>
  void put(const T& value, [[maybe_unused]] std::size_t width) {
    if constexpr (std::is_class_v<T>) {
      (*this)(value.size());
      for (const auto element : value) put(element, sizeof element);
    } else {
      std::uint64_t word = 0;
      if constexpr (std::is_floating_point_v<T>) {
        static_assert(sizeof value == sizeof word);
        std::memcpy(&word, &value, sizeof word);
      } else {
        word = static_cast<std::uint64_t>(value);
      }
      for (std::size_t i = 0; i < width; ++i) bytes_.push_back(static_cast<char>(word >> (8 * i)));
    }
  }

  std::string& bytes_;
};

/// It trusts no count: nothing is allocated for bytes that are not there.
class NoteReader {
 public:
  static constexpr bool kLoading = true;

  explicit NoteReader(std::string_view bytes) : rest_(bytes) {}

  static void require(bool holds, const std::string& what) {
    if (!holds) throw Failure("the checkpoint is invalid: bad " + what);
  }

  template <class... Values>
  void operator()(Values&... values) {
    (get(values, sizeof(std::uint64_t)), ...);
  }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }

  std::string_view take(std::uint64_t count) {
    require(count <= rest_.size(), "count: its note is too short for it");
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  std::uint64_t word(std::size_t width) {
    const std::string_view bytes = take(width);
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < width; ++i)
      value |= std::uint64_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
    return value;
  }

  /// Elements whose count is known already.
  template <class Sequence>
  void fill(Sequence& values, std::uint64_t count) {
    values.clear();
    while (values.size() < count) {
      values.push_back({});
      get(values.back(), sizeof values.back());
    }
  }

 private:
  template <class T>
  void get(T& value, std::size_t width) {
    const std::uint64_t bits = word(width);
    if constexpr (std::is_class_v<T>) {
      fill(value, bits);
    } else if constexpr (std::is_floating_point_v<T>) {
      std::memcpy(&value, &bits, sizeof value);
    } else {
      value = static_cast<T>(bits);
      require(width == sizeof value || static_cast<std::uint64_t>(value) == bits, "integer: out of range");
    }
  }

  std::string_view rest_;
};

}  // namespace logistic
