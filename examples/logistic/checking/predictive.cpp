#include <algorithm>
#include <cmath>

#include "checking/checks.hpp"
#include "checking/replicas.hpp"
#include "coding/moments.hpp"

namespace logistic {
namespace {

/// A weighted mean over the rows, of the labels and of their replicas, in one turn after another.
class Statistic {
 public:
  void add(double weight, double observed, double replicated) {
    weight_ += weight;
    observed_ += weight * observed;
    replicated_ += weight * replicated;
    lead_ += weight * (observed - replicated);
  }

  void end_turn() {
    always_above = always_above && lead_ > 0;
    always_below = always_below && lead_ < 0;
    lead_ = 0;
  }

  [[nodiscard]] double observed() const { return observed_ / weight_; }
  [[nodiscard]] double replicated() const { return replicated_ / weight_; }

  bool always_above = true;
  bool always_below = true;

 private:
  double weight_ = 0;
  double observed_ = 0;
  double replicated_ = 0;
  double lead_ = 0;
};

// In a large table any flaw is beyond chance, so one must also be large enough to matter.
constexpr double kMostDispersion = 1.25;  // Every sd is then a tenth too small.
constexpr double kLeastDispersion = 0.5;
constexpr double kMostKurtosis = 9;       // Three times the normal's.
constexpr double kMostZeros = 1.1;        // Times their expected share.
constexpr double kMostExtraZeros = 0.02;  // Over that share.

struct Comparison {
  Statistic spread;  ///< The squared Pearson residual; or its square, where sigma has been fitted to that.
  Statistic zeros;

  [[nodiscard]] bool too_wide(Family family) const {
    return spread.always_above &&
           spread.observed() > (family == Family::linear ? kMostKurtosis : kMostDispersion);
  }
  [[nodiscard]] bool too_narrow() const {
    return spread.always_below && spread.observed() < kLeastDispersion;
  }
  [[nodiscard]] bool too_many_zeros() const {
    return zeros.always_above &&
           zeros.observed() > std::max(kMostZeros * zeros.replicated(), zeros.replicated() + kMostExtraZeros);
  }
};

Comparison compare(Family family, Replicas& replicas) {
  // A number is 0 if it would be written so, on the finest scale that the labels show.
  double zero = family == Family::linear ? HUGE_VAL : 0;
  for (const Row& row : replicas.rows()) zero = row.y == 0 ? zero : std::min(zero, std::abs(row.y) / 2);
  Comparison seen;
  for (std::size_t turn = 0; turn < Replicas::kCount; ++turn) {
    replicas.replicate(turn, [&](const Row& row, const Replica& replica) {
      // One trial has no dispersion of its own.
      if ((family == Family::logistic && row.trials < 2) || !(replica.variance > 0)) return;
      const auto spread = [&](double y) {
        const double square = (y - replica.mean) * (y - replica.mean) / replica.variance;
        return family == Family::linear ? square * square : square;
      };
      seen.spread.add(row.weight, spread(row.y), spread(replica.y));
      seen.zeros.add(row.weight, row.y == 0 ? 1 : 0, std::abs(replica.y) <= zero ? 1 : 0);
    });
    seen.spread.end_turn();
    seen.zeros.end_turn();
    constexpr std::size_t kFewestTurns = 10;
    if (turn >= kFewestTurns && !seen.too_wide(family) && !seen.too_narrow() && !seen.too_many_zeros()) break;
  }
  return seen;
}

/// The counts against means that are right but for a common factor, with the variance m + excess m².
class RateFit {
 public:
  RateFit(const std::vector<Row>& rows, const std::vector<double>& log_means) : rows_(rows) {
    const double top = *std::max_element(log_means.begin(), log_means.end());
    for (const double one : log_means) means_.push_back(std::max(std::exp(one - top), kLeastShare));
    rescale(0);
  }

  /// The one that brings the mean squared Pearson residual down to 1 (Breslow, 1984).
  double find_excess() {
    double excess = 0;
    for (int round = 0; round < kRounds; ++round) {
      double surplus = 0;
      double weight = 0;
      for (std::size_t i = 0; i < rows_.size(); ++i) {
        const double mean = means_[i];
        const double precision = rows_[i].weight / (mean * (1 + excess * mean));
        surplus += precision * (std::pow(rows_[i].y - mean, 2) - mean);
        weight += precision * mean * mean;
      }
      rescale(excess = std::max(0.0, surplus / weight));
    }
    return excess;
  }

  /// At the best factor, and for rows whose mean weight is 1.
  double log_likelihood(double excess) {
    for (int round = 0; round < kRounds; ++round) rescale(excess);
    Moments logs;
    for (std::size_t i = 0; i < rows_.size(); ++i)
      logs.add(Likelihood::log_count_density(rows_[i].y, means_[i], excess), rows_[i].weight);
    return logs.mean() * static_cast<double>(rows_.size());
  }

 private:
  static constexpr int kRounds = 10;
  static constexpr double kLeastShare = 1e-100;  // Of the largest mean, so that no residual overflows.

  void rescale(double excess) {
    double counts = 0;
    double expected = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const double weight = rows_[i].weight / (1 + excess * means_[i]);
      counts += weight * rows_[i].y;
      expected += weight * means_[i];
    }
    for (double& mean : means_) mean *= counts / expected;
  }

  const std::vector<Row>& rows_;
  std::vector<double> means_;
};

/// True if the offset's log fits far better than the offset, though the coefficients were fitted to that.
bool offset_wants_log(const Coding& coding, Replicas& replicas) {
  if (coding.traits().labels != Labels::counts || coding.offset.empty() || !coding.exposure.empty())
    return false;
  std::vector<Row> rows;
  for (const Row& row : replicas.rows()) {
    if (row.offset < 0 || (row.offset == 0 && row.y > 0)) return false;
    if (row.offset > 0) rows.push_back(row);
  }
  if (rows.empty()) return false;
  // One draw would fit worse than their mean, and so lose to a rival by chance.
  constexpr std::size_t kTurns = 16;
  std::vector<double> fitted(rows.size());
  for (std::size_t turn = 0; turn < kTurns; ++turn) {
    auto sum = fitted.begin();
    replicas.replicate(turn, [&](const Row& row, const Replica& replica) {
      if (row.offset > 0) *sum++ += std::log(std::max(replica.mean, Likelihood::kLeastMean)) / kTurns;
    });
  }
  std::vector<double> logged;
  std::vector<double> alone;  // For coefficients that the offset has ruined.
  for (std::size_t i = 0; i < rows.size(); ++i) {
    alone.push_back(std::log(rows[i].offset));
    logged.push_back(fitted[i] - rows[i].offset + alone.back());
  }
  constexpr double kDecisive = 3;  // A likelihood ratio of 20. At worst, chance gives it once in 140 times.
  RateFit as_given(rows, fitted);
  const double at_own = as_given.log_likelihood(as_given.find_excess());
  for (RateFit rival : {RateFit(rows, logged), RateFit(rows, alone)}) {
    const double excess = rival.find_excess();
    if (rival.log_likelihood(excess) > std::max(as_given.log_likelihood(excess), at_own) + kDecisive)
      return true;
  }
  return false;
}

/// True if the residuals have ordinary tails once each weight is taken for a precision, as `lm` takes it.
bool weights_are_precisions(Replicas& replicas) {
  double squares = 0;
  double fourths = 0;
  replicas.replicate(0, [&](const Row& row, const Replica& replica) {
    const double square = row.weight * (row.y - replica.mean) * (row.y - replica.mean) / replica.variance;
    squares += square;
    fourths += square * square;
  });
  return fourths * static_cast<double>(replicas.rows().size()) < kMostKurtosis / 2 * squares * squares;
}

std::string remedy_for_spread(const Coding& coding) {
  const std::string row_ids = "a column of row ids in --group";
  if (coding.family == Family::negbin) return "--family poisson with " + row_ids + " has heavier tails";
  if (coding.family == Family::poisson && coding.groups() == 0) return "--family negbin allows for that";
  return row_ids + " allows for that";
}

std::string remedy_for_zeros(const Coding& coding) {
  const std::string apart = "fit whether it is 0 with --family logistic, and the other rows apart";
  if (coding.family == Family::linear)
    return "for counts see --family negbin, for ratings --family ordinal, or " + apart;
  if (coding.family == Family::negbin) return "--family ordinal leaves their share free, or " + apart;
  return remedy_for_spread(coding) + " in part; or " + apart;
}

}  // namespace

void check_predictions(const State& state, const Results& results) {
  const Coding& coding = state.design.coding;
  if (!has_dispersion(coding)) return;
  Replicas replicas(state, results);
  if (offset_wants_log(coding, replicas)) return warn_of_unlogged_offset(coding);
  const Comparison seen = compare(coding.family, replicas);
  const std::string ratio = formatted("%.3g", seen.spread.observed());
  const std::string by_check = " in a posterior predictive check, ";
  const bool heavy_tails = seen.too_wide(coding.family) && coding.family == Family::linear;
  if (heavy_tails && !coding.weights.empty() && weights_are_precisions(replicas)) {
    if (!coding.relative_weights) {
      warn_of_column(
          coding.weights,
          "looks like precisions, but a weight says how many times its row counts, which sets the width of "
          "every interval; with --relative-weights they act as in weighted least squares");
    }
  } else if (heavy_tails) {
    warn_of_column(coding.label,
                   "has far heavier tails than normal noise: its residuals have a kurtosis of " + ratio +
                       by_check +
                       "so a few rows decide the fit; name a marker of missing values in --missing, or for "
                       "counts see --family negbin");
  } else if (seen.too_wide(coding.family)) {
    warn_of_column(coding.label, "is overdispersed: its variance is " + ratio + " times the model's" +
                                     by_check + "so the intervals are too narrow; " +
                                     remedy_for_spread(coding));
  } else if (seen.too_narrow() && !seen.too_many_zeros() && coding.traits().labels == Labels::counts) {
    warn_of_column(coding.label, "is underdispersed: its variance is " + ratio + " times the model's" +
                                     by_check +
                                     "so the intervals are too wide; see --family ordinal or linear");
  }
  if (!seen.too_many_zeros()) return;
  warn_of_column(coding.label, "has too many zeros: " + formatted("%.3g%%", 100 * seen.zeros.observed()) +
                                   " of the rows, against " +
                                   formatted("%.3g%%", 100 * seen.zeros.replicated()) + by_check +
                                   "so the model does not fit; " + remedy_for_zeros(coding));
}

}  // namespace logistic
