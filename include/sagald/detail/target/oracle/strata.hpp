#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace sagald::detail {

/// Terms filed by the power of 2 of their residual. All are scored first, since the line between the heavy
/// terms, which every step reads, and the light ones, which are subsampled, depends on all the scores.
class OracleStrata {
 public:
  /// The level of a heavy term. A residual of 1/16 or more always gets it.
  static constexpr std::uint8_t kHeavy = 40;

  /// No pick stands for more residual than this, however small the batch's measured noise.
  static constexpr double kMostCut = 0.125;

  /// The residual that a light level stands for.
  static double residual(std::size_t level) {
    return 0.75 / static_cast<double>(std::uint64_t{1} << (kHeavy + 3 - level));
  }

  void clear() {
    levels_.clear();
    for (std::vector<std::size_t>& members : members_) members.clear();
    scored_.fill(0);
    filed_ = 0;
    divided_ = false;
  }

  [[nodiscard]] std::size_t scored() const { return levels_.size(); }
  [[nodiscard]] std::size_t filed() const { return filed_; }
  [[nodiscard]] bool divided() const { return divided_; }
  [[nodiscard]] const std::vector<std::size_t>& members(std::size_t level) const { return members_[level]; }
  [[nodiscard]] bool any_light() const { return members_[kHeavy].size() < filed_; }
  [[nodiscard]] bool next_is_heavy() const { return levels_[filed_] >= ceiling_; }

  void score(double residual) {
    int level = kHeavy;
    if (residual < 1) level = std::clamp(std::ilogb(std::max(residual, 1e-30)) + kHeavy + 4, 0, level);
    levels_.push_back(static_cast<std::uint8_t>(level));
    ++scored_[levels_.back()];
  }

  /// Draws the line for an energy estimate of this variance.
  void divide(double variance) {
    double count = 0;
    double sum = 0;
    double squares = 0;
    // Reading each term with chance residual / cut gives the variance sum * cut - squares. A light term costs
    // two calls and more, so it is worth subsampling only at a chance under about 0.4.
    for (ceiling_ = 0; ceiling_ < kHeavy; ++ceiling_) {
      const auto terms = static_cast<double>(scored_[ceiling_]);
      const double size = residual(ceiling_);
      const double noise = (sum + terms * size) * size / 0.4 - (squares + terms * size * size);
      // Without some light terms there would be no noise to measure, and so no way to a cheaper division.
      if (noise > variance && (count > 0 || terms < kLeastTrial)) break;
      count += terms;
      sum += terms * size;
      squares += terms * size * size;
    }
    // A score may be too low by chance, so no term counts as far below the average.
    floor_ = 0;
    while (floor_ + 1 < ceiling_ && 4 * count * residual(floor_) < sum) ++floor_;
    divided_ = true;
  }

  void file_next() {
    members_[next_is_heavy() ? kHeavy : std::max(levels_[filed_], floor_)].push_back(filed_);
    ++filed_;
  }

  template <class Archive>
  void archive_fields(Archive& archive) {
    archive(levels_, filed_, floor_, ceiling_, divided_);
    if constexpr (Archive::kLoading) {
      const bool known =
          std::all_of(levels_.begin(), levels_.end(), [](auto level) { return level <= kHeavy; });
      archive.require(
          known && filed_ <= scored() && scored() <= archive.terms() && floor_ < kHeavy && ceiling_ <= kHeavy,
          "the terms' scores");
      scored_.fill(0);
      for (const std::uint8_t level : levels_) ++scored_[level];
      for (std::vector<std::size_t>& members : members_) members.clear();
      const std::size_t filed = filed_;
      for (filed_ = 0; filed_ < filed;) file_next();
    }
  }

 private:
  static constexpr double kLeastTrial = 256;

  std::vector<std::uint8_t> levels_;
  std::array<std::size_t, kHeavy + 1> scored_{};
  std::array<std::vector<std::size_t>, kHeavy + 1> members_;
  std::size_t filed_ = 0;
  std::uint8_t floor_ = 0;
  std::uint8_t ceiling_ = 0;
  bool divided_ = false;
};

}  // namespace sagald::detail
