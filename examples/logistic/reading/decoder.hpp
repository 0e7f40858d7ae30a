#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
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
      if (encoding_ == Encoding::bytes) at += put_ascii(std::string_view(pending_).substr(at), text);
      if (at == pending_.size()) break;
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
    if (const auto [letter, taken] = first_letter(std::string_view(pending_).substr(at)); taken > 0) {
      return {letter, taken};
    }
    if (!std::exchange(warned_, true)) {
      console.warn(
          at_line(name_, line_) +
          ": this is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8");
    }
    constexpr std::u32string_view kWindows = U"€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
    return {lead < 0xa0 ? kWindows[lead - 0x80] : lead, 1};
  }

  /// Copies the letters that need no thought, which are nearly all, eight at a time. Returns their number.
  std::size_t put_ascii(std::string_view bytes, std::string& text) {
    constexpr std::uint64_t kEachByte = 0x0101010101010101U;
    std::size_t count = 0;
    for (std::uint64_t eight = 0; count + sizeof eight <= bytes.size(); count += sizeof eight) {
      std::memcpy(&eight, bytes.data() + count, sizeof eight);
      // A byte's top bit is set if it is beyond ASCII, or if the exclusive or made it 0.
      if (((eight | ((eight ^ (kEachByte * '\n')) - kEachByte) | ((eight ^ (kEachByte * '\r')) - kEachByte)) &
           (kEachByte * 0x80U)) != 0) {
        break;
      }
    }
    const auto is_plain = [](char byte) { return (byte & 0x80) == 0 && byte != '\n' && byte != '\r'; };
    while (count < bytes.size() && is_plain(bytes[count])) ++count;
    if (count == 0) return 0;
    after_return_ = false;
    if (lengthen_line(count)) text += bytes.substr(0, count);
    return count;
  }

  /// False on a line that is skipped.
  bool lengthen_line(std::size_t letters) {
    line_length_ += letters;
    if (line_length_ > kLongestLine) {
      throw Failure(at_line(name_, line_) + ": the line is longer than the limit of " +
                    counted(kLongestLine, "character"));
    }
    return line_ > skip_;
  }

  void put(char32_t letter, std::string& text) {
    const bool after_return = std::exchange(after_return_, letter == '\r');
    if (letter == 0xfeff || (letter == '\n' && after_return)) return;
    if (letter == '\r' || letter == '\n') {
      text += '\n';
      ++line_;
      line_length_ = 0;
    } else if (lengthen_line(1)) {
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
