#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/regression/row_fitter.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// Keeps the sites fresh as the fit moves: the paper's refresh rule, with the fit's movement for a clock.
///
/// Refitting a row costs O(d²), but seeing that its predictor has not moved costs O(d). So an audit walks all
/// the rows, paced by the fit's drift, and refits those that have moved or aged. Rows that batches often read
/// are few and matter more, so they are also visited after any move of note.
class Audit {
 public:
  /// Notes a row that has come or gone.
  void note(const RowFitter& fitter, const Site& site) {
    note_site(fitter, site);
    // Paid a little with each row, the audit is nearly always ahead of its deadline. A large batch has the
    // most to gain from it.
    const double pace = static_cast<double>(fitter.sites.size()) * site.movement / kDrift;
    credit_ += std::min(pace, kMostPace) + kLeastPace + reads(fitter) / kStride;
  }

  void note_new(const RowFitter& fitter, const Site& site) {
    ++undrawn_;
    note(fitter, site);
  }

  void note_movement(double movement) {
    since_heavy_ += movement;
    since_likely_ += movement;
  }

  /// Notes that the fit has widened in every direction, by this many halvings of its precision.
  void widen(const RowFitter& fitter, double halvings) {
    width_credit_ += halvings * static_cast<double>(fitter.sites.size());
  }

  void visit_heavy() { since_heavy_ = HUGE_VAL; }

  /// Does the upkeep that is due. False if the fit was still moving at the work limit.
  template <class Model>
  bool keep_up(Context<Model>& context, RowFitter& fitter) {
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const bool visited = visit(context, fitter);
      const bool widened = width_credit_ >= 1 && fitter.sites.size() > 0;
      if (widened) check_widths(context, fitter);
      if (!walk_on(context, fitter) && !visited && !widened) return true;
    }
    return false;
  }

  /// Call once a draw. Fresh sites make for a small batch, so a large one pays for early refits, at about a
  /// quarter of the draw's own cost. While no rows come, they bring the likely sites up to date, and then
  /// every site, twice over.
  template <class Model>
  void refit_early(Context<Model>& context, RowFitter& fitter) {
    constexpr double kRefitCostPerDimension = 4;  // With the next, in rows of a batch.
    constexpr double kRefitCost = 32;
    constexpr double kMostSavedDraws = 64;
    constexpr std::size_t kSweeps = 3;
    catch_up(context, fitter);
    const double earned =
        static_cast<double>(fitter.batch.size()) /
        (kRefitCostPerDimension * static_cast<double>(fitter.gaussian.dimension()) + kRefitCost);
    spare_ = std::min(spare_ + earned, kMostSavedDraws * earned);
    undrawn_ = 0;
    if (fitter.carrying) return void(swept_ = 0);
    const std::size_t rows = fitter.sites.size();
    const int likely = swept_ < rows && earned >= 1 ? likely_level(fitter) : 1;
    for (double left = earned; left >= 1 && swept_ < kSweeps * rows; --left) {
      const std::size_t from = swept_ % rows;
      const std::size_t k = fitter.sites.scores().next_at_least(from, rows, swept_ < rows ? likely : 1);
      if (k < rows) refit(context, fitter, k);
      swept_ += std::min(k + 1, rows) - from;
    }
  }

  /// Follows `SiteTable::compact`.
  void compact(std::size_t retired) {
    for (std::size_t* cursor : {&cursor_, &width_cursor_}) *cursor -= std::min(*cursor, retired);
  }

  template <class Archive>
  void archive(Archive& archive, const SiteTable& sites) {
    archive(cursor_, width_cursor_, swept_, undrawn_, credit_, width_credit_, spare_, overdue_, since_heavy_,
            since_likely_);
    archive.require(std::max(cursor_, width_cursor_) <= sites.size(), "the audit");
  }

 private:
  /// The more often a row is in the batch, the sooner a refit pays.
  struct Limits {
    double movement;  // Of the fit, in squared sds, that calls for a visit.
    double shift;     // Of the predictor, in its sds, that calls for a refit; likewise
    double widening;  // the ratio of its sds,
    double age;       // and the log of the growth of the rows.
  };
  // An audit is paced to end as the fit drifts by this many squared sds, and is forced to by twice as many.
  static constexpr double kDrift = 6;
  static constexpr Limits kHeavy{0.05, 0.25, 1.15, 0.22};
  static constexpr Limits kLikely{0.5, 0.5, 1.3, 0.22};
  static constexpr Limits kEarly{kDrift, 1.5, 1.6, 0.4};  // While there are refits to spare.
  static constexpr Limits kOrdinary{kDrift, 1.5, 1.6, 1.1};
  static constexpr Limits kLate{kDrift, 1.5, 1.6, 2.2};  // While fresher sites would not shrink the batch.
  static constexpr double kStride = 32;                  // Rows that are audited at a time, at the least.
  static constexpr double kLongStride = 256;  // Among many rows, which memory delivers faster in long runs.
  static constexpr double kLeastPace = 0.5;   // Rows for each new one: enough to find those that have aged.
  static constexpr double kMostPace = 256;
  // After so many halvings of its weight, only `check_widths` looks at a row. That is most of those held.
  static constexpr double kFaded = 8;
  static constexpr int kMostPasses = 2000;

  /// The rows that batches read for each new one. Rows that come in bulk share one draw.
  [[nodiscard]] double reads(const RowFitter& fitter) const {
    return static_cast<double>(fitter.batch.size()) / static_cast<double>(std::max<std::size_t>(undrawn_, 1));
  }

  [[nodiscard]] int likely_level(const RowFitter& fitter) const {
    constexpr double kLikelyPerRead = 20;
    return likely_level(fitter, kLikelyPerRead * (reads(fitter) + kLanes));
  }

  /// While rows come in bulk no batch is chosen, and the last one is no guide: a row must also be of such a
  /// size that there are at `most` so many.
  SAGALD_SHARED static int likely_level(const RowFitter& fitter, double most) {
    const ScoreTree& scores = fitter.sites.scores();
    if (scores.scored() <= fitter.batch.size() + kLanes) return 1;
    const double mean = scores.light_mass() / (ScoreTree::kUnitMass * most);
    return std::clamp(std::max(fitter.batch.sampler.likely_level(), ScoreTree::level_of(mean)), 1,
                      ScoreTree::kHeavy);
  }

  [[nodiscard]] const Limits& usual_limits(const RowFitter& fitter) const {
    return fitter.batch.sampler.at_least_share() ? kLate : (spare_ >= 1 ? kEarly : kOrdinary);
  }

  [[nodiscard]] const Limits& limits_for(const RowFitter& fitter, std::size_t k, int likely) const {
    const SiteTable& sites = fitter.sites;
    const int level = sites.scores().level(k);
    // Stale remote sites add no noise, but leave the fit too narrow.
    if (level < likely && !sites.remote(k)) return usual_limits(fitter);
    return level == ScoreTree::kHeavy ? kHeavy : kLikely;
  }

  /// A row that has faded can be further off before its residual matters.
  static double patience(const SiteTable& sites, std::size_t k) {
    return sites.halvings(k) > 0 ? std::exp2(sites.halvings(k) / 4) : 1;
  }

  /// Widths are checked once in each half-life. A row that has faded by degrees matters so little that every
  /// second half-life will do, and later every fourth.
  static bool rests(double halvings) {
    const double period = halvings > kFaded ? 4 : 2;
    return halvings > kFaded / 2 && halvings - period * std::floor(halvings / period) >= 1;
  }

  static bool stale(const SiteTable& sites, std::size_t k, double predictor, const Limits& limits) {
    const double slack = patience(sites, k);
    return sites.age(k) > limits.age * slack ||
           std::abs(predictor - sites.quadratic(k).centre) > limits.shift * slack * sites.sd(k);
  }

  void note_site(const RowFitter& fitter, const Site& site) {
    note_movement(site.movement);
    // A direction that is down to n rows loses 1/n of its precision with each, so this checks all the widths
    // once while n halves from 50. It stops at about the cost of a draw.
    constexpr double kChecksPerSquare = 50;
    if (site.widening == 0) return;
    const double affordable = kStride + kLanes * static_cast<double>(fitter.batch.size()) /
                                            static_cast<double>(fitter.gaussian.dimension() + kLanes);
    width_credit_ +=
        std::min(kChecksPerSquare * site.widening * site.widening * static_cast<double>(fitter.sites.size()),
                 affordable);
  }

  /// Visits the rows that batches often read, if that is due.
  template <class Model>
  bool visit(Context<Model>& context, RowFitter& fitter) {
    if (!(since_heavy_ > kHeavy.movement)) return false;
    const bool wide = since_likely_ > kLikely.movement;
    since_heavy_ = 0;
    if (wide) since_likely_ = 0;
    if (!wide && fitter.sites.scores().count(ScoreTree::kHeavy) == 0) return true;
    const int likely = likely_level(fitter);
    revisit(context, fitter, 0, fitter.sites.size(), wide ? likely : ScoreTree::kHeavy, likely);
    return true;
  }

  /// Rows that came in bulk paid for few visits. So the likeliest rows get one before the draw.
  template <class Model>
  void catch_up(Context<Model>& context, RowFitter& fitter) {
    constexpr double kLikeliestPerRead = 4;
    if (undrawn_ < 2 || fitter.batch.size() == 0 || fitter.gaussian.movement() < kLikely.movement) return;
    const int likely = likely_level(fitter, kLikeliestPerRead * static_cast<double>(fitter.batch.size()));
    revisit(context, fitter, 0, fitter.sites.size(), likely, likely);
  }

  /// Takes the audit's next stride, if that is due or paid for.
  template <class Model>
  bool walk_on(Context<Model>& context, RowFitter& fitter) {
    const auto rows = static_cast<double>(fitter.sites.size());
    const double behind =
        ((fitter.gaussian.drift() + overdue_) / kDrift - 1) * rows - static_cast<double>(cursor_);
    if (!(behind > 0) && !(credit_ >= std::clamp(rows / kLongStride, kStride, kLongStride))) return false;
    const double stride = std::min(rows, std::max(kStride, std::fmax(behind, credit_)));
    const std::size_t end = std::min(cursor_ + static_cast<std::size_t>(stride), fitter.sites.size());
    revisit(context, fitter, cursor_, end, 1, likely_level(fitter));
    credit_ = 0;
    cursor_ = end < fitter.sites.size() ? end : 0;
    if (cursor_ > 0) return true;
    // The first rows of this audit were seen before its drift, so a long drift hurries the next.
    overdue_ = std::clamp(fitter.gaussian.drift() - kDrift, 0.0, 2 * kDrift);
    fitter.gaussian.clear_drift();
    return true;
  }

  /// Refits the next rows whose predictor's sd has grown. Seeing that costs O(d²) a row.
  template <class Model>
  SAGALD_SHARED void check_widths(Context<Model>& context, RowFitter& fitter) {
    const SiteTable& sites = fitter.sites;
    width_credit_ = std::min(width_credit_, static_cast<double>(sites.size()));
    const auto count = static_cast<std::size_t>(width_credit_);
    const bool gradual = 2 * count < sites.size();
    const int likely = likely_level(fitter);
    const std::size_t end = width_cursor_ + count;
    const std::size_t wrapped = end - std::min(end, sites.size());
    for (const auto& [first, last] :
         {std::pair(width_cursor_, end - wrapped), std::pair(std::size_t{0}, wrapped)}) {
      for (std::size_t k = first; (k = sites.scores().next_at_least(k, last, 1)) < last; ++k) {
        if (gradual && sites.scores().level(k) < likely && rests(sites.halvings(k))) continue;
        const Marginal marginal = fitter.project(fitter.read(context.model, k - sites.retired()));
        const Limits& limits = limits_for(fitter, k, likely);
        const double widest = limits.widening * std::sqrt(patience(sites, k)) * sites.sd(k);
        if (marginal.variance > widest * widest || stale(sites, k, marginal.mean, limits))
          refit(context, fitter, k);
      }
    }
    width_credit_ -= static_cast<double>(count);
    width_cursor_ = wrapped > 0 ? wrapped : end;
  }

  /// Refits the stale rows of at least level `least`, from `first` up to `end`.
  template <class Model>
  SAGALD_SHARED void revisit(Context<Model>& context, RowFitter& fitter, std::size_t first, std::size_t end,
                             int least, int likely) {
    const SiteTable& sites = fitter.sites;
    const ScoreTree& scores = sites.scores();
    // Where most rows are wanted, it is quicker to find their predictors many at a time.
    constexpr std::size_t kRun = 32;
    std::array<double, kRun> predictors;  // NOLINT(*-member-init): written before it is read
    const std::size_t run = least == 1 && 2 * scores.scored() > sites.size() ? kRun : 1;
    for (std::size_t k = first, count = 0; (k = scores.next_at_least(k, end, least)) < end; k += count) {
      const bool faded = sites.halvings(k) > kFaded;
      count = faded ? 1 : std::min(run, end - k);
      if (faded && scores.level(k) < likely) continue;
      fitter.read.predictors(context.model, k - sites.retired(), count, fitter.gaussian.mean(),
                             predictors.data());
      refit_stale(context, fitter, k, k + count, predictors.data(), likely);
    }
  }

  /// For the rows from `first` up to `end`, which have these predictors.
  template <class Model>
  void refit_stale(Context<Model>& context, RowFitter& fitter, std::size_t first, std::size_t end,
                   const double* predictors, int likely) {
    const SiteTable& sites = fitter.sites;
    std::size_t next_likely = sites.scores().next_at_least(first, end, likely);
    for (std::size_t k = first; k < end; ++k) {
      if (next_likely < k) next_likely = sites.scores().next_at_least(k, end, likely);
      const Limits& usual = usual_limits(fitter);
      k += sites.fresh_run(k, next_likely - k, predictors + (k - first), usual.age, usual.shift);
      if (k == end || sites.scores().level(k) == 0) continue;
      if (!stale(sites, k, predictors[k - first], limits_for(fitter, k, likely))) continue;
      refit(context, fitter, k);
      spare_ = std::max(spare_ - 1, 0.0);
    }
  }

  template <class Model>
  SAGALD_SHARED void refit(Context<Model>& context, RowFitter& fitter, std::size_t k) {
    note_site(fitter, fitter.refit(context, k));
  }

  std::size_t cursor_ = 0;  // The next row to audit.
  std::size_t width_cursor_ = 0;
  double width_credit_ = 0;  // Rows whose widths are due a check.
  std::size_t swept_ = 0;    // Rows swept since the posterior last changed.
  std::size_t undrawn_ = 0;  // New rows since the last draw.
  double credit_ = 0;        // Rows of audit that are paid for.
  double spare_ = 0;         // Early refits that are paid for.
  double overdue_ = 0;       // Drift that the last audit left to this one.
  double since_heavy_ = 0;   // Movement since the last visit to such rows.
  double since_likely_ = 0;
};

}  // namespace sagald::detail
