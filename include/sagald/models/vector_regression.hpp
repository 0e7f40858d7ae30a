#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/bulk.hpp>
#include <sagald/detail/rows/lone_term.hpp>
#include <sagald/detail/rows/parameters.hpp>
#include <sagald/detail/rows/vector_loss.hpp>
#include <sagald/detail/rows/vector_rows.hpp>
#include <sagald/models/predictors.hpp>
#include <sagald/models/prior.hpp>
#include <sagald/models/row.hpp>
#include <sagald/models/vector_losses.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace sagald {

/// Term k is `weight * loss(z, y)`, for several predictors z: Yee's vector generalized linear models. It adds
/// no intercept. A refused call changes nothing.
template <class Loss>
class VectorRegression : detail::VectorLossContract<Loss> {
  static constexpr bool kAlternatives = detail::kHasAlternatives<Loss>;
  using Argument = detail::VectorArgument;

 public:
  using Self = VectorRegression;
  /// A vector, or a matrix with a row for each alternative.
  using Features = std::conditional_t<kAlternatives, Eigen::Ref<const Eigen::MatrixXd>, Argument>;

  /// The prior is on all that a draw holds, and is cut off outside the shared parameters' support.
  explicit VectorRegression(GaussianPrior prior, Loss loss = Loss())
      : loss_(std::move(loss)), parameters_(layout_of(loss_), std::move(prior)) {}

  /// All are N(0, prior_sd²), but for positive parameters, which are half-normal of scale 1.
  VectorRegression(Eigen::Index features, Loss loss, double prior_sd)
      : loss_(std::move(loss)), parameters_(layout_of(loss_), features, prior_sd) {}

  VectorRegression(Eigen::Index features, double prior_sd) : VectorRegression(features, Loss(), prior_sd) {}

  [[nodiscard]] Eigen::Index dimension() const { return prior().dimension(); }
  [[nodiscard]] Eigen::Index features() const { return parameters_.features(); }
  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] const GaussianPrior& prior() const { return parameters_.prior(); }
  [[nodiscard]] const Loss& loss() const { return loss_; }

  /// Row `k`, counted from the oldest that is held. Its x stays in place until that row is dropped.
  template <bool Alternatives = kAlternatives, std::enable_if_t<!Alternatives, int> = 0>
  [[nodiscard]] StoredRow row(std::size_t k) const {
    require_row(k);
    return rows_.store.lasting(k);
  }

  /// In these two, `theta` holds the log of each positive parameter.
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    detail::require_length("theta", theta.size(), dimension());
    parameters_.prior_gradient(theta, out);
  }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    require_row(k);
    detail::require_length("theta", theta.size(), dimension());
    detail::LoneTerm(*this, k, theta).gradient(0, out);
  }

  template <class Label, std::enable_if_t<std::is_arithmetic_v<Label>, int> = 0>
  void add(const Features& x, Label y, const RowOptions& options = {}) {
    detail::require_weight(options.weight);
    const std::size_t before = size();
    try {
      store(x, {static_cast<double>(y), options.weight / rows_.store.multiplier(), options.offset});
    } catch (...) {
      rows_.truncate(before);
      throw;
    }
  }

  /// Adds each row of the matrix `x`, or none if one is refused. With alternatives, `x` is a `std::vector` of
  /// matrices. `weights` and `offsets` may be left empty.
  template <class Rows>
  void add_rows(const Rows& x, const Argument& y, const Argument& weights = Eigen::VectorXd(),
                const Argument& offsets = Eigen::VectorXd()) {
    const auto add_each = [&](Eigen::Index count, const auto& row) {
      detail::add_all_or_none(
          count, y, weights, offsets,
          [&](Eigen::Index i, double label, const RowOptions& options) { add(row(i), label, options); },
          [&, before = size()] { rows_.truncate(before); });
    };
    if constexpr (kAlternatives) {
      add_each(static_cast<Eigen::Index>(x.size()),
               [&](Eigen::Index i) -> decltype(auto) { return x[static_cast<std::size_t>(i)]; });
    } else {
      detail::require_length("a row of x", x.cols(), features());
      const auto& matrix = x.eval();
      Eigen::VectorXd one(features());
      add_each(x.rows(), [&](Eigen::Index i) -> Eigen::VectorXd& { return one = matrix.row(i).transpose(); });
    }
  }

  /// Multiplies the weight of every row so far by `factor`, from 0 to 1.
  void forget(double factor) {
    detail::require_forgetting_factor(factor);
    if (factor == 0) return keep_last(0);
    rows_.store.multiply_weights(factor);
  }

  /// Drops all but the latest `rows` rows.
  void keep_last(std::size_t rows) { rows_.keep_last(rows); }

  static std::string checkpoint_name() { return "VectorRegression<" + detail::type_name<Loss>() + ">"; }

 private:
  friend struct detail::Access;

  struct Blank {};

  VectorRegression(Blank /*tag*/, Loss loss) : loss_(std::move(loss)), parameters_({}, 1, 1) {}

  static VectorRegression blank(Loss loss) { return {Blank(), std::move(loss)}; }

  void require_row(std::size_t k) const {
    detail::require(k < size(), "k", static_cast<double>(k), "be less than the number of rows");
  }

  static PredictorLayout layout_of([[maybe_unused]] const Loss& loss) {
    PredictorLayout layout;
    if constexpr (detail::kIsVectorLoss<Loss>) layout = loss.layout();
    detail::require(!kAlternatives || layout.linear == 1, "the layout's number of linear predictors",
                    static_cast<double>(layout.linear), "be 1 in a loss with alternatives");
    return layout;
  }

  /// Loads into a blank model.
  template <class Archive>
  void archive_settings(Archive& archive) {
    GaussianPrior held = prior();
    detail::Access::settings(held, archive);
    if constexpr (Archive::kLoading) parameters_ = {layout_of(loss_), std::move(held)};
    rows_.store.archive_multiplier(archive);
    std::size_t count = size();
    archive(count);
    Eigen::MatrixXd x;
    for (std::size_t k = 0; k < count; ++k) {
      detail::Response response;
      if constexpr (!Archive::kLoading) response = rows_.copy_out(k, features(), x);
      archive(x, response.y, response.weight, response.offset);
      if constexpr (Archive::kLoading) {
        detail::require_positive("weight", response.weight);
        store(x, response);
      }
    }
  }

  /// The weight is before the store's multiplier.
  void store(const Features& x, const detail::Response& response) {
    const Eigen::Index count = parameters_.count_alternatives<kAlternatives>(x);
    detail::require_moderate("y", response.y);
    parameters_.require_offset(response.offset);
    if constexpr (detail::kDetected<detail::RowCheckCall, Loss>)
      loss_.check_label(response.y, count * parameters_.layout().linear);
    const detail::TermSpace space(features(), 0, 0);
    for (Eigen::Index i = 0; i < count; ++i) {
      parameters_.read_row<kAlternatives>(x, i, space.x);
      if (response.weight > 0) rows_.store.append_unscaled(space.x, features(), response);
    }
    if (response.weight > 0) rows_.close_term();
  }

  Loss loss_;
  detail::Parameters parameters_;
  detail::VectorRows<kAlternatives> rows_;
};

using SoftmaxRegression = VectorRegression<SoftmaxLoss>;
using ChoiceRegression = VectorRegression<ChoiceLoss>;
using OrdinalRegression = VectorRegression<OrdinalLoss>;
using NegativeBinomialRegression = VectorRegression<NegativeBinomialLoss>;

template <class Loss>
inline constexpr bool detail::kIsVectorRegression<VectorRegression<Loss>> = true;

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
