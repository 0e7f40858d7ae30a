#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cstddef>
#include <sagald/detail/rows/lone_term.hpp>
#include <sagald/models/predict.hpp>
#include <sagald/models/vector_regression.hpp>
#include <type_traits>
#include <vector>

namespace sagald {
namespace detail {

template <class Loss>
using VectorMeansCall = std::enable_if_t<!std::is_arithmetic_v<VectorMeanCall<Loss>>>;

template <class Loss>
using VectorPrediction =
    std::conditional_t<kDetected<VectorMeansCall, Loss>, std::vector<Prediction>, Prediction>;

/// Sets the predictors at a `draw`. `columns` holds x, or each alternative's.
inline void find_predictors(const Parameters& parameters, const Eigen::MatrixXd& columns,
                            Eigen::VectorXd draw, double offset, const PredictorLanes& z) {
  require_values("a column of draws", draw.data(), draw.size());
  parameters.from_draw("a column of draws", draw);
  for (Eigen::Index i = 0; i < z.size; ++i) {
    const bool alternatives = columns.cols() > 1;
    const double* coefficients = draw.data() + (alternatives ? 0 : i * columns.rows());
    z.linear_at(i) =
        dot(column(columns, alternatives ? i : 0), coefficients, columns.rows()) + (i == 0 ? offset : 0);
  }
  parameters.share(draw.data(), z);
}

}  // namespace detail

/// As for a `Regression`. Where the loss's `mean` is a vector, as of each class's chance, so is the result.
template <class Loss>
detail::VectorPrediction<Loss> predict(const VectorRegression<Loss>& model,
                                       const Eigen::Ref<const Eigen::MatrixXd>& draws,
                                       const typename VectorRegression<Loss>::Features& x, double level = 0.9,
                                       double offset = 0) {
  constexpr bool kPredicts = detail::kDetected<detail::VectorMeanCall, Loss>;
  static_assert(kPredicts,
                "sagald: to predict, a loss needs `mean(const sagald::Predictors<double>& z) const`");
  const detail::Parameters& parameters = detail::Access::parameters(model);
  detail::require_length("a column of draws", draws.rows(), model.dimension());
  detail::require_prediction(draws.cols(), level, offset);
  const Eigen::Index count = parameters.count_alternatives<detail::kHasAlternatives<Loss>>(x);
  parameters.require_offset(offset);
  Eigen::MatrixXd columns(model.features(), count);
  for (Eigen::Index i = 0; i < count; ++i)
    parameters.read_row<detail::kHasAlternatives<Loss>>(x, i, detail::column(columns, i));

  const detail::TermSpace space(0, count * parameters.layout().linear, parameters.layout().shared);
  std::vector<Eigen::VectorXd> means;  // The draws of each.
  for (Eigen::Index i = 0; i < draws.cols(); ++i) {
    detail::find_predictors(parameters, columns, draws.col(i), offset, space.z);
    Eigen::VectorXd mean(1);
    if constexpr (detail::kDetected<detail::VectorMeansCall, Loss>) {
      mean = model.loss().mean(Predictors<double>(space.z));
    } else if constexpr (kPredicts) {
      mean[0] = model.loss().mean(Predictors<double>(space.z));
    }
    if (i == 0) means.assign(static_cast<std::size_t>(mean.size()), Eigen::VectorXd(draws.cols()));
    detail::require_length("the loss's mean", mean.size(), static_cast<Eigen::Index>(means.size()));
    for (std::size_t j = 0; j < means.size(); ++j) means[j][i] = mean[static_cast<Eigen::Index>(j)];
  }

  std::vector<Prediction> predictions;
  predictions.reserve(means.size());
  for (Eigen::VectorXd& values : means) predictions.push_back(detail::summarize_means(values, level));
  if constexpr (detail::kDetected<detail::VectorMeansCall, Loss>) {
    return predictions;
  } else {
    return predictions[0];
  }
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
