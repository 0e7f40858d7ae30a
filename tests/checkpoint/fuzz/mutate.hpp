#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/checkpoint/blocks.hpp>
#include <sstream>
#include <string>
#include <string_view>

#include "../sections.hpp"

// An input is a file, or else the sections of one, each followed by a mark. Those get sound checksums, so
// that mutations reach the parser, and may change a section's length.
namespace sagald::testing {

inline constexpr std::string_view kMark = "<end>";

inline std::string unframed(const std::string& file) {
  std::string input(1, file.at(8));  // The format's version.
  for (const std::string& section : split_sections(file)) input.append(section).append(kMark);
  return input;
}

inline std::string framed(std::string_view input) {
  namespace checkpoint = detail::checkpoint;
  if (input.empty() || input[0] < 1 || input[0] > static_cast<char>(checkpoint::kFormatVersion))
    return std::string(input);
  std::stringbuf file;
  checkpoint::BlockWriter blocks(file);
  for (std::size_t at = 1, end = 0; (end = input.find(kMark, at)) != std::string::npos;
       at = end + kMark.size()) {
    blocks.sputn(&input[at], static_cast<std::streamsize>(end - at));
    blocks.end_section();
  }
  return file.str().replace(0, checkpoint::kHeaderBytes,
                            checkpoint::make_header(static_cast<std::uint32_t>(input[0])));
}

/// Puts an awkward number in one field, which flipping bytes would seldom do.
inline void plant_number(std::uint8_t* bytes, std::size_t count, detail::Random& random) {
  const std::array<double, 10> reals{NAN, HUGE_VAL, -HUGE_VAL, 1e300, -1e300, 1e150, 1e18, 1e-300, -1, 0};
  const std::array<std::uint64_t, 5> integers{random.index(4), random.index(100), 0x7fffffff, 1ULL << 63U,
                                              ~0ULL};
  const std::string word = random.index(2) == 0 ? real_bytes(reals[random.index(reals.size())])
                                                : little_endian(integers[random.index(integers.size())]);
  std::size_t at = random.index(count);
  // Most fields lie a whole number of words before the end of their section.
  const std::size_t end = std::string_view(reinterpret_cast<const char*>(bytes), count).find(kMark, at);
  if (end != std::string::npos && random.index(2) == 0) at += (end - at) % 8;
  std::copy_n(word.begin(), std::min(word.size(), count - at), bytes + at);
}

}  // namespace sagald::testing
