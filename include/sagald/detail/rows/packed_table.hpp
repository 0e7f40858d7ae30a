#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <memory>
#include <sagald/detail/base/chunked.hpp>
#include <sagald/detail/rows/packed_block.hpp>
#include <vector>

namespace sagald::detail {

/// Records of `width` doubles, in `PackedBlock`s. Records never change, so copies share the full blocks.
class PackedTable {
 public:
  /// A block whose numbers are all `usual`, which is 0 or 1, takes no room.
  explicit PackedTable(Eigen::Index width = 1, double usual = 0)
      : width_(width),
        usual_(usual),
        shift_(std::min(chunk_shift(static_cast<std::size_t>(width) * sizeof(double)), kLongestShift)) {}

  PackedTable(const PackedTable& other)
      : width_(other.width_),
        usual_(other.usual_),
        shift_(other.shift_),
        first_(other.first_),
        blocks_(other.blocks_) {
    if (!blocks_.empty() && !blocks_.back()->full())
      blocks_.back() = std::make_shared<PackedBlock>(*blocks_.back());
  }

  PackedTable(PackedTable&&) noexcept = default;
  PackedTable& operator=(const PackedTable& other) { return *this = PackedTable(other); }
  PackedTable& operator=(PackedTable&&) noexcept = default;
  ~PackedTable() = default;

  [[nodiscard]] Eigen::Index width() const { return width_; }

  // See `PackedBlock`.
  SAGALD_INLINE const double* read(std::size_t k, double* buffer) const {
    return block(k).read(place(k), buffer);
  }
  std::size_t dot(std::size_t k, std::size_t count, const double* theta, double* buffer, double* out) const {
    return block(k).dot(place(k), count, theta, buffer, out);
  }
  /// Whether these records, which span two blocks at most, are known to be all usual.
  [[nodiscard]] bool is_usual(std::size_t k, std::size_t count) const {
    return count <= mask() && block(k).is_usual() && block(k + count - 1).is_usual();
  }
  [[nodiscard]] SAGALD_INLINE double number(std::size_t k) const { return block(k).number(place(k)); }
  [[nodiscard]] const double* lasting(std::size_t k) const { return block(k).lasting(place(k)); }
  void prefetch(std::size_t k) const { block(k).prefetch(place(k)); }

  void append(const double* values) { open_block().append(values); }
  SAGALD_INLINE void append_number(double value) { open_block().append_number(value); }

  /// Takes back records that have come since the last copy was made.
  void truncate(std::size_t records) {
    blocks_.resize((first_ + records + mask()) >> shift_);
    if (place(records) > 0) blocks_.back()->truncate(place(records));
  }

  /// Drops the first `count` records, and frees the blocks that they filled. The rest are numbered from 0.
  void drop_front(std::size_t count) {
    first_ += count;
    blocks_.erase(blocks_.begin(), blocks_.begin() + static_cast<std::ptrdiff_t>(first_ >> shift_));
    first_ &= mask();
  }

 private:
  static constexpr unsigned kLongestShift = 12;  // One odd record then widens few others, and soon.

  [[nodiscard]] std::size_t mask() const { return (std::size_t{1} << shift_) - 1; }
  [[nodiscard]] const PackedBlock& block(std::size_t k) const { return *blocks_[(k + first_) >> shift_]; }
  [[nodiscard]] std::size_t place(std::size_t k) const { return (k + first_) & mask(); }

  SAGALD_INLINE PackedBlock& open_block() {
    if (blocks_.empty() || blocks_.back()->full()) add_block();
    return *blocks_.back();
  }

  SAGALD_COLD void add_block() {
    blocks_.push_back(std::make_shared<PackedBlock>(width_, mask() + 1, usual_));
  }

  Eigen::Index width_;
  double usual_;
  unsigned shift_;
  std::size_t first_ = 0;  // Records dropped from the first block.
  std::vector<std::shared_ptr<PackedBlock>> blocks_;
};

}  // namespace sagald::detail
