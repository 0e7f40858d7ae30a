#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/expansion.hpp>
#include <sagald/detail/target/oracle/strata.hpp>
#include <vector>

namespace sagald::detail {

/// A weighted sample of the light terms: an unbiased estimate of what their expansion leaves out.
class OracleBatch {
 public:
  [[nodiscard]] std::size_t size() const { return picks_.size(); }

  /// Picks terms in proportion to their residuals, for an energy estimate of this variance.
  void choose(const OracleStrata& strata, double variance, Random& random) {
    picks_.clear();
    if (!strata.any_light()) return;
    double sum = 0;
    double squares = 0;
    double cut = HUGE_VAL;
    for (std::size_t level = 0; level < OracleStrata::kHeavy; ++level) {
      const double total = static_cast<double>(strata.members(level).size()) * OracleStrata::residual(level);
      sum += total;
      squares += total * OracleStrata::residual(level);
      // Terms above the cut are all read, and add no variance.
      if (total > 0 && OracleStrata::residual(level) < cut) cut = (variance + squares) / sum;
    }
    cut = std::min({cut, sum / kLeastSize, OracleStrata::kMostCut});
    const auto most = std::min(strata.filed(), static_cast<std::size_t>(std::min(sum / cut, 1e15)) + 64);
    if (picks_.capacity() < most) picks_.reserve(4 * most);
    for (std::size_t level = 0; level < OracleStrata::kHeavy; ++level) {
      if (strata.members(level).empty()) continue;
      pick(strata.members(level), std::min(1.0, OracleStrata::residual(level) / cut), random);
    }
  }

  /// Adds the estimate at `theta` to `out`, and returns the variance that the batch shows for its energy
  /// there. Must come before `add_gradient`.
  template <class Model>
  double add_first_gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& anchor,
                            const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    central_sum_.setZero(anchor.size());
    offset_ = theta - anchor;
    near_ = anchor + kOracleDifference * offset_;
    double variance = 0;
    for (const Pick& pick : picks_) {
      residual_ = (kSlope - 1) * calls.term(pick.term, anchor);
      central_sum_ += pick.weight * residual_;
      residual_ -= kSlope * calls.term(pick.term, near_);
      residual_ += calls.term(pick.term, theta);
      out += pick.weight * residual_;
      const double energy = residual_.dot(offset_) / 3;  // Exact for a cubic.
      variance += pick.weight * (pick.weight - 1) * energy * energy;
    }
    return variance;
  }

  template <class Model>
  void add_gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& anchor, const Eigen::VectorXd& theta,
                    Eigen::VectorXd& out) {
    near_ = anchor + kOracleDifference * (theta - anchor);
    out += central_sum_;
    for (const Pick& pick : picks_) out -= (pick.weight * kSlope) * calls.term(pick.term, near_);
    for (const Pick& pick : picks_) out += pick.weight * calls.term(pick.term, theta);
  }

 private:
  static constexpr double kLeastSize = 8;
  static constexpr double kSlope = 1 / kOracleDifference;

  struct Pick {
    std::size_t term;
    double weight;
  };

  /// One term from each of several equal runs, which follows sorted data and never picks a term twice.
  void pick(const std::vector<std::size_t>& members, double chance, Random& random) {
    const auto count = static_cast<std::size_t>(std::ceil(chance * static_cast<double>(members.size())));
    std::size_t begin = 0;
    for (std::size_t left = count; left > 0; --left) {
      const std::size_t length = (members.size() - begin) / left;
      picks_.push_back({members[begin + random.index(length)], static_cast<double>(length)});
      begin += length;
    }
  }

  std::vector<Pick> picks_;
  Eigen::VectorXd central_sum_, offset_, near_, residual_;
};

}  // namespace sagald::detail
