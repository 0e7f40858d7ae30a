#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/prior_factor.hpp>
#include <sagald/detail/energy/regression/equal_rows.hpp>
#include <sagald/detail/energy/regression/flat_start.hpp>
#include <sagald/detail/energy/regression/remote_sites.hpp>
#include <sagald/detail/energy/regression/row_batch.hpp>
#include <sagald/detail/energy/regression/scattered_order.hpp>
#include <sagald/detail/energy/regression/site.hpp>
#include <sagald/detail/energy/regression/site_table.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/parts.hpp>

namespace sagald::detail {

/// The sites of a regression's rows, the Gaussian that they and the prior sum to, and a batch of what they
/// leave over. Each member function leaves the three in step, even if the loss throws. `Audit` says when to
/// refit.
struct RowFitter {
  GaussianFit gaussian;
  SiteTable sites;  ///< Empty for a quadratic loss, whose rows are their own sites.
  RemoteSites remote;
  EqualRows equal_rows;
  RowBatch batch;
  ScatteredOrder order;
  RowReader read;
  bool carrying = true;    ///< The posterior has changed since the last draw.
  bool imprecise = false;  ///< Some row pins its predictor more finely than doubles resolve.

  /// From the prior if it is proper, and otherwise from all the rows.
  template <class Model>
  SAGALD_COLD void start(const Model& model) {
    *this = RowFitter();
    if (model.prior().proper()) return gaussian.start(model.prior().mean(), prior_root(model.prior()));
    const FlatStart flat = flat_start(model, {0, model.size()});
    start_from(model, flat.point, flat.laplace.mean, flat.laplace.root);
  }

  /// From a Gaussian that already holds each row's Taylor expansion at `point`. All are then due a refit.
  template <class Model>
  SAGALD_COLD void start_from(const Model& model, const Eigen::VectorXd& point, const Eigen::VectorXd& mean,
                              const Eigen::MatrixXd& root) {
    if constexpr (!kIsQuadratic<LossOf<Model>>) sites.grow(model.size());
    for (std::size_t k = 0; k < sites.size(); ++k) {
      const StoredRow row = read(model, k);
      const double z = dot(row.x.data(), point.data(), row.x.size()) + row.offset;
      const Quadratic taylor{z, row.weight * loss_slope(model.loss(), z, row.y),
                             row.weight * loss_curvature(model.loss(), z, row.y)};
      sites.set(k, taylor, 0, ScoreTree::kHeavy, true);
    }
    order.reset(model.size());
    gaussian.start(mean, root);
    for (std::size_t k = 0; k < model.size(); ++k) check_precision(project(read(model, k)).variance);
  }

  /// Takes in the next of the model's new rows.
  template <class Model>
  Site take_next(Context<Model>& context) {
    const Model& model = context.model;
    constexpr bool kQuadratic = kIsQuadratic<LossOf<Model>>;
    if (order.between_spans()) {
      if constexpr (!kQuadratic) sites.grow(sites.retired() + model.size());
      order.open(model.size(), !kQuadratic);
    }
    const StoredRow row = read(model, order.current());
    const Marginal marginal = project(row);
    ++context.statistics.gradient_calls;
    if constexpr (kQuadratic) {
      const Quadratic whole = own_quadratic(model.loss(), row);
      gaussian.absorb(marginal, whole, true);
      order.advance();
      check_precision(1 / (1 / marginal.variance + whole.curvature));
      return {};
    } else {
      if (order.scattered()) {
        Access::rows(model).prefetch(order.following());
        sites.prefetch(sites.retired() + order.following());
      }
      return take(context, row, marginal);
    }
  }

  /// Chooses site `k` anew.
  template <class Model>
  Site refit(Context<Model>& context, std::size_t k) {
    const StoredRow term = equal_rows.term(context.model, sites, k);
    const Marginal marginal = project(term);
    ++context.statistics.gradient_calls;
    ++context.statistics.refreshes;
    Site site = choose(context.model.loss(), term, marginal, sites.quadratic(k));
    replace(k, term, marginal, site);
    return site;
  }

  /// After a change to the term that site `k` stands for: until its refit, it counts as heavy.
  template <class Model>
  SAGALD_COLD void reweigh(const Model& model, std::size_t k) {
    const int before = sites.scores().level(k);
    sites.set(k, sites.quadratic(k), sites.sd(k), ScoreTree::kHeavy, true, sites.remote(k));
    batch.revise(k, equal_rows.term(model, sites, k), sites, before);
  }

  Marginal project(const StoredRow& row) { return gaussian.project(row.x.data(), row.x.size(), row.offset); }

  template <class Loss>
  static Quadratic own_quadratic(const Loss& loss, const StoredRow& row) {
    return {row.y, row.weight * loss_slope(loss, row.y, row.y),
            row.weight * loss_curvature(loss, row.y, row.y)};
  }

  template <class Archive>
  void archive(Archive& archive) {
    gaussian.archive(archive);
    sites.archive(archive);
    remote.archive(archive);
    equal_rows.archive(archive, sites);
    batch.archive(archive, sites);
    order.archive(archive);
    archive(carrying, imprecise);
    archive.require((sites.size() == 0 || sites.size() == sites.retired() + order.end()) &&
                        (gaussian.started() || order.end() + sites.size() + batch.size() == 0),
                    "the fit's progress");
  }

 private:
  template <class Model>
  Site take(Context<Model>& context, const StoredRow& row, const Marginal& marginal) {
    // Only rows that a batch would read again and again are worth merging, so ordinary ones cost no lookup.
    constexpr std::size_t kFewSites = 256;
    constexpr double kLeastMergedScore = 0.004;
    const std::size_t k = sites.retired() + order.current();
    const bool certain = sites.scores().scored() < kFewSites;
    const auto fresh = [&] { return choose(context.model.loss(), row, marginal, Quadratic()); };
    Site site = certain ? Site{} : fresh();
    const bool worth = certain || site.remote || site.score > kLeastMergedScore;
    const std::size_t leader = worth ? equal_rows.merge(context.model, sites, k) : EqualRows::kNone;
    if (leader == EqualRows::kNone && certain) site = fresh();
    if (leader == EqualRows::kNone) replace(k, row, marginal, site);
    order.advance();
    sites.tick(order.taken());
    if (leader != EqualRows::kNone) site = refit_leader(context, leader);
    return site;
  }

  template <class Model>
  SAGALD_SHARED Site refit_leader(Context<Model>& context, std::size_t leader) {
    try {
      return refit(context, leader);
    } catch (...) {
      reweigh(context.model, leader);
      throw;
    }
  }

  /// For the row last projected.
  template <class Loss>
  Site choose(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old) {
    constexpr double kLeastRemoteSd = 1.5;  // Under this, a quadratic explains most of an exponential.
    // Among fewer rows for each coefficient, the sum would cost a draw more than it saved.
    constexpr std::size_t kLeastRowsForRemote = 16;
    Site site = choose_site(loss, row, marginal, old);
    if (site.sd > kLeastRemoteSd && !site.partial &&
        sites.scores().scored() > kLeastRowsForRemote * static_cast<std::size_t>(gaussian.dimension()))
      check_remote(loss, row, site);
    return site;
  }

  template <class Loss>
  SAGALD_SHARED void check_remote(const Loss& loss, const StoredRow& row, Site& site) {
    // Of the mean slope. Under the least, the loss is so sharp that where the nodes fall decides the score.
    constexpr double kMostCentralSlope = 0.5;
    constexpr double kLeastCentralSlope = 1e-5;
    constexpr double kMostCancellation = 1e4;  // The sum squares it, and keeps eight digits.
    // Remote rows that push back so hard, in nats an sd, make a wall. It keeps the chain from the scouts, and
    // mostly from the outer nodes, which leaves about this share of the score.
    constexpr double kLeastShield = 0.1;
    constexpr double kShieldedShare = 0.33;
    const Quadratic& fitted = site.quadratic;
    const double central = row.weight * loss_slope(loss, fitted.centre, row.y) / fitted.slope;
    if (!(central > kLeastCentralSlope && central < kMostCentralSlope)) return;
    const Probe probe(loss, row, fitted.centre, site.sd);
    const double unscouted = probe.score({}, false);
    if (!(unscouted < ScoreTree::kHeavyScore && gaussian.extent() < kMostCancellation * site.sd)) return;
    const double push = remote.empty() ? 0 : dot(remote.gradient(gaussian.mean()), gaussian.response());
    const bool shielded = (fitted.slope > 0 ? push : -push) > kLeastShield;
    site.score = shielded ? kShieldedShare * unscouted : probe.score({});
    site.remote = true;
  }

  void replace(std::size_t k, const StoredRow& term, const Marginal& marginal, const Site& site) {
    const Quadratic old = sites.quadratic(k);
    const Quadratic& fresh = site.quadratic;
    const int before = sites.scores().level(k);
    gaussian.absorb(marginal,
                    {fresh.centre, fresh.slope - old.slope_at(fresh.centre), fresh.curvature - old.curvature},
                    carrying);
    if (sites.remote(k)) remote.remove(term, old);
    if (site.remote) remote.add(term, fresh, gaussian.dimension());
    sites.set(k, fresh, site.sd, site.partial ? ScoreTree::kHeavy : ScoreTree::level_of(site.score),
              site.partial, site.remote);
    batch.revise(k, term, sites, before);
    if (before == 0) check_precision(site.sd * site.sd);
  }

  /// For the row last projected.
  void check_precision(double variance) {
    constexpr double kLeastSdInRoundings = 20;
    const double least = kLeastSdInRoundings * gaussian.rounding();
    if (least * least > variance && variance > kLeastVariance) imprecise = true;
  }
};

}  // namespace sagald::detail
