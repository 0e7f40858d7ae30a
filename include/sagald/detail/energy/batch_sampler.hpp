#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/sampling_rate.hpp>
#include <utility>

namespace sagald::detail {

/// One term's share of `NoiseBudget::skewness`.
inline double skewness(int level, double leverage) {
  constexpr double kMostSkew = 2;  // An exponential's. A term may have a score and no curvature at all.
  if (level == 0 || level == ScoreTree::kHeavy) return 0;
  const double score = ScoreTree::score(level);
  return score < kMostSkew * leverage ? score * score / leverage : score * kMostSkew;
}

/// So few terms cost less to read than to choose from.
inline constexpr std::size_t kFewTerms = 64;

/// What a batch is chosen for.
struct NoiseBudget {
  double variance = 0;  ///< Allowed in the batch's energy. At 0 every term is read.
  double skewness = 0;  ///< The sum of score² / leverage: about the squared skewness, summed over directions.
  double always_read = 0;  ///< Terms that the target reads besides.
  double life = 1;         ///< Scales the draws that a batch serves.
  bool may_thin = false;   ///< See `BatchSampler::filled_share`.
};

/// Chooses batches, at the least `SamplingRate` that keeps the energy's variance within the budget. A batch
/// serves many draws, since gathering it costs more than using it. Nothing here depends on any one draw.
class BatchSampler {
 public:
  /// Call before each draw. `clear(expected_size)` begins a new batch, and `choose(k, chance)` adds to it,
  /// with k rising.
  template <class Clear, class Choose>
  void prepare(const ScoreTree& scores, const NoiseBudget& budget, Random& random, const Clear& clear,
               const Choose& choose) {
    // What was measured on a posterior with other scores earns no trust.
    const bool changed = scores.light_mass() > 2 * light_mass_ || scores.size() > 2 * offered_;
    if (changed) inflation_ = std::max(inflation_, 1.0);
    renewed_ = changed || life_ <= 0 || (share_ < 1 && !stays_thin(scores, budget));
    if (renewed_) {
      life_ = 0;
      replacing_ = std::exchange(condemned_, false);
      const double expected = choose_rate(scores, budget);
      clear(static_cast<std::size_t>(expected));
      share_ = filled_share(scores, budget);
      if (share_ == 1 || random.uniform() < share_) {
        for (std::size_t k = next(scores, 0, random); k < scores.size(); k = next(scores, k + 1, random))
          choose(k, share_ * chance(scores.level(k)));
      }
      offered_ = scores.size();
      light_mass_ = scores.light_mass();
      const double life = std::clamp(kLifetimeReads / (expected + 1), kShortestLife, kLongestLife);
      life_ = static_cast<int>(budget.life * life * (share_ < 1 ? kThinnedLives : 1));
    }
    --life_;
    for (; offered_ < scores.size(); ++offered_) {
      const int level = scores.level(offered_);
      if (level > 0 && random.uniform() < chance(level)) choose(offered_, chance(level));
    }
  }

  /// Whether the last `prepare` began a new batch.
  [[nodiscard]] bool renewed() const { return renewed_; }

  /// Whether lower scores would make batches no cheaper.
  [[nodiscard]] bool at_least_share() const { return share_ == kLeastShare; }

  void expire() { life_ = 0; }

  /// Call when the terms have been numbered or scored anew.
  void renumber(const ScoreTree& scores) {
    expire();
    offered_ = scores.size();
    light_mass_ = scores.light_mass();
  }

  /// Places enough for a batch of this expected size, with the terms that may join it during its life.
  static std::size_t room(std::size_t expected) {
    return expected + expected / 4 + static_cast<std::size_t>(kLongestLife);
  }

  /// Whether term `k` has had its chance for a batch that is still in use.
  [[nodiscard]] bool offered(std::size_t k) const { return life_ > 0 && k < offered_; }

  /// A term that has become much more likely must not wait for the next batch.
  void rescore(int before, int level) {
    const double had = share_ * chance(before);
    if (chance(level) > 0.5 && (chance(level) > 2 * had || (level == ScoreTree::kHeavy && had < kCertain)))
      expire();
  }

  /// The least level that has a chance of about 1 in 20.
  [[nodiscard]] int likely_level() const { return level_with_hits(kLikelyHits); }

  /// The least level that would be read so often that subsampling it would not pay.
  [[nodiscard]] int dividing_level(const ScoreTree& scores, const NoiseBudget& budget) const {
    BatchSampler trial = *this;
    trial.choose_rate(scores, budget);
    return std::clamp(trial.level_with_hits(kDividingHits), 1, ScoreTree::kHeavy);
  }

  /// Takes the variance measured at a draw. A batch that proves far noisier than `allowed` is replaced
  /// by a larger one. False if that does too.
  bool record(double variance, double allowed) {
    excess_ += allowed > 0 ? std::fmin(share_ * variance / allowed, kMostExcess) : 0;
    ++measurements_;
    if (excess_ < kExcessGrace + kMostGrowth * measurements_) return true;
    expire();
    condemned_ = true;
    return !replacing_;
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t terms) {
    archive(offered_, life_, rate_.steps, whole_, condemned_, replacing_, light_mass_, inflation_, excess_,
            measurements_, share_);
    archive.require(offered_ <= terms && rate_.steps >= 0 && rate_.steps <= SamplingRate::kMostSteps &&
                        life_ >= 0 && inflation_ > 0 && share_ > 0,
                    "the batch");
  }

 private:
  static constexpr int kLikelyHits = -16;  // In quarter octaves, as is the next.
  static constexpr int kDividingHits = -4;
  static constexpr double kCertain = 0.95;
  static constexpr double kFewestTerms = 6;  // Mostly one vector.
  // Most of a small batch's cost is that of having one, so thinned ones are two vectors, and rarer for it.
  static constexpr double kFewestThinnedTerms = 12;
  // Rarer batches would be too far from Gaussian for the penalty.
  static constexpr double kLeastShare = 0.25;
  static constexpr double kScoreSquare = 3;  // For a cubic residual, a score's square over the variance.
  // Far out along a skewed direction, the noise is a hundred times its mean. So a batch has at least this
  // many terms for each unit of skewness, up to a limit; both are for a budget of 1, and inverse to it.
  static constexpr double kTermsPerSkewness = 2.5;
  static constexpr double kMostTermsForTails = 2;
  // Many small terms that make up one wall score far too high, for no draw gets as deep as their probes. A
  // batch over this size, likewise for a budget of 1, may shrink to what the measured noise allows.
  static constexpr double kTrustedTerms = 10;
  static constexpr double kLifetimeReads = 2048;
  static constexpr double kShortestLife = 32;
  static constexpr double kLongestLife = 128;
  static constexpr double kThinnedLives = 2;   // Its few terms lie far apart, so each is slow to fetch.
  static constexpr double kMostExcess = 50;    // One draw in a far tail counts for no more,
  static constexpr double kExcessGrace = 120;  // and it takes several to condemn a batch.
  static constexpr double kMostGrowth = 4;     // Of the inflation, in one batch.
  static constexpr double kLeastInflation = 1e-4;
  static constexpr double kMostInflation = 1e12;

  [[nodiscard]] double chance(int level) const { return whole_ ? 1 : rate_.chance(level); }
  [[nodiscard]] int level_with_hits(int hits) const { return whole_ ? 1 : rate_.level_with_hits(hits); }

  /// Returns the expected number of terms.
  SAGALD_SHARED double choose_rate(const ScoreTree& scores, const NoiseBudget& budget) {
    const auto all = static_cast<double>(scores.scored());
    whole_ = scores.scored() <= kFewTerms || budget.variance == 0;
    if (budget.variance == 0) return all;
    const double trusted = kTrustedTerms / budget.variance;
    learn(all + budget.always_read > trusted ? kLeastInflation : 1);
    const double fewest =
        std::max(thins(scores, budget) ? kFewestThinnedTerms : kFewestTerms, terms_for_tails(budget));
    rate_.choose(scores, [&](const SamplingRate::Forecast& expected) {
      const double inflation = expected.terms > trusted ? inflation_ : std::max(inflation_, 1.0);
      return expected.variance / kScoreSquare * inflation <= budget.variance && expected.terms >= fewest;
    });
    return whole_ ? all : rate_.forecast(scores).terms + static_cast<double>(scores.count(ScoreTree::kHeavy));
  }

  /// Where even the least batch is more than the budget needs, only this share of the batches are filled,
  /// and the rest are left empty: two-stage sampling.
  [[nodiscard]] double filled_share(const ScoreTree& scores, const NoiseBudget& budget) const {
    if (!thins(scores, budget)) return 1;
    const SamplingRate::Forecast expected = rate_.forecast(scores);
    // Terms that come and go together add the variance of their sum, which the skewness bounds.
    const double for_noise =
        (expected.variance + budget.skewness) / (kScoreSquare * budget.variance + budget.skewness);
    return std::clamp(std::max(for_noise, share_for_tails(budget)), kLeastShare, 1.0);
  }

  [[nodiscard]] bool stays_thin(const ScoreTree& scores, const NoiseBudget& budget) const {
    constexpr double kMostMassGrowth = 1.2;
    return thins(scores, budget) && scores.light_mass() < kMostMassGrowth * light_mass_;
  }

  [[nodiscard]] bool thins(const ScoreTree& scores, const NoiseBudget& budget) const {
    const bool proved_quiet = inflation_ < 1 && !replacing_;
    const bool saves = share_for_tails(budget) < kFewestTerms / kFewestThinnedTerms;
    return budget.may_thin && proved_quiet && !whole_ && saves && scores.count(ScoreTree::kHeavy) == 0;
  }

  /// In a long tail the terms all err one way, so a larger batch does not make up for an empty one.
  static double share_for_tails(const NoiseBudget& budget) { return terms_for_tails(budget) / kFewestTerms; }

  static double terms_for_tails(const NoiseBudget& budget) {
    return std::min(kTermsPerSkewness * budget.skewness, kMostTermsForTails) / budget.variance;
  }

  void learn(double least) {
    if (measurements_ > 0) {
      const double weight = 0.5 * std::min(measurements_ / kShortestLife, 1.0);
      inflation_ *= std::min(1 + weight * (excess_ / measurements_ - 1), kMostGrowth);
    }
    inflation_ = std::clamp(inflation_, least, kMostInflation);
    excess_ = measurements_ = 0;
  }

  /// The first term from `k` on that a Poisson process along the summed scores lands on.
  SAGALD_SHARED std::size_t next(const ScoreTree& scores, std::size_t k, Random& random) const {
    if (whole_) return scores.next_at_least(k, scores.size(), 1);
    return scores.skip_mass(k, static_cast<std::uint64_t>(rate_.mean_gap() * random.exponential()));
  }

  std::size_t offered_ = 0;  // Terms before this one have had their chance.
  int life_ = 0;             // Draws left to serve.
  SamplingRate rate_;
  double share_ = 1;  // See `filled_share`.
  bool whole_ = true;
  bool renewed_ = true;
  bool condemned_ = false;
  bool replacing_ = false;  // The last batch was condemned.
  double light_mass_ = 0;   // When the batch was chosen.
  double inflation_ = 1;    // The measured variance over what the scores forecast.
  double excess_ = 0;       // Measured variances over the budget, summed.
  double measurements_ = 0;
};

}  // namespace sagald::detail
