#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <istream>
#include <locale>
#include <new>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/checkpoint/blocks.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace sagald::detail::checkpoint {

/// The archive that loads. It trusts no count: storage grows only as the bytes that fill it arrive.
class Reader : public ModelShape {
 public:
  static constexpr bool kLoading = true;

  explicit Reader(std::streambuf& source) : blocks_(source) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

  static void require(bool holds, std::string_view what) {
    if (!holds) fail(Reason::invalid, "the checkpoint is invalid: bad " + std::string(what));
  }

  template <class T>
  void numbers(T* values, std::size_t count) {
    static_assert(std::is_arithmetic_v<T> && !std::is_same_v<T, bool>);
    auto* bytes = reinterpret_cast<char*>(values);
    const auto wanted = static_cast<std::streamsize>(count * sizeof(T));
    require(count == 0 || blocks_.sgetn(bytes, wanted) == wanted, "count: its section is too short for it");
    if constexpr (!kLittleEndian) {
      for (std::size_t i = 0; i < count; ++i)
        std::reverse(bytes + i * sizeof(T), bytes + (i + 1) * sizeof(T));
    }
  }

  /// Gives the rest of the section to a user's `load`, which must read it all but for trailing white space.
  template <class T>
  void delegate(T& object, const std::string& name) {
    const std::string lead = "the checkpoint does not suit " + name + "::load, which ";
    std::istream in(&blocks_);
    in.imbue(std::locale::classic());
    in.exceptions(std::ios::badbit);
    try {
      object.load(in);
    } catch (const CheckpointError&) {
      throw;
    } catch (const std::bad_alloc&) {
      throw;
    } catch (const std::exception& error) {
      fail(Reason::invalid, lead + "threw: " + error.what());
    }
    if (!in) fail(Reason::invalid, lead + "left its stream failed");
    in.exceptions(std::ios::badbit);
    in.clear();
    in >> std::ws;
    if (!blocks_.at_section_end()) fail(Reason::invalid, lead + "left bytes unread");
  }

  void end_section() {
    require(blocks_.at_section_end(), "section: it goes on past its last field");
    blocks_.skip_section();
  }

  /// Whether the section goes on.
  bool has_more(bool /*when_saving*/) { return !blocks_.at_section_end(); }

  void skip_section() { blocks_.skip_section(); }

  [[nodiscard]] std::uint32_t version() const { return blocks_.version(); }

 private:
  /// Bounds a matrix's side and a record's width, so that products of them cannot overflow.
  static constexpr Eigen::Index kLongestSide = 0x7fffffff;

  template <class T, std::enable_if_t<std::is_arithmetic_v<T> || std::is_enum_v<T>, int> = 0>
  void get(T& value) {
    if constexpr (std::is_enum_v<T>) {
      value = static_cast<T>(next<std::underlying_type_t<T>>());
    } else {
      Wide<T> wide{};
      numbers(&wide, 1);
      value = static_cast<T>(wide);
      if constexpr (std::is_integral_v<T>)
        require(static_cast<Wide<T>>(value) == wide, "integer: out of range");
    }
  }

  void get(std::string& text) { fill(text, next<std::uint64_t>()); }

  template <class T, std::size_t Size>
  void get(std::array<T, Size>& values) {
    numbers(values.data(), Size);
  }

  template <class T>
  void get(std::vector<T>& values) {
    fill(values, next<std::uint64_t>());
  }

  template <class Dense>
  void get(Eigen::PlainObjectBase<Dense>& values) {
    const Eigen::Index rows = next_side(Dense::RowsAtCompileTime);
    const Eigen::Index columns = Dense::ColsAtCompileTime == 1 ? 1 : next_side(Dense::ColsAtCompileTime);
    std::vector<typename Dense::Scalar> entries;
    fill(entries, static_cast<std::uint64_t>(rows) * static_cast<std::uint64_t>(columns));
    values.resize(rows, columns);
    std::copy(entries.begin(), entries.end(), values.data());
  }

  template <class T>
  void get(Chunked<T>& records) {
    const auto width = static_cast<std::size_t>(next_side(Eigen::Dynamic));
    const auto count = next<std::uint64_t>();
    require(width > 0 || count == 0, "record width");
    records = Chunked<T>(width);
    if (count == 0) return;
    // The first record proves the width before a chunk is sized by it.
    std::vector<T> first;
    fill(first, width);
    std::copy(first.begin(), first.end(), records.append());
    while (records.size() < count) numbers(records.append(), width);
  }

  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

  Eigen::Index next_side(Eigen::Index fixed) {
    const auto side = next<Eigen::Index>();
    require(fixed == Eigen::Dynamic ? side >= 0 && side <= kLongestSide : side == fixed, "size");
    return side;
  }

  template <class Sequence>
  void fill(Sequence& values, std::uint64_t count) {
    constexpr std::uint64_t kPiece = kBlockBytes / sizeof(typename Sequence::value_type);
    values.clear();
    while (values.size() < count) {
      const std::size_t held = values.size();
      const auto piece = static_cast<std::size_t>(std::min<std::uint64_t>(kPiece, count - held));
      values.resize(held + piece);
      numbers(values.data() + held, piece);
    }
  }

  BlockReader blocks_;
};

}  // namespace sagald::detail::checkpoint
