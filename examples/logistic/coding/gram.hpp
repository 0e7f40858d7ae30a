#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "coding/coding.hpp"
#include "model/row.hpp"

// What the columns' cross products show before any sampling. The factorisation is our own, since it must pass
// over a column that depends on the earlier ones, and tell on which.
namespace logistic {

/// A symmetric matrix's Cholesky factor, less the columns that depend on earlier ones.
class Factor {
 public:
  /// `lower` holds the matrix's lower triangle, by rows of `size` numbers. A pivot that is `negligible`
  /// counts as 0.
  Factor(std::vector<double> lower, std::size_t size, const std::vector<double>& negligible = {})
      : lower_(std::move(lower)), size_(size) {
    constexpr double kRounding = 1e-11;  // Of sums of a million products.
    for (std::size_t j = 0; j < size; ++j) {
      double* row = &lower_[j * size];
      forward(row, j);
      double pivot = row[j];
      for (std::size_t i = 0; i < j; ++i) pivot -= row[i] * row[i];
      row[j] =
          pivot > std::max(kRounding * row[j], negligible.empty() ? 0 : negligible[j]) ? std::sqrt(pivot) : 0;
    }
  }

  [[nodiscard]] bool depends(std::size_t j) const { return lower_[j * size_ + j] == 0; }

  /// The weights by which the earlier columns make up a dependent one.
  [[nodiscard]] std::vector<double> combination(std::size_t j) const {
    return backward({&lower_[j * size_], &lower_[j * size_ + j]});
  }

  [[nodiscard]] std::vector<double> solve(std::vector<double> target) const {
    forward(target.data(), size_);
    return backward(std::move(target));
  }

  /// Column j of the transposed factor's inverse.
  [[nodiscard]] std::vector<double> whitener(std::size_t j) const {
    std::vector<double> unit(size_);
    unit[j] = 1;
    return backward(std::move(unit));
  }

  /// The diagonal of the matrix's inverse; infinite for the columns that depend on each other.
  [[nodiscard]] std::vector<double> variances() const {
    constexpr double kNegligible = 1e-6;
    std::vector<double> sums(size_);
    for (std::size_t j = 0; j < size_; ++j) {
      const std::vector<double> column = depends(j) ? combination(j) : whitener(j);
      for (std::size_t i = 0; i < column.size(); ++i) {
        sums[i] += !depends(j) ? column[i] * column[i] : std::abs(column[i]) > kNegligible ? HUGE_VAL : 0;
      }
      if (depends(j)) sums[j] = HUGE_VAL;
    }
    return sums;
  }

 private:
  void forward(double* values, std::size_t count) const {
    for (std::size_t i = 0; i < count; ++i) {
      const double* row = &lower_[i * size_];
      double rest = values[i];
      for (std::size_t k = 0; k < i; ++k) rest -= row[k] * values[k];
      values[i] = depends(i) ? 0 : rest / row[i];
    }
  }

  [[nodiscard]] std::vector<double> backward(std::vector<double> values) const {
    for (std::size_t i = values.size(); i-- > 0;) {
      const double* row = &lower_[i * size_];
      const double value = values[i] = depends(i) ? 0 : values[i] / row[i];
      for (std::size_t k = 0; k < i; ++k) values[k] -= row[k] * value;
    }
    return values;
  }

  std::vector<double> lower_;
  std::size_t size_;
};

/// The curvature and the slope of the log likelihood at the model with an intercept alone, for some of the
/// coefficients: the first step of iteratively reweighted least squares.
class Gram {
 public:
  Gram(const Coding& coding, const std::vector<std::size_t>& chosen)
      : size_(chosen.size()),
        places_(coding.coefficients.size(), kNone),
        lower_(size_ * size_),
        slope_(size_),
        x_(size_) {
    for (std::uint32_t i = 0; i < size_; ++i) places_[chosen[i]] = i;
  }

  /// `curvature` and `residual` are the row's, weighted.
  void add(const Row& row, double curvature, double residual) {
    filled_.clear();
    for (const auto& [j, value] : row.x) {
      const std::uint32_t i = places_[j];
      if (i == kNone || value == 0) continue;
      if (x_[i] == 0) filled_.push_back(i);
      x_[i] += value;
    }
    for (const std::size_t i : filled_) {
      slope_[i] += residual * x_[i];
      add_multiple(&lower_[i * size_], x_.data(), curvature * x_[i], i + 1);
    }
    for (const std::size_t i : filled_) x_[i] = 0;
  }

  [[nodiscard]] const std::vector<double>& lower() const { return lower_; }

  /// True if the rows so far fix every coefficient to this sd. More rows can then bring no aliasing or
  /// conflict.
  [[nodiscard]] bool pins_down(double sd) const {
    const std::vector<double> variances = Factor(lower_, size_).variances();
    return std::all_of(variances.begin(), variances.end(),
                       [sd](double variance) { return variance < sd * sd; });
  }

  [[nodiscard]] const std::vector<double>& slope() const { return slope_; }
  [[nodiscard]] double diagonal(std::size_t i) const { return lower_[i * size_ + i]; }

 private:
  static void add_multiple(double* __restrict sums, const double* __restrict x, double factor,
                           std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) sums[k] += factor * x[k];
  }

  std::size_t size_;
  std::vector<std::uint32_t> places_;
  std::vector<double> lower_;
  std::vector<double> slope_;
  std::vector<double> x_;
  std::vector<std::size_t> filled_;
};

}  // namespace logistic
