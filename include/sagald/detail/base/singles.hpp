#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <sagald/detail/base/lanes.hpp>

namespace sagald::detail {

/// One register of floats, for work that needs few digits.
#if defined(__GNUC__)
// NOLINTBEGIN(modernize-use-using): see `Register`
typedef float Singles __attribute__((vector_size(kRegisterBytes), aligned(4), may_alias));
typedef std::uint32_t SinglesBits __attribute__((vector_size(kRegisterBytes)));
// NOLINTEND(modernize-use-using)
#else
using Singles = float;
using SinglesBits = std::uint32_t;
#endif

inline constexpr std::size_t kSingles = sizeof(Singles) / sizeof(float);

SAGALD_INLINE Singles load_singles(const float* from) { return *reinterpret_cast<const Singles*>(from); }
SAGALD_INLINE void store_singles(float* to, Singles values) { *reinterpret_cast<Singles*>(to) = values; }

SAGALD_INLINE double sum(Singles values) {
#if defined(__GNUC__)
  using Four = float __attribute__((vector_size(16)));
  Four four{values[0], values[1], values[2], values[3]};
  SAGALD_UNROLL for (std::size_t i = 4; i < kSingles; i += 4) four +=
      Four{values[i], values[i + 1], values[i + 2], values[i + 3]};
  four += Four{four[2], four[3], four[0], four[1]};
  return static_cast<double>(four[0] + four[1]);
#else
  return values;
#endif
}

/// To five digits. The argument is cut off at ±80.
SAGALD_INLINE Singles rough_exp(Singles x) {
  constexpr float kWidest = 80;
  constexpr float kWholeOffset = 0x1p23F + 127;  // As in `Lanes::bounded_exp`.
  constexpr unsigned kMantissaBits = 23;
  const Singles zero{};
  x = x > kWidest ? zero + kWidest : x;
  x = x < -kWidest ? zero - kWidest : x;
  Singles scale = x * 1.44269504F + kWholeOffset;
  SinglesBits bits;
  std::memcpy(&bits, &scale, sizeof bits);
  // By way of the bits, which no reassociation can fold away.
  const SinglesBits whole = bits | 0x4b000000U;
  std::memcpy(&scale, &whole, sizeof scale);
  const Singles rest = x - (scale - kWholeOffset) * 0.693147181F;
  bits <<= kMantissaBits;
  std::memcpy(&scale, &bits, sizeof scale);
  const Singles square = rest * rest;
  return scale *
         (1.0F + rest + square * (0.5F + rest * (1.0F / 6) + square * (1.0F / 24 + rest * (1.0F / 120))));
}

}  // namespace sagald::detail
