#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "reporting/grid.hpp"
#include "reporting/output_file.hpp"
#include "running/results.hpp"

namespace logistic {

/// The moments and quantiles of coefficient j, without the diagnostics: there may be a million levels.
inline sagald::Summary summary_of_level(const Results& results, const Design& design, std::size_t j) {
  const double* first = &results.whole(0, static_cast<Eigen::Index>(design.scales() + j));
  std::vector<double> values(first, first + results.whole.rows());
  const auto count = static_cast<double>(values.size());
  sagald::Summary summary;
  double squares = 0;
  for (const double value : values) summary.mean += value / count;
  for (const double value : values) squares += (value - summary.mean) * (value - summary.mean);
  summary.sd = std::sqrt(squares / (count - 1));
  summary.q5 = quantile_of(values, 0.05);
  summary.q50 = quantile_of(values, 0.5);
  summary.q95 = quantile_of(values, 0.95);
  return summary;
}

inline void write_levels(const std::string& path, const Results& results, const Design& design) {
  const Coding& coding = design.coding;
  OutputFile file(path);
  file.write("group,level,mean,sd,q5,q50,q95\n");
  for (const std::size_t j : coding.in_order(true)) {
    throw_if_signalled();
    const sagald::Summary summary = summary_of_level(results, design, j);
    std::vector<std::string> cells = {coding.term_name(coding.group(coding.group_of(j))),
                                      coding.coefficient_name(j, false)};
    for (const double value : {summary.mean, summary.sd, summary.q5, summary.q50, summary.q95})
      cells.push_back(formatted("%.6g", value));
    file.write(csv_line(cells));
  }
  file.publish();
}

}  // namespace logistic
