#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <sagald/diagnostics/summary.hpp>
#include <string>
#include <vector>

#include "running/fit.hpp"
#include "settings.hpp"

namespace logistic {

/// The lines of the summary: the coefficients outside the groups, a class at a time, then the shared
/// parameters and the scales.
struct Reported {
  std::vector<std::size_t> coefficients;
  std::vector<std::size_t> positions;  ///< In a draw.
  std::vector<std::string> names;

  Reported(const Design& design, bool with_scales) {
    const Coding& coding = design.coding;
    const Likelihood likelihood = coding.likelihood();
    const std::vector<std::size_t> fixed = coding.in_order(false);
    for (std::size_t k = 0; k < likelihood.width(); ++k) {
      const std::string prefix = coding.family == Family::softmax ? coding.classes[k + 1] + ":" : "";
      for (const std::size_t j : fixed) {
        if (j == 0 && coding.family == Family::ordinal) continue;
        coefficients.push_back(j);
        add(design.position(j) + k, prefix + coding.coefficient_name(j));
      }
    }
    for (std::size_t q = 0; with_scales && q < likelihood.shared(); ++q)
      add(q, coding.family == Family::ordinal ? coding.classes[q] + "|" + coding.classes[q + 1]
                                              : coding.traits().scale);
    for (std::size_t g = 0; with_scales && g < coding.groups(); ++g)
      add(design.scale_position(g), "sd(" + coding.term_name(coding.group(g)) + ")");
    names = made_unique(std::move(names));
  }

 private:
  void add(std::size_t position, std::string name) {
    positions.push_back(position);
    names.push_back(std::move(name));
  }
};

/// The posterior after the last row.
struct Results {
  Reported reported;
  std::vector<Eigen::MatrixXd> chains{};  ///< Of what is reported, one draw a column.
  std::vector<sagald::Summary> summaries{};
  /// Whole draws, one a row, for predictions, levels and checks; thinned if they would not fit.
  Eigen::MatrixXd whole{};
  std::uint64_t unhealthy = 0;
  std::string reason{};
  bool far_off = false;  ///< Some flagged draw may be, and not just a little biased or dependent.
  bool shoulder = false;
  double seconds = 0;
};

/// Of many quantities with a thousand draws each, one passes the usual 1.01 by chance.
inline double rhat_limit(const Results& results) { return results.summaries.size() > 50 ? 1.02 : 1.01; }

inline bool poor_ess(const sagald::Summary& summary) {
  return !(summary.ess_bulk >= 400 && summary.ess_tail >= 400);
}

/// Of at least one value, which it reorders.
double quantile_of(std::vector<double>& values, double probability);

/// The same goes for their moments and quantiles, which come without the diagnostics: there may be a million
/// levels.
sagald::Summary quick_summary(std::vector<double>& values);

/// For predictions, which print none, and spend most of their time on quantiles.
sagald::Summary summary_without_median(std::vector<double>& values);

/// Notes the posterior each time that the rows have grown by half.
void take_snapshot_if_due(Fit& fit);

void check_room_for_draws(const Settings& settings, const Design& design);

/// Draws, sums up, and warns of what is amiss.
Results draw_results(const Settings& settings, const Fit& fit);

}  // namespace logistic
