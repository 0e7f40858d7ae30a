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
#include <utility>
#include <vector>

namespace sagald::detail {

/// A regression's batch: the rows that the sampler chose, gathered and kept in step with their sites.
struct RowBatch {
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
  void prepare(Context<Model>& context, const SiteTable& sites, const EqualRows& equal_rows) {
    const Model& model = context.model;
    const auto clear = [&](std::size_t expected) {
      smooth.clear(model.dimension(), BatchSampler::room(expected));
      walls.clear(model.dimension(), 0);
    };
    // Gathering lags behind choosing, so that each row has time to arrive from memory.
    constexpr std::size_t kLag = 8;
    std::array<std::pair<std::size_t, double>, kLag> waiting;
    std::size_t chosen = 0;
    const auto gather = [&](std::size_t turn) {
      const auto [k, chance] = waiting[turn % kLag];
      const StoredRow row = equal_rows.term(model, sites, k);
      (is_wall<Model>(row, sites.sd(k), model.dimension()) ? walls : smooth)
          .append(k, row, sites.quadratic(k), chance);
    };
    const auto choose = [&](std::size_t k, double chance) {
      if (chosen >= kLag) gather(chosen);
      prefetch_row(model, k - sites.retired());
      sites.prefetch(k);
      waiting[chosen++ % kLag] = {k, chance};
    };
    sampler.prepare(sites.scores(), {allowed_variance(context.options), sites.skewness()}, context.random,
                    clear, choose);
    for (std::size_t turn = chosen - std::min(chosen, kLag); turn < chosen; ++turn) gather(turn);
  }

  /// Follows a change to site `k`, whose level was `before`.
  void revise(std::size_t k, const StoredRow& row, const SiteTable& sites, int before) {
    if (!sampler.offered(k)) return;
    for (RowBlock* block : {&smooth, &walls}) block->revise(k, row, sites.quadratic(k));
    sampler.rescore(before, sites.scores().level(k));
  }

  template <class Archive>
  void archive(Archive& archive, const SiteTable& sites) {
    sampler.archive(archive, sites.size());
    for (RowBlock* block : {&smooth, &walls}) block->archive(archive, archive.dimension());
  }

  template <class Model>
  static void prefetch_row(const Model& model, std::size_t k) {
    const StoredRow row = model.row(k);
    prefetch(row.x.data(), static_cast<std::size_t>(row.x.size() + 3) * sizeof(double));
  }

 private:
  /// Kicks need about one step for each unit of sd, and bounces about one for every few coefficients.
  template <class Model>
  static bool is_wall(const StoredRow& row, double sd, Eigen::Index dimension) {
    constexpr double kLeastSd = 8;
    constexpr double kSdPerDimension = 0.2;
    const double sharp = std::max(kLeastSd, kSdPerDimension * static_cast<double>(dimension));
    return kHasWall<LossOf<Model>> && sd > sharp && sd * row.weight > sharp;
  }
};

}  // namespace sagald::detail
