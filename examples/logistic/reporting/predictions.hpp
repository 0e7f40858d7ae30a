#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <sagald/models/predict.hpp>
#include <string>

#include "coding/transfer.hpp"
#include "reading/reader.hpp"
#include "reporting/summary.hpp"

namespace logistic {

/// The rows of --predict.
class NewRows {
 public:
  NewRows(const Settings& settings, const Coding& coding) : settings_(settings) {
    // These flags describe the layout of the main file alone.
    Reader reader(settings.predict, Settings(), coding.header, table_);
    while (!reader.ended()) reader.read_more();
    name_by_position(table_, coding);
  }

  /// Throws now what `scored` would throw after a long run.
  void check(const Coding& coding) const {
    coder_for(coding).for_each_row(table_.size(), [](const Row&) {});
  }

  /// One line for each row, in order, so that the scores can be pasted beside them.
  [[nodiscard]] Grid scored(const Coding& coding, const Results& results, bool csv) const {
    const auto size = static_cast<Eigen::Index>(results.names.size());
    const auto length = static_cast<Eigen::Index>(settings_.draws);
    Eigen::MatrixXd draws(size, length * static_cast<Eigen::Index>(settings_.chains));
    Eigen::Index chains = 0;
    for (const Eigen::MatrixXd& chain : results.sample.chains)
      draws.middleCols(length * chains++, length) = chain;

    const sagald::LogisticRegression model(size, 1);
    const char* digits = csv ? "%.6g" : "%.4f";
    Coder coder = coder_for(coding);
    Grid grid = {{"row", "probability", "q5", "q95"}};
    std::size_t gaps = 0;
    for (std::size_t i = 0; i < table_.size(); ++i) {
      throw_if_signalled();
      console.progress("predictions", i, table_.size());
      sagald::Prediction found{NAN, NAN, NAN};
      if (const Row* row = coder.code(i)) {
        found = sagald::predict(model, draws, row->x, 0.9, row->offset);
      } else {
        ++gaps;
      }
      grid.push_back({std::to_string(i + 1), formatted(digits, found.mean), formatted(digits, found.lower),
                      formatted(digits, found.upper)});
    }
    if (gaps > 0)
      console.warn(table_.file() + " has missing values in " + counted(gaps, "row") + ", scored as NA");
    return grid;
  }

 private:
  [[nodiscard]] Coder coder_for(const Coding& coding) const {
    return {with_decimal_of(table_, table_.size(), coding, settings_), table_, settings_.strict, false};
  }

  const Settings& settings_;
  Table table_;
};

}  // namespace logistic
