#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>

namespace sagald::detail {

/// The order in which a fit takes rows. It visits each span of new ones in golden-ratio strides, so that any
/// early part is a fair sample even of sorted rows.
class ScatteredOrder {
 public:
  [[nodiscard]] std::size_t taken() const { return first_ + done_; }
  [[nodiscard]] std::size_t end() const { return first_ + count_; }
  [[nodiscard]] bool between_spans() const { return done_ == count_; }
  [[nodiscard]] bool scattered() const { return stride_ > 1; }
  [[nodiscard]] std::size_t current() const { return first_ + offset_; }
  [[nodiscard]] std::size_t following() const { return first_ + after(offset_); }

  /// Declares the first `rows` rows taken, and no others.
  void reset(std::size_t rows) { *this = {}, first_ = rows; }

  void open(std::size_t rows, bool scatter) {
    constexpr double kGoldenSection = 0.618034;
    constexpr std::size_t kLeastScattered = 64;
    reset(end());
    count_ = rows - first_;
    if (scatter && count_ > kLeastScattered)
      stride_ = static_cast<std::size_t>(kGoldenSection * static_cast<double>(runs()));
    while (stride_ > 1 && std::gcd(stride_, runs()) != 1) ++stride_;
  }

  void advance() {
    offset_ = after(offset_);
    ++done_;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(first_, count_, stride_, done_, offset_);
    archive.require(first_ <= end() && end() <= archive.terms() && done_ <= count_ &&
                        offset_ < std::max<std::size_t>(count_, 1) &&
                        stride_ <= std::max<std::size_t>(count_ >> shift(), 1),
                    "the order of rows");
  }

 private:
  /// Among very many rows, a stride lands on a run of several, which spares the memory's caches.
  [[nodiscard]] unsigned shift() const {
    constexpr unsigned kLongestRunBits = 6;
    constexpr std::size_t kEnoughRuns = 16384;
    unsigned bits = 0;
    while (bits < kLongestRunBits && (count_ >> bits) >= kEnoughRuns) ++bits;
    return bits;
  }

  [[nodiscard]] std::size_t runs() const { return ((count_ - 1) >> shift()) + 1; }

  [[nodiscard]] std::size_t after(std::size_t at) const {
    const unsigned bits = shift();
    const std::size_t run = at >> bits;
    if (at + 1 < count_ && (at + 1) >> bits == run) return at + 1;
    return (run + stride_ >= runs() ? run + stride_ - runs() : run + stride_) << bits;
  }

  std::size_t first_ = 0;
  std::size_t count_ = 0;
  std::size_t stride_ = 1;
  std::size_t done_ = 0;
  std::size_t offset_ = 0;
};

}  // namespace sagald::detail
