#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/rows/negligible.hpp>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/detail/shards/passes.hpp>
#include <sagald/detail/shards/pool.hpp>
#include <sagald/detail/shards/records.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// How far the pool has taken in this rank's rows.
struct Progress {
  std::size_t summarised = 0;  ///< Rows before this one are in the summary,
  std::size_t pooled = 0;      ///< and from there to this one, in the pool as they are.
  double retry_at = 0;         ///< Without a summary: the count of all rows at which to try for one again.
};

/// What the ranks know in common at the start of a synchronisation.
struct Census {
  double rows = 0;
  double unsummarised = 0;
  double factor = 1;       ///< What forgetting has multiplied the weights by since the last one.
  bool forgetful = false;  ///< Whether it ever has.
};

/// How many of the oldest rows can go.
struct Negligible {
  std::size_t own = 0;
  double all = 0;
};

/// Makes the next pool beside the last, so that a failure changes nothing. The cheapest of three ways serves:
///
/// 1. `share`: the new rows join the pool as they are.
/// 2. `fold`: once those outnumber the rest of the pool, they are summarised at the same anchor.
/// 3. `anchor`: once the rows have doubled, or the posterior has left the region, all are summarised anew.
template <class Model>
class Synchronizer {
 public:
  Synchronizer(Communicator& ranks, const Model& shard, const Pool<Model>& last, const Progress& progress,
               const Census& census, std::uint64_t seed, std::uint64_t& evaluations)
      : ranks_(ranks),
        shard_(shard),
        last_(last),
        census_(census),
        tolerance_(std::min(last.sampler().options().tolerance, kLoosest)),
        random_(seed),
        // No row that may be left out is over the bound alone, so too much noise is sure to show in the
        // sample.
        passes_(ranks, shard, std::sqrt(allowed_noise()), evaluations),
        progress_(progress) {}

  /// The new pool, whose sampler has made its first draw.
  Pool<Model> run() {
    if constexpr (kLearnsNoise<LossOf<Model>>) {
      condense_all();
    } else if (last_.summary() && census_.factor > 0) {
      if (!(keep_anchor() || anchor())) gather_all();
    } else if (census_.rows < std::max(fewest_to_summarise(), progress_.retry_at) || !anchor()) {
      if (census_.factor == 0 || !share()) gather_all();
    }
    progress_.pooled = shard_.size();
    return std::move(*next_);
  }

  [[nodiscard]] const Progress& progress() const { return progress_; }
  [[nodiscard]] const Negligible& negligible() const { return negligible_; }

 private:
  /// Then the quadratics hold everywhere.
  static constexpr bool kExact = kIsQuadratic<LossOf<Model>>;
  /// At a looser tolerance, heavily weighted residuals could outweigh the fit.
  static constexpr double kLoosest = 0.1;
  /// Noise to spare, which lets the rows double and the posterior move on one anchor.
  static constexpr double kNoiseMargin = 4;
  /// The first guess is that the worst direction has this many times its even share of the noise.
  static constexpr double kUnevenness = 4;
  /// Times the leverage, a least chance: no weighted row then holds over 1/16 of its predictor's precision.
  static constexpr double kOversampling = 16;
  /// Tries for a summary. Each noisy one makes the next pool `kNoiseMargin` times as large.
  static constexpr int kMostAttempts = 12;

  /// The variance that a new sample may leave in the gradient, in any direction.
  [[nodiscard]] double allowed_noise() const { return tolerance_ * tolerance_ / kNoiseMargin; }

  /// Under this, the pool of a summary would be much of the data anyway.
  [[nodiscard]] double fewest_to_summarise() const {
    return 4 * kOversampling * static_cast<double>(shard_.dimension() + 16);
  }

  template <class Pack>
  std::vector<double> gather_rows(std::size_t count, const Pack& pack) {
    return gather(ranks_, count, record_width(shard_.dimension()), pack);
  }

  std::vector<double> rows_from(std::size_t first) {
    return gather_rows(shard_.size() - first, [&](std::vector<double>& records) {
      for (std::size_t k = first; k < shard_.size(); ++k)
        pack(read_(shard_, k), shard_.dimension(), 1, records);
    });
  }

  /// Draws from the new pool, and tells whether its summary, if it has one, still holds.
  Verdict draw_and_review() {
    next_->sampler().draw();
    return next_->summary() && !kExact ? next_->review(tolerance_ * tolerance_) : Verdict::holds;
  }

  /// An old summary that breaks the fit is only stale. If the rows are at fault, a new one fails too.
  bool draw_and_confirm() {
    try {
      return draw_and_review() == Verdict::holds;
    } catch (const NumericalError&) {
      if (!next_->summary()) throw;
      return false;
    }
  }

  bool share() {
    const std::vector<double> records = rows_from(progress_.pooled);
    return together(ranks_, [&] {
      next_ = last_;
      if (census_.factor < 1) next_->sampler().forget(census_.factor);
      next_->add(records);
      return draw_and_confirm();
    });
  }

  void gather_all() {
    const std::vector<double> records = rows_from(0);
    progress_.summarised = 0;
    together(ranks_, [&] {
      next_ = last_.emptied();
      next_->add(records);
      next_->sampler().draw();
    });
  }

  /// Squared errors need no sample: d + 1 rows stand for any number.
  void condense_all() {
    std::vector<double> own;
    together(ranks_, [&] { own = condense(shard_, progress_.pooled); });
    const std::size_t count = own.size() / record_width(shard_.dimension());
    const std::vector<double> records =
        gather_rows(count, [&](std::vector<double>& out) { out = std::move(own); });
    together(ranks_, [&] {
      Model all = last_.sampler().model();
      all.forget(census_.factor);
      unpack(records, all);
      next_ = last_.emptied();
      next_->add(condense(all, 0));
      next_->sampler().draw();
    });
  }

  bool keep_anchor() {
    const ShardSummary& summary = *last_.summary();
    if (census_.rows >= 2 * summary.anchored_rows) return false;
    const double room =
        std::max(static_cast<double>(summary.chances.size()), static_cast<double>(shard_.dimension()));
    return census_.factor == 1 && census_.unsummarised <= room ? share() : fold();
  }

  bool fold() {
    ShardSummary summary = *last_.summary();
    passes_.extend(summary.anchor, progress_.summarised);
    summary.sums.blend(census_.factor, passes_.sums());
    const Choice choice = choose(summary.rate);
    if (choice.rows + static_cast<double>(summary.chances.size()) >= census_.rows / 2) return false;
    const std::vector<double> records = gather_chosen(choice, progress_.summarised);
    progress_.summarised = shard_.size();
    return together(ranks_, [&] {
      next_ = last_.emptied();
      return next_->start(std::move(summary), last_, census_.factor, records) && draw_and_confirm();
    });
  }

  /// False if the pool would be much of the data, so that it may as well be all.
  bool anchor() {
    if (tolerance_ == 0 && !kExact) return false;
    const std::optional<ShardSummary>& old = last_.summary();
    if (old && census_.factor > 0) {
      passes_.to_mode(old->anchor.frame, old->anchored_rows, census_.rows);
    } else {
      passes_.to_mode(first_frame(shard_.prior()), fewest_to_summarise(), census_.rows);
    }
    // The noise of all directions together, which is also that of the energy.
    double variance = allowed_noise() *
                      std::clamp(static_cast<double>(shard_.dimension()) / kUnevenness, 1.0, 1 / tolerance_);
    for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
      const double kept = census_.rows - find_negligible();
      progress_.retry_at = 2 * kept;
      SamplingRate rate;
      rate.choose(passes_.sums(), [&](const SamplingRate::Forecast& expected) {
        return expected.variance * passes_.score_unit() * passes_.score_unit() <= variance;
      });
      const Choice choice = choose(rate);
      if (choice.rows >= kept / 2) return false;
      const std::vector<double> records = gather_chosen(choice, 0);
      bool started = false;
      Verdict verdict = Verdict::outside;
      const bool inside = together(ranks_, [&] {
        next_ = last_.emptied();
        started = next_->start({passes_.anchor(), passes_.sums(), rate, {}, kept}, last_, 1, records);
        if (started) verdict = draw_and_review();
        return verdict != Verdict::outside;
      });
      if (inside && together(ranks_, [&] { return verdict == Verdict::holds; })) {
        progress_.summarised = shard_.size();
        return true;
      }
      // Near a wall, Laplace's approximation is not where the posterior is. The core's fit is.
      if (!inside)
        passes_.at([&] { return started ? next_->recentred(passes_.anchor()) : passes_.anchor(); });
      if (inside || attempt > 0) variance /= kNoiseMargin;
    }
    return false;
  }

  /// Finds the oldest rows that forgetting has left with no say. Returns their count on all ranks.
  double find_negligible() {
    if (!census_.forgetful) return 0;
    const Anchor& anchor = passes_.anchor();
    const auto negligible = [&](const StoredRow& row) {
      const Marginal marginal = marginal_of(row, anchor.centre, anchor.frame.root);
      const Probe probe(shard_.loss(), row, marginal.mean, std::sqrt(marginal.variance));
      return negligible_row(row.weight, probe.influence(), static_cast<std::size_t>(census_.rows),
                            tolerance_);
    };
    std::size_t k = 0;
    together(ranks_, [&] {
      while (k < shard_.size() && negligible(read_(shard_, k))) ++k;
    });
    negligible_ = {k, static_cast<double>(k)};
    ranks_.sum(&negligible_.all, 1);
    return negligible_.all;
  }

  struct Choice {
    std::vector<std::pair<std::size_t, double>> own;  // Each one's place in the latest pass, and its chance.
    double rows = 0;                                  // On all ranks.
  };

  /// Poisson sampling of the rows of the latest pass.
  Choice choose([[maybe_unused]] SamplingRate rate) {
    Choice choice;
    if constexpr (!kExact) {
      together(ranks_, [&] {
        const std::vector<Rating>& ratings = passes_.ratings();
        for (std::size_t k = 0; k < ratings.size(); ++k) {
          const double chance =
              std::max(rate.chance(passes_.level(ratings[k])), kOversampling * ratings[k].leverage);
          if (!(random_.uniform() >= chance)) choice.own.emplace_back(k, chance < 1 ? chance : 1);
        }
      });
      choice.rows = static_cast<double>(choice.own.size());
      ranks_.sum(&choice.rows, 1);
    }
    return choice;
  }

  std::vector<double> gather_chosen(const Choice& choice, std::size_t first) {
    return gather_rows(choice.own.size(), [&](std::vector<double>& records) {
      for (const auto& [k, chance] : choice.own)
        pack(read_(shard_, first + k), shard_.dimension(), chance, records);
    });
  }

  Communicator& ranks_;
  const Model& shard_;
  const Pool<Model>& last_;
  Census census_;
  double tolerance_;
  Random random_;
  RowReader read_;
  Passes<Model> passes_;
  Progress progress_;
  Negligible negligible_;
  std::optional<Pool<Model>> next_;
};

}  // namespace sagald::detail::shards
