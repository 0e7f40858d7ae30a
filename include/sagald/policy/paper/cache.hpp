#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/reductions.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/paper/gradient_batch.hpp>
#include <sagald/detail/paper/slope_batch.hpp>
#include <sagald/detail/paper/term_table.hpp>
#include <sagald/errors.hpp>
#include <sagald/policy/policy.hpp>
#include <string>
#include <vector>

namespace sagald {

/// SAGA's table of gradients, with their sum. One last computed in epoch t is recomputed in epoch 2t.
class GradientCache {
 public:
  std::size_t batch_size = 64;  ///< The paper's b.

  template <class Model>
  void check(const Model& /*model*/) const {
    static_assert(detail::kExtraEntries<Model> == 0,
                  "sagald: to learn its noise sd, a model needs the Auto policy");
    detail::require(batch_size >= 1 && batch_size <= 65536, "cache.batch_size",
                    static_cast<double>(batch_size), "lie between 1 and 65536");
  }

  /// Computes the stale and the new gradients at the position: all of them, at a new temperature.
  template <class Model>
  void update(Context<Model>& context) {
    const Model& model = context.model;
    if constexpr (detail::kIsRegression<Model>) require_enough_rows(model);
    const auto terms = static_cast<std::size_t>(model.size());
    const std::size_t width = batch<Model>().width(model);
    if (context.inverse_temperature != inverse_temperature_ || width != table_.width() ||
        terms < table_.size()) {
      table_.clear(width);
      sum_.setZero(context.position.size());
      traffic_ = 0;
      inverse_temperature_ = context.inverse_temperature;
    }
    table_.begin(terms, [&](std::size_t k) {
      evaluate(context, k);
      replace(model, k);
      ++context.statistics.refreshes;
    });
    for (std::size_t k = table_.size(); k < terms; ++k) {
      evaluate(context, k);
      table_.append();
      replace(model, k);
    }
    context.statistics.batch_size = terms > 0 ? batch_size : 0;
  }

  /// An unbiased estimate of the energy's gradient at the position, from one batch, which it then caches.
  template <class Model>
  void estimate(Context<Model>& context, Eigen::VectorXd& gradient) {
    const Model& model = context.model;
    const Eigen::VectorXd& position = context.position;
    gradient.resize(position.size());
    model.prior_gradient(position, gradient);
    detail::require_length("the model's prior_gradient", gradient.size(), position.size());

    if (const std::size_t terms = table_.size(); terms > 0) {
      terms_.resize(batch_size);
      context.random.fill_index(terms, terms_);
      batch<Model>().exchange(model, terms_, position, table_, change_);
      context.statistics.gradient_calls += batch_size;
      const double size = combine(gradient);
      if (traffic_ > detail::kMostTraffic * size) add_up(model);
    }
    if (!std::isfinite(detail::squared_norm(gradient) + detail::squared_norm(position))) fail(context);
  }

 private:
  friend struct detail::Access;

  template <class Model>
  auto& batch() {
    if constexpr (detail::kIsRegression<Model>) {
      return slopes_;
    } else {
      return gradients_;
    }
  }

  template <class Model>
  static void require_enough_rows(const Model& model) {
    if (model.prior().proper()) return;
    const Eigen::Index flat = std::max<Eigen::Index>(1, model.prior().sd().array().isInf().count());
    if (model.size() >= static_cast<std::size_t>(flat)) return;
    throw ImproperPosterior("the posterior is improper: the prior is flat in more directions than the " +
                            std::to_string(model.size()) + " rows can bound");
  }

  template <class Model>
  void evaluate(Context<Model>& context, std::size_t k) {
    ++context.statistics.gradient_calls;
    batch<Model>().evaluate(context.model, k, context.position, fresh_);
    if (std::isfinite(detail::sum_of(fresh_))) return;
    throw NumericalError("the model's gradient of term " + std::to_string(k) +
                         " is NaN or infinite where the chain stands; its last step size was " +
                         detail::to_text(context.statistics.step_size));
  }

  /// Caches what `evaluate` found.
  template <class Model>
  void replace(const Model& model, std::size_t k) {
    Eigen::Map<Eigen::VectorXd> cached(table_.values(k), fresh_.size());
    traffic_ += detail::sum_of_sizes(sum_);
    cached = fresh_ - cached;
    batch<Model>().add(model, k, cached.data(), sum_);
    cached = fresh_;
  }

  /// Adds the terms' share to `gradient`, updates the sum, and returns the size of that update's operands.
  double combine(Eigen::VectorXd& gradient) {
    const double scale = static_cast<double>(table_.size()) / static_cast<double>(batch_size);
    double size = 0;
    for (Eigen::Index j = 0; j < sum_.size(); ++j) {
      gradient[j] += inverse_temperature_ * (sum_[j] + scale * change_.counted[j]);
      size += std::abs(sum_[j]) + std::abs(change_.distinct[j]);
      sum_[j] += change_.distinct[j];
    }
    traffic_ += size;
    return size;
  }

  template <class Model>
  void add_up(const Model& model) {
    sum_.setZero();
    for (std::size_t k = 0; k < table_.size(); ++k) batch<Model>().add(model, k, table_.values(k), sum_);
    traffic_ = 0;
  }

  /// The table now holds gradients from wherever the chain was thrown, so the next draw rebuilds it.
  template <class Model>
  [[noreturn]] void fail(const Context<Model>& context) {
    inverse_temperature_ = 0;
    throw NumericalError("the chain left the finite numbers at step size " +
                         detail::to_text(context.statistics.step_size) +
                         ": the step is too large for these data, or a gradient of the model is NaN");
  }

  template <class Archive>
  void archive_settings(Archive& archive) {
    archive(batch_size);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    table_.archive(archive);
    archive(sum_, traffic_, inverse_temperature_);
    archive.require(inverse_temperature_ == 0 || sum_.size() == archive.dimension(), "sum of gradients");
  }

  detail::TermTable table_;
  Eigen::VectorXd sum_;
  double traffic_ = 0;
  double inverse_temperature_ = 0;  // The stage that the table was built for; 0 for none.

  std::vector<std::size_t> terms_;
  Eigen::VectorXd fresh_;
  detail::BatchChange change_;
  detail::GradientBatch gradients_;
  detail::SlopeBatch slopes_;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
