#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/energy/newton/laplace.hpp>
#include <sagald/detail/energy/sampling_rate.hpp>
#include <sagald/detail/shards/gaussian.hpp>
#include <sagald/detail/shards/records.hpp>
#include <sagald/detail/shards/row_scan.hpp>
#include <sagald/online_saga_ld.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// What stands for the rows that are not in the pool. It is the same on every rank.
struct ShardSummary {
  Anchor anchor;
  TaylorSums sums;              ///< Of all summarised rows, those in the pool included.
  SamplingRate rate;            ///< At which rows enter the pool.
  std::vector<double> chances;  ///< With which the pool's first rows were chosen.
  double anchored_rows = 0;     ///< How many rows there were when the anchor was set.
};

enum class Verdict : std::uint8_t { holds, outside, noisy };

/// All that a rank draws from: an ordinary sampler on the pool. Without a summary the pool is every row.
/// With one, the sampler's fit starts from the quadratics of all rows, so the pool adds only its residuals:
/// they are the control variates of Bardenet, Doucet and Holmes (2017).
template <class Model>
class Pool {
 public:
  /// How far the fit may lie from the region, in sds. Scores look out to 6; exact sums need only keep their
  /// digits.
  static constexpr double kReach = kIsQuadratic<LossOf<Model>> ? 1e4 : 3;
  static constexpr double kWidening = 1.5;  ///< Takes 4 sds of the fit to those 6.

  Pool(const Model& like, const Options& options) : sampler_(Model(like.prior(), like.loss()), options) {}

  /// One with no rows, which goes on with this one's random numbers and counts.
  [[nodiscard]] Pool emptied() const {
    Pool next(sampler_.model(), sampler_.options());
    Access::data(next.sampler_).random = Access::data(sampler_).random;
    next.take_counts(sampler_.statistics());
    return next;
  }

  /// All but the draws: a chain that has made some takes its position for one.
  void take_counts(const Statistics& counts) {
    Statistics& own = Access::data(sampler_).statistics = counts;
    own.draws = own.unhealthy_draws = 0;
  }

  OnlineSagaLD<Model>& sampler() { return sampler_; }
  [[nodiscard]] const OnlineSagaLD<Model>& sampler() const { return sampler_; }
  [[nodiscard]] const std::optional<ShardSummary>& summary() const { return summary_; }
  [[nodiscard]] std::size_t size() const { return sampler_.model().size(); }

  /// Takes rows that no summary holds.
  void add(const std::vector<double>& records) { unpack(records, model()); }

  /// Fills an empty pool with those rows of `earlier` that `summary` has chances for, their weights times
  /// `factor`, and then with `records`. False if the summed quadratics put the mode out of the anchor's
  /// reach.
  bool start(ShardSummary summary, const Pool& earlier, double factor, const std::vector<double>& records) {
    const Laplace laplace(model().prior(), summary.anchor.frame, summary.sums);
    if (!(laplace.usable() && laplace.definite() && laplace.decrement <= kReach)) return false;
    RowReader read;
    for (std::size_t k = 0; k < summary.chances.size(); ++k)
      append(model(), read(earlier.sampler_.model(), k), factor);
    unpack(records, model(), &summary.chances);
    Access::data(sampler_).policy.cache.start_from(model(), summary.anchor.frame.point, laplace.mean,
                                                   laplace.root);
    summary_ = std::move(summary);
    return true;
  }

  /// The core's Gaussian fit, once the sampler has drawn.
  [[nodiscard]] Gaussian fit() const {
    const auto& fit = sampler_.policy().cache.gaussian();
    const Eigen::Index dimension = sampler_.model().dimension();
    Gaussian copy{fit.mean().head(dimension), Eigen::MatrixXd(dimension, dimension)};
    for (Eigen::Index i = 0; i < dimension; ++i)
      for (Eigen::Index j = 0; j < dimension; ++j) copy.root(i, j) = fit.root()(i, j);
    triangulate(copy.root);
    return copy;
  }

  /// The same quadratics, with the fit for their region.
  [[nodiscard]] Anchor recentred(const Anchor& anchor) const {
    Gaussian now = fit();
    return {{anchor.frame.point, std::move(now.root)}, std::move(now.mean)};
  }

  /// Whether the summary is good for the fit: that lies in the region over which the rows were scored, and in
  /// no direction does the sample leave the gradient a variance over `allowed`.
  Verdict review(double allowed) {
    constexpr double kSameReach = 0.5;  // A fit so like the last one reviewed changes no score by much.
    constexpr double kSameWidth = 1.05;
    Gaussian now = fit();
    if (reviewed_ && lies_within(now, *reviewed_, kSameReach, kSameWidth)) return Verdict::holds;
    if (!lies_within(now, {summary_->anchor.centre, summary_->anchor.frame.root}, kReach, kWidening))
      return Verdict::outside;
    const Anchor anchor = recentred(summary_->anchor);
    if (!is_below(RowScan<Model>(sampler_.model(), anchor).sampling_noise(summary_->chances), allowed))
      return Verdict::noisy;
    reviewed_ = std::move(now);
    return Verdict::holds;
  }

 private:
  Model& model() { return Access::data(sampler_).model; }

  OnlineSagaLD<Model> sampler_;
  std::optional<ShardSummary> summary_;
  std::optional<Gaussian> reviewed_;
};

}  // namespace sagald::detail::shards
