#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/energy/oracle/concavity.hpp>
#include <sagald/detail/energy/oracle/sweep.hpp>
#include <sagald/errors.hpp>
#include <sagald/statistics.hpp>

namespace sagald::detail {

/// Sweeps a fit until it settles, and says what is wrong with a model on which it will not.
class Settler {
 public:
  /// Of the last sweeps.
  [[nodiscard]] Health health() const { return health_; }

  /// On the `field` of so many `terms`. The chain is `carried` through the sweeps, or else stays where it is.
  /// If this throws, the fit is of no use.
  void settle(const OracleField& field, GaussianFit& gaussian, std::size_t terms, bool carried) {
    before_ = gaussian;
    point_.resize(gaussian.dimension());
    gaussian.colour(gaussian.white(), point_);
    try {
      const bool settled = sweep_.settle(field, gaussian);
      bool concave = health_ == Health::not_log_concave;
      if (terms >= 2 * searched_at_ || concave) {
        concave = concavity_.finds(field, gaussian);
        searched_at_ = terms;
      }
      health_ = concave ? Health::not_log_concave : (settled ? Health::ok : Health::poor_fit);
    } catch (const ImproperPosterior&) {
      copy_head(point_, before_.mean());
      if (!field(point_, gradient_))
        throw NumericalError(
            "one of the model's gradients was finite, then NaN or infinite at the same point");
      if (!concavity_.finds(field, before_)) throw;
      throw NumericalError(
          "the model is not log-concave: its energy bends downwards, and the fit ran off without bound. "
          "A hierarchy with an unknown scale does this; a sparse regression with a LearnedScale samples one");
    }
    carried ? gaussian.add_movement_from(before_) : gaussian.place_at(point_);
  }

  /// For a fit that only leads to the next one, so that its health does not matter.
  void pass_over(std::size_t terms) { searched_at_ = std::max(searched_at_, terms / 2 + 1); }

  /// Moves the fit, and the chain with it, to the middle of the posterior along the whitened `line`. False
  /// if its width there is too far off.
  bool shift(const OracleField& field, GaussianFit& gaussian, const Eigen::VectorXd& line) {
    constexpr double kMostWidthChange = 0.7;  // On the log scale.
    const double length = std::sqrt(squared_norm(line));
    if (!std::isnormal(length)) return false;
    white_ = line;
    multiply(white_, 1 / length);
    for (Eigen::VectorXd* vector : {&point_, &direction_}) vector->resize(line.size());
    copy_head(point_, gaussian.mean());
    gaussian.stretch(white_, direction_);
    const LineFit::Span span = line_.fit(field, point_, direction_);
    if (!(std::abs(std::log(span.sd)) < kMostWidthChange)) return false;
    for (Eigen::VectorXd* vector : {&white_, &direction_}) multiply(*vector, span.middle);
    gaussian.add_shift(white_, direction_);
    gaussian.add_movement(1);  // For the widths, which have changed by about as much.
    return true;
  }

  /// Whether the posterior has become far narrower than the fit in some direction, by power iteration on its
  /// Hessian at the fit's mean.
  bool too_wide(const OracleField& field, GaussianFit& gaussian, Random& random) {
    constexpr int kIterations = 3;
    constexpr double kStep = 0.1;  // In sds.
    constexpr double kMostCurvature = 5;
    for (Eigen::VectorXd* vector : {&point_, &white_}) vector->resize(gaussian.dimension());
    copy_head(point_, gaussian.mean());
    if (!field(point_, central_)) return true;
    random.fill_normal(white_);
    for (int i = 0; i < kIterations; ++i) {
      multiply(white_, kStep / std::sqrt(squared_norm(white_)));
      gaussian.colour(white_, point_);
      if (!field(point_, gradient_)) return true;
      add_scaled(gradient_, -1, central_);
      gaussian.pull(gradient_, white_);
    }
    return !(std::sqrt(squared_norm(white_)) < kMostCurvature * kStep);
  }

  /// So many of the oldest terms leave.
  void count_out(std::size_t oldest) { searched_at_ -= std::min(searched_at_, oldest); }

  template <class Archive>
  void archive(Archive& archive) {
    archive(searched_at_, health_);
    archive.require(health_ <= Health::not_log_concave, "the fit's health");
  }

 private:
  std::size_t searched_at_ = 0;  // The number of terms at the last search for concavity.
  Health health_ = Health::ok;

  ConjugateSweep sweep_;
  LineFit line_;
  ConcavitySearch concavity_;
  GaussianFit before_;
  Eigen::VectorXd central_, gradient_, point_, white_, direction_;
};

}  // namespace sagald::detail
