#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/target/oracle/calls.hpp>
#include <sagald/detail/target/oracle/frame.hpp>
#include <sagald/detail/target/oracle/probe.hpp>
#include <sagald/detail/target/oracle/strata.hpp>

namespace sagald::detail {

/// The control variate: the light terms' summed gradient, to first order about one anchor. No term's own
/// expansion is stored, since two gradient calls give it back.
class OracleExpansion {
 public:
  static constexpr std::uint64_t kNoLimit = std::numeric_limits<std::uint64_t>::max();

  /// Up to this many terms, reading them all is cheapest.
  static constexpr std::size_t kFewTerms = 64;

  /// Starts afresh, for an energy estimate of this variance; at 0 every term is heavy.
  void start(const WhitenedFrame& frame, std::size_t terms, double variance) {
    anchor_ = frame;
    strata_.clear();
    gradient_.setZero(frame.dimension());
    hessian_.setZero(frame.dimension(), frame.dimension());
    born_ = terms;
    const bool resolved = frame.rounding() < 1e-3 * kOracleDifference;
    variance_ = terms > kFewTerms && resolved ? variance : 0;
  }

  /// Takes in the model's terms until about `budget` calls are spent. True once it has them all.
  template <class Model>
  bool advance(OracleCalls<Model>& calls, Random& random, std::uint64_t budget = kNoLimit) {
    const std::uint64_t before = calls.count();
    while (strata_.scored() < calls.size()) {
      if (calls.count() - before > budget) return false;
      strata_.score(variance_ > 0 ? probe_.read(calls, anchor_, strata_.scored(), random).residual : 1);
    }
    if (!strata_.divided()) strata_.divide(variance_);
    while (strata_.filed() < strata_.scored()) {
      if (calls.count() - before > budget) return false;
      if (!strata_.next_is_heavy()) expand(calls, strata_.filed());
      strata_.file_next();
    }
    return true;
  }

  /// The gradient of the prior and the heavy terms, and the expansion of the light ones.
  template <class Model>
  void gradient(OracleCalls<Model>& calls, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    out = calls.prior(theta);
    for (const std::size_t k : strata_.members(OracleStrata::kHeavy)) out += calls.term(k, theta);
    if (!strata_.any_light()) return;
    anchor_.whiten(theta, white_);
    out += gradient_;
    for (Eigen::Index j = 0; j < white_.size(); ++j) out += white_[j] * hessian_.col(j);
  }

  /// How far `frame` has left the region where the terms were scored; over 1 is too far. More terms from the
  /// same source move the centre too, but narrow the fit as much, so that distance is allowed.
  double strain(const WhitenedFrame& frame) {
    if (!strata_.any_light()) return 0;
    anchor_.whiten(frame.centre, white_);
    const double new_share = 1 - static_cast<double>(born_) / static_cast<double>(strata_.filed());
    const double allowed = 4 + 2 * new_share * static_cast<double>(frame.dimension() + 4);
    const double widening = frame.root.diagonal().cwiseQuotient(anchor_.root.diagonal()).maxCoeff();
    return std::fmax(white_.squaredNorm() / allowed, widening / 2);
  }

  [[nodiscard]] const WhitenedFrame& anchor() const { return anchor_; }
  [[nodiscard]] const OracleStrata& strata() const { return strata_; }

  /// What `start` was given, or 0 if every term is heavy.
  [[nodiscard]] double variance() const { return variance_; }

  /// How many terms there were at the start.
  [[nodiscard]] std::size_t born() const { return born_; }

  template <class Archive>
  void archive_fields(Archive& archive) {
    anchor_.archive_fields(archive);
    strata_.archive_fields(archive);
    archive(gradient_, hessian_, born_, variance_);
    const Eigen::Index size = anchor_.dimension();
    archive.require(gradient_.size() == size && hessian_.rows() == size && hessian_.cols() == size &&
                        std::isfinite(gradient_.sum() + hessian_.sum()) && born_ <= archive.terms(),
                    "the expansion");
  }

 private:
  /// Adds term k, or nothing if the model throws.
  template <class Model>
  void expand(OracleCalls<Model>& calls, std::size_t k) {
    central_ = calls.term(k, anchor_.centre);
    differences_.resize(hessian_.rows(), hessian_.cols());
    for (Eigen::Index j = 0; j < hessian_.cols(); ++j) {
      point_ = anchor_.centre + kOracleDifference * anchor_.root.col(j);
      differences_.col(j) = calls.term(k, point_) - central_;
    }
    if (!std::isfinite(differences_.sum())) calls.fail(k);
    gradient_ += central_;
    hessian_ += (1 / kOracleDifference) * differences_;
  }

  WhitenedFrame anchor_;
  OracleStrata strata_;
  Eigen::VectorXd gradient_;
  Eigen::MatrixXd hessian_;  // Times the anchor's root, which keeps its precision at any scale.
  std::size_t born_ = 0;
  double variance_ = 0;

  OracleProbe probe_;
  Eigen::VectorXd white_, central_, point_;
  Eigen::MatrixXd differences_;
};

}  // namespace sagald::detail
