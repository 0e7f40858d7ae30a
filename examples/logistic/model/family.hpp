#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace logistic {

/// Checkpoints hold these numbers.
enum class Family : std::uint8_t { logistic, poisson, linear, softmax, ordinal, negbin };

enum class Labels : std::uint8_t { binary, counts, numbers, classes };

/// All that tells one family from another, but for its `Likelihood` and its sampler.
struct FamilyTraits {
  const char* name;
  const char* title;
  Labels labels;
  const char* about_label;
  const char* effect;  ///< What a coefficient changes.
  const char* ratio;   ///< What exp(coefficient) is a ratio of, or null.
  const char* scale;   ///< The name of the likelihood's own learned scale, or null.
  bool has_sparse_form;
};

inline constexpr std::array<FamilyTraits, 6> kFamilies = {{
    {"logistic", "Logistic", Labels::binary, "", "log odds", "odds", nullptr, true},
    {"poisson", "Poisson", Labels::counts, "; a Poisson count", "log rate", "rate", nullptr, true},
    {"linear", "Linear", Labels::numbers, "; normal, with the sd sigma", "the mean", nullptr, "sigma", true},
    {"softmax", "Softmax", Labels::classes, "", "a class's log odds against the baseline class", "odds",
     nullptr, false},
    {"ordinal", "Ordinal", Labels::classes, "", "the log odds of a higher level", "odds", nullptr, false},
    {"negbin", "Negative binomial", Labels::counts,
     "; a negative binomial count, with the variance mean + (dispersion * mean)^2", "log rate", "rate",
     "dispersion", false},
}};

inline const FamilyTraits& traits_of(Family family) { return kFamilies[static_cast<std::size_t>(family)]; }

/// The flag that lists all values of a label with classes.
inline std::string classes_flag(Family family) { return family == Family::ordinal ? "--order" : "--classes"; }

/// Logistic for no name.
inline Family family_named(std::string_view name) {
  for (std::size_t k = 0; k < kFamilies.size(); ++k) {
    if (name == kFamilies[k].name) return static_cast<Family>(k);
  }
  return Family::logistic;
}

}  // namespace logistic
