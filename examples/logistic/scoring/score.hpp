#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "coding/moments.hpp"
#include "model/likelihood.hpp"

namespace logistic {

/// The weights of the positive and the negative rows that have one score.
struct Tie {
  double positive = 0;
  double negative = 0;
};

struct Estimate {
  double value = NAN;
  double error = NAN;  ///< Its standard error.
};

/// The chance that a positive row outscores a negative one, from ties in rising order. NaN with one class.
inline Estimate area_under_curve(const std::vector<Tie>& ties) {
  Tie all;
  double area = 0;
  for (const Tie& tie : ties) {
    area += tie.positive * (all.negative + tie.negative / 2);
    all = {all.positive + tie.positive, all.negative + tie.negative};
  }
  if (!(all.positive > 0 && all.negative > 0)) return {};
  const double pairs = all.positive * all.negative;
  area = std::min(area / pairs, 1.0);
  // Hanley and McNeil (1982).
  const double spread = 1 + std::max(all.positive - 1, 0.0) * (1 - area) / (2 - area) +
                        std::max(all.negative - 1, 0.0) * area / (1 + area);
  return {area, std::sqrt(area * (1 - area) * std::min(spread / pairs, 1.0))};
}

/// What was said of a row before it was seen.
struct Forecast {
  double loss = 0;               ///< For each unit of its mass.
  std::vector<double> chances;   ///< Of the classes, if there are any.
  std::vector<double> surprise;  ///< Bounded residuals, whose mean is 0 if the model is right.
};

/// Forecasts of one class, with about one chance. The last two are weighted sums.
struct Bin {
  double weight = 0;
  double predicted = 0;
  double observed = 0;

  void add(const Bin& other) {
    *this = {weight + other.weight, predicted + other.predicted, observed + other.observed};
  }
};

/// How well a run of rows was forecast.
struct Score {
  static constexpr std::size_t kBins = 4000;

  std::size_t first_row = 0;
  double loss = 0;
  double mass = 0;
  /// The sums of mass² times 1, the loss, and its square.
  std::vector<double> squares = std::vector<double>(3);
  std::vector<double> class_mass{};
  std::vector<Bin> bins{};  ///< Of two classes, the second's; of more, those of all.

  /// Any log odds have a bin. They are finest near 0, and 0.03 wide at a chance of one in a million.
  Bin& bin_at(double log_odds) {
    constexpr double kHalfway = 10;
    bins.resize(kBins);
    const double place = (1 + log_odds / (kHalfway + std::abs(log_odds))) * kBins / 2;
    return bins[place < kBins ? static_cast<std::size_t>(place) : kBins - 1];
  }

  void add(const Likelihood& likelihood, const Row& row, const Forecast& forecast) {
    mass += row.mass();
    loss += row.mass() * forecast.loss;
    double term = row.mass() * row.mass();
    for (double& sum : squares) sum += std::exchange(term, term * forecast.loss);
    const std::vector<double>& chances = forecast.chances;
    class_mass.resize(chances.size());
    for (std::size_t c = 0; c < chances.size(); ++c) {
      const double observed = row.weight * likelihood.count_in(row, c);
      class_mass[c] += observed;
      if (c == 0 && chances.size() == 2) continue;
      const double rest = chances.size() == 2 ? chances[0] : 1 - chances[c];
      bin_at(std::log(std::max(chances[c], Likelihood::kLeastMean) / std::max(rest, Likelihood::kLeastMean)))
          .add({row.mass(), row.mass() * chances[c], observed});
    }
  }

  void add(const Score& other) {
    const auto add_each = [](std::vector<double>& sums, const std::vector<double>& more) {
      sums.resize(std::max(sums.size(), more.size()));
      for (std::size_t i = 0; i < more.size(); ++i) sums[i] += more[i];
    };
    loss += other.loss;
    mass += other.mass;
    add_each(squares, other.squares);
    add_each(class_mass, other.class_mass);
    bins.resize(std::max(bins.size(), other.bins.size()));
    for (std::size_t b = 0; b < other.bins.size(); ++b) bins[b].add(other.bins[b]);
  }

  [[nodiscard]] bool empty() const { return mass == 0; }

  [[nodiscard]] Estimate log_loss() const {
    const double mean = loss / mass;
    return {mean, std::sqrt(std::abs(squares[2] - 2 * mean * squares[1] + mean * mean * squares[0])) / mass};
  }

  /// Of two classes.
  [[nodiscard]] Estimate auc() const {
    std::vector<Tie> ties;
    for (const Bin& bin : bins) ties.push_back({bin.observed, std::max(0.0, bin.weight - bin.observed)});
    return area_under_curve(ties);
  }

  /// The log loss of always giving each class its share of the rows.
  [[nodiscard]] double constant_log_loss() const {
    double entropy = 0;
    for (const double one : class_mass) entropy += one > 0 ? one / mass * std::log(mass / one) : 0;
    return entropy;
  }
};

/// Whether one row's surprise foretells the next one's, as it does when rows are sorted by their label.
struct Runs {
  std::vector<double> last;
  double products = 0;  ///< Of neighbours.
  double squared_products = 0;
  double squares = 0;
  Moments labels;
  double last_label = 0;
  double steps = 0;  ///< Squared, from each label to the next.

  void add(const Row& row, const std::vector<double>& surprise) {
    last.resize(surprise.size());
    double product = 0;
    for (std::size_t i = 0; i < last.size(); ++i) {
      product += std::exchange(last[i], surprise[i]) * surprise[i];
      squares += surprise[i] * surprise[i];
    }
    products += product;
    squared_products += product * product;
    if (labels.weight > 0) steps += std::pow(row.mean_label() - last_label, 2);
    last_label = row.mean_label();
    labels.add(last_label, 1);
  }

  [[nodiscard]] bool sorted() const {
    constexpr double kLeastCorrelation = 0.1;
    constexpr double kStandardErrors = 4;
    // By von Neumann's ratio. Where only the surprises run on, the model's misfit is the cause.
    const bool labels_run = steps < 2 * (1 - kLeastCorrelation) * labels.weight * std::pow(labels.sd(), 2);
    return labels_run && products > kLeastCorrelation * squares &&
           products > kStandardErrors * std::sqrt(squared_products);
  }
};

/// Scores a stream of any length, but for its first eighth to quarter, when little was known.
struct Scoreboard {
  std::vector<Score> spans;  ///< Each ends where the rows have doubled.
  Runs runs;

  /// `number` counts the rows before this one.
  void add(std::size_t number, const Likelihood& likelihood, const Row& row, const Forecast& forecast) {
    constexpr std::size_t kLeftOut = 4;
    if (spans.empty() || (number & (number - 1)) == 0) spans.push_back({number});
    while (spans.size() > 1 && kLeftOut * spans[1].first_row <= number + 1) spans.erase(spans.begin());
    spans.back().add(likelihood, row, forecast);
    runs.add(row, forecast.surprise);
  }

  [[nodiscard]] Score total() const {
    Score sum{spans.empty() ? 0 : spans[0].first_row};
    for (const Score& span : spans) sum.add(span);
    return sum;
  }
};

}  // namespace logistic
