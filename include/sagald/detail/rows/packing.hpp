#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <sagald/detail/base/bits.hpp>
#include <sagald/detail/base/lanes.hpp>

namespace sagald::detail {

/// Room for records of `width` doubles, in one narrow type. A record comes back bit for bit, or is refused.
class Packing {
 public:
  /// Each holds all that the one before does. The first and the last take no room here: `usual` is for one
  /// number, 0 or 1, in every place, and whoever has `wide` records keeps them. Bits are for eight or more
  /// numbers.
  enum class Type : std::uint8_t { usual, bit, byte, single, wide };

  Packing(Type type, Eigen::Index width, std::size_t capacity, double usual)
      : type_(type), width_(width), stride_(stride_of(type, static_cast<std::size_t>(width))), usual_(usual) {
    // Left unwritten, so that its pages cost nothing until used.
    if (stride_ > 0) bytes_.reset(new std::uint8_t[stride_ * capacity]);  // NOLINT(*-make-unique)
  }

  [[nodiscard]] Type type() const { return type_; }

  [[nodiscard]] Packing wider(std::size_t capacity) const {
    const auto next = static_cast<Type>(static_cast<int>(type_) + 1);
    return {next == Type::bit && width_ < kLanes ? Type::byte : next, width_, capacity, usual_};
  }

  bool pack(std::size_t k, const double* values) {
    if (type_ == Type::wide) return true;
    if (type_ == Type::bit) return pack_bits(values, record(k));
    if (type_ == Type::byte) return pack_as<std::int8_t>(values, width_, record(k));
    if (type_ == Type::single) return pack_as<float>(values, width_, record(k));
    return std::all_of(values, values + width_,
                       [&](double value) { return bits_of(value) == bits_of(usual_); });
  }

  void unpack(std::size_t k, double* out) const {
    if (type_ == Type::bit) return unpack_bits(record(k), out);
    if (type_ == Type::byte) return unpack_as<std::int8_t>(record(k), out);
    if (type_ == Type::single) return unpack_as<float>(record(k), out);
    std::fill_n(out, width_, usual_);
  }

  /// Four records from `k` on, each times `theta`, where they are bits. Unpacking them would be far slower.
  SAGALD_INLINE void dot_four_bits(std::size_t k, const double* theta, double* out) const {
    const std::size_t stride = stride_;
    const std::uint8_t* from = record(k);
    const Eigen::Index last = width_ - kLanes;
    const unsigned unseen = 0xffU << static_cast<unsigned>(padded(width_) - width_);
    Lanes sums[4];  // NOLINT(*-avoid-c-arrays): see `Lanes`
    SAGALD_UNROLL for (std::size_t i = 0; i < 4; ++i) sums[i] =
        of_bits(static_cast<std::uint8_t>(from[i * stride + stride - 1] & unseen)) * lanes_at(theta + last);
    for (Eigen::Index j = 0; j < last; j += kLanes, ++from) {
      SAGALD_UNROLL for (std::size_t i = 0; i < 4; ++i) sums[i] +=
          of_bits(from[i * stride]) * lanes_at(theta + j);
    }
    Lanes::four_sums([&](int i) { return sums[i]; }, false, out);
  }

  // These two are for records of one number.
  SAGALD_INLINE bool pack_number(std::size_t k, double value) {
    if (type_ == Type::usual) return bits_of(value) == bits_of(usual_);
    return type_ == Type::byte ? pack_as<std::int8_t>(&value, 1, record(k)) : pack(k, &value);
  }

  [[nodiscard]] SAGALD_INLINE double number(std::size_t k) const {
    if (type_ == Type::usual) return usual_;
    return type_ == Type::single ? load<float>(record(k)) : load<std::int8_t>(record(k));
  }

  void copy_from(const Packing& other, std::size_t records) {
    std::copy_n(other.bytes_.get(), records * stride_, bytes_.get());
  }

  void prefetch(std::size_t k) const { detail::prefetch(record(k), stride_); }

 private:
  static std::size_t stride_of(Type type, std::size_t width) {
    if (type == Type::bit) return static_cast<std::size_t>(padded(static_cast<Eigen::Index>(width)) / kLanes);
    if (type == Type::byte) return width;
    return type == Type::single ? width * sizeof(float) : 0;
  }

  /// Lane i is bit i of `byte`, as 0 or 1.
  static const Lanes& of_bits(std::uint8_t byte) {
    constexpr std::size_t kWidth = kLanes;
    alignas(kWidth * sizeof(double)) static constexpr auto kAll = [] {
      std::array<double, kWidth << kWidth> all{};
      for (std::size_t i = 0; i < all.size(); ++i)
        all[i] = static_cast<double>(i / kWidth >> i % kWidth & 1U);
      return all;
    }();
    return lanes_at(kAll.data() + byte * kWidth);
  }

  template <class T>
  static double load(const std::uint8_t* from) {
    T value{};
    std::memcpy(&value, from, sizeof value);
    return static_cast<double>(value);
  }

  [[nodiscard]] std::uint8_t* record(std::size_t k) const { return bytes_.get() + k * stride_; }

  /// As in `copy`, the last eight values may overlap those before them.
  bool pack_bits(const double* values, std::uint8_t* out) const {
    const Eigen::Index width = width_;
    for (Eigen::Index j = 0; j < width; j += kLanes) {
      const Lanes& given = lanes_at(values + std::min(j, width - kLanes));
      const Lanes ones = unit_step(given);
      if (!ones.same_bits(given)) return false;
      *out++ = static_cast<std::uint8_t>((ones * Lanes(1, 2, 4, 8, 16, 32, 64, 128)).sum());
    }
    return true;
  }

  void unpack_bits(const std::uint8_t* from, double* out) const {
    const Eigen::Index width = width_;
    // The overlap goes first, so that the others can be read back at once.
    for (Eigen::Index j = padded(width) - kLanes; j >= 0; j -= kLanes)
      lanes_at(out + std::min(j, width - kLanes)) = of_bits(from[j / kLanes]);
  }

  template <class T>
  static bool pack_as(const double* values, Eigen::Index width, std::uint8_t* out) {
    constexpr auto kMost = static_cast<double>(std::numeric_limits<T>::max());
    std::uint64_t stray = 0;
    for (std::size_t j = 0; j < static_cast<std::size_t>(width); ++j) {
      const auto narrow = static_cast<T>(std::abs(values[j]) <= kMost ? values[j] : 0);
      stray |= bits_of(values[j]) ^ bits_of(static_cast<double>(narrow));
      std::memcpy(out + j * sizeof narrow, &narrow, sizeof narrow);
    }
    return stray == 0;
  }

  template <class T>
  SAGALD_SHARED void unpack_as(const std::uint8_t* from, double* out) const {
    for (std::size_t j = 0, width = static_cast<std::size_t>(width_); j < width; ++j)
      out[j] = load<T>(from + j * sizeof(T));
  }

  Type type_;
  Eigen::Index width_;
  std::size_t stride_;
  double usual_;
  std::unique_ptr<std::uint8_t[]> bytes_;  // NOLINT(*-avoid-c-arrays): a vector would write every page
};

}  // namespace sagald::detail
