#pragma once

#include <cstddef>
#include <vector>

#include "coding/coding.hpp"
#include "model/row.hpp"

namespace logistic {

/// The coordinates that the sampler works in: a value x becomes (x - centre) / scale. For the paper's sampler
/// the row is then multiplied by the transpose of `whitening`.
struct Basis {
  std::vector<double> centre;  ///< 0 for an indicator, and throughout a model without an intercept.
  std::vector<double> scale;
  std::vector<double> whitening;  ///< Square, by columns, over the first `whitened` coefficients.
  std::size_t whitened = 0;
  double shift = 0;                 ///< The intercept's prior mean, which the sampler gets as an offset.
  double unit = 1;                  ///< Of the predictor: the label's sd in a linear regression.
  std::vector<double> group_sizes;  ///< The root mean square of each group's values.

  bool operator==(const Basis& other) const {
    return centre == other.centre && scale == other.scale && whitening == other.whitening &&
           shift == other.shift && unit == other.unit && group_sizes == other.group_sizes;
  }

  /// Puts a draw's coefficients in the file's units. Only the `fixed` ones, outside the groups, are ever
  /// scaled. They lie `stride` apart.
  void to_original(double* coefficients, const std::vector<std::size_t>& fixed,
                   std::size_t stride = 1) const {
    const std::vector<double> white(coefficients, coefficients + whitened);
    for (std::size_t i = 0; i < whitened; ++i) {
      coefficients[i] = 0;
      for (std::size_t j = 0; j < whitened; ++j) coefficients[i] += whitening[j * whitened + i] * white[j];
    }
    double moved = shift;
    for (const std::size_t j : fixed) {
      coefficients[j * stride] /= scale[j];
      moved -= centre[j] * coefficients[j * stride];
    }
    coefficients[0] += moved;
  }
};

/// Puts rows in the sampler's coordinates.
class Rebaser {
 public:
  /// The basis may gain coefficients later, but none with a centre.
  explicit Rebaser(const Basis& basis) : places_(basis.centre.size(), kNone) {
    for (std::size_t j = 0; j < basis.centre.size(); ++j) {
      if (basis.centre[j] == 0) continue;
      places_[j] = static_cast<std::uint32_t>(centred_.size());
      centred_.push_back({j, 0});
    }
  }

  /// The result holds until the next call.
  const Row& operator()(const Basis& basis, const Row& row) {
    row_.x = centred_;
    const std::size_t known = places_.size();
    for (const Entry& entry : row.x) {
      if (entry.coefficient < known && places_[entry.coefficient] != kNone) {
        row_.x[places_[entry.coefficient]].value += entry.value;
      } else {
        row_.x.push_back(entry);
      }
    }
    for (auto& [j, value] : row_.x) value = (value - basis.centre[j]) / basis.scale[j];
    if (basis.whitened > 0) whiten(basis);
    row_.y = row.y;
    row_.trials = row.trials;
    row_.weight = row.weight;
    row_.offset = row.offset + basis.shift;
    return row_;
  }

 private:
  void whiten(const Basis& basis) {
    std::vector<Entry> white(basis.whitened);
    for (std::size_t j = 0; j < basis.whitened; ++j) white[j] = {j, 0};
    for (const auto& [i, value] : row_.x) {
      if (i >= basis.whitened) white.push_back({i, value});
      for (std::size_t j = 0; i < basis.whitened && j < basis.whitened; ++j) {
        white[j].value += basis.whitening[j * basis.whitened + i] * value;
      }
    }
    row_.x = white;
  }

  std::vector<std::uint32_t> places_;  // Among the centred.
  std::vector<Entry> centred_;
  Row row_;
};

}  // namespace logistic
