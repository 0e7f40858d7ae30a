#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <sagald/contract.hpp>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/models/regression.hpp>

namespace sagald {

/// The posterior of a row's expected label: a probability, a rate or a regression line's height.
struct Prediction {
  double mean = 0;
  double lower = 0;
  double upper = 0;
};

namespace detail {

inline void require_prediction(Eigen::Index draws, double level, double offset) {
  require(draws > 0, "the number of draws", 0, "be at least 1");
  require(level > 0 && level < 1, "level", level, "lie strictly between 0 and 1");
  require_moderate("offset", offset);
}

/// Reorders `values`, which are draws of an expected label.
template <class Values>
Prediction summarize_means(Values& values, double level) {
  const auto quantile = [&values](double probability) {
    const double rank = probability * static_cast<double>(values.size() - 1);
    const auto below = static_cast<Eigen::Index>(rank);
    std::nth_element(values.begin(), values.begin() + below, values.end());
    const double low = values[below];
    const double high =
        below + 1 < values.size() ? *std::min_element(values.begin() + below + 1, values.end()) : low;
    return low + (rank - static_cast<double>(below)) * (high - low);
  };
  return {mean_of(values), quantile((1 - level) / 2), quantile((1 + level) / 2)};
}

/// Overwrites `values`, which are draws of a predictor.
template <class Loss>
Prediction summarize_predictors(const Loss& loss, Eigen::VectorXd& values, double level, double offset) {
  static_assert(kDetected<MeanCall, Loss>, "sagald: to predict, a loss needs `double mean(double z) const`");
  require_prediction(values.size(), level, offset);
  for (double& value : values) {
    require(std::isfinite(value), "x times a column of draws", value, "be finite");
    if constexpr (kDetected<MeanCall, Loss>) value = loss.mean(value + offset);
  }
  return summarize_means(values, level);
}

}  // namespace detail

/// Predicts row `x` from posterior `draws`, one a column, with a central interval of probability `level`.
template <class Loss>
Prediction predict(const Regression<Loss>& model, const Eigen::Ref<const Eigen::MatrixXd>& draws,
                   const detail::VectorArgument& x, double level = 0.9, double offset = 0) {
  detail::require_length("a column of draws", draws.rows(), detail::draw_size(model));
  detail::require_vector("x", x, model.dimension());
  Eigen::VectorXd values(draws.cols());
  for (Eigen::Index i = 0; i < values.size(); ++i)
    values[i] = detail::dot(draws.col(i).data(), x.data(), x.size());
  return detail::summarize_predictors(model.loss(), values, level, offset);
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
