#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace sagald::detail::checkpoint {

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
inline constexpr bool kLittleEndian = false;
#else
inline constexpr bool kLittleEndian = true;
#endif

inline std::uint32_t decode_word(const char* bytes) {
  const auto at = [&](int i) { return static_cast<std::uint32_t>(static_cast<unsigned char>(bytes[i])); };
  return at(0) | at(1) << 8U | at(2) << 16U | at(3) << 24U;
}

inline void encode_word(std::uint32_t word, char* bytes) {
  for (unsigned i = 0; i < 4; ++i) bytes[i] = static_cast<char>(word >> (8 * i) & 0xffU);
}

/// Table k holds the remainder of each byte followed by k zero bytes.
using CrcTables = std::array<std::array<std::uint32_t, 256>, 8>;

inline CrcTables make_crc_tables() {
  CrcTables tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t remainder = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) remainder = remainder >> 1U ^ (remainder & 1U) * 0xedb88320U;
      table[byte] = remainder;
    }
  }
  return tables;
}

/// The CRC-32 of zlib and PNG, continued from the checksum of the bytes before.
inline std::uint32_t crc32(std::string_view bytes, std::uint32_t before = 0) {
  static const CrcTables kTables = make_crc_tables();
  const auto fold = [](std::uint32_t word, std::size_t zeros) {
    return kTables[zeros + 3][word & 0xffU] ^ kTables[zeros + 2][word >> 8U & 0xffU] ^
           kTables[zeros + 1][word >> 16U & 0xffU] ^ kTables[zeros][word >> 24U];
  };
  std::uint32_t crc = ~before;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    crc = fold(crc ^ decode_word(bytes.data()), 4) ^ fold(decode_word(bytes.data() + 4), 0);
  }
  for (const char byte : bytes)
    crc = crc >> 8U ^ kTables[0][(crc ^ static_cast<unsigned char>(byte)) & 0xffU];
  return ~crc;
}

}  // namespace sagald::detail::checkpoint
