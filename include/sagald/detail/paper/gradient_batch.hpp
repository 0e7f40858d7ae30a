#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/paper/term_table.hpp>
#include <vector>

namespace sagald::detail {

/// What a batch's new gradients, less their cached ones, add up to.
struct BatchChange {
  Eigen::VectorXd counted;   ///< With a term as often as it was drawn.
  Eigen::VectorXd distinct;  ///< With each term once.
};

/// The terms of any model, cached as whole gradients. `SlopeBatch` has the same members.
class GradientBatch {
 public:
  template <class Model>
  static std::size_t width(const Model& model) {
    return static_cast<std::size_t>(model.dimension());
  }

  /// The numbers to cache for term `k`.
  template <class Model>
  static void evaluate(const Model& model, std::size_t k, const Eigen::VectorXd& theta,
                       Eigen::VectorXd& values) {
    values.resize(theta.size());
    model.gradient(k, theta, values);
    require_length("the model's gradient", values.size(), theta.size());
  }

  /// Adds the gradient that `values` stand for.
  template <class Model>
  static void add(const Model& /*model*/, std::size_t /*k*/, const double* values, Eigen::VectorXd& sum) {
    sum += Eigen::Map<const Eigen::VectorXd>(values, sum.size());
  }

  /// Recomputes `terms` in the table. If the model throws, the table is as it was.
  template <class Model>
  void exchange(const Model& model, const std::vector<std::size_t>& terms, const Eigen::VectorXd& theta,
                TermTable& table, BatchChange& change) {
    const Eigen::Index dimension = theta.size();
    const auto cached = [&](std::size_t i) {
      return Eigen::Map<Eigen::VectorXd>(table.values(terms[i]), dimension);
    };
    fresh_.resize(terms.size());
    change.counted.setZero(dimension);
    change.distinct.setZero(dimension);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      evaluate(model, terms[i], theta, fresh_[i]);
      change.counted += fresh_[i] - cached(i);
    }
    for (std::size_t i = 0; i < terms.size(); ++i) {
      auto values = cached(i);
      change.distinct += fresh_[i] - values;  // Zero the second time round.
      values = fresh_[i];
      TermTable::stamp(values.data(), static_cast<double>(table.size()));
    }
  }

 private:
  std::vector<Eigen::VectorXd> fresh_;
};

}  // namespace sagald::detail
