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
    layout.decimal = settings.decimal;
    layout.named_features = settings.named_features;
    Reader reader(path, layout, expected_by(coding, purpose), table_);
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
    const Coding& coding = design.coding;
    const Likelihood likelihood = coding.likelihood();
    Grid grid = {{"row"}};
    for (const std::size_t column : kept_) grid[0].push_back(table_.names()[column]);
    if (coding.classes.empty())
      grid[0].insert(grid[0].end(),
                     {coding.family == Family::logistic ? "probability" : "mean", "q5", "q95"});
    // The chances come first, side by side.
    for (const std::string& name : coding.classes) grid[0].push_back("probability_" + name);
    for (const std::string& name : coding.classes)
      grid[0].insert(grid[0].end(), {"q5_" + name, "q95_" + name});
    std::vector<double> means(likelihood.outputs());
    std::vector<std::vector<double>> draws(means.size());
    for_each_row(design, results, "scored as NA", [&](std::size_t i, const Row* row, const Predictors& at) {
      std::vector<std::string>& cells = grid.emplace_back(1, std::to_string(i + 1));
      for (const std::size_t column : kept_)
        cells.push_back(table_.holds_features(column) ? "" : table_.text(i, column));
      if (row == nullptr) return cells.resize(grid[0].size(), "NA");
      for (std::vector<double>& values : draws) values.resize(at.count);
      for (std::size_t draw = 0; draw < at.count; ++draw) {
        likelihood.means(at, draw, means.data());
        for (std::size_t c = 0; c < means.size(); ++c) draws[c][draw] = means[c];
      }
      std::vector<std::string> ends;
      for (std::size_t c = coding.family == Family::logistic ? 1 : 0; c < means.size(); ++c) {
        const sagald::Summary summary = summary_without_median(draws[c]);
        const auto text = [&](double value) { return figure(value, summary.sd, csv ? 6 : 4, !csv); };
        cells.push_back(text(summary.mean));
        ends.insert(ends.end(), {text(summary.q5), text(summary.q95)});
      }
      cells.insert(cells.end(), ends.begin(), ends.end());
    });
    return grid;
  }

  /// The log loss of the posterior predictive, and the AUC, the accuracy or the error of its mean.
  [[nodiscard]] std::string tested(const Design& design, const Results& results) {
    const Likelihood likelihood = design.coding.likelihood();
    std::size_t rows = 0;
    double mass = 0;
    double loss = 0;
    double squares = 0;
    double right = 0;
    std::vector<std::pair<double, Tie>> scores;
    for_each_row(
        design, results, "left out of the test", [&](std::size_t, const Row* row, const Predictors& at) {
          if (row == nullptr) return;
          const std::vector<double> means = likelihood.average_means(at);
          ++rows;
          mass += row->mass();
          loss -= row->weight * (likelihood.classes > 0 ? likelihood.log_chance(*row, means.data())
                                                        : log_mean_density(likelihood, *row, at));
          squares += row->mass() * std::pow(row->y - means[0], 2);
          right += row->weight * likelihood.count_in(
                                     *row, static_cast<std::size_t>(
                                               std::max_element(means.begin(), means.end()) - means.begin()));
          if (likelihood.family == Family::logistic)
            scores.push_back(
                {means[1] / means[0], {row->weight * row->y, row->weight * (row->trials - row->y)}});
        });
    if (rows == 0) return "no rows in " + table_.file();
    return "log loss " + formatted("%#.5g", loss / mass) +
           (likelihood.family == Family::logistic ? ", AUC " + formatted("%.4f", auc_of(std::move(scores)))
            : likelihood.classes > 0              ? ", accuracy " + formatted("%.4f", right / mass)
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

  /// Hands over each row with its predictors, or null if it has a gap.
  template <class Action>
  void for_each_row(const Design& fitted, const Results& results, const std::string& fate_of_gaps,
                    const Action& action) {
    Design design = adapted(fitted);
    Coder coder(design.coding, table_, settings_.strict, purpose_);
    coder.warn_of_spellings_from(0);
    const auto count = static_cast<std::size_t>(results.whole.rows());
    const auto fitted_draws_of = [&](std::size_t q) { return results.whole.data() + count * q; };
    const std::size_t width = design.coding.likelihood().width();
    const std::size_t known = fitted.quantities();
    std::vector<double> unseen(width * count);
    const auto draws_of = [&](std::size_t q) -> const double* {
      if (q < known) return fitted_draws_of(q);
      const std::size_t j = (q - design.position(0)) / width;
      const std::size_t group = design.coding.group_of(j);
      draw_from_prior(design, j, group == kNone ? nullptr : fitted_draws_of(design.scale_position(group)),
                      count, unseen.data());
      return &unseen[(q - design.position(j)) * count];
    };
    Predictors at;
    std::size_t gaps = 0;
    for (std::size_t i = 0; i < table_.size(); ++i) {
      throw_if_signalled();
      console.progress("predictions", i, table_.size());
      const Row* row = coder.code(i);
      if (row == nullptr && coder.gap(i)) ++gaps;
      if (row != nullptr) {
        design.cover(*row);
        find_predictors(design, *row, count, draws_of, at);
      }
      action(i, row, at);
    }
    note_new_levels(level_counts(fitted.coding), design.coding, table_.file());
    if (gaps > 0)
      console.warn(table_.file() + " has missing values in " + counted(gaps, "row") + ", " + fate_of_gaps);
  }

  static double log_mean_density(const Likelihood& likelihood, const Row& row, const Predictors& at) {
    std::vector<double> logs(at.count);
    double mean = 0;
    for (std::size_t draw = 0; draw < at.count; ++draw)
      logs[draw] = likelihood.log_density(row, at, draw, &mean);
    const double largest = *std::max_element(logs.begin(), logs.end());
    double sum = 0;
    for (const double one : logs) sum += std::exp(one - largest);
    return largest + std::log(sum / static_cast<double>(at.count));
  }

  static double auc_of(std::vector<std::pair<double, Tie>> scores) {
    std::sort(scores.begin(), scores.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<Tie> ties;
    for (std::size_t i = 0; i < scores.size(); ++i) {
      if (i == 0 || scores[i].first != scores[i - 1].first) ties.emplace_back();
      ties.back().positive += scores[i].second.positive;
      ties.back().negative += scores[i].second.negative;
    }
    return area_under_curve(ties).value;
  }

  const Settings& settings_;
  Purpose purpose_;
  Table table_;
  Faults faults_;
  std::vector<std::size_t> kept_;
};

}  // namespace logistic
