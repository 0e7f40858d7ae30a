#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SAGALD_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SAGALD_SANITIZED
#endif
#endif

// A kernel is fast only once inlined whole, which a large caller's budget would prevent. Under a sanitizer,
// that inlining makes the compiler take many times as long.
#if defined(__GNUC__) && !defined(SAGALD_SANITIZED)
#define SAGALD_KERNEL __attribute__((flatten))
#define SAGALD_INLINE __attribute__((always_inline)) inline
#else
#define SAGALD_KERNEL
#define SAGALD_INLINE inline
#endif

#if defined(__GNUC__)
#define SAGALD_SHARED __attribute__((noinline))
#define SAGALD_COLD __attribute__((cold, noinline))
#define SAGALD_MAY_ALIAS __attribute__((may_alias))
#define SAGALD_UNROLL _Pragma("GCC unroll 8")
#else
#define SAGALD_SHARED
#define SAGALD_COLD
#define SAGALD_MAY_ALIAS
#define SAGALD_UNROLL
#endif

namespace sagald::detail {

/// The unit of vector code: one AVX-512 register, two of AVX2, four of SSE2 or NEON.
inline constexpr Eigen::Index kLanes = 8;

#if defined(__GNUC__)
#if defined(__AVX512F__)
inline constexpr int kRegisterBytes = 64;
#elif defined(__AVX__)
inline constexpr int kRegisterBytes = 32;
#else
inline constexpr int kRegisterBytes = 16;
#endif
// NOLINTBEGIN(modernize-use-using): an alias cannot lower a type's alignment
typedef double Register __attribute__((vector_size(kRegisterBytes), aligned(8), may_alias));
typedef std::uint64_t RegisterBits __attribute__((vector_size(kRegisterBytes)));
// NOLINTEND(modernize-use-using)
#else
using Register = double;
using RegisterBits = std::uint64_t;
#endif

/// Eight doubles, with the members of an Eigen array. Eigen's own fixed arrays, which it unrolls by
/// templates, took much of the time to compile a user's program.
class SAGALD_MAY_ALIAS Lanes {
// Evaluates `expression` for each register `i`.
#define SAGALD_EACH(expression)                                                \
  Lanes out;                                                                   \
  SAGALD_UNROLL for (int i = 0; i < kParts; ++i) out.parts_[i] = (expression); \
  return out

 public:
  Lanes() = default;
  /// By registers: g++ makes an implicit copy in 16-byte pieces, which stall the wider load that follows.
  SAGALD_INLINE Lanes(const Lanes& other) { *this = other; }
  SAGALD_INLINE Lanes& operator=(const Lanes& other) {  // NOLINT(*-self-assignment): harmless
    SAGALD_UNROLL for (int i = 0; i < kParts; ++i) parts_[i] = other.parts_[i];
    return *this;
  }
  ~Lanes() = default;
  /// The same value in every lane, so that a number may stand on either side of an operator.
  SAGALD_INLINE Lanes(double value) {
    SAGALD_UNROLL for (int i = 0; i < kParts; ++i) parts_[i] = value - Register{};
  }
  SAGALD_INLINE Lanes(double a, double b, double c, double d, double e, double f, double g, double h) {
    const std::array<double, kLanes> values{a, b, c, d, e, f, g, h};
    std::memcpy(parts_, &values, sizeof parts_);
  }
  // NOLINTBEGIN(readability-identifier-naming): Eigen's names
  SAGALD_INLINE static Lanes Constant(double value) { return value; }
  SAGALD_INLINE static Lanes Zero() { return 0.0; }
  SAGALD_INLINE static Lanes Ones() { return 1.0; }
  [[nodiscard]] SAGALD_INLINE double minCoeff() const {
    return fold([](double a, double b) { return b < a ? b : a; });
  }
  [[nodiscard]] SAGALD_INLINE double maxCoeff() const { return -(-*this).minCoeff(); }
  // NOLINTEND(readability-identifier-naming)

  SAGALD_INLINE double* data() { return reinterpret_cast<double*>(parts_); }
  [[nodiscard]] SAGALD_INLINE const double* data() const { return reinterpret_cast<const double*>(parts_); }
  SAGALD_INLINE double& operator[](Eigen::Index lane) { return data()[lane]; }
  SAGALD_INLINE double operator[](Eigen::Index lane) const { return data()[lane]; }

  SAGALD_INLINE friend Lanes operator+(const Lanes& a, const Lanes& b) {
    SAGALD_EACH(a.parts_[i] + b.parts_[i]);
  }
  SAGALD_INLINE friend Lanes operator-(const Lanes& a, const Lanes& b) {
    SAGALD_EACH(a.parts_[i] - b.parts_[i]);
  }
  SAGALD_INLINE friend Lanes operator*(const Lanes& a, const Lanes& b) {
    SAGALD_EACH(a.parts_[i] * b.parts_[i]);
  }
  SAGALD_INLINE friend Lanes operator/(const Lanes& a, const Lanes& b) {
    SAGALD_EACH(a.parts_[i] / b.parts_[i]);
  }
  SAGALD_INLINE Lanes operator-() const { SAGALD_EACH(-parts_[i]); }
  SAGALD_INLINE Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
  SAGALD_INLINE Lanes& operator-=(const Lanes& other) { return *this = *this - other; }
  SAGALD_INLINE Lanes& operator*=(const Lanes& other) { return *this = *this * other; }
  SAGALD_INLINE Lanes& operator/=(const Lanes& other) { return *this = *this / other; }

  /// `then` in the lanes that are less than `bound`, and `otherwise` in the rest, NaN included.
  [[nodiscard]] SAGALD_INLINE Lanes if_less(const Lanes& bound, const Lanes& then,
                                            const Lanes& otherwise) const {
    SAGALD_EACH(parts_[i] < bound.parts_[i] ? then.parts_[i] : otherwise.parts_[i]);
  }
  /// These two keep a NaN of this vector.
  [[nodiscard]] SAGALD_INLINE Lanes min(const Lanes& other) const {
    return other.if_less(*this, other, *this);
  }
  [[nodiscard]] SAGALD_INLINE Lanes max(const Lanes& other) const { return if_less(other, other, *this); }
  [[nodiscard]] SAGALD_INLINE Lanes abs() const { SAGALD_EACH(from_bits(bits(parts_[i]) & kAllButSign)); }
  [[nodiscard]] SAGALD_INLINE Lanes square() const { return *this * *this; }
  [[nodiscard]] SAGALD_INLINE Lanes inverse() const { return 1.0 / *this; }
  [[nodiscard]] SAGALD_INLINE double sum() const {
#if defined(__GNUC__)
    // Halving in registers; lane by lane, g++ goes through memory.
    using Four = double __attribute__((vector_size(32)));
    using Two = double __attribute__((vector_size(16)));
    const double* v = data();
    const Four four = Four{v[0], v[1], v[2], v[3]} + Four{v[4], v[5], v[6], v[7]};
    const Two two = Two{four[0], four[1]} + Two{four[2], four[3]};
    return two[0] + two[1];
#else
    return fold([](double a, double b) { return a + b; });
#endif
  }

  /// out[i] = `lanes(i).sum()` for four vectors. That takes fewer shuffles, and one store that a later load
  /// of a vector need not wait for.
  template <class LanesOf>
  SAGALD_INLINE static void four_sums(const LanesOf& lanes, bool adding, double* out) {
#if defined(__GNUC__) && defined(__AVX__)
    // NOLINTNEXTLINE(modernize-use-using): see `Register`
    typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
    Four pairs[2];  // NOLINT(*-avoid-c-arrays): see `parts_`
    SAGALD_UNROLL for (int i = 0; i < 2; ++i) {
      const Lanes first = lanes(2 * i);
      const Lanes second = lanes(2 * i + 1);
      const double* u = first.data();
      const double* v = second.data();
      const Four a = Four{u[0], u[1], u[2], u[3]} + Four{u[4], u[5], u[6], u[7]};
      const Four b = Four{v[0], v[1], v[2], v[3]} + Four{v[4], v[5], v[6], v[7]};
      pairs[i] = Four{a[0], b[0], a[2], b[2]} + Four{a[1], b[1], a[3], b[3]};
    }
    const Four &a = pairs[0], &b = pairs[1];
    const Four sums = Four{a[0], a[1], b[2], b[3]} + Four{a[2], a[3], b[0], b[1]};
    Four& to = *reinterpret_cast<Four*>(out);
    to = adding ? sums + to : sums;
#else
    SAGALD_UNROLL for (int i = 0; i < 4; ++i) out[i] = lanes(i).sum() + (adding ? out[i] : 0);
#endif
  }

  /// Unlike numbers, 0 and -0 then differ.
  [[nodiscard]] SAGALD_INLINE bool same_bits(const Lanes& other) const {
    RegisterBits differing{};
    SAGALD_UNROLL for (int i = 0; i < kParts; ++i) differing |= bits(parts_[i]) ^ bits(other.parts_[i]);
    std::array<std::uint64_t, kLanes / kParts> words{};
    std::memcpy(words.data(), &differing, sizeof differing);
    std::uint64_t any = 0;
    SAGALD_UNROLL for (const std::uint64_t word : words) any |= word;
    return any == 0;
  }

  [[nodiscard]] SAGALD_INLINE double mean() const { return sum() / kLanes; }

  [[nodiscard]] SAGALD_INLINE Lanes sqrt() const {
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX512)
    SAGALD_EACH(_mm512_maskz_sqrt_pd(0xff, parts_[i]));
#elif defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX) && !defined(__AVX512F__)
    SAGALD_EACH(_mm256_sqrt_pd(parts_[i]));
#else
    Lanes out;
    for (Eigen::Index lane = 0; lane < kLanes; ++lane) out[lane] = std::sqrt((*this)[lane]);
    return out;
#endif
  }

  /// The polynomial with these coefficients, lowest first. Its even and odd terms run side by side.
  template <std::size_t Count>
  [[nodiscard]] SAGALD_INLINE Lanes polynomial(const std::array<double, Count>& coefficients) const {
    static_assert(Count % 2 == 1);
    const Lanes squared = square();
    Lanes even = coefficients[Count - 1] * squared + coefficients[Count - 3];
    Lanes odd = coefficients[Count - 2];
    SAGALD_UNROLL for (std::size_t i = Count - 3; i > 0; i -= 2) {
      even = even * squared + coefficients[i - 2];
      odd = odd * squared + coefficients[i - 1];
    }
    return even + odd * *this;
  }

  /// Within a few ulps. The argument is cut off at ±708, so the result is neither 0 nor infinite.
  [[nodiscard]] SAGALD_INLINE Lanes exp() const {
    return min(kWidestExponent).max(-kWidestExponent).bounded_exp();
  }

  /// `exp` of an argument that is known to lie within ±708.
  [[nodiscard]] SAGALD_INLINE Lanes bounded_exp() const {
    constexpr std::array<double, 13> kSeries{
        1,          1,           1.0 / 2,      1.0 / 6,       1.0 / 24,       1.0 / 120,      1.0 / 720,
        1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600};
    // The sum rounds x / log 2 to a whole number, in its lowest bits.
    const Lanes rounded = *this * (1 / (kLog2High + kLog2Low)) + kWholeOffset;
    const Lanes power = rounded.low_bits_from(0) - kWholeOffset;
    const Lanes series = (*this - power * kLog2High - power * kLog2Low).polynomial(kSeries);
    SAGALD_EACH(series.parts_[i] * from_bits(bits(rounded.parts_[i]) << kMantissaBits));
  }

  /// Within a few ulps, for positive finite numbers that are not denormal.
  [[nodiscard]] SAGALD_INLINE Lanes log() const {
    constexpr std::array<double, 11> kAtanh{2,        2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                            2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd;
    constexpr std::uint64_t kOne = 0x3ff0000000000000;
    constexpr std::uint64_t kMantissa = (std::uint64_t{1} << kMantissaBits) - 1;
    Lanes shifted;
    Lanes mantissa;  // From the root of a half to the root of 2.
    SAGALD_UNROLL for (int i = 0; i < kParts; ++i) {
      shifted.parts_[i] = from_bits(bits(parts_[i]) + (kOne - kRootHalf));
      mantissa.parts_[i] = from_bits((bits(shifted.parts_[i]) & kMantissa) + kRootHalf);
    }
    const Lanes power = shifted.low_bits_from(kMantissaBits) - kWholeOffset;
    const Lanes ratio = (mantissa - 1.0) / (mantissa + 1.0);
    return power * (kLog2High + kLog2Low) + ratio * ratio.square().polynomial(kAtanh) + *this * 0.0;
  }

 private:
  static constexpr int kParts = kLanes * sizeof(double) / sizeof(Register);
  static constexpr unsigned kMantissaBits = 52;
  static constexpr std::uint64_t kAllButSign = ~std::uint64_t{0} >> 1U;
  static constexpr double kWidestExponent = 708;
  static constexpr double kWholeOffset = 0x1p52 + 1023;  // The bias of an exponent, where doubles are whole.
  static constexpr double kLog2High = 0x1.62e42fee00000p-1;
  static constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

  /// By value: through a reference, clang would take a register in memory to be fully aligned.
  SAGALD_INLINE static RegisterBits bits(Register value) {
    RegisterBits out;
    std::memcpy(&out, &value, sizeof out);
    return out;
  }
  SAGALD_INLINE static Register from_bits(const RegisterBits& value) {
    Register out;
    std::memcpy(&out, &value, sizeof out);
    return out;
  }
  /// 2⁵² plus the bits from `shift` up, by steps that no reassociation can fold away.
  [[nodiscard]] SAGALD_INLINE Lanes low_bits_from(unsigned shift) const {
    constexpr std::uint64_t kTwoTo52 = 0x4330000000000000;
    SAGALD_EACH(from_bits(bits(parts_[i]) >> shift | kTwoTo52));
  }
  template <class Join>
  SAGALD_INLINE double fold(const Join& join) const {
    const double* v = data();
    return join(join(join(v[0], v[4]), join(v[2], v[6])), join(join(v[1], v[5]), join(v[3], v[7])));
  }

  Register parts_[kParts];  // NOLINT(*-avoid-c-arrays): a template argument would lose its alignment
#undef SAGALD_EACH
};

SAGALD_INLINE Lanes& lanes_at(double* values) { return *reinterpret_cast<Lanes*>(values); }
SAGALD_INLINE const Lanes& lanes_at(const double* values) { return *reinterpret_cast<const Lanes*>(values); }

/// The least multiple of `kLanes` that holds `count`.
constexpr Eigen::Index padded(Eigen::Index count) { return (count + kLanes - 1) & -kLanes; }

/// 1 where `z` is positive, and 0 where it is not.
SAGALD_INLINE Lanes unit_step(const Lanes& z) { return Lanes::Zero().if_less(z, 1.0, 0.0); }

SAGALD_INLINE void prefetch_line([[maybe_unused]] const void* place) {
#if defined(__GNUC__)
  __builtin_prefetch(place);
#endif
}

inline void prefetch([[maybe_unused]] const void* start, [[maybe_unused]] std::size_t bytes) {
#if defined(__GNUC__)
  constexpr std::size_t kCacheLine = 64;
  if (start == nullptr) return;
  for (std::size_t j = 0; j < bytes; j += kCacheLine) __builtin_prefetch(static_cast<const char*>(start) + j);
  __builtin_prefetch(static_cast<const char*>(start) + bytes - 1);
#endif
}

}  // namespace sagald::detail
