#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include "coding/basis.hpp"
#include "coding/coding.hpp"
#include "reading/table.hpp"
#include "settings.hpp"

namespace logistic {

inline constexpr double kDefaultPriorScale = 2.5;

/// The whole model, but for its rows.
struct Design {
  std::string method;
  std::uint64_t seed = 0;
  std::optional<double> prior_sd;  ///< On the raw coefficients, in place of `prior_scale` on the scaled ones.
  double prior_scale = kDefaultPriorScale;
  double hyperprior_scale = 1;  ///< Of the half-normal prior on each learned scale, in that scale's unit.
  double half_life = 0;
  std::size_t window = 0;
  bool synthetic = false;
  bool sparse = false;
  Coding coding;
  Basis basis;
  std::vector<double> spread;          ///< Each coefficient's standard scale, whatever the basis.
  std::size_t first_release_size = 0;  ///< The coefficients of a run that began under format 1; else 0.

  [[nodiscard]] bool forgets() const { return half_life > 0 || window > 0; }

  /// How many of the latest `rows` the posterior rests on, more or less.
  [[nodiscard]] std::size_t remembered(std::size_t rows) const {
    constexpr double kHalfLives = 2;  // They hold three quarters of the weight.
    if (half_life > 0) rows = std::min(rows, static_cast<std::size_t>(kHalfLives * half_life));
    return window > 0 ? std::min(rows, window) : rows;
  }

  /// A draw has the likelihood's shared parameters, then the groups' scales, then for each coefficient a
  /// number for each linear predictor.
  [[nodiscard]] std::size_t scale_position(std::size_t group) const {
    return coding.likelihood().shared() + group;
  }
  [[nodiscard]] std::size_t position(std::size_t j) const {
    return scale_position(basis.group_sizes.size()) + j * coding.likelihood().width();
  }
  [[nodiscard]] std::size_t quantities() const { return position(coding.coefficients.size()); }

  /// The scales of the half-normal priors on sigma or the dispersion, and on a group's scale.
  [[nodiscard]] double hyperprior() const { return hyperprior_scale * basis.unit; }
  [[nodiscard]] double hyperprior(std::size_t group) const { return hyperprior() / basis.group_sizes[group]; }

  /// The prior's sd of a coefficient outside the groups, in the basis before any whitening.
  [[nodiscard]] double fixed_sd() const { return prior_sd.value_or(prior_scale * basis.unit); }

  /// Gives a scale to each coefficient that this row has just added: its value here.
  void cover(const Row& row) {
    const std::size_t covered = spread.size();
    if (covered == coding.coefficients.size()) return;
    basis.centre.resize(coding.coefficients.size(), 0);
    basis.scale.resize(coding.coefficients.size(), 1);
    spread.resize(coding.coefficients.size(), 1);
    for (const auto& [j, value] : row.x) {
      if (j < covered || coding.group_of(j) != kNone) continue;
      spread[j] = std::abs(value);
      if (!prior_sd) basis.scale[j] = spread[j];
    }
  }

  /// Lets a resumed run know a row again, however it is spelt. Format 1 hashed the dense row, zeros and all.
  [[nodiscard]] std::uint64_t fingerprint(const Row& row) const {
    std::uint64_t hash = 1;
    const auto mix = [&hash](double value) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &value, sizeof bits);
      hash = (hash ^ bits ^ (bits >> 32U)) * 0x9e3779b97f4a7c15ULL;
      hash ^= hash >> 29U;
    };
    std::vector<double> dense(first_release_size);
    for (const auto& [j, value] : row.x) {
      if (j < dense.size()) {
        dense[j] = value;
      } else {
        hash += j;
        mix(value);
      }
    }
    for (const double value : dense) mix(value);
    for (const double value : {row.y, row.weight, row.offset}) mix(value);
    if (row.trials != 1) mix(row.trials);
    return hash;
  }
};

/// What a design was worked out from.
struct RowsSeen {
  std::size_t count = 0;
  std::vector<std::uint64_t> fingerprints;  ///< Of a resumed run only.
};

/// Gives `design` a coding and a basis for the first `count` rows, and throws all that is wrong with them and
/// in `faults`. Warnings wait until the table is `complete`.
RowsSeen work_out(Design& design, const Table& table, std::size_t count, const Settings& settings,
                  bool complete, Faults faults);

/// The same for a design that is settled, and may only gain levels, from the rows `first` up to `end`.
RowsSeen extend(Design& design, const Table& table, std::size_t first, std::size_t end,
                const Settings& settings, Faults faults);

/// The prior's precision in the whitened basis of the paper's sampler, by columns.
std::vector<double> whitened_precision(const Design& design);

}  // namespace logistic
