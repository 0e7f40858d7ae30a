#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/energy/batch_sampler.hpp>
#include <sagald/detail/energy/regression/equal_rows.hpp>
#include <sagald/detail/energy/regression/row_block.hpp>
#include <sagald/detail/energy/regression/site_table.hpp>
#include <sagald/detail/parts.hpp>
#include <vector>

namespace sagald::detail {

/// A regression's batch: the rows that the sampler chose, gathered and kept in step with their sites.
class RowBatch {
 public:
  BatchSampler sampler;
  RowBlock smooth;
  RowBlock walls;  ///< Rows so sharp on the fit's scale that trajectories bounce off them.

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(smooth.size() + walls.size()); }

  /// A noisier batch would lose more to rejections than it saves in rows.
  static double allowed_variance(const Options& options) {
    constexpr double kMost = 0.1;
    return std::min(options.tolerance, kMost);
  }

  /// Call before each draw.
  template <class Model>
  void prepare(Context<Model>& context, const SiteTable& sites, EqualRows& equal_rows, bool streaming,
               bool may_thin) {
    const Model& model = context.model;
    const auto clear = [&](std::size_t expected) {
      smooth.clear(model.dimension(), BatchSampler::room(expected));
      walls.clear(model.dimension(), 0);
      precision_ = Precision::untested;
    };
    // Gathering lags behind choosing, so that each row has time to arrive from memory.
    constexpr std::size_t kLag = 8;
    struct Choice {
      std::size_t k;
      double chance;
    };
    std::array<Choice, kLag> waiting;  // NOLINT(*-member-init): most draws choose nothing
    std::size_t chosen = 0;
    const auto gather = [&](std::size_t turn) {
      const auto [k, chance] = waiting[turn % kLag];
      const StoredRow row = equal_rows.term(model, sites, k);
      (is_wall<Model>(row, sites.sd(k), model.dimension()) ? walls : smooth)
          .append(k, row, sites.control_variate(k), chance);
    };
    const auto choose = [&](std::size_t k, double chance) {
      if (chosen >= kLag) gather(chosen);
      Access::rows(model).prefetch(k - sites.retired());
      sites.prefetch(k);
      waiting[chosen++ % kLag] = {k, chance};
    };
    NoiseBudget budget{allowed_variance(context.options), sites.skewness()};
    budget.may_thin = may_thin;
    // While no rows come, a batch that holds them all would only be gathered again.
    constexpr double kWholeLives = 8;
    if (!streaming && size() == sites.scores().scored()) budget.life = kWholeLives;
    sampler.prepare(sites.scores(), budget, context.random, clear, choose);
    for (std::size_t turn = chosen - std::min(chosen, kLag); turn < chosen; ++turn) gather(turn);
  }

  /// Follows a change to site `k`, whose level was `before`.
  void revise(std::size_t k, const StoredRow& row, const SiteTable& sites, int before) {
    if (!sampler.offered(k)) return;
    for (RowBlock* block : {&smooth, &walls}) block->revise(k, row, sites.control_variate(k));
    sampler.rescore(before, sites.scores().level(k));
  }

  /// Adds to the point's energy, walls and noise.
  template <class Loss>
  void add_energy(const Loss& loss, Point& point) {
    smooth.add_energy<false>(loss, point);
    if constexpr (kHasWall<Loss>) {
      if (walls.size() > 0) walls.add_energy<true>(loss, point);
    }
  }

  /// The force of the kicks, which is the gradient or very like it.
  template <class Loss>
  void find_gradient(const Loss& loss, GaussianFit& gaussian, const Point& point, Eigen::VectorXd& gradient) {
    constexpr Eigen::Index kLeastSingles = 48;  // Fewer rows would not repay the copy.
    if (precision_ == Precision::untested && smooth.size() >= kLeastSingles)
      test_singles(loss, gaussian, gradient);
    set_zero(gradient, gaussian.dimension());
    if (precision_ == Precision::singles) smooth.find_rough_gradient(loss, point, gradient);
    if (precision_ != Precision::singles || !all_finite(gradient)) {
      set_zero(gradient, gaussian.dimension());
      add_gradient<false>(smooth, loss, point, gradient);
    }
    if constexpr (kHasWall<Loss>) {
      if (walls.size() > 0) add_gradient<true>(walls, loss, point, gradient);
    }
  }

  template <class Archive>
  void archive(Archive& archive, const SiteTable& sites) {
    sampler.archive(archive, sites.size());
    for (RowBlock* block : {&smooth, &walls}) block->archive(archive, archive.dimension());
    archive(precision_);
    archive.require(precision_ <= Precision::doubles, "the batch");
  }

 private:
  enum class Precision : std::uint8_t { untested, singles, doubles };

  template <bool Walls, class Loss>
  SAGALD_SHARED void add_gradient(RowBlock& block, const Loss& loss, const Point& point,
                                  Eigen::VectorXd& gradient) {
    set_zero(partial_, kLanes * gradient.size());
    block.add_gradient<Walls>(loss, point, partial_);
    for (Eigen::Index j = 0; j < gradient.size(); ++j)
      gradient[j] += lanes_at(partial_.data() + j * kLanes).sum();
  }

  /// Columns that cancel, or very heavy rows, need more digits than floats have. That shows at a point which
  /// is 1 sd out along each of the fit's axes.
  template <class Loss>
  SAGALD_SHARED void test_singles(const Loss& loss, GaussianFit& gaussian, Eigen::VectorXd& error) {
    constexpr double kMostError = 1e-3;  // In nats an sd. It adds about as much to the chance of a rejection.
    trial_.resize(gaussian.white().size());
    std::fill_n(trial_.white.data(), gaussian.dimension(), 1.0);
    trial_.locate(gaussian);
    set_zero(error, gaussian.dimension());
    smooth.find_rough_gradient(loss, trial_, error);
    multiply(error, -1);
    add_gradient<false>(smooth, loss, trial_, error);
    gaussian.pull(error, trial_.force);
    precision_ =
        squared_norm(trial_.force) < kMostError * kMostError ? Precision::singles : Precision::doubles;
  }

  /// Kicks need about one step for each unit of sd, and bounces about one for every few coefficients.
  template <class Model>
  static bool is_wall(const StoredRow& row, double sd, Eigen::Index dimension) {
    constexpr double kLeastSd = 8;
    constexpr double kSdPerDimension = 0.2;
    const double sharp = std::max(kLeastSd, kSdPerDimension * static_cast<double>(dimension));
    return kHasWall<LossOf<Model>> && sd > sharp && sd * row.weight > sharp;
  }

  Precision precision_ = Precision::untested;
  Point trial_;
  Eigen::VectorXd partial_;
};

}  // namespace sagald::detail
