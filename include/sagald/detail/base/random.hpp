#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/vectors.hpp>
#include <utility>
#include <vector>

namespace sagald::detail {

/// SplitMix64: turns a counter into well-spread seeds.
inline std::uint64_t next_seed(std::uint64_t& counter) {
  std::uint64_t z = counter += 0x9e3779b97f4a7c15ULL;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31U);
}

/// `Streams` xoshiro256++ generators, laid out so that the compiler steps them in one vector.
template <std::size_t Streams>
struct Xoshiro {
  std::array<std::uint64_t, 4 * Streams> words{};

  void seed(std::uint64_t& counter) {
    for (std::uint64_t& word : words) word = next_seed(counter);
  }

  std::array<std::uint64_t, Streams> next() {
    std::array<std::uint64_t, Streams> out{};
    for (std::size_t i = 0; i < Streams; ++i) {
      const std::uint64_t a = words[i];
      const std::uint64_t b = words[Streams + i];
      const std::uint64_t c = words[2 * Streams + i] ^ a;
      const std::uint64_t d = words[3 * Streams + i];
      out[i] = rotate(a + d, 23) + a;
      words[i] = a ^ d ^ b;
      words[Streams + i] = b ^ c;
      words[2 * Streams + i] = c ^ (b << 17U);
      words[3 * Streams + i] = rotate(d ^ b, 45);
    }
    return out;
  }

  /// A stream of zeros never leaves zero.
  [[nodiscard]] bool alive() const {
    for (std::size_t i = 0; i < Streams; ++i) {
      if ((words[i] | words[Streams + i] | words[2 * Streams + i] | words[3 * Streams + i]) == 0)
        return false;
    }
    return true;
  }

  static std::uint64_t rotate(std::uint64_t x, unsigned bits) { return (x << bits) | (x >> (64U - bits)); }
};

/// The library's random numbers. The standard distributions differ between libraries and hide state.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) {
    scalar_.seed(seed);
    wide_.seed(seed);
  }

  std::uint64_t bits() { return scalar_.next()[0]; }

  /// Uniform on [0, 1).
  double uniform() { return static_cast<double>(static_cast<std::int64_t>(bits() >> 11U)) * 0x1p-53; }

  /// Uniform on 0 to `count` - 1, without bias. `count` must be positive.
  std::size_t index(std::size_t count) {
    const std::uint64_t n = count;
    for (;;) {
      const std::uint64_t word = bits();
      if (n > kLow) {
        if (word >= (0 - n) % n) return static_cast<std::size_t>(word % n);
        continue;
      }
      // Lemire's multiply and shift, which seldom needs its division.
      const std::uint64_t product = (word >> 32U) * n;
      if ((product & kLow) >= n || (product & kLow) >= (kLow + 1) % n) {
        return static_cast<std::size_t>(product >> 32U);
      }
    }
  }

  /// Many of `index`, a vector at a time.
  SAGALD_KERNEL void fill_index(std::size_t count, std::vector<std::size_t>& out) {
    const std::uint64_t n = count;
    std::size_t done = 0;
    for (; n <= kLow && done + kStreams <= out.size(); done += kStreams) {
      const auto words = wide_.next();
      std::array<std::uint64_t, kStreams> products{};
      std::uint64_t doubtful = 0;
      for (std::size_t i = 0; i < kStreams; ++i) {
        products[i] = (words[i] >> 32U) * n;
        doubtful |= (products[i] & kLow) - n;
      }
      for (std::size_t i = 0; i < kStreams; ++i) out[done + i] = static_cast<std::size_t>(products[i] >> 32U);
      for (std::size_t i = 0; doubtful > kLow && i < kStreams; ++i) {
        if ((products[i] & kLow) < (kLow + 1) % n) out[done + i] = index(count);
      }
    }
    for (; done < out.size(); ++done) out[done] = index(count);
  }

  double normal() {
    if (used_ == kBuffered) refill();
    return normals_[used_++];
  }

  double exponential() {
    const double a = normal();
    const double b = normal();
    return 0.5 * (a * a + b * b);
  }

  /// Uniform on (0, 1].
  Lanes uniforms() {
    Lanes values;
    fill_uniform(values.data());
    return 2.0 - values;
  }

  Lanes exponentials() { return -uniforms().log(); }

  Lanes normals() {
    Lanes values;
    if (used_ + kStreams > kBuffered) {
      fill_normal(values.data(), kLanes);
    } else {
      values = lanes_at(normals_.data() + std::exchange(used_, used_ + kStreams));
    }
    return values;
  }

  void fill_normal(double* out, Eigen::Index count) {
    for (auto left = static_cast<std::size_t>(count); left > 0;) {
      if (used_ == kBuffered) refill();
      const std::size_t taken = std::min(left, kBuffered - used_);
      copy(normals_.data() + used_, static_cast<Eigen::Index>(taken), out);
      out += taken;
      used_ += taken;
      left -= taken;
    }
  }

  void fill_normal(Eigen::VectorXd& out) { fill_normal(out.data(), out.size()); }

 private:
  friend struct Access;
  static constexpr std::uint64_t kLow = 0xffffffffULL;
  static constexpr std::size_t kBuffered = 128;
  static constexpr auto kStreams = static_cast<std::size_t>(kLanes);

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(scalar_.words, wide_.words, normals_, used_);
    const bool plausible =
        std::all_of(normals_.begin(), normals_.end(), [](double value) { return value * value < 100; });
    archive.require(scalar_.alive() && wide_.alive() && plausible && used_ <= kBuffered, "random state");
  }

  /// `kLanes` values uniform on [1, 2): random mantissas under the exponent of 1.
  void fill_uniform(double* out) {
    auto words = wide_.next();
    for (std::uint64_t& word : words) word = (word >> 12U) | 0x3ff0000000000000ULL;
    std::memcpy(out, words.data(), sizeof words);
  }

  /// Box and Muller's transform, a vector at a time.
  SAGALD_KERNEL void refill() {
    // These interpolate sin(πt) / t and cos(πt) at Chebyshev's points in t² <= 1/4.
    constexpr std::array<double, 9> kSine{
        3.141592653589793,     -5.167712780049969,      2.5501640398773007,
        -0.5992645293189447,   0.0821458865731029,      -0.007370430505916944,
        0.0004662998161898394, -2.1903497074626018e-05, 7.697826768224191e-07};
    constexpr std::array<double, 9> kCosine{1.0,
                                            -4.934802200544676,
                                            4.058712126416497,
                                            -1.335262768843447,
                                            0.23533063012953284,
                                            -0.025806888737002202,
                                            0.0019295562724817132,
                                            -0.00010456655338748738,
                                            4.149564353942586e-06};
    for (std::size_t i = 0; i < kBuffered; i += kStreams) fill_uniform(normals_.data() + i);
    // In short loops, the processor overlaps one turn with the next.
    for (std::size_t i = 0; i < kBuffered; i += 2 * kStreams)
      lanes_at(normals_.data() + i) = -2.0 * (2.0 - lanes_at(normals_.data() + i)).log();
    for (std::size_t i = 0; i < kBuffered; i += 2 * kStreams) {
      Lanes& first = lanes_at(normals_.data() + i);
      Lanes& second = lanes_at(normals_.data() + i + kStreams);
      const Lanes radius = first.sqrt();
      const Lanes turn = second - 1.5;
      const Lanes half_sine = turn * turn.square().polynomial(kSine);
      const Lanes half_cosine = turn.square().polynomial(kCosine);
      const Lanes twice = 2.0 * radius * half_sine;
      first = twice * half_cosine;
      second = radius - twice * half_sine;
    }
    used_ = 0;
  }

  Xoshiro<1> scalar_;
  Xoshiro<kStreams> wide_;
  std::array<double, kBuffered> normals_{};
  std::size_t used_ = kBuffered;
};

}  // namespace sagald::detail
