#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/energy/billiard.hpp>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/energy/regression/audit.hpp>
#include <sagald/detail/energy/regression/forgetting.hpp>
#include <sagald/detail/energy/regression/row_fitter.hpp>
#include <sagald/detail/parts.hpp>

namespace sagald::detail {

/// The cache of `RegressionAuto`, and the kernel's target (see point.hpp): a quadratic for each row, the
/// Gaussian that they sum to, and a batch of what they leave over.
class QuadraticCache {
 public:
  static constexpr bool kHasEnergy = true;

  template <class Model>
  void check(const Model& model) const {
    static_assert(kExtraEntries<Model> == 0, "sagald: to learn its noise sd, a model needs the Auto policy");
    require_dense(model.dimension());
  }

  /// Starts a new cache from a Gaussian that holds each row's Taylor expansion at `point`. It may also hold
  /// rows that the model lacks, as a pool's does; then `forget` and `keep_last` would lose them.
  template <class Model>
  void start_from(const Model& model, const Eigen::VectorXd& point, const Eigen::VectorXd& mean,
                  const Eigen::MatrixXd& root) {
    fitter_.start_from(model, point, mean, root);
    rebuildable_ = false;
    audit_.visit_heavy();
  }

  /// Takes in the new rows, and carries the position along with the fit. A hot stage takes its share of them.
  template <class Model>
  void fit(Context<Model>& context, Start start = Start::seen) {
    gaussian().follow(context.position);
    if (!take_rows(context)) context.statistics.health = Health::poor_fit;
    if (fitter_.imprecise) context.statistics.health = Health::lost_precision;
    // A draw from the fit itself needs no start.
    uncarried_ = start == Start::unseen && is_gaussian() && gaussian().placed();
    if (context.inverse_temperature == 1 && !uncarried_)
      gaussian().carry(context.position, context.statistics.draws > 0);
  }

  template <class Model>
  void update(Context<Model>& context) {
    if (context.inverse_temperature < 1) return;
    gaussian().follow(context.position);
    // Draws of one posterior get averaged, so the noise that a batch gives them all is worth keeping small.
    [[maybe_unused]] const bool may_thin = fitter_.carrying && fitter_.remote.empty();
    if constexpr (!kIsQuadratic<LossOf<Model>>)
      fitter_.batch.prepare(context, fitter_.sites, fitter_.equal_rows, fitter_.carrying, may_thin);
    if (uncarried_ && !is_gaussian()) gaussian().carry(context.position, true);
    context.statistics.batch_size = fitter_.batch.size();
    if (forgetting_.deficit() > 0) context.model.prior().gradient(gaussian().mean(), central_gradient_);
    fitter_.carrying = false;
  }

  template <class Model>
  void forget(Context<Model>& context, Model& model, double factor) {
    model.forget(factor);
    if (gaussian().started()) forgetting_.fade(fitter_, audit_, factor);
    if (forgetting_.worn(fitter_)) discard();
    if (factor == 0 || (gaussian().started() && !Forgetting::halved(fitter_))) return;
    // A stream that is never drawn from must shed its rows too, and only a fit can tell which.
    try {
      recovering([&] { shed_rows(context, model); }, [&](Interruption cause) { recover(cause); });
    } catch (const Error&) {
      // The next draw meets the same trouble, and reports it.
    }
    if (forgetting_.worn(fitter_)) discard();
  }

  template <class Model>
  void keep_last(Context<Model>& /*context*/, Model& model, std::size_t rows) {
    if (rows >= model.size()) return;
    // When most of the fit's rows go, it is quicker to fit the rest.
    const bool few = fitter_.order.between_spans() && 2 * (model.size() - rows) <= fitter_.order.taken();
    while (few && model.size() > rows && !forgetting_.worn(fitter_))
      forgetting_.remove_oldest(model, fitter_, audit_);
    if (!few || forgetting_.worn(fitter_)) discard();
    model.keep_last(rows);
  }

  template <class Model>
  void add_coefficient(Context<Model>& context, Model& model, double mean, double sd) {
    require_dense(model.dimension() + 1);
    model.add_coefficient(mean, sd);
    resize_keeping(context.position, model.dimension());
    if (gaussian().started() || context.statistics.draws > 0) context.position[model.dimension() - 1] = mean;
    if (!gaussian().started() || !std::isfinite(sd)) return discard();
    const double widening = 1 / std::sqrt(1 - forgetting_.deficit());
    gaussian().append(mean, sd * widening, context.random.normal() / widening);
    fitter_.remote.add_coefficient();
    fitter_.batch.sampler.expire();  // The next draw gathers its rows at their new length.
  }

  void recover(Interruption cause) {
    if (rebuildable_ && (cause == Interruption::tainted || forgetting_.worn(fitter_))) return discard();
    audit_.note_movement(HUGE_VAL);  // A visit may have been cut short.
  }

  GaussianFit& gaussian() { return fitter_.gaussian; }
  [[nodiscard]] const GaussianFit& gaussian() const { return fitter_.gaussian; }
  [[nodiscard]] bool is_gaussian() const {
    return fitter_.batch.size() == 0 && fitter_.remote.empty() && forgetting_.deficit() == 0;
  }
  /// Whether some row is far from its quadratic, so that a tail may be much longer than the fit's.
  [[nodiscard]] bool any_heavy() const {
    return fitter_.sites.scores().count(ScoreTree::kHeavy) > 0 || has_walls();
  }

  template <class Model>
  void enter(Context<Model>& context, Point& start) {
    if (std::isfinite(energy(context, start))) return;
    set_zero(start.white, start.white.size());
    start.locate(gaussian());
    if (!std::isfinite(energy(context, start)))
      throw NumericalError("the loss of some row is infinite at the fit's mean");
  }

  template <class Model>
  double energy(Context<Model>& context, Point& point) {
    if (point.has_energy) return point.energy;
    point.energy = point.walls = point.noise = 0;
    context.statistics.gradient_calls += fitter_.batch.size();
    if constexpr (!kIsQuadratic<LossOf<Model>>) fitter_.batch.add_energy(context.model.loss(), point);
    if (!fitter_.remote.empty()) point.energy -= fitter_.remote.energy(point.theta);
    if (forgetting_.deficit() > 0) {
      context.model.prior().gradient(point.theta, prior_gradient_);
      for (Eigen::Index j = 0; j < prior_gradient_.size(); ++j) {
        point.energy += 0.5 * forgetting_.deficit() * (prior_gradient_[j] + central_gradient_[j]) *
                        (point.theta[j] - gaussian().mean()[j]);
      }
    }
    if (std::isnan(point.energy + point.walls) && point.in_bulk()) {
      throw NumericalError("the loss of some row is NaN at a point that the sampler needs");
    }
    // The penalty method (Ceperley and Dewing, 1999): noise in an energy raises the mean of its exponential.
    // The penalty also keeps the chain from where a few heavily weighted quadratics would outweigh the fit.
    point.energy += 0.5 * point.noise;
    if (!std::isfinite(point.energy)) point.energy = HUGE_VAL;
    point.has_energy = true;
    return point.energy;
  }

  template <class Model>
  double rise(Context<Model>& context, Point& from, Point& to, double /*threshold*/) {
    return energy(context, to) - energy(context, from);
  }

  template <class Model>
  bool find_force(Context<Model>& context, Point& point) {
    if (point.has_force) return true;
    context.statistics.gradient_calls += fitter_.batch.size();
    if constexpr (!kIsQuadratic<LossOf<Model>>) {
      fitter_.batch.find_gradient(context.model.loss(), gaussian(), point, gradient_);
    } else {
      set_zero(gradient_, gaussian().dimension());
    }
    if (!fitter_.remote.empty()) add_scaled(gradient_, -1, fitter_.remote.gradient(point.theta));
    if (forgetting_.deficit() > 0) {
      context.model.prior().gradient(point.theta, prior_gradient_);
      add_scaled(gradient_, forgetting_.deficit(), prior_gradient_);
    }
    gaussian().pull(gradient_, point.force);
    point.has_force = all_finite(point.force);
    if (!point.has_force && std::isnan(gradient_[0]) && point.in_bulk()) {
      point.has_energy = false;
      energy(context, point);  // Tells overflow from a loss that is not defined.
    }
    return point.has_force;
  }

  [[nodiscard]] bool same_batch() const { return !fitter_.batch.sampler.renewed(); }
  [[nodiscard]] bool has_walls() const { return fitter_.batch.walls.size() > 0; }

  template <class Model>
  void raise_walls([[maybe_unused]] Context<Model>& context, [[maybe_unused]] const Point& point) {
    if constexpr (kHasWall<LossOf<Model>>)
      billiard_.raise(context.model.loss(), fitter_.batch.walls, point.theta, context.random);
  }

  template <class Model>
  bool fly(Context<Model>& context, Eigen::VectorXd& white, Eigen::VectorXd& momentum, double time) {
    return billiard_.fly(fitter_.batch.walls.x(), gaussian(), white, momentum, time,
                         context.statistics.gradient_calls);
  }

  template <class Model>
  void record_draw(Context<Model>& context, const Point& draw) {
    if (!fitter_.batch.sampler.record(draw.noise, RowBatch::allowed_variance(context.options)))
      flag(context.statistics, Health::noisy_batch);
  }

 private:
  friend struct Access;

  template <class Archive>
  void archive_state(Archive& archive) {
    fitter_.archive(archive);
    audit_.archive(archive, fitter_.sites);
    forgetting_.archive(archive);
  }

  /// The one way to rebuild: the next draw starts from the model alone.
  SAGALD_COLD void discard() { *this = QuadraticCache(); }

  template <class Model>
  void shed_rows(Context<Model>& context, Model& model) {
    if (gaussian().started()) Forgetting::rescale(fitter_);
    take_rows(context);
    while (model.size() > 0 && !forgetting_.worn(fitter_) && Forgetting::negligible(context, fitter_))
      forgetting_.remove_oldest(model, fitter_, audit_);
  }

  /// False if the fit did not settle.
  template <class Model>
  bool take_rows(Context<Model>& context) {
    constexpr bool kHasSites = !kIsQuadratic<LossOf<Model>>;
    if (!forgetting_.still_proper(context.model, fitter_)) discard();
    if (!gaussian().started()) {
      fitter_.start(context.model);
      audit_.visit_heavy();
    }
    if constexpr (kHasSites) fitter_.sites.grow(fitter_.sites.retired() + fitter_.order.end());
    forgetting_.keep_up(context, fitter_, audit_);
    const double wanted = context.inverse_temperature * static_cast<double>(context.model.size());
    while (static_cast<double>(fitter_.order.taken()) < wanted) {
      fitter_.carrying = true;
      if constexpr (kHasSites) audit_.keep_up(context, fitter_);
      audit_.note_new(fitter_, fitter_.take_next(context));
    }
    if constexpr (kHasSites) {
      audit_.refit_early(context, fitter_);
      return audit_.keep_up(context, fitter_);
    }
    return true;
  }

  RowFitter fitter_;
  Audit audit_;
  Forgetting forgetting_;
  bool rebuildable_ = true;  // False for a pool, which is never saved: its fit holds more than its model.

  bool uncarried_ = false;  // From `fit` to `update`.
  Billiard billiard_;
  Eigen::VectorXd gradient_, prior_gradient_, central_gradient_;
};

}  // namespace sagald::detail
