#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <sagald/models/losses.hpp>
#include <sagald/models/prior.hpp>
#include <string>
#include <type_traits>
#include <utility>

namespace sagald {

struct RowOptions {
  double weight = 1;  ///< 2 counts the row twice; 0 drops it.
  double offset = 0;  ///< Added to the row's predictor.
};

/// The label of a logistic row that stands for several trials.
struct Binomial {
  double successes = 0;
  double trials = 0;
};

/// Term k is `weight * loss(x.dot(theta) + offset, y)`. It adds no intercept. A refused call changes nothing.
template <class Loss>
class Regression : detail::LossContract<Loss> {
 public:
  using Vector = Eigen::Ref<const Eigen::VectorXd>;

  explicit Regression(GaussianPrior prior, Loss loss = Loss())
      : prior_(std::move(prior)), loss_(std::move(loss)), rows_(prior_.dimension()) {}

  Regression(Eigen::Index dimension, double prior_sd, Loss loss = Loss())
      : Regression(GaussianPrior(dimension, prior_sd), std::move(loss)) {}

  [[nodiscard]] Eigen::Index dimension() const { return prior_.dimension(); }
  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] const GaussianPrior& prior() const { return prior_; }
  [[nodiscard]] const Loss& loss() const { return loss_; }

  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    detail::require_length("theta", theta.size(), dimension());
    prior_.gradient(theta, out);
  }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    detail::require(k < size(), "k", static_cast<double>(k), "be less than the number of rows");
    detail::require_length("theta", theta.size(), dimension());
    const detail::Row row = rows_[k];
    if constexpr (detail::kIsLoss<Loss>) {
      out = row.weight * loss_.slope(row.x.dot(theta) + row.offset, row.y) * row.x;
    }
  }

  void add(const Vector& x, double y, const RowOptions& options = {}) { store(x, label(y), options); }

  void add(const Vector& x, const Binomial& count, const RowOptions& options = {}) {
    static_assert(std::is_same_v<Loss, LogisticLoss>, "sagald: only a logistic regression takes `Binomial`");
    detail::require_moderate("trials", count.trials);
    detail::require(count.trials >= 0 && count.trials == std::floor(count.trials), "trials", count.trials,
                    "be a whole number, 0 or more");
    detail::require(count.successes >= 0 && count.successes <= count.trials &&
                        count.successes == std::floor(count.successes),
                    "successes", count.successes, "be a whole number from 0 to trials");
    require_weight(options.weight);
    store(x, count.trials > 0 ? count.successes / count.trials : 0,
          {options.weight * count.trials, options.offset});
  }

  /// Adds each row of the matrix `x`, or none if one is refused. `weights` and `offsets` may be left empty.
  template <class Matrix>
  void add_rows(const Eigen::MatrixBase<Matrix>& x, const Vector& y,
                const Vector& weights = Eigen::VectorXd(), const Vector& offsets = Eigen::VectorXd()) {
    detail::require_length("a row of x", x.cols(), dimension());
    detail::require_length("y", y.size(), x.rows());
    if (weights.size() > 0) detail::require_length("weights", weights.size(), x.rows());
    if (offsets.size() > 0) detail::require_length("offsets", offsets.size(), x.rows());
    const auto& matrix = x.derived().eval();
    const std::size_t before = size();
    Eigen::Index i = 0;
    try {
      for (; i < x.rows(); ++i) {
        store(matrix.row(i).transpose(), label(y[i]),
              {weights.size() > 0 ? weights[i] : 1, offsets.size() > 0 ? offsets[i] : 0});
      }
    } catch (const InvalidArgument& error) {
      rows_.truncate(before);
      throw InvalidArgument("in row " + std::to_string(i) + ", " + error.what());
    } catch (...) {
      rows_.truncate(before);
      throw;
    }
  }

 private:
  friend struct detail::Access;

  [[nodiscard]] double label(double y) const {
    detail::require_moderate("y", y);
    if constexpr (detail::kDetected<detail::LabelCall, Loss>) {
      return loss_.label(y);
    } else {
      return y;
    }
  }

  static void require_weight(double weight) {
    detail::require_moderate("weight", weight);
    detail::require(weight >= 0, "weight", weight, "not be negative");
  }

  template <class Column>
  void store(const Eigen::MatrixBase<Column>& x, double y, const RowOptions& options) {
    detail::require_vector("x", x, dimension());
    require_weight(options.weight);
    detail::require_moderate("offset", options.offset);
    if (options.weight == 0) return;
    require_resolvable(x, y, options);
    rows_.append(x, y, options.weight, options.offset);
  }

  /// A row cannot be taken back, so one that no fit could hold in double precision must not get in.
  template <class Column>
  void require_resolvable(const Eigen::MatrixBase<Column>& x, double y, const RowOptions& options) const {
    if (prior_.proper() && !std::isfinite(x.cwiseProduct(prior_.sd()).squaredNorm())) {
      detail::refuse("the largest size in x", x.cwiseAbs().maxCoeff(),
                     "have a square that does not overflow when scaled by the prior's sd");
    }
    if constexpr (std::is_same_v<Loss, PoissonLoss>) {
      const double events = options.weight * std::max(y, 1.0);
      detail::require(events <= 1e15, "weight times y", events, "be at most 1e15 in a Poisson regression");
      detail::require(options.offset <= 1000, "offset", options.offset,
                      "be at most 1000: it is the log of an exposure");
    }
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

}  // namespace detail
}  // namespace sagald
