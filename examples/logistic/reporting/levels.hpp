#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "reporting/grid.hpp"
#include "reporting/output_file.hpp"
#include "running/results.hpp"

namespace logistic {

inline sagald::Summary summary_of_level(const Results& results, const Design& design, std::size_t j) {
  const double* first = &results.whole(0, static_cast<Eigen::Index>(design.position(j)));
  std::vector<double> values(first, first + results.whole.rows());
  return quick_summary(values);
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
      cells.push_back(figure(value, summary.sd, 6, false));
    file.write(csv_line(cells));
  }
  file.publish();
}

}  // namespace logistic
