#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

// Takes checkpoints apart and forges them. It follows docs/checkpoints.md and shares no code with the
// library.
namespace sagald::testing {

using Sections = std::vector<std::string>;

enum Section : std::size_t { kNames, kLoss, kRows, kChain, kReset, kCache, kSchedule, kStep, kWorking };

inline std::string little_endian(std::uint64_t value, std::size_t width = 8) {
  std::string bytes;
  for (std::size_t i = 0; i < width; ++i) bytes += static_cast<char>(value >> (8 * i) & 0xffU);
  return bytes;
}

inline std::string real_bytes(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return little_endian(bits);
}

inline std::string text_bytes(const std::string& text) { return little_endian(text.size()) + text; }

inline std::string field_bytes(const std::string& tag, const std::string& value) {
  return text_bytes(tag) + text_bytes(value);
}

inline std::uint32_t bitwise_crc(std::string_view bytes, std::uint32_t before = 0) {
  std::uint32_t crc = ~before;
  for (const char byte : bytes) {
    crc ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ (crc & 1U) * 0xedb88320U;
  }
  return ~crc;
}

inline Sections split_sections(const std::string& file) {
  Sections sections(1);
  for (std::size_t at = 16; at < file.size();) {
    std::size_t length = 0;
    for (std::size_t i = 4; i-- > 0;) length = length << 8U | static_cast<unsigned char>(file.at(at + i));
    sections.back() += file.substr(at + 8, length);
    at += 8 + length + 4;
    if (length == 0) sections.emplace_back();
  }
  sections.pop_back();
  return sections;
}

inline std::string join_sections(const Sections& sections, std::uint32_t version = 2,
                                 std::size_t block_bytes = 65536) {
  std::string file = "\x89SAGALD\n" + little_endian(version, 4);
  file += little_endian(bitwise_crc(file), 4);
  std::uint32_t crc = 0;
  const auto add_block = [&](const std::string& payload) {
    const std::string block = little_endian(payload.size(), 4) + little_endian(~payload.size(), 4) + payload;
    crc = bitwise_crc(block, crc);
    file += block + little_endian(crc, 4);
  };
  for (const std::string& section : sections) {
    for (std::size_t at = 0; at < section.size(); at += block_bytes)
      add_block(section.substr(at, block_bytes));
    add_block("");
  }
  return file;
}

/// The file with some bytes of one section overwritten, under sound checksums.
inline std::string forged(const std::string& file, Section section, std::size_t at,
                          const std::string& bytes) {
  Sections sections = split_sections(file);
  sections.at(section).replace(at, bytes.size(), bytes);
  return join_sections(sections);
}

}  // namespace sagald::testing
