#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/resolvable.hpp>
#include <sagald/models/predictors.hpp>
#include <sagald/models/prior.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace sagald::detail {

/// Where a `VectorRegression`'s parameters lie in θ, and their prior. θ holds the log of a positive one.
class Parameters {
 public:
  Parameters(const PredictorLayout& layout, GaussianPrior prior)
      : layout_(checked(layout)), prior_(std::move(prior)), features_(first_shared() / layout.linear) {
    require(features_ > 0 && features_ * layout.linear == first_shared(), "the prior's dimension",
            static_cast<double>(prior_.dimension()),
            "be " + std::to_string(layout.shared) + " more than a positive multiple of " +
                std::to_string(layout.linear));
    if (logs() && !prior_.independent())
      throw InvalidArgument("with a positive parameter, the prior must be given by sds, not by a precision");
  }

  Parameters(const PredictorLayout& layout, Eigen::Index features, double sd)
      : Parameters(layout, usual_prior(checked(layout), features, sd)) {}

  [[nodiscard]] const PredictorLayout& layout() const { return layout_; }
  [[nodiscard]] const GaussianPrior& prior() const { return prior_; }
  [[nodiscard]] Eigen::Index features() const { return features_; }
  [[nodiscard]] Eigen::Index first_shared() const { return prior_.dimension() - layout_.shared; }

  /// Infinite outside the support.
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    prior_.gradient(theta, out);
    for (Eigen::Index j = first_shared(); j < theta.size(); ++j) {
      if (layout_.support == PredictorLayout::rising && j > first_shared() && !(theta[j - 1] < theta[j]))
        out[j] = -HUGE_VAL;
      if (!logs()) continue;
      const double value = std::exp(theta[j]);
      out[j] = (value - prior_.mean()[j]) / prior_.sd()[j] * (value / prior_.sd()[j]) - 1;
    }
  }

  /// Likewise. `work` is overwritten.
  double prior_energy(const Eigen::VectorXd& theta, Eigen::VectorXd& work) const {
    prior_gradient(theta, work);
    if (!all_finite(work)) return HUGE_VAL;
    double sum = 0;
    for (Eigen::Index j = 0; j < theta.size(); ++j) {
      const bool logged = logs() && j >= first_shared();
      sum += logged ? std::pow((std::exp(theta[j]) - prior_.mean()[j]) / prior_.sd()[j], 2) - 2 * theta[j]
                    : work[j] * (theta[j] - prior_.mean()[j]);
    }
    return 0.5 * sum;
  }

  /// A point inside the support.
  void set_origin(Eigen::VectorXd& theta) const {
    set_zero(theta, prior_.dimension());
    for (Eigen::Index j = 0; layout_.support == PredictorLayout::rising && j < layout_.shared; ++j)
      theta[first_shared() + j] = static_cast<double>(2 * j + 1) / static_cast<double>(layout_.shared) - 1;
  }

  void to_draw(Eigen::VectorXd& theta) const {
    for (Eigen::Index j = first_shared(); logs() && j < theta.size(); ++j) theta[j] = std::exp(theta[j]);
  }

  /// `name` is the draw's, for an error.
  void from_draw(std::string_view name, Eigen::VectorXd& draw) const {
    for (Eigen::Index j = first_shared(); logs() && j < draw.size(); ++j) {
      if (!(draw[j] > 0)) refuse(element_name(name, j), draw[j], "be positive");
      draw[j] = std::log(draw[j]);
    }
  }

  /// Checks the shape of a user's `x`: a vector, or a matrix with a row for each of the `Alternatives`.
  template <bool Alternatives, class Features>
  [[nodiscard]] Eigen::Index count_alternatives(const Features& x) const {
    require_length(Alternatives ? "a row of x" : "x", Alternatives ? x.cols() : x.size(), features_);
    require(x.rows() > 0, "the number of alternatives", 0, "be at least 1");
    return Alternatives ? x.rows() : 1;
  }

  /// Copies and checks the features of that alternative.
  template <bool Alternatives, class Features>
  void read_row(const Features& x, Eigen::Index alternative, double* out) const {
    for (Eigen::Index j = 0; j < features_; ++j) out[j] = Alternatives ? x(alternative, j) : x(j, 0);
    if (!std::isfinite(dot(out, out, features_)))
      refuse_values(Alternatives ? element_name("x", alternative) : "x", out, features_);
    for (Eigen::Index i = 0; prior_.proper() && i < layout_.linear; ++i)
      require_resolvable(out, prior_.sd().data() + i * features_, features_);
  }

  void require_offset(double offset) const {
    require_moderate("offset", offset);
    require(layout_.offsets || offset == 0, "offset", offset, "be 0, since this model has no use for one");
  }

  void share(const double* theta, const PredictorLanes& z) const {
    for (Eigen::Index j = 0; j < layout_.shared; ++j) z.shared_at(j) = theta[first_shared() + j];
  }

 private:
  [[nodiscard]] bool logs() const { return layout_.support == PredictorLayout::positive; }

  static const PredictorLayout& checked(const PredictorLayout& layout) {
    require(layout.linear > 0, "the layout's number of linear predictors", static_cast<double>(layout.linear),
            "be at least 1");
    require(layout.shared >= 0, "the layout's number of shared parameters",
            static_cast<double>(layout.shared), "not be negative");
    return layout;
  }

  static GaussianPrior usual_prior(const PredictorLayout& layout, Eigen::Index features, double sd) {
    constexpr double kMostParameters = 1e9;
    require(features > 0, "the number of features", static_cast<double>(features), "be at least 1");
    const double size = static_cast<double>(features) * static_cast<double>(layout.linear) +
                        static_cast<double>(layout.shared);
    require(size < kMostParameters, "the number of parameters", size, "be under 1e9");
    const GaussianPrior alike(static_cast<Eigen::Index>(size), sd);
    Eigen::VectorXd sds = alike.sd();
    if (layout.support == PredictorLayout::positive)
      std::fill_n(sds.data() + sds.size() - layout.shared, layout.shared, 1.0);
    return {alike.mean(), std::move(sds)};
  }

  PredictorLayout layout_;
  GaussianPrior prior_;
  Eigen::Index features_;
};

}  // namespace sagald::detail
