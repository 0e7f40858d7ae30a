#pragma once

#include <algorithm>
#include <cmath>

namespace sagald::detail {

/// Notices draws that keep lying far outside the fit, by Page's cumulative sum (1954). Many walls can put a
/// posterior's mass twenty sds from its mode. Terms that were scored over the fit then matter more than their
/// scores say, and a batch that seldom holds them cannot show it.
class Straying {
 public:
  [[nodiscard]] bool found() const { return found_; }

  /// `square` is the draw's squared distance from the fit's mean, in sds. True if it is proof by itself.
  bool add(double square, double dimension) {
    constexpr double kUsualSpread = 2;
    constexpr double kMostExcess = 10;  // Besides the usual: in few dimensions, one far draw shows nothing.
    constexpr double kEvidence = 40;
    const double usual = kUsualSpread * dimension;
    const double limit = dimension + kEvidence;
    const double excess = std::fmin(square - usual, usual + kMostExcess);
    sum_ = std::clamp(sum_ + excess, 0.0, 2 * limit);
    found_ = sum_ > (found_ ? 0 : limit);
    return excess > limit;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(sum_, found_);
    archive.require(sum_ >= 0, "the straying");
  }

 private:
  double sum_ = 0;
  bool found_ = false;
};

}  // namespace sagald::detail
