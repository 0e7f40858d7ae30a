#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <sagald/detail/energy/batch_sampler.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/energy/oracle/probe.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <vector>

namespace sagald::detail {

/// The control variate (Baker, Fearnhead, Fox and Nemeth, 2019): the light terms' summed gradient, to first
/// order about one anchor. Heavy terms are read at every step instead. All terms are scored before any is
/// filed, since the line between the two kinds depends on all the scores. A term keeps its place among the
/// scores when older ones leave.
class OracleExpansion {
 public:
  static constexpr std::uint64_t kNoLimit = ~std::uint64_t{0};

  /// Starts afresh. Unless it is to `subsample`, every term is heavy. It is `wary` of draws that stray from
  /// the fit.
  void start(const GaussianFit& gaussian, std::size_t terms, bool subsample, bool wary) {
    constexpr double kLeastResolution = 1e-3;  // Of a difference.
    anchor_ = gaussian;
    centre_.resize(gaussian.dimension());
    copy_head(centre_, gaussian.mean());
    clear();
    set_zero(gradient_, gaussian.dimension());
    set_zero(hessian_, gaussian.dimension(), gaussian.dimension());
    born_ = terms;
    kept_ = 1;
    skewness_ = 0;
    kinked_ = false;
    wary_ = wary;
    put_off_ = !subsample;
    ceiling_ = subsample && gaussian.resolution() < kLeastResolution * kOracleDifference ? kUndivided : 0;
  }

  void clear() {
    scores_.clear();
    heavy_.clear();
    block_.clear();
    filed_ = retired_ = retired_heavy_ = 0;
  }

  /// Takes in the model's terms until about `limit` calls are spent. True once it has them all.
  template <class Model>
  bool advance(OracleCalls<Model>& calls, Random& random, const BatchSampler& sampler, double tolerance,
               std::uint64_t limit = kNoLimit) {
    const std::uint64_t before = calls.count();
    for (std::size_t k = scores_.size(); k < retired_ + calls.size(); ++k) {
      if (calls.count() - before > limit) return false;
      const OracleProbe::Reading reading =
          ceiling_ > 0 ? probe_.read(calls, anchor_, k - retired_, random, wary_ ? kWaryWidening : 1)
                       : OracleProbe::Reading{1, 1};
      const int level = ScoreTree::level_of(reading.score);
      kinked_ = kinked_ || reading.kinked;
      scores_.grow(k + 1);
      scores_.set(k, level);
      skewness_ += skewness(level, reading.leverage);
    }
    if (ceiling_ == kUndivided) ceiling_ = sampler.dividing_level(scores_, budget(tolerance));
    while (filed_ < scores_.size()) {
      const std::uint64_t spent = calls.count() - before;
      if (spent > limit) return false;
      const std::uint64_t affordable =
          (limit - spent) / static_cast<std::uint64_t>(calls.dimension() + 1) + 1;
      file(calls, static_cast<std::size_t>(
                      std::min({affordable, kMostFiled, std::uint64_t{scores_.size() - filed_}})));
    }
    return true;
  }

  void fade(double factor) {
    multiply(gradient_, factor);
    multiply(hessian_.data(), hessian_.size(), factor);
    block_.clear();
    kept_ *= factor;
  }

  /// Takes out the oldest term.
  template <class Model>
  void retire(OracleCalls<Model>& calls) {
    if (heavy() > 0 && heavy_[retired_heavy_] == retired_) {
      ++retired_heavy_;
      block_.clear();
    } else if (retired_ < filed_) {
      light_.assign(1, 0);
      expand(calls, -1);
    }
    scores_.grow(std::max(scores_.size(), retired_ + 1));
    scores_.set(retired_, 0);
    filed_ = std::max(filed_, ++retired_);
    kept_ *= 1 - 1 / static_cast<double>(calls.size());
  }

  /// The gradient of the prior and the heavy terms, and the expansion of the light ones.
  template <class Model>
  void gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    out = calls.prior(theta);
    calls.add_terms(
        block_, heavy(), [this](std::size_t i) { return heavy_term(i); }, theta, out);
    if (all_heavy()) return;
    add_scaled(out, 1, gradient_);
    add_change(theta, out);
  }

  /// For a vector regression: the energy of which that is the gradient.
  template <class Model>
  double energy(OracleCalls<Model>& calls, const Eigen::VectorXd& theta) {
    const auto which = [this](std::size_t i) { return heavy_term(i); };
    const double exact = Access::parameters(calls.model()).prior_energy(theta, point_) +
                         calls.gather(block_, heavy(), which, theta).energy(calls.model(), theta);
    if (all_heavy()) return exact;
    nearby_ = gradient_;
    multiply(nearby_, 2);
    add_change(theta, nearby_);
    point_ = theta;
    add_scaled(point_, -1, centre_);
    return exact + 0.5 * dot(nearby_, point_);
  }

  /// How far `gaussian` has left the region where the terms were scored; over 1 is too far. More terms from
  /// the same source move the centre too, but narrow the fit as much, so that distance is allowed.
  double strain(const GaussianFit& gaussian) {
    constexpr double kSlack = 4;  // In squared sds.
    if (all_heavy()) return 0;
    white_.resize(gaussian.dimension());
    anchor_.whiten(gaussian.mean(), white_);
    const double new_share = 1 - old_share();
    double strain =
        squared_norm(white_) / (kSlack + 2 * new_share * (static_cast<double>(white_.size()) + kSlack));
    for (Eigen::Index j = 0; j < white_.size(); ++j)
      strain = std::fmax(strain, 0.5 * gaussian.root()(j, j) / anchor_.root()(j, j));
    return strain;
  }

  [[nodiscard]] const Eigen::VectorXd& centre() const { return centre_; }
  [[nodiscard]] const ScoreTree& scores() const { return scores_; }  ///< Heavy terms are at level 0.
  [[nodiscard]] std::size_t heavy() const { return heavy_.size() - retired_heavy_; }
  [[nodiscard]] bool kinked() const { return kinked_; }
  [[nodiscard]] bool put_off() const { return put_off_; }  ///< It was not to subsample.
  [[nodiscard]] bool wary() const { return wary_; }
  [[nodiscard]] bool all_heavy() const { return heavy() == filed(); }
  [[nodiscard]] std::size_t filed() const { return filed_ - retired_; }
  [[nodiscard]] std::size_t retired() const { return retired_; }
  [[nodiscard]] std::size_t born() const { return born_; }  ///< How many terms there were at the start.

  /// The heavy terms that came after the start, as a new column's rows do while the anchor knows nothing of
  /// it.
  [[nodiscard]] std::size_t late_heavy() const {
    const auto first = std::lower_bound(heavy_.begin(), heavy_.end(), std::max(born_, retired_));
    return static_cast<std::size_t>(heavy_.end() - first);
  }

  /// How much of what is known was known at the start, if all terms tell as much.
  [[nodiscard]] double old_share() const {
    return kept_ * static_cast<double>(born_) / static_cast<double>(std::max<std::size_t>(filed_, 1));
  }

  /// The variance allowed in a batch's energy. The bias that it causes is shared among the coefficients,
  /// unless the draws stray, which they do in few directions.
  [[nodiscard]] double allowed_variance(double tolerance) const {
    constexpr double kPerDimension = 0.25;
    constexpr double kMost = 0.1;  // The penalty for more would vary so much that it rejected most moves.
    const double shared = tolerance * (1 + kPerDimension * static_cast<double>(centre_.size()));
    return wary_ ? tolerance : std::min(shared, std::max(tolerance, kMost));
  }

  [[nodiscard]] NoiseBudget budget(double tolerance) const {
    return {allowed_variance(tolerance), skewness_, static_cast<double>(heavy()), kLife};
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t terms) {
    anchor_.archive(archive);
    scores_.archive(archive);
    archive(centre_, gradient_, hessian_, heavy_, born_, filed_, retired_, kept_, ceiling_, skewness_,
            kinked_, wary_, put_off_);
    const Eigen::Index size = anchor_.dimension();
    archive.require(centre_.size() == size && gradient_.size() == size && hessian_.rows() == size &&
                        hessian_.cols() == size && kept_ >= 0 && kept_ <= 1,
                    "the expansion");
    const bool rising =
        std::adjacent_find(heavy_.begin(), heavy_.end(), std::greater_equal<>()) == heavy_.end();
    archive.require(retired_ <= filed_ && filed_ <= scores_.size() && scores_.size() - retired_ <= terms &&
                        scores_.next_at_least(0, retired_, 1) == retired_ && rising &&
                        (heavy_.empty() || heavy_.back() < filed_),
                    "the expansion's terms");
    if constexpr (Archive::kLoading)
      retired_heavy_ =
          static_cast<std::size_t>(std::lower_bound(heavy_.begin(), heavy_.end(), retired_) - heavy_.begin());
  }

 private:
  static constexpr int kUndivided = ScoreTree::kHeavy + 1;
  static constexpr double kWaryWidening = 3;
  static constexpr double kLife = 0.125;  // There is nothing to gather, so a new batch costs little.

  static constexpr std::uint64_t kMostFiled = 256;  // At once: they stay in the cache for every difference.

  [[nodiscard]] std::size_t heavy_term(std::size_t i) const {
    return static_cast<std::size_t>(heavy_[retired_heavy_ + i]) - retired_;
  }

  /// Adds the change of the light terms' gradient, from the anchor to `theta`.
  void add_change(const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    white_.resize(theta.size());
    anchor_.whiten(theta, white_);
    for (Eigen::Index j = 0; j < white_.size(); ++j)
      combine(out.data(), 1, white_[j], column(hessian_, j), out.size());
  }

  /// Makes each of the next `count` terms light or heavy.
  template <class Model>
  void file(OracleCalls<Model>& calls, std::size_t count) {
    const std::size_t end = filed_ + count;
    light_.clear();
    for (std::size_t place = filed_; place < end; ++place) {
      if (scores_.level(place) < ceiling_) light_.push_back(place - retired_);
    }
    if (heavy_.capacity() < heavy_.size() + count) heavy_.reserve(2 * heavy_.size() + count);
    if (!light_.empty()) expand(calls, 1);
    for (; filed_ < end; ++filed_) {
      if (scores_.level(filed_) < ceiling_) continue;
      heavy_.push_back(filed_);
      scores_.set(filed_, 0);
    }
  }

  /// Adds `sign` times the terms in `light_`, or nothing if the model throws.
  template <class Model>
  void expand(OracleCalls<Model>& calls, double sign) {
    light_block_.clear();
    const auto sum = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      const bool finite = calls.finite_sum(out, [&] {
        set_zero(out, theta.size());
        calls.add_terms(
            light_block_, light_.size(), [&](std::size_t i) { return light_[i]; }, theta, out);
      });
      if (!finite) calls.fail();
    };
    sum(centre_, central_);
    differences_.resize(hessian_.rows(), hessian_.cols());
    for (Eigen::Index j = 0; j < hessian_.cols(); ++j) {
      point_ = centre_;
      for (Eigen::Index i = 0; i <= j; ++i) point_[i] += kOracleDifference * anchor_.root()(i, j);
      sum(point_, nearby_);
      add_scaled(nearby_, -1, central_);
      copy(nearby_.data(), nearby_.size(), column(differences_, j));
    }
    add_scaled(gradient_, sign, central_);
    combine(hessian_.data(), 1, sign / kOracleDifference, differences_.data(), hessian_.size());
  }

  GaussianFit anchor_;
  Eigen::VectorXd centre_, gradient_;
  Eigen::MatrixXd hessian_;  // Times the anchor's root, which keeps its precision at any scale.
  ScoreTree scores_;
  std::vector<std::uint64_t> heavy_;
  std::size_t born_ = 0;
  std::size_t filed_ = 0;
  std::size_t retired_ = 0;
  std::size_t retired_heavy_ = 0;
  double kept_ = 1;  // The share of the terms' weight that has not been forgotten since the start.
  int ceiling_ = 0;  // The least level of a heavy term.
  double skewness_ = 0;
  bool kinked_ = false;
  bool wary_ = false;
  bool put_off_ = false;

  OracleProbe probe_;
  TermBlock block_;  // The heavy terms.
  TermBlock light_block_;
  std::vector<std::size_t> light_;
  Eigen::VectorXd white_, central_, nearby_, point_;
  Eigen::MatrixXd differences_;
};

}  // namespace sagald::detail
