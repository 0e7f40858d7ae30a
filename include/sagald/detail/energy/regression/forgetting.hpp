#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/prior_factor.hpp>
#include <sagald/detail/energy/regression/audit.hpp>
#include <sagald/detail/energy/regression/flat_start.hpp>
#include <sagald/detail/energy/regression/row_fitter.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/rows/negligible.hpp>

namespace sagald::detail {

/// Keeps a regression's fit in step with rows that fade or leave.
///
/// Fading multiplies the whole fit, which costs O(d²) but fades the prior too. The share of the prior that
/// the fit then lacks is one more residual, until it has grown enough to be worth putting back, in O(d³).
class Forgetting {
 public:
  /// The share of the prior's energy that the fit lacks.
  [[nodiscard]] double deficit() const { return deficit_; }

  /// Whether rounding errors have been magnified so much that the fit must be made anew.
  [[nodiscard]] bool worn(const RowFitter& fitter) const {
    const auto rows = static_cast<double>(fitter.order.taken());
    // Only a new fit can tell that the rows which lost the precision have left.
    return !(magnification_ < kMostMagnification) ||
           removed_ > (fitter.imprecise ? rows : kMostTurnovers * (rows + kMostTurnovers));
  }

  /// False if, under a flat prior, the rows that have left may have been all that kept the fit's rows proper.
  /// A proof for the later rows alone holds until one of those leaves, so its cost is spread over many rows.
  template <class Model>
  bool still_proper(const Model& model, const RowFitter& fitter) {
    // Without a direction's last row, a quadratic loss has a fit that is worn.
    if (removed_ <= removable_ || model.prior().proper() || kIsQuadratic<LossOf<Model>>) return true;
    for (std::size_t spare = fitter.order.taken() / 2; spare > 0; spare /= 4) {
      try {
        flat_start(model, {spare, fitter.order.taken()});
        removable_ = removed_ + static_cast<double>(spare);
        return true;
      } catch (const ImproperPosterior&) {
        // More of the rows may do.
      }
    }
    return false;
  }

  void fade(RowFitter& fitter, Audit& audit, double factor) {
    if (factor * kMostMagnification < 1) return void(magnification_ = HUGE_VAL);
    fitter.carrying = true;
    fitter.gaussian.temper(factor);
    fitter.sites.multiply(factor);
    fitter.remote.multiply(factor);
    for (RowBlock* block : {&fitter.batch.smooth, &fitter.batch.walls}) block->multiply(factor);
    deficit_ += (1 - deficit_) * (1 - factor);
    audit.widen(fitter, -std::log2(factor));
  }

  /// Once in each half-life the sites take their scale, and rows that no longer matter can be dropped.
  [[nodiscard]] static bool halved(const RowFitter& fitter) { return fitter.sites.scale() <= 0.5; }

  static void rescale(RowFitter& fitter) {
    fitter.equal_rows.fade(fitter.sites.scale());
    fitter.sites.fade();
    fitter.batch.sampler.expire();
  }

  /// Whether the oldest row could go.
  template <class Model>
  static bool negligible(const Context<Model>& context, RowFitter& fitter) {
    const StoredRow row = fitter.read(context.model, 0);
    const Marginal marginal = fitter.project(row);
    const double influence =
        Probe(context.model.loss(), row, marginal.mean, std::sqrt(marginal.variance)).influence();
    return negligible_row(row.weight, influence, context.model.size(), context.options.tolerance);
  }

  /// Takes the oldest row out of the fit and the model. The fit must hold it.
  template <class Model>
  void remove_oldest(Model& model, RowFitter& fitter, Audit& audit) {
    fitter.carrying = true;
    if constexpr (kIsQuadratic<LossOf<Model>>) {
      const StoredRow row = fitter.read(model, 0);
      subtract(fitter, audit, row, RowFitter::own_quadratic(model.loss(), row));
    } else {
      remove_site(model, fitter, audit);
    }
    model.keep_last(model.size() - 1);
    fitter.order.reset(fitter.order.taken() - 1);
    ++removed_;
    constexpr std::size_t kLiveForEachRetired = 16;  // Bounds the memory of retired sites.
    const std::size_t retired = fitter.sites.retired();
    if (retired * kLiveForEachRetired < fitter.sites.size() + kLeastCompacted) return;
    fitter.equal_rows.compact(retired);
    fitter.sites.compact();
    fitter.batch.sampler.renumber(fitter.sites.scores());
    audit.compact(retired);
  }

  /// The upkeep before a draw.
  template <class Model>
  void keep_up(Context<Model>& context, RowFitter& fitter, Audit& audit) {
    if (deficit_ > 0 && outgrown(context, fitter.gaussian))
      restore_prior(context.model.prior(), fitter, audit);
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(deficit_, magnification_, removed_, removable_);
    archive.require(deficit_ >= 0 && deficit_ <= 1, "the forgetting");
  }

 private:
  static constexpr double kMostMagnification = 1e6;    // Leaves ten digits.
  static constexpr double kLeastMagnification = 8;     // Lesser widenings are undone by the rows that follow.
  static constexpr std::size_t kMostTurnovers = 1024;  // Of all the rows; errors add up only as its root.
  static constexpr std::size_t kLeastCompacted = 1024;

  void magnify(double factor) {
    if (!(factor > 0 && factor < kLeastMagnification)) magnification_ *= factor > 0 ? factor : HUGE_VAL;
  }

  template <class Model>
  void remove_site(const Model& model, RowFitter& fitter, Audit& audit) {
    SiteTable& sites = fitter.sites;
    const std::size_t k = sites.retired();
    const int level = sites.scores().level(k);
    StoredRow term = fitter.equal_rows.term(model, sites, k);
    const std::size_t heir =
        fitter.equal_rows.merged(k) ? fitter.equal_rows.withdraw(model, sites) : EqualRows::kNone;
    if (heir == EqualRows::kNone) {
      if (sites.remote(k)) fitter.remote.remove(term, sites.quadratic(k));
      subtract(fitter, audit, term, sites.quadratic(k));
    } else {
      if (level > 0) sites.set(heir, sites.quadratic(k), sites.sd(k), level, false, sites.remote(k));
      if (level > 0) fitter.batch.sampler.expire();
      const double kept = fitter.equal_rows.term(model, sites, heir).weight / term.weight;
      magnify(1 / kept);
      // The refit waits for the next draw, which visits the heavy sites.
      fitter.reweigh(model, heir);
      audit.visit_heavy();
    }
    sites.retire();
    term.weight = 0;
    if (level > 0) fitter.batch.revise(k, term, sites, level);
  }

  void subtract(RowFitter& fitter, Audit& audit, const StoredRow& row, const Quadratic& site) {
    const Marginal marginal = fitter.project(row);
    const double leverage = site.curvature * marginal.variance;
    magnify(1 / (1 - leverage));
    if (worn(fitter)) return;
    fitter.gaussian.absorb(marginal, {site.centre, -site.slope, -site.curvature}, true);
    const double push = site.slope_at(marginal.mean) / (1 - leverage);
    audit.note(fitter, {{}, 0, 0, push * push * marginal.variance + leverage * leverage, leverage});
  }

  /// Whether the deficit's energy varies, under the fit, by more than the tolerance allows a batch's to.
  template <class Model>
  bool outgrown(const Context<Model>& context, GaussianFit& gaussian) {
    context.model.prior().gradient(gaussian.mean(), gradient_);
    white_.resize(gradient_.size());
    gaussian.pull(gradient_, white_);
    const double variance = squared_norm(white_) + 0.5 * static_cast<double>(white_.size());
    const double share = deficit_ / (1 - deficit_);
    return !(share * share * variance <= context.options.tolerance);
  }

  SAGALD_SHARED void restore_prior(const GaussianPrior& prior, RowFitter& fitter, Audit& audit) {
    const double before = fitter.gaussian.movement();
    for_each_prior_row(prior, row_, [&](double y) {
      const Marginal marginal = fitter.gaussian.project(row_.data(), row_.size(), 0);
      fitter.gaussian.absorb(marginal, {y, 0, deficit_}, fitter.carrying);
    });
    deficit_ = 0;
    audit.note_movement(std::fmax(fitter.gaussian.movement() - before, 0));
  }

  double deficit_ = 0;
  double magnification_ = 1;
  double removed_ = 0;
  double removable_ = 0;  // How many rows, counted like `removed_`, the posterior is proper without.
  Eigen::VectorXd gradient_, white_, row_;
};

}  // namespace sagald::detail
