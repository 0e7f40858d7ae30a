#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/energy/billiard.hpp>
#include <sagald/detail/energy/oracle/cut_walls.hpp>
#include <sagald/detail/energy/oracle/fit.hpp>
#include <sagald/detail/energy/oracle/route.hpp>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/parts.hpp>
#include <string>
#include <utility>

namespace sagald::detail {

template <class Model>
using EraseCall = decltype(std::declval<Model&>().erase_oldest(std::size_t()));

/// The cache of `OracleAuto`, and the kernel's target (see point.hpp): a Gaussian fit, and a cheap estimate
/// of the posterior's gradient. A rise is the integral of the slope along a line, unless the model is a
/// vector regression, which has energies.
class OracleCache {
 public:
  static constexpr bool kHasEnergy = false;

  template <class Model>
  void check(const Model& model) const {
    require_dense(static_cast<Eigen::Index>(model.dimension()));
  }

  template <class Model>
  void fit(Context<Model>& context) {
    OracleCalls<Model> oracle = calls(context);
    if (context.inverse_temperature < 1) {
      // A hot stage resembles the posterior of that share of the terms, and serves only to move the fit.
      const double share = context.inverse_temperature * static_cast<double>(oracle.size());
      return fitter_.approach(context, oracle, static_cast<std::size_t>(share));
    }
    gaussian().follow(context.position);
    last_position_ = context.position;
    const bool forgot = fitter_.forgot();
    fitter_.update(context, oracle);
    if (forgot) fitter_.drop_negligible(context, oracle, weights_);
    fitter_.carry(context.position, context.statistics.draws > 0);
    constexpr double kLeastResolution = 0.1;
    if (fitter_.settler.health() != Health::ok) context.statistics.health = fitter_.settler.health();
    if (gaussian().resolution() > kLeastResolution) context.statistics.health = Health::lost_precision;
  }

  template <class Model>
  void update(Context<Model>& context) {
    if (context.inverse_temperature < 1) return;
    gaussian().follow(context.position);
    OracleCalls<Model> oracle = calls(context);
    control().batch.prepare(oracle, control().expansion, context.options.tolerance, context.random);
    context.statistics.batch_size = control().batch.size() + control().expansion.heavy();
    if constexpr (kIsVectorRegression<Model>)
      find_cut_walls(Access::parameters(context.model), gaussian(), walls_);
  }

  template <class Model>
  void forget(Context<Model>& context, Model& model, double factor) {
    const std::size_t held = calls(context).size();
    if constexpr (kIsVectorRegression<Model>) {
      if (factor > 0) model.forget(factor);
    }
    weights_.fade(held, factor);
    fitter_.fade(factor);
    keep_last(context, model, held - weights_.vanished());
  }

  template <class Model>
  void keep_last(Context<Model>& context, [[maybe_unused]] Model& model, std::size_t terms) {
    OracleCalls<Model> oracle = calls(context);
    const auto drop = [&] {
      if (terms < oracle.size()) fitter_.drop(context, oracle, weights_, oracle.size() - terms);
    };
    if constexpr (kIsVectorRegression<Model>) {
      // Users read its rows and its size, so it follows at once.
      const auto erase = [&](Interruption /*cause*/) {
        model.keep_last(oracle.size());
        weights_.erased(weights_.dropped());
      };
      recovering(drop, erase);
      return erase({});
    }
    drop();
    if constexpr (kDetected<EraseCall, Model>) {
      // So that erasing from a vector's front is cheap enough.
      constexpr std::size_t kHeldForEachDropped = 4;
      if (weights_.dropped() * kHeldForEachDropped > oracle.size()) erase_dropped(model);
    }
  }

  void recover(Interruption cause) {
    if (cause == Interruption::tainted) fitter_.discard();
  }

  GaussianFit& gaussian() { return fitter_.gaussian; }
  [[nodiscard]] const GaussianFit& gaussian() const { return fitter_.gaussian; }
  [[nodiscard]] static bool is_gaussian() { return false; }
  [[nodiscard]] bool same_batch() const { return !fitter_.control.batch.sampler.renewed(); }

  [[nodiscard]] bool has_walls() const { return walls_.rows() > 0; }

  template <class Model>
  void raise_walls(Context<Model>& /*context*/, const Point& point) {
    billiard_.raise(walls_, point.theta);
  }

  template <class Model>
  bool fly(Context<Model>& /*context*/, Eigen::VectorXd& white, Eigen::VectorXd& momentum, double time) {
    std::uint64_t reads = 0;  // They are no terms.
    return billiard_.fly(walls_, gaussian(), white, momentum, time, reads);
  }

  /// A start that was carried out of the posterior goes back to where it was, or else to the fit's mean.
  template <class Model>
  void enter(Context<Model>& context, Point& start) {
    calls_before_ = context.statistics.gradient_calls;
    gradients_ = 0;
    OracleCalls<Model> oracle = calls(context);
    theta_.resize(oracle.dimension());
    start.has_energy = start.has_force && std::isfinite(start.energy);
    if (start.has_force) return;
    base_.resize(start.white.size());  // Seldom used, and a late draw must not allocate.
    for (int fallback = 0;; ++fallback) {
      start.has_energy = false;
      copy_head(theta_, start.theta);
      if (evaluate(oracle)) {
        set_force(start);
        if (fallback == 2 || plausible(context, start, fallback == 0 && context.statistics.draws > 0)) return;
      } else if (fallback == 2 || !oracle.overflowed()) {
        oracle.fail();
      }
      copy_head(start.theta, fallback == 0 ? last_position_ : gaussian().mean());
      gaussian().whiten(start.theta, start.white);
    }
  }

  template <class Model>
  bool find_force(Context<Model>& context, Point& point) {
    if (point.has_force) return true;
    copy_head(theta_, point.theta);
    if (find_gradient(context, point)) set_force(point);
    return point.has_force;
  }

  /// A trajectory notes here the points that it passes.
  Route& route() { return route_; }

  /// If it has `travelled`, the route holds a smooth way between the two.
  template <class Model>
  double rise(Context<Model>& context, Point& from, Point& to, double threshold, bool travelled = false) {
    if constexpr (kIsVectorRegression<Model>) {
      const bool resolved = find_energy(context, to);
      if (to.energy == HUGE_VAL) return HUGE_VAL;
      if (resolved && find_energy(context, from)) return to.energy - from.energy;
    }
    if (!find_force(context, to) || !find_force(context, from)) return HUGE_VAL;
    if (!travelled || !route_.useful()) {
      route_.begin(from);
      route_.add(to);
    }
    const auto gradient = [&] { return find_gradient(context, to) ? &gradient_ : nullptr; };
    constexpr double kFinestTolerance = 1e-4;
    constexpr double kHarmlessError = 0.1;  // In one test out of many.
    const double tolerance = std::max(context.options.tolerance, kFinestTolerance);
    // The penalty method (Ceperley and Dewing, 1999), as in `QuadraticCache::energy`.
    const double penalty = 0.5 * (to.noise - from.noise);
    const AdaptiveSimpson::Integral integral =
        route_.integrate(gradient, theta_, threshold - penalty, tolerance);
    if (!integral.decided && integral.error > kHarmlessError + tolerance)
      flag(context.statistics, Health::not_smooth);
    return std::isfinite(integral.value + penalty) ? integral.value + penalty : HUGE_VAL;
  }

  template <class Model>
  void record_draw(Context<Model>& context, const Point& draw) {
    control().upkeep.record_draw(context.statistics.gradient_calls - calls_before_, gradients_,
                                 control().expansion.filed(), control().expansion.late_heavy());
    const bool astray =
        control().straying.add(squared_norm(draw.white), static_cast<double>(gaussian().dimension()));
    const double allowed = control().expansion.allowed_variance(context.options.tolerance);
    if (!control().batch.sampler.record(draw.noise, allowed) || (astray && control().misjudged()))
      flag(context.statistics, Health::noisy_batch);
    Health& health = context.statistics.health;
    if (control().expansion.kinked() && (health == Health::noisy_batch || health == Health::slow_mixing))
      health = Health::not_smooth;
  }

 private:
  friend struct Access;

  template <class Archive>
  void archive_state(Archive& archive) {
    fitter_.archive(archive, weights_.held(archive.terms()));
  }

  template <class Archive>
  void archive_settings(Archive& archive) {
    weights_.archive(archive);
  }

  template <class Model>
  void erase_dropped(Model& model) {
    const std::size_t count = weights_.dropped();
    const auto before = static_cast<std::size_t>(model.size());
    const auto follow = [&] {
      const std::size_t gone = before - std::min(before, static_cast<std::size_t>(model.size()));
      if (gone > count) fitter_ = OracleFitter();
      weights_.erased(gone);
      return gone;
    };
    recovering([&] { model.erase_oldest(count); }, [&](Interruption /*cause*/) { follow(); });
    if (follow() == count) return;
    throw InvalidArgument("the model's erase_oldest(" + std::to_string(count) + ") took its size from " +
                          std::to_string(before) + " to " + std::to_string(model.size()));
  }

  ControlVariate& control() { return fitter_.control; }

  template <class Model>
  OracleCalls<Model> calls(Context<Model>& context) {
    return {context.model, weights_, context.statistics.gradient_calls, scratch_};
  }

  /// False if a move of the fit has left the start far above the last draw, as in a wall, or where the
  /// posterior has no mass. Under a log-concave density, the energy above its least has no longer a tail than
  /// a gamma variable of shape d (Fradelizi, Madiman and Wang, 2016).
  template <class Model>
  bool plausible(Context<Model>& context, Point& start, bool carried) {
    if (gaussian().movement() == 0) return true;
    constexpr double kNats = 10;  // A right start is refused with a chance under e to the minus this.
    const auto dimension = static_cast<double>(gaussian().dimension());
    start_gradient_ = gradient_;
    return !(carried && rises_past(context, last_position_, start, kMostCarriedRise)) &&
           !rises_past(context, gaussian().mean(), start,
                       dimension + std::sqrt(2 * dimension * kNats) + kNats);
  }

  /// Whether the energy rises by more than `limit` from `theta` to the start.
  template <class Model>
  bool rises_past(Context<Model>& context, const Eigen::VectorXd& theta, Point& start, double limit) {
    // By convexity, the slope at the start bounds the whole rise.
    if (dot(start_gradient_, start.theta) - dot(start_gradient_, theta) + 0.5 * start.noise < limit)
      return false;
    gaussian().whiten(theta, base_.white);
    base_.locate(gaussian());
    limit -= 0.5 * (squared_norm(start.white) - squared_norm(base_.white));
    return find_force(context, base_) && !(rise(context, base_, start, limit) < limit);
  }

  /// Finds `gradient_` and `noise_` at `theta_`. False unless they are finite.
  template <class Model>
  bool evaluate(OracleCalls<Model>& oracle) {
    ++gradients_;
    return oracle.finite_sum(gradient_, [&] {
      control().expansion.gradient(oracle, theta_, gradient_);
      noise_ = control().batch.add_gradient(oracle, control().expansion, theta_, gradient_);
    });
  }

  /// At `theta_`, on the way to `point`. Overflow is a wall, and far out so is NaN.
  template <class Model>
  bool find_gradient(Context<Model>& context, const Point& point) {
    if (!all_finite(theta_)) return false;
    OracleCalls<Model> oracle = calls(context);
    const bool finite = evaluate(oracle);
    if (!finite && !oracle.overflowed() && point.in_bulk()) oracle.fail();
    return finite;
  }

  /// False if it is so large that a difference would be lost to rounding. Slopes then serve.
  template <class Model>
  bool find_energy(Context<Model>& context, Point& point) {
    constexpr double kLargest = 1e11;
    constexpr double kLost = -HUGE_VAL;
    if (point.has_energy) return point.energy != kLost;
    OracleCalls<Model> oracle = calls(context);
    copy_head(theta_, point.theta);
    ++gradients_;
    const double exact = control().expansion.energy(oracle, theta_);
    const EnergySum residual = control().batch.energy(oracle, control().expansion, theta_);
    const double whole = exact + residual.value;
    if (std::isnan(whole) && point.in_bulk()) oracle.require_defined_values(theta_);
    point.energy = std::isfinite(whole) ? whole - 0.5 * squared_norm(point.white) : HUGE_VAL;
    if (std::isfinite(whole) && std::abs(whole) + residual.size > kLargest) point.energy = kLost;
    point.has_energy = true;
    return point.energy != kLost;
  }

  void set_force(Point& point) {
    if (!point.has_energy) point.energy = HUGE_VAL;
    gaussian().pull(gradient_, point.force);
    add_scaled(point.force, -1, point.white);
    point.noise = noise_;
    point.has_force = true;
  }

  TermWeights weights_;
  OracleFitter fitter_;

  Tiles walls_;
  Billiard billiard_;
  Route route_;
  Point base_;
  std::uint64_t calls_before_ = 0;
  std::uint64_t gradients_ = 0;  // Of this draw.
  double noise_ = 0;             // At `theta_`.
  Eigen::VectorXd last_position_, theta_, gradient_, start_gradient_, scratch_;
};

}  // namespace sagald::detail
