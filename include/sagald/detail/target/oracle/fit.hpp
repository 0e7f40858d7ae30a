#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/expansion.hpp>
#include <sagald/detail/target/oracle/frame.hpp>
#include <sagald/detail/target/oracle/noise.hpp>
#include <sagald/detail/target/oracle/probe.hpp>
#include <sagald/detail/target/oracle/sweep.hpp>
#include <sagald/errors.hpp>
#include <sagald/policy/policy.hpp>
#include <utility>

namespace sagald::detail {

/// Keeps a frame and an expansion current as terms arrive. Each stage records what it has finished, so after
/// the model throws, the next call carries on.
class OracleFit {
 public:
  /// Novelty is the new terms' leverage plus the square of their pull. This much leaves the last draw
  /// useless.
  static constexpr double kUpheaval = 2;

  [[nodiscard]] const WhitenedFrame& frame() const { return frame_; }
  [[nodiscard]] OracleExpansion& expansion() { return current_; }
  [[nodiscard]] OracleNoise& noise() { return noise_; }
  [[nodiscard]] bool settled() const { return settled_; }

  /// Fits ever larger subsamples, up to `limit` terms, so that few sweeps over all of them are left to do.
  template <class Model>
  void approach(OracleCalls<Model>& calls, std::size_t limit) {
    if (frame_.dimension() == 0) frame_.set_standard(calls.dimension());
    const auto least = static_cast<std::size_t>(16 * calls.dimension());
    for (std::size_t count = std::max(least, 4 * approached_); count <= std::min(limit, calls.size() / 4);
         count *= 4) {
      try {
        settle_on_terms(calls, count);
      } catch (const ImproperPosterior&) {
        // The terms left out may yet bound it.
      }
      approached_ = count;
    }
  }

  /// Takes in the model's new terms, and raises `novelty` by how much they change the posterior.
  template <class Model>
  void update(Context<Model>& context, OracleCalls<Model>& calls, double& novelty) {
    const std::size_t terms = calls.size();
    noise_.allow(context.options.tolerance, calls.dimension());
    if (terms < taken_ || 2 * terms > 3 * taken_) built_ = false;
    if (!built_) {
      novelty += kUpheaval;
      return rebuild(context, calls);
    }
    if (terms == taken_ && !renewing_ && !renewal_pays(terms)) return;
    if (terms > probed_) novelty += absorb(context, calls);
    current_.advance(calls, context.random);
    renew(context, calls);
    const bool refitted = change_ <= change_limit() || settle_on_expansion(calls);
    if (!refitted || !relieve(context, calls)) {
      novelty += kUpheaval;
      return rebuild(context, calls);
    }
    taken_ = terms;
  }

  /// Records the calls of a draw, which pay for renewing the expansion.
  void credit(std::uint64_t calls) {
    last_work_ = calls;
    work_ += calls;
  }

  template <class Archive>
  void archive_fields(Archive& archive) {
    frame_.archive_fields(archive);
    current_.archive_fields(archive);
    next_.archive_fields(archive);
    noise_.archive_fields(archive);
    archive(approached_, probed_, taken_, change_, work_, last_work_, built_, renewing_, settled_);
    archive.require(std::max({approached_, probed_, taken_}) <= archive.terms(), "the fit's count of terms");
    archive.require(!built_ || (frame_.dimension() > 0 && current_.anchor().dimension() > 0 &&
                                taken_ <= current_.strata().filed()),
                    "the fit's expansion");
    archive.require(!renewing_ || next_.anchor().dimension() > 0, "the fit's next expansion");
  }

 private:
  [[nodiscard]] double change_limit() const {
    return 0.5 + 0.5 * std::sqrt(static_cast<double>(frame_.dimension()));
  }

  /// The calls that it takes to score and expand one term.
  [[nodiscard]] std::uint64_t term_cost() const { return static_cast<std::uint64_t>(frame_.dimension() + 6); }

  /// Whether a new expansion would make draws cheaper, and they have cost several times what it will.
  [[nodiscard]] bool renewal_pays(std::size_t terms) const {
    const bool outgrown = 50 * terms > 51 * current_.born();
    const bool too_heavy = current_.variance() > 0 && noise_.for_division() > 2 * current_.variance();
    return (outgrown || too_heavy) && work_ > 4 * terms * term_cost();
  }

  /// On `count` terms, evenly spread.
  template <class Model>
  void settle_on_terms(OracleCalls<Model>& calls, std::size_t count) {
    const std::size_t stride = calls.size() / std::max<std::size_t>(count, 1);
    const auto sum = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      return calls.finite_sum(out, [&] {
        out = calls.prior(theta);
        // The offset within each run keeps a periodic stream from showing one phase only.
        for (std::size_t i = 0; i < count; ++i) {
          out += calls.term(stride == 1 ? i : i * stride + (i * 2654435761U >> 8U) % stride, theta);
        }
      });
    };
    if (!sum(frame_.centre, gradient_)) {
      frame_.centre.setZero();
      if (!sum(frame_.centre, gradient_)) calls.fail();
    }
    try {
      settled_ = sweep_.settle(OracleField(sum), frame_);
      sweep_.require_bounded(OracleField(sum), frame_);
    } catch (const ImproperPosterior&) {
      frame_.set_standard(calls.dimension());
      throw;
    }
  }

  /// False if the expansion is no guide to the posterior any more.
  template <class Model>
  bool settle_on_expansion(OracleCalls<Model>& calls) {
    const auto sum = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      return calls.finite_sum(out, [&] { current_.gradient(calls, theta, out); });
    };
    if (!sum(frame_.centre, gradient_)) return false;
    try {
      settled_ = sweep_.settle(OracleField(sum), frame_);
    } catch (const ImproperPosterior&) {
      frame_.set_standard(calls.dimension());
      return false;
    }
    change_ = 0;
    return true;
  }

  template <class Model>
  void rebuild(Context<Model>& context, OracleCalls<Model>& calls) {
    built_ = false;
    noise_.distrust();
    if (frame_.dimension() == 0 || calls.size() > 8 * taken_) approach(calls, calls.size());
    settle_on_terms(calls, calls.size());
    expand_at_once(context, calls);
    approached_ = probed_ = taken_ = calls.size();
    change_ = 0;
  }

  template <class Model>
  void expand_at_once(Context<Model>& context, OracleCalls<Model>& calls) {
    built_ = renewing_ = false;
    context.statistics.refreshes += taken_;
    current_.start(frame_, calls.size(), noise_.for_division());
    current_.advance(calls, context.random);
    work_ = 0;
    built_ = true;
  }

  /// Moves the fit, and the chain with it, by the new terms' Newton step. Returns their novelty.
  template <class Model>
  double absorb(Context<Model>& context, OracleCalls<Model>& calls) {
    double leverage = 0;
    gradient_.setZero(calls.dimension());
    for (std::size_t k = probed_; k < calls.size(); ++k) {
      const double own = probe_.read(calls, frame_, k, context.random).leverage;
      leverage += own;
      gradient_ -= probe_.central_gradient() / (1 + own);
    }
    probed_ = calls.size();
    frame_.pull(gradient_, white_);
    const double novelty = leverage + white_.squaredNorm();
    if (!(novelty < kUpheaval)) {
      change_ = 2 * change_limit();
      noise_.distrust();
      return kUpheaval;
    }
    change_ += novelty;
    frame_.stretch(white_, gradient_);
    frame_.centre += gradient_;
    context.position += gradient_;
    return novelty;
  }

  /// Builds the next expansion a few terms at a time, so that no one row pays for all the others.
  template <class Model>
  void renew(Context<Model>& context, OracleCalls<Model>& calls) {
    const std::size_t terms = calls.size();
    if (terms <= OracleExpansion::kFewTerms || context.options.tolerance == 0) return;
    if (!renewing_) {
      if (!renewal_pays(terms) && 2 * terms < 3 * current_.born()) return;
      next_.start(frame_, terms, noise_.for_division());
      renewing_ = true;
      work_ = 0;
    }
    if (!next_.advance(calls, context.random, 6 * term_cost() * (terms - taken_) + last_work_)) return;
    std::swap(current_, next_);
    renewing_ = false;
    context.statistics.refreshes += current_.born();
    change_ = 2 * change_limit();
  }

  /// Expands afresh if the posterior has left the anchor behind. False if that is not enough.
  template <class Model>
  bool relieve(Context<Model>& context, OracleCalls<Model>& calls) {
    const double strain = current_.strain(frame_);
    if (strain <= 1) return true;
    if (!(strain < 10)) return false;
    expand_at_once(context, calls);
    change_ = 2 * change_limit();
    return settle_on_expansion(calls) && current_.strain(frame_) <= 1;
  }

  WhitenedFrame frame_;
  OracleExpansion current_;
  OracleExpansion next_;
  OracleNoise noise_;
  std::size_t approached_ = 0;  // The size of the last subsample.
  std::size_t probed_ = 0;      // Terms that have moved the centre.
  std::size_t taken_ = 0;       // Terms that have been through every stage.
  double change_ = 0;           // Novelty since the last sweep.
  std::uint64_t work_ = 0;      // Calls made by draws since the last expansion began.
  std::uint64_t last_work_ = 0;
  bool built_ = false;
  bool renewing_ = false;
  bool settled_ = true;

  WhitenedSweep sweep_;
  OracleProbe probe_;
  Eigen::VectorXd gradient_, white_;
};

}  // namespace sagald::detail
