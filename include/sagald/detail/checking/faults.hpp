#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <set>
#include <string>
#include <vector>

namespace sagald::detail::checking {

/// The first case of each kind of fault, and the terms that have it.
class Faults {
 public:
  enum Kind : std::uint8_t {
    not_a_number,
    overflow,
    length,
    stale,
    slope,
    curvature,
    lanes,
    claim,
    asymmetric,
    concave,
    kKinds
  };
  static constexpr std::size_t kPrior = ~std::size_t{0};

  /// `describe()` says what is wrong with the term.
  template <class Describe>
  void add(Kind kind, std::size_t term, const Describe& describe) {
    Found& found = found_[term == kPrior ? kind : kKinds + kind];
    if (found.terms.empty())
      found.text = (term == kPrior ? "the prior" : "term " + std::to_string(term)) + ": " + describe();
    found.terms.insert(term);
  }

  [[nodiscard]] std::vector<std::string> texts() const {
    std::vector<std::string> all;
    for (const Found& found : found_) {
      if (found.terms.empty()) continue;
      const std::size_t others = found.terms.size() - 1;
      const std::string more =
          " (and " + std::to_string(others) + (others == 1 ? " more term)" : " more terms)");
      all.push_back(others == 0 ? found.text : found.text + more);
    }
    return all;
  }

 private:
  struct Found {
    std::string text;
    std::set<std::size_t> terms;
  };

  std::array<Found, std::size_t{2} * kKinds> found_;
};

inline std::string brief(double value) {
  std::array<char, 32> text{};
  static_cast<void>(std::snprintf(text.data(), text.size(), "%.6g", value));
  return std::isnan(value) ? "NaN" : text.data();
}

/// Where a function is read for its derivative, in sds from a point.
inline constexpr std::array<double, 5> kStencil{-1e-2, -1e-3, 0, 1e-3, 1e-2};
using Readings = std::array<double, kStencil.size()>;

/// A derivative for each sd, by differences. Its error is generous, since a false alarm is worse than none.
struct Difference {
  explicit Difference(const Readings& f) : value((f[3] - f[1]) / (2 * kStencil[3])) {
    constexpr double kSafety = 4;
    constexpr double kRelative = 1e-4;
    constexpr double kRounding = 1e-14;
    constexpr double kHarmless = 1e-7;  // In nats. It would take millions of such terms to matter.
    // A kink shows between the two sides. Truncation and rounding show between the two steps.
    const double kink = std::abs(f[3] - 2 * f[2] + f[1]) / kStencil[3];
    const double wide = (f[4] - f[0]) / (2 * kStencil[4]);
    error = kink + kSafety * std::abs(wide - value) + kRelative * std::abs(value) +
            kRounding * std::abs(f[2]) / kStencil[3] + kHarmless;
  }

  /// Never, where a reading has overflowed.
  [[nodiscard]] bool contradicts(double claimed) const { return std::abs(claimed - value) > error; }

  double value;
  double error = 0;
};

/// Calls `visit(term, point)` for every pair if each costs little, and else for an even sample that has every
/// term before it has any twice.
template <class Visit>
void visit_evenly(std::size_t terms, std::size_t points, double operations, const Visit& visit) {
  constexpr double kMostOperations = 2e10;
  constexpr double kLeastVisits = 16;
  const double all = static_cast<double>(terms) * static_cast<double>(points);
  const auto visits =
      static_cast<std::size_t>(std::min(all, std::max(kMostOperations / operations, kLeastVisits)));
  for (std::size_t i = 0; i < visits; ++i) {
    const std::size_t term = visits < terms ? i * terms / visits : i % terms;
    visit(term, (term + i / terms) % points);
  }
}

}  // namespace sagald::detail::checking
