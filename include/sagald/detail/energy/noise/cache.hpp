#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/energy/no_reset.hpp>
#include <sagald/detail/energy/noise/conditional.hpp>
#include <sagald/detail/energy/noise/grid_density.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/rows/negligible.hpp>

namespace sagald::detail {

/// The cache of a dense linear regression that learns its noise sd. It needs no chain: the sd is drawn from
/// its marginal, and the coefficients given it, so draws are independent. A draw after a change costs O(d³).
class NoiseCache {
 public:
  template <class Model>
  void check(const Model& model) const {
    require_dense(model.dimension());
  }

  template <class Model>
  void update(Context<Model>& context) {
    if (context.inverse_temperature < 1) return;
    solve(context.model);
    if (!resolved_) context.statistics.health = Health::lost_precision;
  }

  template <class Model>
  void draw(Context<Model>& context) {
    const double log_ratio = density_.quantile(context.random.uniform());
    conditional_.draw(log_ratio, context.random, context.position);
    context.position[context.model.dimension()] = reference_sd_ * std::exp(log_ratio);
  }

  template <class Model>
  void forget(Context<Model>& context, Model& model, double factor) {
    if (factor == 0) return keep_last(context, model, 0);
    model.forget(factor);
    squares_.multiply(factor);
    solved_for_ = kStale;
    faded_ *= factor;
    if (faded_ > 0.5) return;
    // Once in each half-life, the rows that no longer matter go.
    faded_ = 1;
    try {
      solve(model);
    } catch (const Error&) {
      return;  // The next draw meets the same trouble, and reports it.
    }
    // Rows count for more at a lower noise sd, and few rows leave its posterior a tail down to zero.
    constexpr double kLowTail = 1e-4;
    const double low_sd = reference_sd_ * std::exp(density_.quantile(kLowTail));
    std::size_t count = 0;
    for (RowReader read; count < model.size(); ++count) {
      const StoredRow row = read(model, count);
      if (!negligible_row(row.weight, influence(row, low_sd), model.size(), context.options.tolerance)) break;
    }
    keep_last(context, model, model.size() - count);
  }

  template <class Model>
  void keep_last(Context<Model>& /*context*/, Model& model, std::size_t rows) {
    if (rows >= model.size()) return;
    squares_.drop_oldest(model.size() - rows);
    model.keep_last(rows);
    solved_for_ = kStale;
  }

  template <class Model>
  void add_coefficient(Context<Model>& context, Model& model, double mean, double sd) {
    require_dense(model.dimension() + 1);
    const Eigen::Index index = model.add_coefficient(mean, sd);
    resize_keeping(context.position, index + 2);
    context.position[index + 1] = std::exchange(context.position[index], mean);
    solved_for_ = kStale;
  }

 private:
  friend struct Access;

  static constexpr std::size_t kStale = ~std::size_t{0};
  // The log of the ratio to the reference sd: how far the conditional keeps its digits, and how far the mode
  // may be before the reference moves to it.
  static constexpr double kReach = 12;
  static constexpr double kNear = 1;
  static constexpr int kMostMoves = 64;  // Enough to cross the range of doubles.

  /// Solving again from the same reference gives the same bits.
  template <class Archive>
  void archive_state(Archive& archive) {
    squares_.archive(archive);
    archive(reference_sd_, faded_);
    archive.require(reference_sd_ >= 0 && std::isfinite(reference_sd_), "the noise sd");
  }

  template <class Model>
  void solve(const Model& model) {
    if (solved_for_ == model.size()) return;
    constexpr double kLeastRelativeSd = 1e-14;  // Of the labels: a smaller one is rounding.
    constexpr double kLeastSd = 1e-140;
    const SumOfSquares rows = squares_.total(model);
    double labels = 0;
    for (Eigen::Index i = 0; i <= rows.dimension(); ++i)
      labels = std::hypot(labels, rows.lower(rows.dimension(), i));
    const double scale = model.loss().noise().prior_sd;
    const double least = std::max(kLeastRelativeSd * labels / std::sqrt(rows.weight + 1),
                                  kLeastRelativeSd * kLeastRelativeSd * scale + kLeastSd);
    double reference = std::max(reference_sd_ > 0 ? reference_sd_ : scale, least);
    for (int move = 0;; ++move) {
      conditional_ = NoiseConditional(rows, model.prior(), reference);
      const auto energy = [&](double at) {
        return conditional_.energy(at) + 0.5 * std::pow(reference / scale * std::exp(at), 2) - at;
      };
      density_.fit(energy, std::max(-kReach, std::log(least / reference) - kNear), kReach);
      const double mode = reference * std::exp(density_.mode());
      resolved_ = mode > least && density_.sound();
      if (std::abs(std::log(std::max(mode, least) / reference)) < kNear || move == kMostMoves) break;
      reference = std::max(mode, least);
    }
    reference_sd_ = reference;
    solved_for_ = model.size();
  }

  /// The most that the row's energy changes in one sd, of the coefficients or of the log noise.
  [[nodiscard]] double influence(const StoredRow& row, double noise_sd) const {
    constexpr double kSds = 6;
    const auto [mean, variance] = marginal_of(row, conditional_.mean(), conditional_.root());
    const double residual = mean - row.y;
    return row.weight * (1 + (residual * residual + kSds * variance) / (noise_sd * noise_sd));
  }

  SlidingSquares squares_;
  double reference_sd_ = 0;
  double faded_ = 1;

  std::size_t solved_for_ = kStale;  // The number of rows.
  bool resolved_ = true;
  NoiseConditional conditional_;
  GridDensity density_;
};

/// The other parts of a policy whose cache draws by itself.
struct OneStep {
  template <class Model, class Cache>
  static Plan plan(Context<Model>& context, Cache& /*cache*/) {
    return {0, context.inverse_temperature < 1 ? 0U : 1U};
  }
};

struct ExactStep {
  template <class Model, class Cache>
  static void run(Context<Model>& context, Cache& cache, const Plan& plan) {
    if (plan.steps > 0) cache.draw(context);
  }
};

using NoiseAuto = Policy<NoReset, NoiseCache, OneStep, ExactStep>;

template <>
inline constexpr const char* kPolicyName<NoiseAuto> = "NoiseAuto";

}  // namespace sagald::detail
