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
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/rows/resolvable.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/models/losses.hpp>
#include <sagald/models/prior.hpp>
#include <sagald/models/row.hpp>
#include <string>
#include <utility>

namespace sagald {

/// Term k is `weight * loss(x.dot(theta) + offset, y)`. It adds no intercept. A refused call changes nothing.
template <class Loss>
class Regression : detail::LossContract<Loss> {
  using Argument = detail::VectorArgument;

 public:
  using Self = Regression;
  using Vector = Eigen::Ref<const Eigen::VectorXd>;

  explicit Regression(GaussianPrior prior, Loss loss = Loss())
      : prior_(std::move(prior)), loss_(std::move(loss)) {}

  Regression(Eigen::Index dimension, double prior_sd, Loss loss = Loss())
      : Regression(GaussianPrior(dimension, prior_sd), std::move(loss)) {}

  [[nodiscard]] Eigen::Index dimension() const { return prior_.dimension(); }
  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] const GaussianPrior& prior() const { return prior_; }
  [[nodiscard]] const Loss& loss() const { return loss_; }

  /// Where a draw holds the learned noise sd: after the coefficients.
  template <class Own = Loss>
  [[nodiscard]] Eigen::Index noise_index() const {
    static_assert(detail::kLearnsNoise<Own>, "sagald: only `UnknownNoiseLoss` has a noise sd in its draws");
    return dimension();
  }

  /// Row `k`, counted from the oldest that is held. Its x stays in place until that row is dropped.
  [[nodiscard]] StoredRow row(std::size_t k) const {
    require_row(k);
    return rows_.lasting(k);
  }

  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    detail::require_length("theta", theta.size(), dimension());
    prior_.gradient(theta, out);
  }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    require_row(k);
    detail::require_length("theta", theta.size(), dimension());
    if constexpr (detail::kIsLoss<Loss>) {
      out.resize(dimension());
      const StoredRow term = &out == &theta ? rows_.lasting(k) : rows_.read(k, out.data());
      const double z = detail::dot(term.x.data(), theta.data(), term.x.size()) + term.offset;
      const double slope = term.weight * detail::loss_slope(loss_, z, term.y);
      out.head(term.x.size()) = slope * term.x;
      std::fill(out.data() + term.x.size(), out.data() + out.size(), 0.0);
    }
  }

  void add(const Argument& x, double y, const RowOptions& options = {}) {
    store(x, detail::checked_response(loss_, y, options));
  }

  void add(const Argument& x, const Binomial& count, const RowOptions& options = {}) {
    store(x, detail::checked_response(loss_, count, options));
  }

  /// Adds each row of the matrix `x`, or none if one is refused. `weights` and `offsets` may be left empty.
  template <class Matrix>
  void add_rows(const Eigen::MatrixBase<Matrix>& x, const Argument& y,
                const Argument& weights = Eigen::VectorXd(), const Argument& offsets = Eigen::VectorXd()) {
    detail::require_length("a row of x", x.cols(), dimension());
    const auto& matrix = x.derived().eval();
    Eigen::VectorXd one(dimension());
    detail::add_all_or_none(
        x.rows(), y, weights, offsets,
        [&](Eigen::Index i, double label, const RowOptions& options) {
          add(one = matrix.row(i).transpose(), label, options);
        },
        [&, before = size()] { rows_.truncate(before); });
  }

  /// Multiplies the weight of every row so far by `factor`, from 0 to 1.
  void forget(double factor) {
    detail::require_forgetting_factor(factor);
    if (factor == 0) return keep_last(0);
    rows_.multiply_weights(factor);
  }

  /// Drops all but the latest `rows` rows.
  void keep_last(std::size_t rows) { rows_.keep_last(rows); }

  /// Adds a last coefficient with the prior N(prior_mean, prior_sd²), and returns its index. The rows so far
  /// count 0 for it.
  Eigen::Index add_coefficient(double prior_mean, double prior_sd) {
    prior_ = prior_.with_coefficient(prior_mean, prior_sd);
    return dimension() - 1;
  }

  static std::string checkpoint_name() { return "Regression<" + detail::type_name<Loss>() + ">"; }

 private:
  friend struct detail::Access;

  static Regression blank(Loss loss) { return Regression(1, 1.0, std::move(loss)); }

  /// Loads into a model without rows, whose loss has been loaded.
  template <class Archive>
  void archive_settings(Archive& archive) {
    detail::Access::settings(prior_, archive);
    rows_.archive_multiplier(archive);
    std::size_t count = size();
    archive(count);
    Eigen::VectorXd x(dimension());
    for (std::size_t k = 0; k < count; ++k) {
      detail::Response response;
      if constexpr (!Archive::kLoading) {
        const StoredRow held = rows_.read(k, x.data());
        if (held.x.data() != x.data()) detail::copy(held.x.data(), held.x.size(), x.data());
        std::fill(x.data() + held.x.size(), x.data() + x.size(), 0.0);
        response = {held.y, rows_.unscaled_weight(k), held.offset};
      }
      archive.numbers(x.data(), static_cast<std::size_t>(x.size()));
      archive(response.y, response.weight, response.offset);
      if constexpr (Archive::kLoading) {
        detail::require_vector("x", x, dimension());
        require_resolvable(x.data());
        detail::require_stored(loss_, {response.y, response.weight * rows_.multiplier(), response.offset});
        rows_.append_unscaled(x.data(), x.size(), response);
      }
    }
  }

  void require_row(std::size_t k) const {
    detail::require(k < size(), "k", static_cast<double>(k), "be less than the number of rows");
  }

  SAGALD_SHARED void store(const Argument& x, const detail::Response& response) {
    detail::require_vector("x", x, dimension());
    if (response.weight == 0) return;
    require_resolvable(x.data());
    rows_.append(x.data(), x.size(), response);
  }

  void require_resolvable(const double* x) const {
    if (prior_.proper()) detail::require_resolvable(x, prior_.sd().data(), dimension());
  }

  GaussianPrior prior_;
  Loss loss_;
  detail::RowStore rows_;
};

using LogisticRegression = Regression<LogisticLoss>;
using PoissonRegression = Regression<PoissonLoss>;
using LinearRegression = Regression<GaussianLoss>;

namespace detail {

template <class Loss>
inline constexpr bool kIsRegression<Regression<Loss>> = kIsLoss<Loss>;

template <class Loss>
inline constexpr Eigen::Index kExtraEntries<Regression<Loss>> = kLearnsNoise<Loss> ? 1 : 0;

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
