#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/target/regression/batch.hpp>
#include <sagald/detail/target/regression/fit_start.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>
#include <sagald/detail/target/regression/site.hpp>
#include <sagald/detail/target/regression/site_table.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

template <class Model>
inline constexpr bool kHasGaussianPosterior = kIsQuadratic<LossOf<Model>>;

/// Takes rows into the fit, and keeps their quadratics fresh as it moves.
///
/// Refitting a row costs O(d²), but seeing that its predictor has not moved costs O(d). So an audit walks the
/// rows, paced to finish before the fit has drifted 3.5 sd in any direction, and refits only those that moved
/// or aged. Heavy rows are few and react to less, so they are visited after any move of note.
class RowFitter {
 public:
  [[nodiscard]] const GaussianFit& gaussian() const { return gaussian_; }
  GaussianFit& gaussian() { return gaussian_; }
  [[nodiscard]] const SiteTable& sites() const { return sites_; }
  [[nodiscard]] const Batch& batch() const { return batch_; }
  Batch& batch() { return batch_; }

  /// How many rows the fit holds.
  [[nodiscard]] std::size_t held() const { return held_; }

  /// Whether some row pins its predictor more finely than doubles resolve.
  [[nodiscard]] bool imprecise() const { return imprecise_; }

  template <class Model>
  void start(Context<Model>& context) {
    const Model& model = context.model;
    if (model.prior().proper()) return gaussian_.start(model.prior().mean(), prior_root(model.prior()));
    const FlatStart<Model> flat(model);
    make_room<Model>(model.size());
    for (std::size_t k = 0; k < sites_.size(); ++k) {
      const StoredRow row = model.row(k);
      const double z = row.x.dot(flat.point()) + row.offset;
      const Quadratic taylor{z, row.weight * model.loss().slope(z, row.y),
                             row.weight * model.loss().curvature(z, row.y)};
      sites_.set(k, taylor, 0, ScoreTree::kTop, 0);
    }
    gaussian_.start(flat.mean(), flat.root());
    held_ = model.size();
    audit(context, sites_.size());
  }

  template <class Model>
  void make_room(std::size_t rows) {
    if constexpr (!kHasGaussianPosterior<Model>) sites_.grow(rows);
  }

  /// Takes row `k` in. Returns how far that leaves the chain's place from a draw of the new posterior, in
  /// nats.
  template <class Model>
  double take(Context<Model>& context, std::size_t k) {
    const StoredRow row = context.model.row(k);
    const auto& loss = context.model.loss();
    const Marginal marginal = gaussian_.project(row);
    ++context.statistics.gradient_calls;
    if constexpr (kHasGaussianPosterior<Model>) {
      const double curvature = row.weight * loss.curvature(row.y, row.y);
      gaussian_.absorb(row, marginal, {row.y, 0, curvature}, GaussianFit::Place::carried);
      ++held_;
      check_precision(1 / (1 / marginal.variance + curvature));
      return 0;
    } else {
      const Site site = choose_site(loss, row, marginal, Quadratic());
      gaussian_.absorb(row, marginal, site.quadratic, GaussianFit::Place::carried);
      sites_.set(k, site.quadratic, site.sd, ScoreTree::level_of(site.score), ++held_);
      check_precision(site.sd * site.sd);
      unrest_ += site.movement;
      // Paid a little with each row, the audit is nearly always ahead of its deadline.
      const double pace = static_cast<double>(sites_.size()) * site.movement / kAuditDrift;
      credit_ += std::min(pace, 256.0) + 0.5 + static_cast<double>(batch_.size()) / 32;
      return site.score * site.score < site.movement ? site.score : std::sqrt(site.movement);
    }
  }

  /// Does the upkeep that is due. False if the fit was still moving at the work limit.
  template <class Model>
  bool keep_up(Context<Model>& context) {
    for (int pass = 0; pass < kMostPasses; ++pass) {
      if (unrest_ > 0.05) {
        unrest_ = 0;
        if (sites_.scores().any_heavy()) revisit(context, 0, sites_.size(), ScoreTree::kHeavy);
        continue;
      }
      const auto rows = static_cast<double>(sites_.size());
      const double drift = gaussian_.drift() + overdue_;
      const double behind = (drift / kAuditDrift - 1) * rows - static_cast<double>(cursor_);
      if (!(behind > 0) && !(credit_ >= 32)) return true;
      audit(context, static_cast<std::size_t>(std::min(rows, std::max(32.0, std::fmax(behind, credit_)))));
      credit_ = 0;
    }
    return false;
  }

  /// Call once a draw. Fresh quadratics make for a small batch, so a large one pays for early refits.
  void budget_refits() {
    const double earned = refits_a_draw();
    spare_ = std::min(spare_ + earned, 64 * earned);
  }

  /// While no rows come, spends a share of each draw's work on bringing every row up to date.
  template <class Model>
  void polish(Context<Model>& context) {
    if (polished_at_ != held_) {
      polished_at_ = held_;
      polished_ = 0;
    }
    const std::size_t end =
        std::min(2 * sites_.size(), polished_ + static_cast<std::size_t>(refits_a_draw()));
    for (; polished_ < end; ++polished_) refit(context, polished_ % sites_.size());
  }

  template <class Archive>
  void archive(Archive& archive) {
    gaussian_.archive(archive);
    sites_.archive(archive);
    batch_.archive(archive, sites_.size());
    archive(held_, cursor_, credit_, spare_, overdue_, unrest_, polished_, polished_at_, imprecise_);
    archive.require(held_ <= archive.terms() && cursor_ <= sites_.size() &&
                        (gaussian_.started() || held_ + sites_.size() == 0),
                    "the fit's progress");
  }

 private:
  static constexpr double kAuditDrift = 6;  // Squared sds; an audit is forced to its end by twice this.
  static constexpr int kMostPasses = 2000;

  /// As many as cost about a quarter of a draw.
  [[nodiscard]] double refits_a_draw() const {
    return static_cast<double>(batch_.size()) / static_cast<double>(4 * gaussian_.dimension() + 32);
  }

  void check_precision(double variance) {
    const double rounding = 20 * gaussian_.rounding();
    if (rounding * rounding > variance && variance > 1e-300) imprecise_ = true;
  }

  template <class Model>
  void audit(Context<Model>& context, std::size_t rows) {
    const std::size_t end = std::min(cursor_ + rows, sites_.size());
    revisit(context, cursor_, end, 1);
    cursor_ = end;
    if (cursor_ < sites_.size()) return;
    cursor_ = 0;
    // The first rows of this audit were seen before its drift, so a long drift hurries the next.
    overdue_ = std::clamp(gaussian_.drift() - kAuditDrift, 0.0, 2 * kAuditDrift);
    gaussian_.clear_drift();
  }

  /// Refits the stale rows of at least level `least`, from `first` up to `end`.
  template <class Model>
  void revisit(Context<Model>& context, std::size_t first, std::size_t end, int least) {
    const ScoreTree& scores = sites_.scores();
    const auto& rows = context.model;
    const auto now = static_cast<double>(held_);
    const int likely = batch_.likely_level();
    for (std::size_t k = scores.next_at_least(first, end, least); k < end;
         k = scores.next_at_least(k + 1, end, least)) {
      // The more often a row is in the batch, the sooner a refit pays.
      const int level = scores.level(k);
      const bool heavy = level >= ScoreTree::kHeavy;
      const double age = heavy || level >= likely ? 1.25 : (spare_ >= 1 ? 1.5 : 3);
      const double move = heavy ? 0.25 : (level >= likely ? 0.5 : 1.5);
      if (now > age * sites_.epoch(k) ||
          std::abs(gaussian_.predictor(rows.row(k)) - sites_.quadratic(k).centre) > move * sites_.sd(k)) {
        refit(context, k);
        spare_ = std::max(spare_ - 1, 0.0);
      }
    }
  }

  template <class Model>
  void refit(Context<Model>& context, std::size_t k) {
    const StoredRow row = context.model.row(k);
    const Marginal marginal = gaussian_.project(row);
    const Quadratic old = sites_.quadratic(k);
    const int before = sites_.scores().level(k);
    const Site site = choose_site(context.model.loss(), row, marginal, old);
    const Quadratic& fresh = site.quadratic;
    const Quadratic change{fresh.centre, fresh.slope - old.slope_at(fresh.centre),
                           fresh.curvature - old.curvature};
    gaussian_.absorb(row, marginal, change, GaussianFit::Place::fixed);
    sites_.set(k, fresh, site.sd, ScoreTree::level_of(site.score), held_);
    batch_.revise(k, sites_, before);
    unrest_ += site.movement;
    ++context.statistics.gradient_calls;
    ++context.statistics.refreshes;
  }

  GaussianFit gaussian_;
  SiteTable sites_;
  Batch batch_;
  std::size_t held_ = 0;
  std::size_t cursor_ = 0;  // The next row to audit.
  double credit_ = 0;       // Rows of audit that are paid for.
  double spare_ = 0;        // Early refits that are paid for.
  double overdue_ = 0;      // Drift that the last audit left to this one.
  double unrest_ = 0;       // Movement since the heavy rows were last visited.
  std::size_t polished_ = 0;
  std::size_t polished_at_ = 0;
  bool imprecise_ = false;
};

}  // namespace sagald::detail
