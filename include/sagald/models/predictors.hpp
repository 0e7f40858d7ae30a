#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <cstdint>
#include <sagald/contract.hpp>
#include <type_traits>

// What a loss of several predictors declares, reads and writes; docs/outcomes.md has the prose.
namespace sagald {

/// A draw holds each linear predictor's coefficients in turn, and then the shared parameters.
struct PredictorLayout {
  /// Where the shared parameters lie.
  enum Support : std::uint8_t {
    real,
    positive,  ///< A draw holds each one, but the loss and the gradients take its log.
    rising     ///< Each is above the one before.
  };

  Eigen::Index linear = 1;
  Eigen::Index shared = 0;
  Support support = real;
  bool offsets = true;  ///< Whether a row may have one. It goes to the first predictor.
};

namespace detail {

/// A number for each predictor of eight rows.
struct PredictorLanes {
  double* linear;
  Eigen::Index size;
  Eigen::Index stride;
  double* shared;
  Eigen::Index shared_size;

  [[nodiscard]] Eigen::Index all() const { return size + shared_size; }
  [[nodiscard]] Lanes& linear_at(Eigen::Index i) const { return lanes_at(linear + i * stride); }
  [[nodiscard]] Lanes& shared_at(Eigen::Index j) const { return lanes_at(shared + j * kLanes); }
  /// The shared ones come last.
  [[nodiscard]] Lanes& at(Eigen::Index i) const { return i < size ? linear_at(i) : shared_at(i - size); }
};

}  // namespace detail

/// A row's predictors, as a loss sees them.
template <class T>
class Predictors {
 public:
  /// For the library. Derivatives are with respect to the predictor `variable`.
  explicit Predictors(const detail::PredictorLanes& lanes, Eigen::Index variable = -1)
      : lanes_(lanes), variable_(variable) {}

  /// The number of linear predictors, or of the row's alternatives.
  [[nodiscard]] Eigen::Index size() const { return lanes_.size; }
  [[nodiscard]] T operator[](Eigen::Index i) const { return as_number(lanes_.linear_at(i), i); }
  [[nodiscard]] T shared(Eigen::Index j) const { return as_number(lanes_.shared_at(j), size() + j); }

 private:
  [[nodiscard]] T as_number(const Lanes& values, [[maybe_unused]] Eigen::Index i) const {
    if constexpr (std::is_same_v<T, detail::Dual>) {
      return variable_ >= 0 && i == variable_ ? T::variable(values) : T::constant(values);
    } else if constexpr (std::is_same_v<T, Lanes>) {
      return values;
    } else {
      return values[0];
    }
  }

  detail::PredictorLanes lanes_;
  Eigen::Index variable_;
};

/// Takes a loss's slope in each predictor, for eight rows. All start at 0.
class PredictorSlopes {
 public:
  explicit PredictorSlopes(const detail::PredictorLanes& lanes) : lanes_(lanes) {}

  [[nodiscard]] Lanes& operator[](Eigen::Index i) const { return lanes_.linear_at(i); }
  [[nodiscard]] Lanes& shared(Eigen::Index j) const { return lanes_.shared_at(j); }

 private:
  detail::PredictorLanes lanes_;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
