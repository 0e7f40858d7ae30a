#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "coding/basis.hpp"
#include "coding/moments.hpp"
#include "reporting/console.hpp"

// The centres and scales on which the default prior stands: those of Gelman, Jakulin, Pittau and Su (2008) in
// spirit, but never set by a rare level or by one wild value.
namespace logistic {

/// One column's values.
class Spread {
 public:
  void add(double value, double mass) {
    moments_.add(value, mass);
    if (value > high_[1]) push_extreme(high_, value);
    if (-value > low_[1]) push_extreme(low_, -value);
    // Fibonacci hashing picks rows evenly, and in step with no pattern.
    const std::uint64_t lot = ++count_ * 0x9e3779b97f4a7c15U;
    if (lot > bar_) return;
    sample_.push_back({value, mass, lot});
    if (sample_.size() < kMostSampled) return;
    bar_ /= 2;
    sample_.erase(
        std::remove_if(sample_.begin(), sample_.end(), [this](const Sampled& one) { return one.lot > bar_; }),
        sample_.end());
  }

  /// Counts the zeros that the rows left out, given the number and the mass of all rows.
  void finish(std::size_t rows, double mass) {
    double sampled = 0;
    for (const Sampled& one : sample_) sampled += one.mass;
    for (Sampled& one : sample_) one.mass *= moments_.weight / sampled;
    if (count_ >= rows) return;
    const double zeros = std::max(mass - moments_.weight, 1e-16 * mass);
    bar_ = 0;
    add(0, zeros);
    sample_.push_back({0, zeros, 0});
  }

  [[nodiscard]] double low() const { return -low_[0]; }
  [[nodiscard]] double high() const { return high_[0]; }

  /// True also if the values differ only by rounding, in double precision or in single.
  [[nodiscard]] bool constant() const {
    const bool two_fractions =
        high_[1] == low() && (low() != std::floor(low()) || high() != std::floor(high()));
    return high() - low() <= (two_fractions ? 0x1p-23 : 0x1p-44) * std::max(-low(), high());
  }

  /// An extreme that lies ten times as far from the other values as they do from each other; or else NaN.
  [[nodiscard]] double wild_value() const {
    constexpr double kWild = 10;
    if (high_[1] <= low()) return NAN;
    if (high() - high_[1] > kWild * (high_[1] - low())) return high();
    return -low_[1] - low() > kWild * (high() + low_[1]) ? low() : NAN;
  }

  /// Without an intercept to take up a shift, the centre is 0.
  [[nodiscard]] std::pair<double, double> centre_and_scale(bool intercept) const {
    if (constant()) return {intercept ? moments_.mean() : 0, std::abs(moments_.mean())};
    if (low() == 0 && high() == 1 && high_[1] == 0) return {0, 1};
    const double middle = intercept ? median(sample_) : 0;
    std::vector<Sampled> distances;
    double moved = 0;
    for (const Sampled& one : sample_) {
      if (one.value == middle) continue;
      distances.push_back({std::abs(one.value - middle), one.mass, 0});
      moved += one.mass;
    }
    const double typical = distances.empty() ? std::max(high() - middle, middle - low()) : median(distances);
    const double sd = intercept ? moments_.sd() : moments_.root_mean_square();
    // A rare departure from one value shrinks the sd, and an outlier swells it. For normal data the ratio
    // is 1.5.
    constexpr double kSwollen = 5;
    if (2 * moved < moments_.weight || sd > kSwollen * typical) return {middle, typical};
    return {intercept ? moments_.mean() : 0, sd};
  }

 private:
  static constexpr std::size_t kMostSampled = 2048;  // A median is then within a few percent.

  struct Sampled {
    double value;
    double mass;
    std::uint64_t lot;
  };

  static void push_extreme(std::array<double, 2>& top, double value) {
    if (value != top[0]) top = {std::max(value, top[0]), std::min(value, top[0])};
  }

  static double median(std::vector<Sampled> values) {
    std::sort(values.begin(), values.end(),
              [](const Sampled& a, const Sampled& b) { return a.value < b.value; });
    double left = 0;
    for (const Sampled& one : values) left += one.mass / 2;
    for (const Sampled& one : values) {
      if ((left -= one.mass) <= 0) return one.value;
    }
    return values.empty() ? 0 : values.back().value;
  }

  Moments moments_;
  std::array<double, 2> high_ = {-HUGE_VAL, -HUGE_VAL};  // The two largest different values.
  std::array<double, 2> low_ = {-HUGE_VAL, -HUGE_VAL};   // The same of their negatives.
  std::uint64_t count_ = 0;
  std::uint64_t bar_ = ~std::uint64_t{0};
  std::vector<Sampled> sample_;
};

/// Takes all the rows of a coding, and gives its standard basis.
class Scaling {
 public:
  explicit Scaling(const Coding& coding) : coding_(coding), groups_(coding.groups()) {}

  void add(const Row& row) {
    take_new_coefficients();
    ++rows_;
    const double mass = row.mass();
    labels_.add(coding_.family == Family::linear ? row.y - row.offset : row.mean_label(), mass);
    if (coding_.traits().labels == Labels::counts)
      exposure_ += mass * std::exp(std::min(row.offset, kLargestLog));
    for (const auto& [j, value] : row.x) {
      if (places_[j] == kNone) continue;
      if (places_[j] < groups_.size()) {
        groups_[places_[j]].add(value, mass);
      } else {
        spreads_[places_[j] - groups_.size()].add(value, mass);
      }
    }
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }

  Basis finish(bool warns) {
    take_new_coefficients();
    Basis basis;
    basis.centre.assign(places_.size(), 0);
    basis.scale.assign(places_.size(), 1);
    for (std::size_t j = 0; j < places_.size(); ++j) {
      if (places_[j] == kNone || places_[j] < groups_.size()) continue;
      Spread& spread = spreads_[places_[j] - groups_.size()];
      spread.finish(rows_, labels_.weight);
      const auto [centre, scale] = spread.centre_and_scale(coding_.intercept);
      basis.centre[j] = centre;
      basis.scale[j] = usable(scale);
      if (warns) warn_of(j, spread);
    }
    for (const Moments& group : groups_) basis.group_sizes.push_back(usable(group.root_mean_square()));
    if (coding_.family == Family::linear) {
      basis.unit = usable(coding_.intercept && labels_.sd() > 0 ? labels_.sd() : labels_.root_mean_square());
      basis.shift = coding_.intercept ? labels_.mean() : 0;
    } else if (coding_.traits().labels == Labels::counts && coding_.intercept) {
      const double rate = std::log((labels_.mean() * labels_.weight + 0.5) / exposure_);
      basis.shift = std::clamp(rate, -kLargestLog, kLargestLog);
    }
    return basis;
  }

 private:
  static constexpr double kLargestLog = 300;

  static double usable(double scale) { return scale > 1e-100 ? scale : 1; }

  void take_new_coefficients() {
    for (std::size_t j = places_.size(); j < coding_.coefficients.size(); ++j) {
      std::size_t place = coding_.group_of(j);
      if (place == kNone && !coding_.is_indicator(j)) {
        place = groups_.size() + spreads_.size();
        spreads_.emplace_back();
      }
      places_.push_back(static_cast<std::uint32_t>(place));
    }
  }

  void warn_of(std::size_t j, const Spread& spread) const {
    const Term& term = coding_.terms[coding_.coefficients[j].term];
    const Variable& variable = coding_.variables[term.first];
    if (term.second != kNone || variable.has_levels()) return;
    if (coding_.intercept && spread.constant()) {
      console.warn("column " + shown(variable.name) + " is constant" +
                   (spread.low() < spread.high() ? " but for rounding" : "") +
                   ", so only the prior tells its coefficient from the intercept");
    } else if (const double wild = spread.wild_value(); !std::isnan(wild)) {
      const std::string value = formatted("%.15g", wild);
      console.warn("column " + shown(variable.name) + " has the value " + value +
                   (variable.kind == Kind::date ? " days" : "") +
                   ", far beyond all its others, and such rows can decide the coefficient; if it marks a "
                   "missing value, name it in --missing");
    }
  }

  const Coding& coding_;
  std::vector<std::uint32_t> places_;  // Each coefficient's group, or else past those its spread.
  std::vector<Moments> groups_;
  std::vector<Spread> spreads_;
  Moments labels_;
  double exposure_ = 0;
  std::size_t rows_ = 0;
};

}  // namespace logistic
