#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <locale>
#include <ostream>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/checkpoint/blocks.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace sagald::detail::checkpoint {

static_assert(std::numeric_limits<double>::is_iec559, "sagald: checkpoints hold IEEE 754 numbers");

/// A lone number takes 8 bytes whatever its type, so that the format is the same on every platform.
template <class T>
using Wide = std::conditional_t<std::is_floating_point_v<T>, double,
                                std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>>;

/// What an archive tells the parts about the model.
class ModelShape {
 public:
  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] std::size_t terms() const { return terms_; }

  template <class Model>
  void describe(const Model& model) {
    dimension_ = static_cast<Eigen::Index>(model.dimension());
    terms_ = static_cast<std::size_t>(model.size());
  }

 private:
  Eigen::Index dimension_ = 0;
  std::size_t terms_ = 0;
};

/// The archive that saves; base/access.hpp has its contract, and `Reader` mirrors it.
class Writer : public ModelShape {
 public:
  static constexpr bool kLoading = false;

  explicit Writer(std::streambuf& sink) : blocks_(sink) {}

  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

  static void require(bool /*holds*/, std::string_view /*what*/) {}

  /// Numbers at their own width, with no count.
  template <class T>
  void numbers(const T* values, std::size_t count) {
    static_assert(std::is_arithmetic_v<T> && !std::is_same_v<T, bool>);
    const auto* bytes = reinterpret_cast<const char*>(values);
    if constexpr (kLittleEndian) {
      if (count > 0) blocks_.sputn(bytes, static_cast<std::streamsize>(count * sizeof(T)));
    } else {
      for (std::size_t i = 0; i < count * sizeof(T); ++i) blocks_.sputc(bytes[i ^ (sizeof(T) - 1)]);
    }
  }

  /// Gives the rest of the section to a user's `save`.
  template <class T>
  void delegate(const T& object, const std::string& name) {
    std::ostream out(&blocks_);
    out.imbue(std::locale::classic());
    out.precision(std::numeric_limits<double>::max_digits10);  // Numbers written as text read back the same.
    out.exceptions(std::ios::badbit);
    object.save(out);
    if (!out) fail(Reason::io, name + "::save left its stream failed");
  }

  static bool has_more(bool when_saving) { return when_saving; }
  void end_section() { blocks_.end_section(); }
  void finish() { blocks_.finish(); }

  static std::uint32_t version() { return kFormatVersion; }

 private:
  template <class T, std::enable_if_t<std::is_arithmetic_v<T> || std::is_enum_v<T>, int> = 0>
  void put(T value) {
    if constexpr (std::is_enum_v<T>) {
      put(static_cast<std::underlying_type_t<T>>(value));
    } else {
      const auto wide = static_cast<Wide<T>>(value);
      numbers(&wide, 1);
    }
  }

  void put(std::string_view text) {
    put(text.size());
    numbers(text.data(), text.size());
  }

  template <class T, std::size_t Size>
  void put(const std::array<T, Size>& values) {
    numbers(values.data(), Size);
  }

  template <class T>
  void put(const std::vector<T>& values) {
    put(values.size());
    numbers(values.data(), values.size());
  }

  template <class Dense>
  void put(const Eigen::PlainObjectBase<Dense>& values) {
    put(values.rows());
    if constexpr (Dense::ColsAtCompileTime != 1) put(values.cols());
    numbers(values.data(), static_cast<std::size_t>(values.size()));
  }

  template <class T>
  void put(const Chunked<T>& records) {
    put(records.width());
    put(records.size());
    for (std::size_t k = 0; k < records.size(); k += records.run(k)) {
      numbers(records[k], records.run(k) * records.width());
    }
  }

  BlockWriter blocks_;
};

}  // namespace sagald::detail::checkpoint
