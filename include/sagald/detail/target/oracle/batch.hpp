#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/target/batch_sampler.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/probe.hpp>
#include <vector>

namespace sagald::detail {

/// A weighted sample of the light terms: an unbiased estimate of what their expansion leaves out. A term's
/// own expansion is not stored, since its gradients at the anchor and close by give it back.
class OracleBatch {
 public:
  BatchSampler sampler;

  [[nodiscard]] std::size_t size() const { return terms_.size(); }

  void prepare(const ScoreTree& scores, const NoiseBudget& budget, Random& random) {
    const auto clear = [&](std::size_t expected) {
      terms_.clear();
      weights_.clear();
      if (terms_.capacity() >= BatchSampler::room(expected)) return;
      terms_.reserve(2 * BatchSampler::room(expected));
      weights_.reserve(terms_.capacity());
    };
    sampler.prepare(scores, budget, random, clear, [&](std::size_t k, double chance) {
      terms_.push_back(k);
      weights_.push_back(1 / chance);
    });
  }

  /// Adds the estimate at `theta` to `out`, and returns the variance that the batch shows for its energy
  /// there. Must come before `add_gradient`.
  template <class Model>
  double add_first_gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& anchor,
                            const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    set_zero(central_sum_, theta.size());
    step_from(anchor, theta);
    double variance = 0;
    for (std::size_t i = 0; i < size(); ++i) {
      residual_ = (kSlope - 1) * calls.term(terms_[i], anchor);
      central_sum_ += weights_[i] * residual_;
      residual_ -= kSlope * calls.term(terms_[i], close_);
      residual_ += calls.term(terms_[i], theta);
      out += weights_[i] * residual_;
      const double energy = dot(residual_, offset_) / 3;  // Exact for a cubic.
      variance += weights_[i] * (weights_[i] - 1) * energy * energy;
    }
    return variance;
  }

  template <class Model>
  void add_gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& anchor, const Eigen::VectorXd& theta,
                    Eigen::VectorXd& out) {
    if (size() == 0) return;
    step_from(anchor, theta);
    out += central_sum_;
    for (std::size_t i = 0; i < size(); ++i) out -= (weights_[i] * kSlope) * calls.term(terms_[i], close_);
    for (std::size_t i = 0; i < size(); ++i) out += weights_[i] * calls.term(terms_[i], theta);
  }

  template <class Archive>
  void archive(Archive& archive, const ScoreTree& scores) {
    sampler.archive(archive, archive.terms());
    archive(terms_, weights_);
    const auto known = [&](std::uint64_t k) { return k < archive.terms(); };
    archive.require(terms_.size() == weights_.size() && std::all_of(terms_.begin(), terms_.end(), known) &&
                        scores.size() <= archive.terms(),
                    "the batch");
  }

 private:
  static constexpr double kSlope = 1 / kOracleDifference;

  void step_from(const Eigen::VectorXd& anchor, const Eigen::VectorXd& theta) {
    offset_ = theta;
    add_scaled(offset_, -1, anchor);
    close_ = anchor;
    add_scaled(close_, kOracleDifference, offset_);
  }

  std::vector<std::uint64_t> terms_;
  std::vector<double> weights_;
  Eigen::VectorXd central_sum_, offset_, close_, residual_;
};

}  // namespace sagald::detail
