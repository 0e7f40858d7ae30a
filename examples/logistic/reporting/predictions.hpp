#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "coding/survey.hpp"
#include "reading/reader.hpp"
#include "reporting/grid.hpp"
#include "running/results.hpp"

namespace logistic {

/// The rows of --predict or --test.
class NewRows {
 public:
  NewRows(const std::string& path, const Settings& settings, const Coding& coding, Purpose purpose)
      : settings_(settings), purpose_(purpose) {
    Settings layout;  // The other flags describe the layout of the main file alone.
    layout.svmlight = coding.has_features();
    Reader reader(path, layout, coding.header, table_);
    prepare_table(table_, settings, coding);
    if (purpose == Purpose::predict) kept_ = table_.listed_by("--keep", settings.keep, faults_);
    reader.read_all(faults_);
  }

  /// Throws now what would otherwise be thrown after a long run.
  void check(const Design& design) {
    Design wider = adapted(design);
    Coder(wider.coding, table_, settings_.strict, purpose_)
        .for_each_row(0, table_.size(), faults_, [](const Row&) {});
    faults_.throw_if_any();
  }

  /// One line for each row, in order, so that the scores can be pasted beside them.
  [[nodiscard]] Grid scored(const Design& design, const Results& results, bool csv) {
    const Family family = design.coding.family;
    Grid grid = {{"row"}};
    for (const std::size_t column : kept_) grid[0].push_back(table_.names()[column]);
    grid[0].insert(grid[0].end(), {family == Family::logistic ? "probability" : "mean", "q5", "q95"});
    for_each_row(
        design, results, "scored as NA", [&](std::size_t i, const Row* row, std::vector<double>& values) {
          std::vector<std::string>& cells = grid.emplace_back(1, std::to_string(i + 1));
          for (const std::size_t column : kept_)
            cells.push_back(table_.holds_features(column) ? "" : table_.text(i, column));
          if (row == nullptr) return cells.resize(grid[0].size(), "NA");
          double mean = 0;
          for (double& z : values) mean += (z = mean_at(family, z)) / static_cast<double>(values.size());
          for (const double value : {mean, quantile_of(values, 0.05), quantile_of(values, 0.95)}) {
            cells.push_back(formatted(csv ? "%.6g" : family == Family::logistic ? "%.4f" : "%#.4g", value));
          }
        });
    return grid;
  }

  /// The log loss of the posterior predictive, and the AUC or the error of its mean.
  [[nodiscard]] std::string tested(const Design& design, const Results& results) {
    const Family family = design.coding.family;
    std::size_t rows = 0;
    double mass = 0;
    double loss = 0;
    double squares = 0;
    std::vector<std::pair<double, Tie>> scores;
    for_each_row(design, results, "left out of the test",
                 [&](std::size_t, const Row* row, std::vector<double>& values) {
                   if (row == nullptr) return;
                   double mean = 0;
                   for (const double z : values)
                     mean += mean_at(family, z) / static_cast<double>(values.size());
                   ++rows;
                   mass += row->mass();
                   loss += row->weight * log_loss(family, *row, mean, values, results.whole.data());
                   squares += row->mass() * std::pow(row->y - mean, 2);
                   scores.push_back({mean, {row->weight * row->y, row->weight * (row->trials - row->y)}});
                 });
    if (rows == 0) return "no rows in " + table_.file();
    return "log loss " + formatted("%.4f", loss / mass) +
           (family == Family::logistic ? ", AUC " + formatted("%.4f", auc_of(std::move(scores)))
                                       : ", RMSE " + formatted("%#.4g", std::sqrt(squares / mass))) +
           ", on the " + counted(rows, "row") + " of " + table_.file();
  }

 private:
  [[nodiscard]] Design adapted(Design design) {
    design.coding.decimal = 0;
    adapt(design.coding, table_, table_.size(), settings_, purpose_, faults_);
    faults_.throw_if_any();
    return design;
  }

  /// Hands over each row with its predictor in each draw, or null if it has a gap.
  template <class Action>
  void for_each_row(const Design& fitted, const Results& results, const std::string& fate_of_gaps,
                    const Action& action) {
    Design design = adapted(fitted);
    Coder coder(design.coding, table_, settings_.strict, purpose_);
    coder.warn_of_spellings_from(0);
    const auto count = static_cast<std::size_t>(results.whole.rows());
    const auto draws_of = [&](std::size_t quantity) { return results.whole.data() + count * quantity; };
    std::vector<double> values;
    std::vector<double> unseen(count);
    std::size_t gaps = 0;
    for (std::size_t i = 0; i < table_.size(); ++i) {
      throw_if_signalled();
      console.progress("predictions", i, table_.size());
      const Row* row = coder.code(i);
      if (row == nullptr && coder.gap(i)) ++gaps;
      if (row != nullptr) {
        design.cover(*row);
        values.assign(count, row->offset);
        for (const auto [j, value] : row->x) {
          const bool seen = j < fitted.coding.coefficients.size();
          if (!seen) {
            const std::size_t group = design.coding.group_of(j);
            draw_from_prior(design, j, group == kNone ? nullptr : draws_of(design.scale_position(group)),
                            count, unseen.data());
          }
          const double* draws = seen ? draws_of(design.scales() + j) : unseen.data();
          for (std::size_t k = 0; k < count; ++k) values[k] += value * draws[k];
        }
      }
      action(i, row, values);
    }
    note_new_levels(level_counts(fitted.coding), design.coding, table_.file());
    if (gaps > 0)
      console.warn(table_.file() + " has missing values in " + counted(gaps, "row") + ", " + fate_of_gaps);
  }

  /// `values` are the predictor's draws, which it overwrites, and `noise` those of a linear regression's sd.
  static double log_loss(Family family, const Row& row, double mean, std::vector<double>& values,
                         const double* noise) {
    if (family == Family::logistic) {
      double other = 0;  // Not 1 - mean, which may round to 0.
      for (std::size_t k = 0; row.y < row.trials && k < values.size(); ++k)
        other += mean_at(family, -values[k]) / static_cast<double>(values.size());
      return -row.y * std::log(mean) - (row.y < row.trials ? (row.trials - row.y) * std::log(other) : 0);
    }
    for (double& z : values) {
      z = family == Family::poisson ? row.y * z - mean_at(family, z)
                                    : -std::pow((row.y - z) / *noise, 2) / 2 - std::log(*noise);
      ++noise;
    }
    const double largest = *std::max_element(values.begin(), values.end());
    double sum = 0;
    for (const double log_density : values)
      sum += std::exp(log_density - largest) / static_cast<double>(values.size());
    return (family == Family::poisson ? std::lgamma(row.y + 1) : std::log(2 * kPi) / 2) - largest -
           std::log(sum);
  }

  static double auc_of(std::vector<std::pair<double, Tie>> scores) {
    std::sort(scores.begin(), scores.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<Tie> ties;
    for (std::size_t i = 0; i < scores.size(); ++i) {
      if (i == 0 || scores[i].first != scores[i - 1].first) ties.emplace_back();
      ties.back().positive += scores[i].second.positive;
      ties.back().negative += scores[i].second.negative;
    }
    return area_under_curve(ties);
  }

  const Settings& settings_;
  Purpose purpose_;
  Table table_;
  Faults faults_;
  std::vector<std::size_t> kept_;
};

}  // namespace logistic
