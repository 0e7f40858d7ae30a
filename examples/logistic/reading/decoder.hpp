#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "failure.hpp"
#include "reading/text.hpp"
#include "reporting/console.hpp"

namespace logistic {

inline constexpr std::size_t kLongestLine = 1U << 20U;

/// Turns UTF-8, UTF-16 or Windows-1252 with any line ends into UTF-8 with \n, in pieces cut anywhere.
class Decoder {
 public:
  Decoder(std::string name, std::size_t lines_to_skip) : name_(std::move(name)), skip_(lines_to_skip) {}

  /// Appends to `text`. Empty `bytes` mark the end.
  void decode(std::string_view bytes, std::string& text) {
    const bool last = bytes.empty();
    pending_ += bytes;
    if (encoding_ == Encoding::unknown) {
      if (pending_.size() < 4 && !last) return;
      detect();
    }
    std::size_t at = 0;
    while (at < pending_.size()) {
      const auto [letter, length] = encoding_ == Encoding::bytes ? from_bytes(at, last) : from_utf16(at);
      if (length == 0) break;
      at += length;
      put(letter, text);
    }
    pending_.erase(0, at);
    if (last && !pending_.empty()) throw Failure(at_line(name_, line_) + ": the UTF-16 text is cut short");
  }

 private:
  enum class Encoding : std::uint8_t { unknown, bytes, little_utf16, big_utf16 };

  /// A letter and the bytes that it took; none if it is not all here yet.
  using Decoded = std::pair<char32_t, std::size_t>;

  [[nodiscard]] char32_t byte(std::size_t at) const { return static_cast<unsigned char>(pending_[at]); }

  void detect() {
    using namespace std::string_view_literals;
    const auto starts = [this](std::string_view mark) { return pending_.compare(0, mark.size(), mark) == 0; };
    if (starts("PK\3\4") || starts("\xd0\xcf\x11\xe0")) {
      throw Failure(name_ + " is a workbook or an archive, not text; save the table as CSV");
    }
    if (starts("\x1f\x8b")) throw Failure(name_ + " is compressed; pipe it through zcat, with - as FILE");
    if (starts("\xff\xfe\0\0"sv) || starts("\0\0\xfe\xff"sv))
      throw Failure(name_ + " is UTF-32; save it as UTF-8");
    // Without a byte-order mark, the zero halves of its first two letters give UTF-16 away.
    const auto zeros = [this](std::size_t at) {
      return pending_.size() >= 4 && byte(at) + byte(at + 2) == 0;
    };
    encoding_ = Encoding::bytes;
    if (starts("\xff\xfe") || (zeros(1) && !zeros(0))) encoding_ = Encoding::little_utf16;
    if (starts("\xfe\xff") || (zeros(0) && !zeros(1))) encoding_ = Encoding::big_utf16;
  }

  [[nodiscard]] Decoded from_utf16(std::size_t at) const {
    const std::size_t high = encoding_ == Encoding::little_utf16 ? 1 : 0;
    const auto unit = [&](std::size_t i) -> char32_t { return (byte(i + high) << 8U) | byte(i + 1 - high); };
    if (at + 2 > pending_.size()) return {0, 0};
    if ((unit(at) & 0xf800U) != 0xd800) return {unit(at), 2};
    if (at + 4 > pending_.size()) return {0, 0};
    if (unit(at) >= 0xdc00 || (unit(at + 2) & 0xfc00U) != 0xdc00) return {0xfffd, 2};
    return {0x10000 + ((unit(at) & 0x3ffU) << 10U) + (unit(at + 2) & 0x3ffU), 4};
  }

  Decoded from_bytes(std::size_t at, bool last) {
    const char32_t lead = byte(at);
    if (lead < 0x80) return {lead, 1};
    const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    std::size_t whole = 1;
    while (whole < length && at + whole < pending_.size() && (byte(at + whole) & 0xc0U) == 0x80) ++whole;
    if (whole < length && at + whole == pending_.size() && !last) return {0, 0};
    if (whole == length) {
      const std::string_view sequence = std::string_view(pending_).substr(at, length);
      const std::u32string letter = letters_of(sequence);
      const bool exists = letter[0] <= 0x10ffff && (letter[0] < 0xd800 || letter[0] > 0xdfff);
      if (exists && to_utf8(letter) == sequence) return {letter[0], length};
    }
    if (!std::exchange(warned_, true)) {
      console.warn(
          at_line(name_, line_) +
          ": this is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8");
    }
    constexpr std::u32string_view kWindows = U"€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
    return {lead < 0xa0 ? kWindows[lead - 0x80] : lead, 1};
  }

  void put(char32_t letter, std::string& text) {
    const bool after_return = std::exchange(after_return_, letter == '\r');
    if (letter == 0xfeff || (letter == '\n' && after_return)) return;
    if (letter == '\r' || letter == '\n') {
      text += '\n';
      ++line_;
      line_length_ = 0;
    } else if (++line_length_ > kLongestLine) {
      throw Failure(at_line(name_, line_) + ": the line is longer than the limit of " +
                    counted(kLongestLine, "character"));
    } else if (line_ > skip_) {
      append_utf8(text, letter);
    }
  }

  std::string name_;
  std::size_t skip_;
  std::string pending_;
  Encoding encoding_ = Encoding::unknown;
  std::size_t line_ = 1;
  std::size_t line_length_ = 0;
  bool after_return_ = false;
  bool warned_ = false;
};

}  // namespace logistic
