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

/// The lines of the summary: the coefficients outside the groups, and then the scales.
struct Reported {
  std::vector<std::size_t> coefficients;
  std::vector<std::size_t> positions;  ///< In a draw.
  std::vector<std::string> names;

  Reported(const Design& design, bool with_scales)
      : coefficients(design.coding.in_order(false)), names(design.coding.names_of(coefficients)) {
    for (const std::size_t j : coefficients) positions.push_back(design.scales() + j);
    for (std::size_t q = 0; with_scales && q < design.scales(); ++q) {
      positions.push_back(q);
      names.push_back(
          q < design.scale_position(0)
              ? "sigma"
              : "sd(" + design.coding.term_name(design.coding.group(q - design.scale_position(0))) + ")");
    }
    names = made_unique(std::move(names));
  }
};

/// The posterior after the last row.
struct Results {
  Reported reported;
  std::vector<Eigen::MatrixXd> chains{};  ///< Of what is reported, one draw a column.
  std::vector<sagald::Summary> summaries{};
  /// Whole draws, one a row, for predictions and levels; thinned if they would not fit.
  Eigen::MatrixXd whole{};
  std::uint64_t unhealthy = 0;
  std::string reason{};
  double seconds = 0;
};

/// Of many quantities with a thousand draws each, one passes the usual 1.01 by chance.
inline double rhat_limit(const Results& results) { return results.summaries.size() > 50 ? 1.02 : 1.01; }

inline bool poor_ess(const sagald::Summary& summary) {
  return !(summary.ess_bulk >= 400 && summary.ess_tail >= 400);
}

/// Of at least one value, which it reorders.
double quantile_of(std::vector<double>& values, double probability);

/// Notes the posterior each time that the rows have grown by half.
void take_snapshot_if_due(Fit& fit);

void check_room_for_draws(const Settings& settings, const Design& design);

/// Draws, sums up, and warns of what is amiss.
Results draw_results(const Settings& settings, const Fit& fit);

}  // namespace logistic
