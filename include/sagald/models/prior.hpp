#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/base/validate.hpp>
#include <utility>

namespace sagald {

/// A Gaussian prior on the coefficients. An infinite sd, or a singular precision, is flat in that direction.
class GaussianPrior {
 public:
  /// N(0, sd²) on each coefficient.
  GaussianPrior(Eigen::Index dimension, double sd) {
    require_dimension(dimension);
    require_sd("prior_sd", sd);
    detail::set_zero(mean_, dimension);
    sd_.resize(dimension);
    std::fill_n(sd_.data(), dimension, sd);
    prepare();
  }

  /// N(mean[j], sd[j]²) on coefficient j.
  GaussianPrior(Eigen::VectorXd mean, Eigen::VectorXd sd) : mean_(std::move(mean)), sd_(std::move(sd)) {
    prepare();
  }

  /// `precision` is the inverse covariance: symmetric and positive semidefinite.
  static GaussianPrior from_precision(Eigen::VectorXd mean, Eigen::MatrixXd precision) {
    detail::require_length("a column of precision", precision.rows(), mean.size());
    GaussianPrior prior;
    prior.mean_ = std::move(mean);
    prior.precision_ = std::move(precision);
    prior.prepare();
    return prior;
  }

  [[nodiscard]] Eigen::Index dimension() const { return mean_.size(); }
  [[nodiscard]] const Eigen::VectorXd& mean() const { return mean_; }

  /// Each coefficient's sd given the others, which for independent coefficients is its sd.
  [[nodiscard]] const Eigen::VectorXd& sd() const { return sd_; }

  [[nodiscard]] Eigen::MatrixXd precision() const {
    if (dense()) return precision_;
    return detail::diagonal_matrix(diagonal_);
  }

  /// False if it was made from a precision matrix.
  [[nodiscard]] bool independent() const { return !dense(); }

  /// False if the prior is flat in some direction.
  [[nodiscard]] bool proper() const { return proper_; }

  /// The gradient of minus the log density.
  void gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    out.resize(dimension());
    if (!dense()) {
      for (Eigen::Index j = 0; j < dimension(); ++j) out[j] = (theta[j] - mean_[j]) * diagonal_[j];
      return;
    }
    detail::set_zero(out, dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      detail::combine(out.data(), 1, theta[j] - mean_[j], detail::column(precision_, j), dimension());
    }
  }

  /// This prior, with one more coefficient that is N(mean, sd²) and independent of the rest.
  [[nodiscard]] GaussianPrior with_coefficient(double mean, double sd) const {
    detail::require_moderate("prior_mean", mean);
    require_sd("prior_sd", sd);
    GaussianPrior grown = *this;
    const auto append = [&](Eigen::VectorXd& vector, double value) {
      detail::resize_keeping(vector, dimension() + 1);
      vector[dimension()] = value;
    };
    append(grown.mean_, mean);
    append(grown.sd_, sd);
    detail::require_vector("mean", grown.mean_, dimension() + 1);
    grown.proper_ = proper_ && std::isfinite(sd);
    if (!dense()) {
      append(grown.diagonal_, 1 / (sd * sd));
      return grown;
    }
    detail::set_zero(grown.precision_, dimension() + 1, dimension() + 1);
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      std::copy_n(detail::column(precision_, j), dimension(), detail::column(grown.precision_, j));
    }
    grown.precision_(dimension(), dimension()) = 1 / (sd * sd);
    return grown;
  }

 private:
  friend struct detail::Access;

  GaussianPrior() = default;

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(mean_, sd_, precision_);
    if constexpr (Archive::kLoading) prepare();
  }

  [[nodiscard]] bool dense() const { return precision_.size() > 0; }

  static void require_dimension(Eigen::Index dimension) {
    detail::require(dimension > 0, "dimension", static_cast<double>(dimension), "be at least 1");
  }

  static void require_sd(std::string_view name, double sd) {
    detail::require((sd >= 1e-150 && sd <= 1e150) || sd == std::numeric_limits<double>::infinity(), name, sd,
                    "lie between 1e-150 and 1e150, or be infinity for a flat prior");
  }

  /// Checks the fields that were given, and derives the rest.
  SAGALD_COLD void prepare() {
    require_dimension(dimension());
    detail::require_vector("mean", mean_, dimension());
    if (dense()) return prepare_dense();
    detail::require_length("sd", sd_.size(), dimension());
    diagonal_.resize(dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      require_sd(detail::element_name("sd", j), sd_[j]);
      diagonal_[j] = 1 / (sd_[j] * sd_[j]);
    }
    proper_ = detail::all_finite(sd_);
  }

  SAGALD_COLD void prepare_dense() {
    detail::require_length("a column of precision", precision_.rows(), dimension());
    detail::require_length("a row of precision", precision_.cols(), dimension());
    sd_.resize(dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      detail::require_values(detail::element_name("precision", j), detail::column(precision_, j),
                             dimension());
      detail::require(precision_(j, j) >= 0, detail::element_name("the diagonal of precision", j),
                      precision_(j, j), "not be negative");
      sd_[j] = 1 / std::sqrt(std::abs(precision_(j, j)));
    }

    // With a unit diagonal, one threshold suits columns of any scale.
    constexpr double kMostAsymmetry = 1e-8;
    const auto scale = [&](Eigen::Index j) { return std::isfinite(sd_[j]) ? sd_[j] : 1.0; };
    Eigen::MatrixXd unit;
    detail::set_zero(unit, dimension(), dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      for (Eigen::Index i = 0; i <= j; ++i) {
        unit(i, j) = scale(i) * precision_(i, j) * scale(j);
        const double asymmetry = std::abs(unit(i, j) - scale(i) * precision_(j, i) * scale(j));
        detail::require(asymmetry <= kMostAsymmetry, "the relative asymmetry of precision", asymmetry,
                        "be 0");
        precision_(i, j) = precision_(j, i) = 0.5 * (precision_(i, j) + precision_(j, i));
      }
    }
    const auto definite_after = [&](double shift) {
      Eigen::MatrixXd shifted = unit;
      for (Eigen::Index j = 0; j < dimension(); ++j) shifted(j, j) += shift;
      return detail::factor_upper(shifted);
    };
    proper_ = definite_after(-detail::kLeastPivot);
    if (!proper_ && !definite_after(detail::kLeastPivot * static_cast<double>(dimension()))) {
      throw InvalidArgument("precision has a negative eigenvalue, but must be positive semidefinite");
    }
  }

  Eigen::VectorXd mean_;
  Eigen::VectorXd sd_;
  Eigen::VectorXd diagonal_;   // The precisions of independent coefficients.
  Eigen::MatrixXd precision_;  // Empty for independent coefficients, so that they may be very many.
  bool proper_ = true;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
