#include <algorithm>
#include <cmath>

#include "checking/checks.hpp"
#include "running/results.hpp"

namespace logistic {
namespace {

/// The lines whose posterior lies far out in their prior's tail, and has been pulled in by over its own sd.
/// The pull is about its variance times the prior's slope.
struct Pulled {
  double far_out;  ///< In prior sds.
  std::vector<std::string> names{};
  double farthest = 0;

  void test(const std::string& name, const sagald::Summary& summary, double prior_sd) {
    const double distance = std::abs(summary.mean) / prior_sd;
    if (!(distance >= far_out && distance * summary.sd >= prior_sd)) return;
    names.push_back(name);
    farthest = std::max(farthest, distance);
  }
};

double largest_label(const Sample& sample) {
  double largest = 0;
  for (const Sample::Kept& kept : sample.rows)
    largest = std::max(largest, std::abs(kept.row.y - kept.row.offset));
  return largest;
}

}  // namespace

void check_posterior(const State& state, const Results& results) {
  const Design& design = state.design;
  const Coding& coding = design.coding;
  const Reported& reported = results.reported;
  const std::size_t shared = coding.likelihood().shared();
  Pulled coefficients{3};
  Pulled scales{2.5};  // There are few of them, so chance has fewer tries.
  for (std::size_t i = 0; i < reported.names.size(); ++i) {
    const std::string& name = reported.names[i];
    const sagald::Summary& summary = results.summaries[i];
    const std::size_t position = reported.positions[i];
    if (i < reported.coefficients.size()) {
      const std::size_t j = reported.coefficients[i];
      // The default prior is on another intercept, that of the centred columns.
      const bool raw = design.prior_sd && design.method != "paper";
      if (coding.intercept && j == 0 && !raw) continue;
      const double contrast = coding.family == Family::softmax ? std::sqrt(2.0) : 1;
      coefficients.test(name, summary,
                        contrast * design.fixed_sd() / (design.prior_sd ? 1 : design.basis.scale[j]));
    } else if (position >= shared) {
      scales.test(name, summary, design.hyperprior(position - shared));
    } else if (coding.family == Family::ordinal) {
      if (design.prior_sd) coefficients.test(name, summary, *design.prior_sd);
    } else if (coding.family != Family::linear) {
      scales.test(name, summary, design.hyperprior());
    } else {
      constexpr double kRounding = 1e-11;
      constexpr double kWorseThanNoModel = 2;
      if (summary.q5 < kRounding * design.basis.unit &&
          summary.q50 < std::sqrt(kRounding) * design.basis.unit) {
        warn_of_column(coding.label,
                       "is an exact function of the predictors, so sigma and every sd are mere rounding; if "
                       "a column was computed from it, leave that out with --ignore");
      } else if (design.prior_sd && summary.q5 > kWorseThanNoModel * design.basis.unit) {
        // Then the noise has taken up a mean that the coefficients could not reach.
        return warn_that_prior_overrides({"intercept"}, "--prior-sd",
                                         largest_label(state.sample) + summary.q95,
                                         ", or leave that flag out");
      } else {
        scales.test(name, summary, design.hyperprior());
      }
    }
  }
  warn_that_prior_overrides(coefficients.names, design.prior_sd ? "--prior-sd" : "--prior-scale",
                            coefficients.farthest * design.prior_sd.value_or(design.prior_scale), kOrCentre);
  warn_that_prior_overrides(scales.names, "--hyperprior-scale", scales.farthest * design.hyperprior_scale);
}

}  // namespace logistic
