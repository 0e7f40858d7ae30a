#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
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

  static void slopes(const Predictors<Lanes>& z, const Lanes& y, const PredictorSlopes& out) {
    Lanes top = z[0];
    for (Eigen::Index i = 1; i < z.size(); ++i) top = top.max(z[i]);
    Lanes sum = 0;
    for (Eigen::Index i = 0; i < z.size(); ++i) sum += out[i] = moderate_exp(z[i] - top);
    const Lanes scale = sum.inverse();
    for (Eigen::Index i = 0; i < z.size(); ++i)
      out[i] = out[i] * scale - (y - static_cast<double>(i)).abs().if_less(0.5, 1.0, 0.0);
  }

  static void check_label(double y, Eigen::Index predictors) {
    require_outcome(y, predictors, "a class or an alternative");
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

  [[nodiscard]] PredictorLayout layout() const {
    return {outcomes(), 0, PredictorLayout::real, /*offsets=*/false};
  }
};

/// The chosen one of a row's alternatives, which share their coefficients (McFadden, 1974).
struct ChoiceLoss : detail::Logit {
  using Self = ChoiceLoss;
  static constexpr bool kAlternatives = true;

  static PredictorLayout layout() { return {1, 0, PredictorLayout::real, /*offsets=*/false}; }
};

/// A level from 0, with proportional odds (McCullagh, 1980): P(y <= j) = σ(cut j - z).
struct OrdinalLoss : detail::Outcomes {
  using Self = OrdinalLoss;
  using Outcomes::Outcomes;

  [[nodiscard]] PredictorLayout layout() const { return {1, outcomes() - 1, PredictorLayout::rising}; }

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

  void slopes(const Predictors<Lanes>& z, const Lanes& y, const PredictorSlopes& out) const {
    const auto up_to = [&](Eigen::Index level, const Lanes& then, const Lanes& otherwise) {
      return y.if_less(static_cast<double>(level) + 0.5, then, otherwise);
    };
    Lanes low = -kBeyond;
    Lanes high = kBeyond;
    for (Eigen::Index j = 0, down = outcomes() - 2; down >= 0; ++j, --down) {
      low = up_to(j, low, z.shared(j));
      high = up_to(down, z.shared(down), high);
    }
    // The odds against a lower level and a higher one. Far from the cuts the slopes are flat.
    constexpr double kFlat = 50;
    const Lanes most = (high - low).min(kFlat) + kFlat;
    const Lanes not_below = (z[0] - low).min(most).max(-kFlat).bounded_exp();
    const Lanes not_above = (high - z[0]).min(most).max(-kFlat).bounded_exp();
    const Lanes gap = detail::exp_less_one(high - low, not_below * not_above);
    // Those two chances, and the force that keeps the cuts apart.
    const Lanes scale = ((1.0 + not_below) * (1.0 + not_above)).inverse();
    const Lanes below = (1.0 + not_above) * scale;
    const Lanes above = (1.0 + not_below) * scale;
    const Lanes squeeze = low.if_less(high, gap.inverse(), HUGE_VAL);
    out[0] = above - below;
    for (Eigen::Index j = 0; j + 1 < outcomes(); ++j)
      out.shared(j) = up_to(j, up_to(j - 1, 0.0, -above - squeeze), up_to(j + 1, below + squeeze, 0.0));
  }

  void check_label(double y, Eigen::Index /*predictors*/) const {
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

  static PredictorLayout layout() { return {1, 1, PredictorLayout::positive}; }
  static bool convex_in(Eigen::Index predictor) { return predictor == 0; }

  template <class T>
  static T value(const Predictors<T>& z, const T& y) {
    using namespace loss_math;
    const T log_shape = min(-2 * z.shared(0), kMostLogShape);
    const T shape = exp(log_shape);
    const T log_odds = z[0] - log_shape;
    return (y + shape) * softplus(log_odds) - y * log_odds - log_rising(shape, y);
  }

  static void slopes(const Predictors<Lanes>& z, const Lanes& y, const PredictorSlopes& out) {
    const Lanes shape = detail::moderate_exp((-2.0 * z.shared(0)).min(kMostLogShape));
    const Lanes mean = detail::moderate_exp(z[0]);
    const Lanes scale = (shape + mean).inverse();
    const Lanes share = shape * scale;
    out[0] = (mean - y) * share;
    // ψ(y + shape) - ψ(shape) - log(1 + mean / shape), with its logs joined so that they cannot cancel.
    const Lanes inverse = (shape + detail::kDigammaShift).inverse();
    const Lanes logs = detail::log_near_one((y + shape + detail::kDigammaShift) * inverse * share,
                                            -(out[0] + detail::kDigammaShift * (mean * scale)) * inverse);
    const Lanes rest = detail::digamma_less_log(y + shape) - detail::digamma_less_log(shape);
    out.shared(0) = 2.0 * (out[0] + shape * (logs + rest - (z[0] - detail::kModerateExponent).max(0.0)));
  }

  static void check_label(double y, Eigen::Index /*predictors*/) {
    constexpr double kMostCount = 1e15;  // Doubles are whole numbers up to a little past it.
    detail::require(y >= 0 && y <= kMostCount && y == std::floor(y), "y", y,
                    "be a count: a whole number from 0 to 1e15");
  }

  static double mean(const Predictors<double>& z) { return std::exp(z[0]); }

 private:
  static constexpr double kMostLogShape =
      100;  // The shape is 1 / s². Past this it is Poisson's to all digits.
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
