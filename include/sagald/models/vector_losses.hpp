#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cmath>
#include <istream>
#include <ostream>
#include <sagald/detail/base/special.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/models/loss_math.hpp>
#include <sagald/models/predictors.hpp>
#include <string>
#include <type_traits>

// The losses of several predictors. `layout` and `value` define each one; `slopes` only makes it quicker.
namespace sagald {
namespace detail {

inline void require_outcome(double y, Eigen::Index count, const char* noun) {
  if (y >= 0 && y < static_cast<double>(count) && y == std::floor(y)) return;
  refuse("y", y, std::string("be ") + noun + ": a whole number from 0 to " + std::to_string(count - 1));
}

/// How many classes or levels a loss has.
class Outcomes {
 public:
  template <class Count, std::enable_if_t<std::is_integral_v<Count>, int> = 0>
  Outcomes(Count count) : count_(static_cast<Eigen::Index>(count)) {
    require(count_ >= 2, "the number of classes or levels", static_cast<double>(count_), "be at least 2");
  }

  [[nodiscard]] Eigen::Index outcomes() const { return count_; }

  void save(std::ostream& out) const { out << count_; }
  void load(std::istream& in) {
    Eigen::Index count = 0;
    in >> count;
    *this = count;
  }

 private:
  Eigen::Index count_;
};

/// The multinomial logit: outcome y has a chance in proportion to exp(z[y]).
struct Logit {
  template <class T>
  static T value(const Predictors<T>& z, const T& y) {
    using namespace loss_math;
    T top = z[0];
    for (Eigen::Index i = 1; i < z.size(); ++i) top = max(top, z[i]);
    T sum = 0;
    T chosen = 0;
    for (Eigen::Index i = 0; i < z.size(); ++i) {
      sum += exp(z[i] - top);
      chosen += where(y == i, z[i] - top, 0);
    }
    return log(sum) - chosen;
  }

  static void slopes(const Predictors<Lanes>& z, const Lanes& y, const Slopes& out) {
    constexpr double kLeastLogOdds = -300;  // Keeps their products from the slow, denormal numbers.
    Lanes top = z[0];
    for (Eigen::Index i = 1; i < z.size(); ++i) top = top.max(z[i]);
    Lanes sum = 0;
    for (Eigen::Index i = 0; i < z.size(); ++i) sum += out[i] = (z[i] - top).max(kLeastLogOdds).bounded_exp();
    const Lanes scale = sum.inverse();
    for (Eigen::Index i = 0; i < z.size(); ++i)
      out[i] = out[i] * scale - (y - static_cast<double>(i)).abs().if_less(0.5, 1.0, 0.0);
  }

  static void check(double y, double offset, Eigen::Index predictors) {
    require_outcome(y, predictors, "a class or an alternative");
    require(offset == 0, "offset", offset, "be 0, since a common shift changes no chance");
  }

  /// Each outcome's chance.
  static Eigen::VectorXd mean(const Predictors<double>& z) {
    double top = z[0];
    for (Eigen::Index i = 1; i < z.size(); ++i) top = std::max(top, z[i]);
    Eigen::VectorXd chances(z.size());
    double sum = 0;
    for (Eigen::Index i = 0; i < z.size(); ++i) sum += chances[i] = std::exp(z[i] - top);
    multiply(chances, 1 / sum);
    return chances;
  }
};

}  // namespace detail

/// A class from 0. Each has its own coefficients, and none is a baseline.
struct SoftmaxLoss : detail::Logit, detail::Outcomes {
  using Self = SoftmaxLoss;
  using Outcomes::Outcomes;

  [[nodiscard]] PredictorLayout layout() const { return {outcomes()}; }
};

/// The chosen one of a row's alternatives, which share their coefficients (McFadden, 1974).
struct ChoiceLoss : detail::Logit {
  using Self = ChoiceLoss;
  static constexpr bool kAlternatives = true;

  static PredictorLayout layout() { return {}; }
};

/// A level from 0, with proportional odds (McCullagh, 1980): P(y <= j) = σ(cut j - z).
struct OrdinalLoss : detail::Outcomes {
  using Self = OrdinalLoss;
  using Outcomes::Outcomes;

  [[nodiscard]] PredictorLayout layout() const { return {1, outcomes() - 1, Support::rising}; }

  template <class T>
  [[nodiscard]] T value(const Predictors<T>& z, const T& y) const {
    using namespace loss_math;
    T low = -kBeyond;
    T high = kBeyond;
    for (Eigen::Index j = 0; j + 1 < outcomes(); ++j) {
      low = where(y == j + 1, z.shared(j), low);
      high = where(y == j, z.shared(j), high);
    }
    return softplus(low - z[0]) + softplus(z[0] - high) - log(-expm1(low - high));
  }

  void slopes(const Predictors<Lanes>& z, const Lanes& y, const Slopes& out) const {
    const auto if_level = [&](Eigen::Index level, const Lanes& then, const Lanes& otherwise) {
      return (y - static_cast<double>(level)).abs().if_less(0.5, then, otherwise);
    };
    Lanes low = -kBeyond;
    Lanes high = kBeyond;
    for (Eigen::Index j = 0; j + 1 < outcomes(); ++j) {
      low = if_level(j + 1, z.shared(j), low);
      high = if_level(j, z.shared(j), high);
    }
    const Lanes below = (1.0 + detail::unbounded_exp(z[0] - low)).inverse();
    const Lanes above = (1.0 + detail::unbounded_exp(high - z[0])).inverse();
    const Lanes squeeze = low.if_less(high, detail::exp_less_one(high - low).inverse(), HUGE_VAL);
    out[0] = above - below;
    for (Eigen::Index j = 0; j + 1 < outcomes(); ++j)
      out.shared(j) = if_level(j + 1, below + squeeze, if_level(j, -above - squeeze, 0.0));
  }

  void check(double y, double /*offset*/, Eigen::Index /*predictors*/) const {
    detail::require_outcome(y, outcomes(), "a level");
  }

  /// Each level's chance.
  [[nodiscard]] Eigen::VectorXd mean(const Predictors<double>& z) const {
    Eigen::VectorXd chances(outcomes());
    for (Eigen::Index j = 0; j < outcomes(); ++j) {
      const double low = j > 0 ? z.shared(j - 1) : -kBeyond;
      const double high = j + 1 < outcomes() ? z.shared(j) : kBeyond;
      detail::require(low <= high, "a draw's cut", high, "not be below the one before it");
      chances[j] = -std::expm1(low - high) / (1 + std::exp(low - z[0])) / (1 + std::exp(z[0] - high));
    }
    return chances;
  }

 private:
  static constexpr double kBeyond = 1e300;  // The cuts below the first level and above the last.
};

/// A count with mean μ = exp(z) and variance μ + (sμ)². The dispersion s is the shared parameter.
struct NegativeBinomialLoss {
  using Self = NegativeBinomialLoss;

  static PredictorLayout layout() { return {1, 1, Support::positive}; }
  static bool convex_in(Eigen::Index predictor) { return predictor == 0; }

  template <class T>
  static T value(const Predictors<T>& z, const T& y) {
    using namespace loss_math;
    constexpr double kLargeShape = 1e4;  // From here on the difference would cancel, and Stirling's is exact.
    const T log_shape = min(-2 * z.shared(0), kMostLogShape);
    const T shape = exp(log_shape);
    const T rising = where(shape < kLargeShape, lgamma(y + shape) - lgamma(shape) - y * log_shape,
                           (y + shape - 0.5) * log1p(y / shape) - y - y / (12 * shape * (y + shape)));
    return (y + shape) * softplus(z[0] - log_shape) - y * z[0] - rising;
  }

  static void slopes(const Predictors<Lanes>& z, const Lanes& y, const Slopes& out) {
    constexpr double kMostLogMean = 300;
    const Lanes shape = (-2.0 * z.shared(0)).min(kMostLogShape).max(-kMostLogMean).bounded_exp();
    const Lanes mean = z[0].min(kMostLogMean).max(-kMostLogMean).bounded_exp();
    const Lanes share = shape / (shape + mean);
    out[0] = (mean - y) * share;
    // ψ(y + shape) - ψ(shape) - log(1 + mean / shape), with its logs joined so that they cannot cancel.
    const Lanes inverse = (shape + detail::kDigammaShift).inverse();
    const Lanes logs = detail::log_near_one((y + shape + detail::kDigammaShift) * inverse * share,
                                            -(out[0] + detail::kDigammaShift * (mean / (shape + mean))) * inverse);
    const Lanes rest = detail::digamma_less_log(y + shape) - detail::digamma_less_log(shape);
    out.shared(0) = 2.0 * (out[0] + shape * (logs + rest - (z[0] - kMostLogMean).max(0.0)));
  }

  static void check(double y, double /*offset*/, Eigen::Index /*predictors*/) {
    constexpr double kMostCount = 1e15;  // Doubles are whole numbers up to a little past it.
    detail::require(y >= 0 && y <= kMostCount && y == std::floor(y), "y", y,
                    "be a count: a whole number from 0 to 1e15");
  }

  static double mean(const Predictors<double>& z) { return std::exp(z[0]); }

 private:
  static constexpr double kMostLogShape = 100;  // The shape is 1 / s². Past this it is Poisson's to all digits.
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
