#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/energy/batch_sampler.hpp>
#include <sagald/detail/energy/oracle/calls.hpp>
#include <sagald/detail/energy/oracle/expansion.hpp>
#include <utility>
#include <vector>

namespace sagald::detail {

/// A weighted sample of the light terms: an unbiased estimate of what their expansion leaves out. A term's
/// own expansion is not stored, since its gradients at the anchor and close by give it back.
class OracleBatch {
 public:
  BatchSampler sampler;

  [[nodiscard]] std::size_t size() const { return terms_.size(); }

  /// Call before each draw.
  template <class Model>
  void prepare(OracleCalls<Model>& calls, const OracleExpansion& expansion, double tolerance,
               Random& random) {
    const auto begin = [&](std::size_t expected) {
      clear();
      if (terms_.capacity() >= BatchSampler::room(expected)) return;
      terms_.reserve(2 * BatchSampler::room(expected));
      weights_.reserve(terms_.capacity());
      anchored_.reserve(terms_.capacity() * static_cast<std::size_t>(calls.dimension()));
    };
    const auto choose = [&](std::size_t place, double chance) {
      const std::size_t k = place - expansion.retired();
      const Eigen::VectorXd& gradient = calls.term(k, expansion.centre());
      if (!all_finite(gradient)) calls.fail(k);
      anchored_.insert(anchored_.end(), gradient.data(), gradient.data() + gradient.size());
      terms_.push_back(place);
      weights_.push_back(1 / chance);
    };
    sampler.prepare(expansion.scores(), expansion.budget(tolerance), random, begin, choose);
  }

  void clear() {
    terms_.clear();
    weights_.clear();
    anchored_.clear();
    block_.clear();
  }

  void fade(double factor) {
    for (double& entry : anchored_) entry *= factor;
    block_.clear();
  }

  /// Adds the estimate at `theta` to `out`, and returns the variance that the batch shows for its energy
  /// there.
  template <class Model>
  double add_gradient(OracleCalls<Model>& calls, const OracleExpansion& expansion,
                      const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    const std::size_t first = first_held(expansion);
    if (first == size()) return 0;
    if constexpr (OracleCalls<Model>::kInBlocks) {
      return gather(calls, expansion, theta)
          .add_residual(calls.model(), expansion.centre(), kOracleDifference, theta, out);
    } else {
      offset_ = theta;
      add_scaled(offset_, -1, expansion.centre());
      close_ = expansion.centre();
      add_scaled(close_, kOracleDifference, offset_);
      constexpr double kSlope = 1 / kOracleDifference;
      double variance = 0;
      for (std::size_t i = first; i < size(); ++i) {
        const Eigen::Map<const Eigen::VectorXd> anchored(
            anchored_.data() + i * static_cast<std::size_t>(out.size()), out.size());
        residual_ = (kSlope - 1) * anchored - kSlope * calls.term(terms_[i] - expansion.retired(), close_);
        residual_ += calls.term(terms_[i] - expansion.retired(), theta);
        out += weights_[i] * residual_;
        const double energy = dot(residual_, offset_) / 3;  // Exact for a cubic.
        variance += weights_[i] * (weights_[i] - 1) * energy * energy;
      }
      return variance;
    }
  }

  /// For a vector regression: the energy of which that is the gradient, with the penalty for its variance.
  template <class Model>
  EnergySum energy(OracleCalls<Model>& calls, const OracleExpansion& expansion,
                   const Eigen::VectorXd& theta) {
    return gather(calls, expansion, theta)
        .residual_energy(calls.model(), expansion.centre(), kOracleDifference, theta);
  }

  template <class Archive>
  void archive(Archive& archive, std::size_t places) {
    sampler.archive(archive, places);
    archive(terms_, weights_, anchored_);
    const auto known = [&](std::uint64_t place) { return place < places; };
    archive.require(terms_.size() == weights_.size() && std::all_of(terms_.begin(), terms_.end(), known) &&
                        std::is_sorted(terms_.begin(), terms_.end()) &&
                        anchored_.size() == size() * static_cast<std::size_t>(archive.dimension()),
                    "the batch");
  }

 private:
  /// The first of the batch's terms that has not left.
  [[nodiscard]] std::size_t first_held(const OracleExpansion& expansion) const {
    const auto first = std::lower_bound(terms_.begin(), terms_.end(), expansion.retired());
    return static_cast<std::size_t>(first - terms_.begin());
  }

  template <class Model>
  TermBlock& gather(OracleCalls<Model>& calls, const OracleExpansion& expansion,
                    const Eigen::VectorXd& theta) {
    const std::size_t first = first_held(expansion);
    if (std::exchange(first_in_block_, first) != first) block_.clear();
    calls.count_again(size() - first);  // Each is also read close to the anchor.
    return calls.gather(
        block_, size() - first,
        [&](std::size_t i) { return static_cast<std::size_t>(terms_[first + i]) - expansion.retired(); },
        [&](std::size_t i) { return 1 / weights_[first + i]; }, theta);
  }

  std::vector<std::uint64_t> terms_;  // By their places among the scores.
  std::vector<double> weights_;
  std::vector<double> anchored_;  // Each term's gradient at the anchor.
  TermBlock block_;               // Those from this one on, which have not left.
  std::size_t first_in_block_ = 0;
  Eigen::VectorXd offset_, close_, residual_;
};

}  // namespace sagald::detail
