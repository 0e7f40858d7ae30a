#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/target/oracle/batch.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/fit.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// The cache of `OracleAuto`: a Gaussian fit, and a cheap estimate of the posterior's gradient.
class OracleCache {
 public:
  static constexpr Eigen::Index kMostDimensions = 4096;

  template <class Model>
  void check(const Model& model) const {
    const auto dimension = static_cast<double>(model.dimension());
    require(dimension <= kMostDimensions, "the model's dimension", dimension,
            "be at most 4096, since `Auto` keeps a dense fit");
  }

  template <class Model>
  void fit(Context<Model>& context) {
    OracleCalls<Model> oracle = calls(context);
    rounds_ = 0;
    if (context.inverse_temperature < 1) {
      // A hot stage resembles the posterior of that share of the terms, and serves only to move the fit.
      const double share = context.inverse_temperature * static_cast<double>(oracle.size());
      return fit_.approach(oracle, static_cast<std::size_t>(share));
    }
    // A draw that threw leaves its novelty to the next.
    if (context.statistics.draws != draws_) novelty_ = 0;
    draws_ = context.statistics.draws;
    const bool displaced = left_at_.size() == 0 || left_at_ != context.position;
    if (displaced) novelty_ = std::max(novelty_, 0.5 * OracleFit::kUpheaval);
    fit_.update(context, oracle, novelty_);
  }

  template <class Model>
  void update(Context<Model>& context) {
    if (!fit_.settled()) context.statistics.health = Health::poor_fit;
    if (frame().rounding() > 0.1) context.statistics.health = Health::lost_precision;
  }

  [[nodiscard]] const WhitenedFrame& frame() const { return fit_.frame(); }
  [[nodiscard]] const Eigen::VectorXd& centre() const { return frame().centre; }

  /// How far the start of this draw may be from a draw of its posterior; see `OracleFit::kUpheaval`.
  [[nodiscard]] double novelty() const { return novelty_; }

  /// How many rounds this draw has begun.
  [[nodiscard]] std::size_t rounds() const { return rounds_; }

  /// Moves the chain to the centre.
  void restart(Eigen::VectorXd& position) {
    position = centre();
    novelty_ = std::max(novelty_, OracleFit::kUpheaval);
  }

  template <class Model>
  OracleCalls<Model> calls(Context<Model>& context) {
    return {context.model, context.statistics.gradient_calls, scratch_};
  }

  /// Fixes a new batch, and leaves in `out` its gradient at the chain's position.
  template <class Model>
  void begin_round(Context<Model>& context, OracleCalls<Model>& oracle, Eigen::VectorXd& out) {
    ++rounds_;
    calls_before_ = oracle.count();
    OracleExpansion& expansion = fit_.expansion();
    for (int attempt = 0;; ++attempt) {
      batch_.choose(expansion.strata(), fit_.noise().for_batch(), context.random);
      const double variance = first_gradient(context, oracle, out);
      context.statistics.batch_size = batch_.size() + expansion.strata().members(OracleStrata::kHeavy).size();
      if (batch_.size() == 0 || fit_.noise().record(variance, expansion.variance())) return;
      if (attempt == kMostAttempts) break;
    }
    context.statistics.health = Health::noisy_batch;
  }

  /// The gradient under this round's batch; false if it is not finite.
  template <class Model>
  bool gradient(OracleCalls<Model>& oracle, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    return oracle.finite_sum(out, [&] {
      fit_.expansion().gradient(oracle, theta, out);
      if (batch_.size() > 0) batch_.add_gradient(oracle, fit_.expansion().anchor().centre, theta, out);
    });
  }

  template <class Model>
  void end_round(const Context<Model>& context) {
    left_at_ = context.position;
    fit_.credit(context.statistics.gradient_calls - calls_before_);
  }

 private:
  friend struct Access;

  static constexpr int kMostAttempts = 16;

  template <class Archive>
  void archive_state(Archive& archive) {
    fit_.archive_fields(archive);
    archive(left_at_, novelty_, draws_);
    archive.require(left_at_.size() == 0 || left_at_.size() == archive.dimension(), "the last position");
    archive.require(novelty_ >= 0, "the novelty");
  }

  template <class Model>
  double first_gradient(Context<Model>& context, OracleCalls<Model>& oracle, Eigen::VectorXd& out) {
    double variance = 0;
    const auto evaluate = [&] {
      fit_.expansion().gradient(oracle, context.position, out);
      variance = batch_.add_first_gradient(oracle, fit_.expansion().anchor().centre, context.position, out);
    };
    if (oracle.finite_sum(out, evaluate)) return variance;
    if (!oracle.overflowed()) oracle.fail();
    restart(context.position);
    if (!oracle.finite_sum(out, evaluate)) oracle.fail();
    return variance;
  }

  OracleFit fit_;
  Eigen::VectorXd left_at_;  // Where the last round ended.
  double novelty_ = 0;
  std::uint64_t draws_ = 0;

  OracleBatch batch_;
  std::size_t rounds_ = 0;
  std::uint64_t calls_before_ = 0;
  Eigen::VectorXd scratch_;
};

}  // namespace sagald::detail
