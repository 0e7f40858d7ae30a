#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/rows/sparse/key.hpp>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace sagald {
namespace detail::sparse {
template <class>
class BasicDesign;
}

/// Names a coefficient within its group. The number 7 and the string "7" are different keys.
using SparseKey = std::variant<std::uint64_t, std::string>;

/// Coefficients that share a prior scale. It serves the model whose `add_group` made it, and that model's
/// copies.
class Group {
 public:
  /// No model's group.
  Group() = default;

  friend bool operator==(const Group& a, const Group& b) {
    return a.number_ == b.number_ && a.definition_ == b.definition_ &&
           (a.origin_ == b.origin_ || a.origin_ == kLoaded || b.origin_ == kLoaded);
  }
  friend bool operator!=(const Group& a, const Group& b) { return !(a == b); }

 private:
  template <class>
  friend class detail::sparse::BasicDesign;

  /// The origin of a group from a checkpoint, which another process may have made.
  static constexpr std::uint64_t kLoaded = 0;

  std::uint32_t number_ = detail::sparse::kNone;
  std::uint64_t definition_ = 0;  ///< A hash of its name and its scale.
  std::uint64_t origin_ = kLoaded;
};

/// The non-zero entries of one row. A model checks them when it is given the row.
class SparseRow {
 public:
  /// The same key twice adds up.
  SparseRow& add(const Group& group, std::uint64_t key, double value = 1) {
    reserve();
    entries_.push_back({group, key, kNumber, value});
    return *this;
  }

  SparseRow& add(const Group& group, std::string_view key, double value = 1) {
    reserve();
    const std::size_t start = text_.size();
    text_.append(key);
    entries_.push_back({group, start, key.size(), value});
    return *this;
  }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }

  /// Keeps the storage, so that a row that is used again allocates nothing.
  void clear() {
    entries_.clear();
    text_.clear();
  }

 private:
  template <class>
  friend class detail::sparse::BasicDesign;

  static constexpr std::size_t kNumber = std::string::npos;
  static constexpr std::size_t kUsualEntries = 16;  // One allocation then serves most rows.

  struct Entry {
    Group group;
    std::uint64_t number;  ///< The key, or where it starts in `text_`.
    std::size_t length;    ///< `kNumber`, or that of the key's text.
    double value;
  };

  void reserve() {
    if (entries_.empty()) entries_.reserve(kUsualEntries);
  }

  [[nodiscard]] detail::sparse::Key key(const Entry& entry) const {
    if (entry.length == kNumber) return detail::sparse::Key(entry.number);
    return detail::sparse::Key(
        std::string_view(text_).substr(static_cast<std::size_t>(entry.number), entry.length));
  }

  std::vector<Entry> entries_;
  std::string text_;
};

}  // namespace sagald
