#pragma once

#include <cstdint>
#include <string_view>
#include <tuple>

namespace sagald::detail::sparse {

/// Large classes are templates on this, so that a program that uses none of them does not compile their
/// members.
using Lazy = void;

/// Where a coefficient or a learned scale stands in a draw.
using Id = std::uint32_t;
inline constexpr std::uint32_t kNone = 0xffffffffU;

/// A row's place in the stream, which stays as earlier rows are dropped.
using RowNumber = std::uint64_t;

/// The id of a learned noise sd.
inline constexpr Id kNoiseId = 0;

/// FNV-1a, which is the same on every platform.
inline std::uint64_t hash_text(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325ULL;
  for (const char letter : text) hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3ULL;
  return hash;
}

/// A view of an integer or a string key.
struct Key {
  explicit Key(std::uint64_t key) : number(key) {}
  explicit Key(std::string_view key) : number(hash_text(key)), text(key), is_text(true) {}

  [[nodiscard]] std::tuple<std::uint64_t, bool, std::string_view> order() const {
    return {number, is_text, text};
  }

  std::uint64_t number;  ///< The key, or the hash of its text.
  std::string_view text;
  bool is_text = false;
};

}  // namespace sagald::detail::sparse
