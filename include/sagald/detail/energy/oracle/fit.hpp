#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/interruption.hpp>
#include <sagald/detail/energy/oracle/control_variate.hpp>
#include <sagald/detail/energy/oracle/novelty.hpp>
#include <sagald/detail/energy/oracle/settler.hpp>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/parts.hpp>
#include <sagald/detail/rows/negligible.hpp>
#include <sagald/errors.hpp>
#include <utility>

namespace sagald::detail {

/// Keeps a Gaussian fit and a control variate current as terms come and go. Each stage records what it has
/// finished, so after the model throws, the next call carries on.
class OracleFitter {
 public:
  GaussianFit gaussian;
  ControlVariate control;
  Settler settler;

  /// Fits ever larger subsamples, up to `limit` terms, so that few sweeps over all of them are left to do.
  template <class Model>
  void approach(Context<Model>& context, OracleCalls<Model>& calls, std::size_t limit) {
    constexpr std::size_t kGrowth = 4;
    std::size_t count = calls.size();
    while (count / kGrowth >= std::max(kFewTerms, approached_ + 1)) count /= kGrowth;
    for (; count <= std::min(limit, calls.size() / kGrowth) && count > approached_; count *= kGrowth) {
      try {
        settler.pass_over(count);
        settle_on_terms(context, calls, count);
        gaussian.temper(kGrowth);  // A better start for the next stage.
      } catch (const Error&) {
        // The terms left out may yet bound it. A fault of the model's will recur.
      }
      approached_ = count;
    }
  }

  /// Takes in the model's new terms.
  template <class Model>
  void update(Context<Model>& context, OracleCalls<Model>& calls) {
    const std::size_t terms = calls.size();
    const bool same = terms == taken_ && !forgot();
    surprise_ = same ? 0 : kSurprise;
    if (!control.built() || terms < taken_ ||
        static_cast<double>(terms) > kOutgrown * static_cast<double>(taken_)) {
      stranded_ = stranded_ || !same;
      return rebuild(context, calls);
    }
    if (control.misjudged()) expand_at_once(context, calls);
    if (same && !control.wants_renewal(context, calls)) return;
    const double novelty = absorb(context, calls);
    control.take_new_terms(context, calls);
    renew(context, calls);
    const bool swept = needs_sweep(context, calls, novelty);
    if ((swept && !settle_on_expansion(calls)) || !relieve(context, calls)) return rebuild(context, calls);
    taken_ = terms;
    remaining_ = 1;
  }

  /// Call after `update`. A chain that new terms may have left inside a wall, from where every trajectory is
  /// rejected, starts again from the fit's mean.
  void carry(Eigen::VectorXd& position, bool drawn) {
    if (std::exchange(stranded_, false) && drawn) {
      gaussian.place_at(gaussian.mean());
      gaussian.add_movement(1);
    }
    gaussian.carry(position, drawn);
  }

  void fade(double factor) {
    if (!keep_share(factor)) return control.clear();
    removed_ += 1 - factor;
    novelty_.fade(factor);
    control.fade(factor);
  }

  /// Drops the oldest `count` terms, even if the model throws.
  template <class Model>
  void drop(Context<Model>& context, OracleCalls<Model>& calls, TermWeights& weights, std::size_t count) {
    const std::size_t end = weights.dropped() + count;
    const auto drop_rest = [&](Interruption /*cause*/) {
      const std::size_t rest = end - weights.dropped();
      control.clear();
      count_out(rest);
      weights.drop(rest);
    };
    if (!keep_share(count < taken_ ? 1 - static_cast<double>(count) / static_cast<double>(taken_) : 0))
      return drop_rest({});
    recovering(
        [&] {
          while (weights.dropped() < end) {
            const double leverage = probe_.read(calls, gaussian, 0, context.random).leverage;
            removed_ += leverage;
            novelty_.remove(leverage, probe_.central_gradient());
            retire(calls, weights);
          }
        },
        drop_rest);
  }

  /// Drops the oldest terms that are too light to matter. Call after `update`.
  template <class Model>
  void drop_negligible(Context<Model>& context, OracleCalls<Model>& calls, TermWeights& weights) {
    const auto negligible = [&](double influence) {
      return negligible_row(weights.weight(0), influence, taken_, context.options.tolerance);
    };
    while (weights.faded() > 0 && negligible(0)) {
      const double leverage = probe_.inner_leverage(calls, gaussian, 0, context.random);
      point_.resize(calls.dimension());
      gaussian.pull(probe_.central_gradient(), point_);
      if (!negligible(leverage + std::sqrt(squared_norm(point_)))) return;
      recovering([&] { retire(calls, weights); }, [&](Interruption /*cause*/) { control.clear(); });
    }
  }

  /// Whether anything has been forgotten since the last `update`.
  [[nodiscard]] bool forgot() const { return remaining_ < 1; }

  void discard() {
    gaussian = GaussianFit();
    control.clear();
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t terms) {
    gaussian.archive(archive);
    control.archive(archive, terms);
    archive(approached_, probed_, taken_, remaining_, change_, removed_, stranded_);
    settler.archive(archive);
    novelty_.archive(archive, control.built());
    archive.require(std::max({approached_, probed_, taken_}) <= terms && remaining_ >= 0 && remaining_ <= 1 &&
                        (!control.built() || (gaussian.started() && taken_ <= control.expansion.filed())),
                    "the fit's progress");
  }

 private:
  static constexpr double kSurprise = 0.5;  // Novelty that carries the chain with the fit.
  static constexpr double kOutgrown = ControlVariate::kOutgrown;

  /// Notes that only this `share` of the terms' weight is left. False if it is quicker to start afresh.
  bool keep_share(double share) {
    remaining_ *= share;
    return control.built() && kOutgrown * remaining_ >= 1;
  }

  template <class Model>
  void retire(OracleCalls<Model>& calls, TermWeights& weights) {
    control.retire(calls);
    count_out(1);
    weights.drop(1);
  }

  void count_out(std::size_t oldest) {
    for (std::size_t* count : {&approached_, &probed_, &taken_}) *count -= std::min(*count, oldest);
    settler.count_out(oldest);
  }

  /// After a surprise the chain is carried through the sweeps. Otherwise they only catch up with a posterior
  /// that it has followed already, so it stays where it is.
  void settle(const OracleField& field, std::size_t terms) {
    recovering([&] { settler.settle(field, gaussian, terms, surprise_ >= kSurprise); },
               [&](Interruption /*cause*/) { discard(); });
    change_ = removed_ = 0;
    control.upkeep.record_sweep();
  }

  /// On `count` terms, evenly spread.
  template <class Model>
  void settle_on_terms(Context<Model>& context, OracleCalls<Model>& calls, std::size_t count) {
    const std::size_t stride = calls.size() / std::max<std::size_t>(count, 1);
    // The offset within each run keeps a periodic stream from showing one phase only.
    const auto which = [&](std::size_t i) {
      std::uint64_t seed = i;
      return stride == 1 ? i : i * stride + next_seed(seed) % stride;
    };
    TermBlock block;
    const auto sum = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      return calls.finite_sum(out, [&] {
        out = calls.prior(theta);
        calls.add_terms(block, count, which, theta, out);
        calls.soften_edges(theta, out);
      });
    };
    if (!gaussian.started() || !finite_at_mean(OracleField(sum))) {
      // The chain's own position is the next best guess at a point inside the support, and the origin the
      // last.
      point_ = context.position;
      if (!sum(point_, gradient_)) calls.set_origin(point_);
      if (!sum(point_, gradient_))
        calls.fail(
            "; if the model's support leaves that point out, give a start inside it with set_position");
      gaussian.start(point_, identity_matrix(calls.dimension()));
    }
    settle(OracleField(sum), count);
  }

  bool finite_at_mean(const OracleField& field) {
    point_.resize(gaussian.dimension());
    copy_head(point_, gaussian.mean());
    return field(point_, gradient_);
  }

  /// Returns `action(field)` for the expansion, or false if that is no guide to the posterior any more.
  template <class Model, class Action>
  bool on_expansion(OracleCalls<Model>& calls, const Action& action) {
    const auto sum = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      return calls.finite_sum(out, [&] {
        control.expansion.gradient(calls, theta, out);
        calls.soften_edges(theta, out);
      });
    };
    try {
      return action(OracleField(sum));
    } catch (const Error&) {
      return false;  // Where terms are not convex, it may have no mode. A fault of the model's will recur.
    }
  }

  /// Where a sweep is due and not yet paid for, a move along one line may do in its place.
  template <class Model>
  bool needs_sweep(Context<Model>& context, OracleCalls<Model>& calls, double novelty) {
    constexpr double kMostRemoved = 0.4;  // A leverage of 1 may be all that bounded some direction.
    if (removed_ > kMostRemoved) return true;
    // The fit lags by what has changed since its last sweep; more coefficients share more.
    if (change_ <= 0.5 + 0.5 * std::sqrt(static_cast<double>(calls.dimension()))) return false;
    if (control.upkeep.affords_sweep(calls.dimension())) return true;
    if (novelty < kSurprise) return false;
    return !on_expansion(calls, [&](const OracleField& field) {
      return !settler.too_wide(field, gaussian, context.random) &&
             (novelty < Novelty::kNewtonReach || settler.shift(field, gaussian, novelty_.step()));
    });
  }

  template <class Model>
  bool settle_on_expansion(OracleCalls<Model>& calls) {
    return on_expansion(calls, [&](const OracleField& field) {
      if (!finite_at_mean(field)) return false;
      settle(field, calls.size());
      return true;
    });
  }

  template <class Model>
  void rebuild(Context<Model>& context, OracleCalls<Model>& calls) {
    constexpr std::size_t kFreshStart = 8;  // Growth after which the old fit is no help.
    control.clear();
    novelty_.clear(calls.dimension());
    if (!gaussian.started() || calls.size() > kFreshStart * taken_) approach(context, calls, calls.size());
    settle_on_terms(context, calls, calls.size());
    expand_at_once(context, calls);
    approached_ = probed_ = taken_ = calls.size();
    remaining_ = 1;
  }

  template <class Model>
  void expand_at_once(Context<Model>& context, OracleCalls<Model>& calls) {
    context.statistics.refreshes += taken_;
    control.build(context, calls, gaussian);
  }

  /// Whether the term last probed may put the chain's `position` inside a wall. By convexity, its slope there
  /// bounds its rise from the fit's mean.
  template <class Model>
  bool strands(OracleCalls<Model>& calls, double leverage, const Eigen::VectorXd& position) {
    constexpr double kLeastLeverage = 0.1;  // Less cannot rise so far within the reach of a draw.
    if (leverage < kLeastLeverage) return false;
    const Eigen::VectorXd& gradient = calls.term(probed_, position);
    return !(dot(gradient, position) - dot(gradient, gaussian.mean()) < kMostCarriedRise);
  }

  /// Returns the novelty.
  template <class Model>
  double absorb(Context<Model>& context, OracleCalls<Model>& calls) {
    for (; probed_ < calls.size(); ++probed_) {
      const double leverage = probe_.read(calls, gaussian, probed_, context.random).leverage;
      stranded_ = stranded_ || strands(calls, leverage, context.position);
      novelty_.add(leverage, probe_.central_gradient());
    }
    if (novelty_.empty()) return 0;
    const double novelty = novelty_.apply(calls, gaussian);
    surprise_ = std::fmin(novelty, kSurprise);
    change_ += novelty < kSurprise ? novelty : HUGE_VAL;
    return novelty;
  }

  template <class Model>
  void renew(Context<Model>& context, OracleCalls<Model>& calls) {
    const auto terms = static_cast<double>(calls.size());
    const double changed = terms - static_cast<double>(taken_) + std::ceil((1 - remaining_) * terms);
    if (!control.renew(context, calls, gaussian, changed, forgot())) return;
    context.statistics.refreshes += control.expansion.born();
    change_ = HUGE_VAL;
  }

  /// Expands afresh if the posterior has left the anchor behind. False if that is not enough.
  template <class Model>
  bool relieve(Context<Model>& context, OracleCalls<Model>& calls) {
    if (control.expansion.strain(gaussian) <= 1) return true;
    expand_at_once(context, calls);
    if (!control.upkeep.affords_sweep(calls.dimension())) return true;
    return settle_on_expansion(calls) && control.expansion.strain(gaussian) <= 1;
  }

  Novelty novelty_;
  std::size_t approached_ = 0;  // The size of the last subsample.
  std::size_t probed_ = 0;      // Terms that have moved the centre.
  std::size_t taken_ = 0;       // Terms that have been through every stage.
  double remaining_ = 1;        // The share of the terms' weight that has not been forgotten since then.
  double change_ = 0;           // The novelty since the last sweep,
  double removed_ = 0;          // and the leverage that has been forgotten.
  bool stranded_ = false;

  double surprise_ = 0;  // As `change_`, but of this draw's terms alone.
  OracleProbe probe_;
  Eigen::VectorXd gradient_, point_;
};

}  // namespace sagald::detail
