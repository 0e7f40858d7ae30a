#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/target/regression/row_block.hpp>
#include <sagald/detail/target/regression/site_table.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// The rows whose residuals the step sees. Each is in it, independently, with chance 1 - exp(-rate * score),
/// and the rate is the least at which the batch's energy is as precise as the tolerance asks. A batch serves
/// several draws, since gathering it costs more than using it.
class Batch {
 public:
  [[nodiscard]] const RowBlock& smooth() const { return smooth_; }
  RowBlock& smooth() { return smooth_; }

  /// Rows so sharp on the fit's scale that the step bounces off them.
  [[nodiscard]] const RowBlock& walls() const { return walls_; }

  [[nodiscard]] std::size_t size() const { return smooth_.chosen() + walls_.chosen(); }

  /// The least level of score that has a fair chance, about 1 in 20, of being chosen.
  [[nodiscard]] int likely_level() const { return (kUnitRate - rate_) / 2 - 8; }

  /// Call before each draw.
  template <class Model>
  void prepare(Context<Model>& context, const SiteTable& sites) {
    if (life_ <= 0) select(context, sites);
    --life_;
    // Rows that came since the batch was chosen get the same chance as the rest.
    for (; offered_ < sites.size(); ++offered_) {
      const double chance = whole_ ? 1 : chance_of(sites.scores().level(offered_), rate_);
      if (context.random.uniform() < chance) choose(context.model, sites, offered_, chance);
    }
    smooth_.gather(context.model, sites);
    walls_.gather(context.model, sites);
  }

  void expire() { life_ = 0; }

  /// Follows the refit of row `k`, whose level was `before`.
  void revise(std::size_t k, const SiteTable& sites, int before) {
    if (life_ <= 0 || k >= offered_) return;
    const Quadratic quadratic = sites.quadratic(k);
    if (smooth_.revise(k, quadratic) || walls_.revise(k, quadratic)) return;
    // A row that has become likely must not wait for the next batch.
    const int level = sites.scores().level(k);
    if (level > before + 3 && chance_of(level, rate_) > 0.5) expire();
  }

  /// Takes the noise measured on one move. False if it is so far over the tolerance that the move must go.
  bool tolerates(double noise, double tolerance) {
    measured_ += noise;
    ++measurements_;
    // Past a few nats the heavily weighted quadratics can outweigh the fit, and the chain would run away.
    if (noise <= std::min(0.1 + 30 * tolerance, 3.0)) return true;
    caution_ = std::min(4 * caution_, kMostCaution);
    expire();
    return false;
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t cached_rows) {
    archive(offered_, life_, rate_, whole_, caution_, measured_, measurements_);
    archive.require(offered_ <= cached_rows && rate_ >= 0 && rate_ <= kMostRate, "the batch");
    smooth_.archive(archive, cached_rows);
    walls_.archive(archive, cached_rows);
  }

 private:
  // A rate is 2^(rate_ / 4), so rate times score has the index rate_ + 2 * level, and is 1 at kUnitRate.
  static constexpr int kUnitRate = 2 * ScoreTree::kTop;
  static constexpr int kMostRate = kUnitRate + 20;
  static constexpr double kMostCaution = 1e12;
  static constexpr double kFewestRows = 6;

  struct Odds {
    double chance;
    double against;  // (1 - chance) / chance
  };

  static const Odds& odds_of(int level, int rate) {
    static const auto table = [] {
      std::array<Odds, kUnitRate + kMostRate + 1> odds{};
      for (std::size_t i = 0; i < odds.size(); ++i) {
        const double hits = std::exp2((static_cast<double>(i) - kUnitRate) / 4);
        odds[i] = {-std::expm1(-hits), 1 / std::expm1(std::min(hits, 100.0))};
      }
      return odds;
    }();
    const int index = rate + 2 * level;
    return table[static_cast<std::size_t>(index)];
  }

  static double chance_of(int level, int rate) { return odds_of(level, rate).chance; }

  struct Forecast {
    double rows = 0;
    double noise = 0;
  };

  static Forecast forecast(const ScoreTree& scores, int rate) {
    Forecast total;
    for (int level = 1; level <= ScoreTree::kTop; ++level) {
      if (scores.count(level) == 0) continue;
      const auto count = static_cast<double>(scores.count(level));
      const double score = static_cast<double>(ScoreTree::mass(level)) * ScoreTree::kUnit;
      total.rows += count * chance_of(level, rate);
      total.noise += count * score * score * odds_of(level, rate).against;
    }
    return total;
  }

  /// Sets the rate, and returns the expected number of rows.
  double choose_rate(const ScoreTree& scores, double tolerance) {
    // Scores forecast the noise; what was measured on the last batch corrects a forecast that is too hopeful.
    if (measurements_ > 0 && tolerance > 0) {
      const double excess = measured_ / (measurements_ * tolerance);
      caution_ = std::clamp(caution_ * std::min(0.75 + 0.25 * excess, 4.0), 1.0, kMostCaution);
    }
    measured_ = measurements_ = 0;

    // For a cubic residual, a score's square is three times the variance.
    const double allowed = 3 * tolerance / caution_;
    const auto enough = [&](int rate) {
      const Forecast expected = forecast(scores, rate);
      return expected.noise <= allowed && expected.rows >= kFewestRows;
    };
    while (rate_ > 0 && enough(rate_ - 1)) --rate_;
    while (rate_ < kMostRate && !enough(rate_)) ++rate_;
    return forecast(scores, rate_).rows;
  }

  template <class Model>
  void select(Context<Model>& context, const SiteTable& sites) {
    const auto rows = static_cast<double>(sites.size());
    const double tolerance = context.options.tolerance;
    const double expected = rows <= 64 || tolerance == 0 ? rows : choose_rate(sites.scores(), tolerance);
    whole_ = expected >= 0.8 * rows;
    if (tolerance == 0) rate_ = kMostRate;
    life_ = static_cast<int>(std::clamp(2048 / (expected + 1), 32.0, 128.0));

    smooth_.clear(context.model.dimension());
    walls_.clear(context.model.dimension());
    smooth_.reserve(static_cast<std::size_t>(expected) + 32);
    offered_ = whole_ ? 0 : sites.size();
    if (whole_) return;

    // Points of a Poisson process along the summed scores: a row is in if any lands on it.
    const double mean_gap = std::exp2(-0.25 * rate_) / ScoreTree::kUnit;
    for (std::size_t k = 0;; ++k) {
      const double gap = mean_gap * context.random.exponential();
      k = sites.scores().skip_mass(k, static_cast<std::uint64_t>(gap));
      if (k == sites.size()) break;
      choose(context.model, sites, k, chance_of(sites.scores().level(k), rate_));
    }
  }

  template <class Model>
  void choose(const Model& model, const SiteTable& sites, std::size_t k, double chance) {
    // Kicks need about one step for each unit of sd, and bounces about one for every few coefficients.
    const double sharp = std::max(8.0, 0.2 * static_cast<double>(model.dimension()));
    const bool wall =
        kHasWall<LossOf<Model>> && sites.sd(k) > sharp && sites.sd(k) * model.row(k).weight > sharp;
    (wall ? walls_ : smooth_).choose(k, chance);
  }

  RowBlock smooth_;
  RowBlock walls_;
  std::size_t offered_ = 0;  // Rows before this one have had their chance.
  int life_ = 0;             // Draws left to serve.
  int rate_ = 0;
  bool whole_ = true;
  double caution_ = 1;  // How many times over the scores understate the noise.
  double measured_ = 0;
  double measurements_ = 0;
};

}  // namespace sagald::detail
