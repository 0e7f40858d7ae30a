#include <algorithm>
#include <cmath>
#include <numeric>

#include "checking/checks.hpp"
#include "coding/gram.hpp"

namespace logistic {
namespace {

void check_constant_label(const Coding& coding, const Census& census) {
  constexpr double kRounding = 0x1p-48;
  const auto [low, high] = census.labels;
  if (census.rows < 2 || high - low > kRounding * std::abs(high)) return;
  const std::string fact =
      "is constant" +
      std::string(coding.offset.empty() || coding.family != Family::linear ? "" : " but for the offset") +
      ": it is " + formatted("%.15g", high) + " in every row";
  // With no noise left, sigma has no posterior.
  if (coding.family == Family::linear && (coding.intercept || high == 0))
    throw Failure("the label " + shown(coding.label) + " " + fact +
                  ", so there is nothing to fit; choose another --label");
  if (coding.traits().labels == Labels::counts && (high == 0 || (coding.offset + coding.exposure).empty()))
    warn_of_column(coding.label,
                   fact + ", so the data say nothing of the predictors; choose another --label");
}

void check_weights(const Coding& coding, const Census& census) {
  constexpr double kLeastMeanWeight = 0.25;
  const bool rates = coding.family == Family::poisson && census.fractions;  // Their weights are exposures.
  if (rates || census.weight >= kLeastMeanWeight * static_cast<double>(census.rows)) return;
  console.warn("the weights" + (coding.weights.empty() ? "" : " in column " + shown(coding.weights)) +
               " add up to " + formatted("%.4g", census.weight) + ", far fewer than the " +
               counted(census.rows, "row") +
               ", and the data count as only so many; --relative-weights scales them to a mean of 1");
}

void check_groups(const Coding& coding, const Census& census) {
  std::vector<std::size_t> levels(coding.terms.size());
  for (const Coefficient& coefficient : coding.coefficients) {
    if (coefficient.term != kNone) ++levels[coefficient.term];
  }
  for (std::size_t t = 0; t < levels.size(); ++t) {
    const Term& term = coding.terms[t];
    constexpr std::size_t kFewestRepeats = 10;  // They alone tell the two apart.
    const std::size_t repeats = census.rows - std::min(levels[t], census.rows);
    if (!term.grouped || !coding.is_indicator(term) || census.rows < 2 || repeats >= kFewestRepeats ||
        kFewestRepeats * repeats > census.rows)
      continue;
    // For counts and trials, such a group is how extra variance is modelled.
    if (coding.traits().labels == Labels::counts || coding.has_trials()) continue;
    const std::string name = coding.term_name(term);
    console.warn((repeats > 0 ? "nearly each level of " : "each level of ") + shown(name) +
                 " has one row, so " +
                 (coding.family == Family::linear ? "sigma and its scale cannot be told apart"
                                                  : "its scale cannot be told apart from chance") +
                 "; take it out of --group, and leave it out with --ignore");
  }
  for (const Nesting& nesting : census.nestings) {
    const Term& inner = coding.terms[nesting.inner];
    const std::string names = shown(coding.term_name(coding.terms[nesting.outer])) + " apart from ";
    if (!nesting.holds || levels[nesting.outer] < 2) continue;
    if (!inner.grouped && inner.second == kNone) {
      console.warn("the data cannot tell the group " + names + "the levels of " +
                   shown(coding.term_name(inner)) +
                   ", which fix its own, so its scale rests on the prior; add that column to --group, or "
                   "leave it out with --ignore");
    } else if (inner.grouped && nesting.inner < nesting.outer &&
               census.nested(nesting.outer, nesting.inner)) {
      console.warn("the data cannot tell the scale of " + names + "that of " +
                   shown(coding.term_name(inner)) +
                   ", for their levels hold the same rows; take one out of --group");
    }
  }
}

/// The coefficients outside the groups; of too many, those of columns with few levels.
std::vector<std::size_t> columns_to_inspect(const Coding& coding) {
  constexpr std::size_t kMostInspected = 500;  // The cost is cubic.
  std::vector<std::size_t> chosen = coding.in_order(false);
  if (chosen.size() <= kMostInspected) return chosen;
  const auto has_many_levels = [&](std::size_t j) {
    if (coding.coefficients[j].term == kNone) return false;
    const Term& term = coding.terms[coding.coefficients[j].term];
    return coding.variables[term.first].levels.size() > kManyLevels ||
           (term.second != kNone && coding.variables[term.second].levels.size() > kManyLevels);
  };
  chosen.erase(std::remove_if(chosen.begin(), chosen.end(), has_many_levels), chosen.end());
  chosen.resize(std::min(chosen.size(), kMostInspected));
  return chosen;
}

void warn_of_aliases(const Design& design, const std::vector<std::size_t>& chosen, const Gram& gram) {
  const Coding& coding = design.coding;
  constexpr std::size_t kMostSets = 5;
  // A measurement's copy in other units differs from it by rounding. That is as bad, while the prior knows
  // more of the difference.
  constexpr double kRounded = 1e-4;
  std::vector<double> negligible(chosen.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    if (coding.is_indicator(chosen[i]) || coding.terms[coding.coefficients[chosen[i]].term].second != kNone)
      continue;
    negligible[i] =
        std::min(kRounded * gram.diagonal(i), std::pow(design.prior_scale * design.basis.unit, -2));
  }
  const Factor factor(gram.lower(), chosen.size(), negligible);
  const auto length = [&gram](std::size_t i) { return std::sqrt(gram.diagonal(i)); };
  std::size_t sets = 0;
  for (std::size_t j = 0; j < chosen.size(); ++j) {
    // A constant column has a warning of its own.
    constexpr double kConstant = 1e-6;
    if (!factor.depends(j) || length(j) <= kConstant * length(0) || ++sets > kMostSets) continue;
    const std::vector<double> weights = factor.combination(j);
    std::vector<std::size_t> set;
    for (std::size_t i = 0; i < j; ++i) {
      if (std::abs(weights[i]) * length(i) >
          (negligible[j] > 0 ? std::sqrt(kRounded) : kConstant) * length(j))
        set.push_back(chosen[i]);
    }
    console.warn("the data cannot tell " + shown(coding.coefficient_name(chosen[j])) + " apart from " +
                 (set.size() > 1 ? "a combination of " : "") + listed(coding.names_of(set)) +
                 ", so only the prior divides their effect; leave one of the columns out with --ignore");
  }
  if (sets > kMostSets)
    console.warn("the data cannot tell " + counted(sets - kMostSets, "more coefficient") +
                 " from the others");
}

/// Holds the step under the prior against the step under none. Where the data are many but nearly collinear,
/// the posterior shows no sign of this conflict. True if there is one.
bool warn_of_overriding(const Design& design, const std::vector<std::size_t>& chosen, const Gram& gram) {
  const std::size_t size = chosen.size();
  const double unit = design.basis.unit;
  std::vector<double> with_prior = gram.lower();
  for (std::size_t i = 0; i < size; ++i) with_prior[i * size + i] += std::pow(design.fixed_sd(), -2);
  const Factor free(gram.lower(), size);
  const std::vector<double> wanted = free.solve(gram.slope());
  const std::vector<double> allowed = Factor(with_prior, size).solve(gram.slope());
  const std::vector<double> variances = free.variances();
  constexpr double kStandardErrors = 3.5;
  std::vector<std::size_t> overridden;
  double largest = 0;
  for (std::size_t j = 0; j < size; ++j) {
    // One step is no guide to a rare level's effect, which the prior is there to hold back.
    if (design.coding.is_indicator(chosen[j]) || gram.diagonal(j) * unit * unit < 1) continue;
    if (std::abs(wanted[j] - allowed[j]) <= kStandardErrors * std::sqrt(variances[j])) continue;
    overridden.push_back(chosen[j]);
    largest = std::max(largest, std::abs(wanted[j]) / unit);
  }
  warn_that_prior_overrides(design.coding.names_of(overridden), "--prior-scale", largest, kOrCentre);
  return !overridden.empty();
}

/// A row's weighted curvature and residual at the model with an intercept alone. A softmax stands in as the
/// logistic regression of class `c` against the rest.
class NullModel {
 public:
  NullModel(const Design& design, const Census& census, std::size_t c)
      : design_(design), mean_(census.label_sum / census.mass), class_(static_cast<double>(c)) {
    if (design.coding.family == Family::softmax) mean_ = census.class_mass[c] / census.mass;
    double below = 0;
    for (const double mass : census.class_mass) {
      ranks_.push_back((2 * below + mass) / census.mass - 1);
      rank_variance_ += mass / census.mass * ranks_.back() * ranks_.back();
      below += mass;
    }
  }

  [[nodiscard]] std::pair<double, double> operator()(const Row& row) const {
    const Coding& coding = design_.coding;
    if (coding.family == Family::ordinal)
      return {row.weight * rank_variance_, row.weight * ranks_[static_cast<std::size_t>(row.y)]};
    if (coding.family == Family::linear) {
      const double precision = row.weight / (design_.basis.unit * design_.basis.unit);
      return {precision, precision * (row.y - row.offset)};
    }
    if (coding.traits().labels == Labels::counts) {
      const double mean = coding.intercept ? Likelihood::rate_at(row.offset) : mean_ + 0.5;
      const double weight =
          row.weight / (coding.family == Family::negbin ? 1 + mean : 1);  // At a dispersion of 1.
      return {weight * mean, weight * (row.y - mean)};
    }
    const double share = coding.intercept && mean_ > 0 && mean_ < 1 ? mean_ : 0.5;
    const double y = coding.family == Family::logistic ? row.mean_label() : row.y == class_ ? 1 : 0;
    return {row.mass() * share * (1 - share), row.mass() * (y - share)};
  }

 private:
  const Design& design_;
  double mean_;
  double class_;
  std::vector<double> ranks_;  // Each level's middle, from -1 to 1: the slope of its log chance.
  double rank_variance_ = 0;
};

/// Warns of columns that the data cannot tell apart, and of effects that the prior would erase.
void check_columns(const Design& design, const Census& census, Coder& coder, std::size_t count) {
  const Coding& coding = design.coding;
  const std::vector<std::size_t> chosen = columns_to_inspect(coding);
  Rebaser rebase(design.basis);
  Faults found_earlier;
  for (std::size_t c = 0; c < (coding.family == Family::softmax ? coding.classes.size() : 1); ++c) {
    const NullModel null_model(design, census, c);
    Gram gram(coding, chosen);
    // Most large tables show early that all is well.
    constexpr std::size_t kFirstLook = 20000;
    constexpr double kPinned = 0.1;  // An effect must then be 200 sds for the default prior to matter.
    for (std::size_t first = 0, end = 0; first < count; first = end) {
      if (first > 0 && gram.pins_down(kPinned * design.basis.unit * std::min(1.0, design.prior_scale)))
        return;
      end = std::min(count, std::max(kFirstLook, 2 * first));
      coder.for_each_row(first, end, found_earlier, [&](const Row& raw) {
        const Row& row = rebase(design.basis, raw);
        const auto [curvature, residual] = null_model(row);
        gram.add(row, curvature, residual);
      });
    }
    if (c == 0) warn_of_aliases(design, chosen, gram);
    if (design.prior_sd || design.forgets() || warn_of_overriding(design, chosen, gram)) return;
  }
}

}  // namespace

void check_rows(const Design& design, const Census& census, Coder& coder, std::size_t count) {
  const Coding& coding = design.coding;
  check_constant_label(coding, census);
  check_weights(coding, census);
  check_groups(coding, census);
  constexpr double kLargestLogExposure = 40;  // Nothing is counted in units of 1e17.
  if (coding.traits().labels == Labels::counts && coding.exposure.empty() &&
      census.offsets.high > kLargestLogExposure)
    warn_of_unlogged_offset(coding);
  check_columns(design, census, coder, count);
}

}  // namespace logistic
