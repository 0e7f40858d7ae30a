#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_set>
#include <vector>

#include "model/likelihood.hpp"
#include "reading/cells.hpp"
#include "reading/dates.hpp"
#include "settings.hpp"

namespace logistic {

inline constexpr std::uint32_t kNone = ~std::uint32_t{0};

/// A column with more levels than this is most likely an id.
inline constexpr std::size_t kManyLevels = 50;

enum class Kind : std::uint8_t { number, date, category, features };

/// Which spellings are one level.
enum class Matching : std::uint8_t { exact, any_case, any_case_or_number };

inline std::string key_of(std::string_view level, Matching matching, char decimal = 0) {
  if (matching == Matching::exact) return std::string(level);
  return matching == Matching::any_case ? folded(level) : value_key(level, decimal);
}

/// A column that the predictor uses.
struct Variable {
  std::string name;
  Kind kind = Kind::number;
  std::vector<std::string> levels;  ///< Or features. In order, and then any that came later.
  std::size_t baselines = 0;        ///< 1 if the first level has no coefficient.
  DateOrder order = DateOrder::unknown;
  int century_start = 0;  ///< For years of two digits; 0 until some dates have settled it.
  std::string unit;

  [[nodiscard]] bool has_levels() const { return kind == Kind::category || kind == Kind::features; }
};

/// A variable, or the product of two.
struct Term {
  std::uint32_t first = 0;
  std::uint32_t second = kNone;
  bool grouped = false;  ///< Its coefficients share a learned scale.
  double centre = 0;     ///< Taken from the number in a group's slope.
};

struct Coefficient {
  std::uint32_t term = kNone;  ///< None for the intercept.
  std::uint32_t first_level = 0;
  std::uint32_t second_level = 0;
};

/// Gives a repeated name a number.
inline std::vector<std::string> made_unique(std::vector<std::string> names) {
  std::unordered_set<std::string> taken;
  for (std::string& name : names) {
    const std::string stem = name;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = stem + "_" + std::to_string(copy);
  }
  return names;
}

/// How the cells of a row become the numbers of a regression. Columns go by name.
struct Coding {
  std::vector<std::string> header;  ///< Every column of the file, used or not.
  Family family = Family::logistic;
  std::string label;
  std::string positive;              ///< Empty if the label is a number.
  std::string negative;              ///< Empty while no row has shown it.
  std::vector<std::string> classes;  ///< Of a softmax, the baseline first; of an ordinal label, in order.
  bool shares = false;               ///< The label is a share, and the weights are its trials.
  std::string trials;
  std::string weights;
  bool label_weights = false;  ///< The rows were svmlight lines that began with LABEL:WEIGHT.
  bool relative_weights = false;
  double weight_unit = 1;  ///< The weight of a row that counts once.
  std::string offset;
  std::string exposure;
  bool intercept = true;  ///< An ordinal model's is fixed at 0, for its cuts do that job.
  char decimal = 0;
  Matching matching = Matching::any_case;
  std::vector<std::string> missing;  ///< Empty for the usual markers.
  std::vector<Variable> variables;
  std::vector<Term> terms;                ///< The grouped ones last.
  std::vector<Coefficient> coefficients;  ///< In the sampler's order: a new one goes to the end.

  [[nodiscard]] const FamilyTraits& traits() const { return traits_of(family); }

  [[nodiscard]] Likelihood likelihood() const {
    return {family, family == Family::logistic ? 2 : classes.size()};
  }

  [[nodiscard]] bool label_is_number() const { return positive.empty() && classes.empty(); }
  [[nodiscard]] bool has_trials() const { return shares || !trials.empty(); }

  /// Equal for two spellings of one class. A cell's has the file's decimal `mark`.
  [[nodiscard]] std::string class_key(std::string_view name, char mark = 0) const {
    return key_of(cleaned(name),
                  matching == Matching::exact && !has_features() ? matching : Matching::any_case_or_number,
                  mark);
  }

  /// Adds a term for a variable alone, and its coefficients.
  void add_main_effect(std::size_t variable, bool grouped) {
    const auto term = static_cast<std::uint32_t>(terms.size());
    terms.push_back({static_cast<std::uint32_t>(variable), kNone, grouped});
    const Variable& source = variables[variable];
    for (std::size_t k = source.baselines; k < (source.has_levels() ? source.levels.size() : 1); ++k) {
      coefficients.push_back({term, static_cast<std::uint32_t>(k), 0});
    }
  }

  /// Their names, in a model of svmlight data; otherwise null.
  [[nodiscard]] const std::vector<std::string>* features() const {
    for (const Variable& variable : variables) {
      if (variable.kind == Kind::features) return &variable.levels;
    }
    return nullptr;
  }

  [[nodiscard]] bool has_features() const { return features() != nullptr; }

  [[nodiscard]] std::size_t groups() const {
    return static_cast<std::size_t>(
        std::count_if(terms.begin(), terms.end(), [](const Term& term) { return term.grouped; }));
  }

  /// The coefficient's group, from 0, or `kNone`.
  [[nodiscard]] std::size_t group_of(std::size_t j) const {
    const std::uint32_t term = coefficients[j].term;
    if (term == kNone || !terms[term].grouped) return kNone;
    std::size_t group = 0;
    while (group < term && terms[term - group - 1].grouped) ++group;
    return group;
  }

  [[nodiscard]] const Term& group(std::size_t g) const { return terms[terms.size() - groups() + g]; }

  /// True if the term's columns can only be 0 or 1.
  [[nodiscard]] bool is_indicator(const Term& term) const {
    return variables[term.first].kind == Kind::category &&
           (term.second == kNone || variables[term.second].kind == Kind::category);
  }

  [[nodiscard]] bool is_indicator(std::size_t j) const {
    return coefficients[j].term == kNone || is_indicator(terms[coefficients[j].term]);
  }

  [[nodiscard]] bool has_levels(const Term& term) const {
    return variables[term.first].has_levels() ||
           (term.second != kNone && variables[term.second].has_levels());
  }

  /// The variable that a group's slope is on, or `kNone`.
  [[nodiscard]] std::uint32_t slope_variable(const Term& term) const {
    if (!term.grouped || term.second == kNone || is_indicator(term)) return kNone;
    return variables[term.first].has_levels() ? term.second : term.first;
  }

  [[nodiscard]] std::string term_name(const Term& term) const {
    return variables[term.first].name + (term.second == kNone ? "" : ":" + variables[term.second].name);
  }

  /// As in R: `Homerent`, `Homerent:Age`. Without `columns`, the levels alone.
  [[nodiscard]] std::string coefficient_name(std::size_t j, bool columns = true) const {
    const auto& [position, first_level, second_level] = coefficients[j];
    if (position == kNone) return "intercept";
    std::string name;
    const auto add = [&](const Variable& variable, std::size_t level) {
      std::string part = variable.has_levels() ? variable.levels[level] : "";
      if (variable.kind == Kind::features && columns && is_digits(part)) part.insert(0, "x");
      if (variable.kind != Kind::features && columns) part.insert(0, variable.name);
      name += (name.empty() || part.empty() ? "" : ":") + part;
    };
    const Term& term = terms[position];
    add(variables[term.first], first_level);
    if (term.second != kNone) add(variables[term.second], second_level);
    return name;
  }

  /// The coefficients that are in a group, or else those that are not, by term and level.
  [[nodiscard]] std::vector<std::size_t> in_order(bool grouped) const {
    std::vector<std::size_t> order;
    for (std::size_t j = 0; j < coefficients.size(); ++j) {
      if ((group_of(j) != kNone) == grouped) order.push_back(j);
    }
    const auto rank = [this](std::size_t j) {
      const Coefficient& coefficient = coefficients[j];
      return std::tuple(coefficient.term + 1U, coefficient.second_level,
                        coefficient.first_level);  // None is first.
    };
    std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return rank(a) < rank(b); });
    return order;
  }

  [[nodiscard]] std::vector<std::string> names_of(const std::vector<std::size_t>& chosen) const {
    std::vector<std::string> names;
    names.reserve(chosen.size());
    for (const std::size_t j : chosen) names.push_back(coefficient_name(j));
    return names;
  }
};

/// A job that one column may have, other than a predictor's.
struct Role {
  const char* flag;
  std::string Settings::*given;
  std::string Coding::*column;
  bool predicts;  ///< Rows to predict need it too.

  [[nodiscard]] bool is_label() const { return column == &Coding::label; }
};

inline constexpr std::array<Role, 5> kRoles = {
    {{"--label", &Settings::label, &Coding::label, false},
     {"--trials", &Settings::trials, &Coding::trials, false},
     {"--weights", &Settings::weights, &Coding::weights, false},
     {"--offset", &Settings::offset, &Coding::offset, true},
     {"--exposure", &Settings::exposure, &Coding::exposure, true}}};

}  // namespace logistic
