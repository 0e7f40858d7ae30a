#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sagald/detail/base/dense.hpp>
#include <sagald/detail/rows/row_store.hpp>
#include <vector>

namespace sagald::detail {

/// A sum of squares Σ (xᵀθ - y)², as the triangular factor of the rows [x, y], updated by Givens rotations.
/// It loses digits in proportion to the columns' condition number, where their products would lose its
/// square.
struct SumOfSquares {
  Eigen::MatrixXd lower;  ///< Column i is row i of the factor. Its last entry is for y.
  double weight = 0;

  explicit SumOfSquares(Eigen::Index dimension = 0) { set_zero(lower, dimension + 1, dimension + 1); }

  [[nodiscard]] Eigen::Index dimension() const { return lower.rows() - 1; }

  /// Adds `scale` times the row [x, y], where x may end early.
  void add(const double* x, Eigen::Index length, double y, double scale) {
    set_zero(row_, lower.rows());
    combine(row_.data(), 0, scale, x, length);
    row_[dimension()] = scale * y;
    for (Eigen::Index i = 0; i < lower.rows(); ++i) rotate(&lower(i, i), &row_[i], lower.rows() - i, 0);
  }

  void add(const StoredRow& row) {
    add(row.x.data(), row.x.size(), row.y - row.offset, std::sqrt(row.weight));
    weight += row.weight;
  }

  /// Adds `factor` times another sum, which may have fewer coefficients.
  void add(const SumOfSquares& other, double factor) {
    const Eigen::Index length = other.dimension();
    for (Eigen::Index i = 0; i <= length; ++i)
      add(column(other.lower, i), length, other.lower(length, i), std::sqrt(factor));
    weight += factor * other.weight;
  }

  void multiply(double factor) {
    const double root = std::sqrt(factor);
    for (Eigen::Index i = 0; i < lower.size(); ++i) lower.data()[i] *= root;
    weight *= factor;
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(lower, weight);
    archive.require(lower.rows() == lower.cols() && dimension() >= 0 && dimension() <= archive.dimension(),
                    "a sum of squares");
  }

 private:
  Eigen::VectorXd row_;
};

/// The sum of squares of a model's rows, of which the oldest may leave. Nothing is ever subtracted, since
/// that cancels: the older rows are kept as sums over ever longer tails, like a queue made of two stacks.
class SlidingSquares {
 public:
  /// Takes in the new rows.
  template <class Model>
  SumOfSquares total(const Model& model) {
    const Eigen::Index dimension = model.dimension();
    if (turning_) {
      *this = SlidingSquares();
      older_ = taken_ = model.size();
      stride_ = static_cast<std::size_t>(dimension + kLanes);
      SumOfSquares tail(dimension);
      for (std::size_t count = 1; count <= older_; ++count) {
        tail.add(read_(model, older_ - count));
        if (count % stride_ == 0) tails_.push_back(tail);
      }
    }
    if (newer_.dimension() < dimension) {
      SumOfSquares wider(dimension);
      wider.add(newer_, 1);
      newer_ = std::move(wider);
    }
    for (; taken_ < model.size(); ++taken_) newer_.add(read_(model, taken_));
    SumOfSquares sum = newer_;
    if (!tails_.empty()) sum.add(tails_.back(), tail_factor_);
    for (std::size_t k = 0; k < older_ - tails_.size() * stride_; ++k) sum.add(read_(model, k));
    return sum;
  }

  void multiply(double factor) {
    newer_.multiply(factor);
    tail_factor_ *= factor;
  }

  void drop_oldest(std::size_t count) {
    turning_ = turning_ || count > older_;
    older_ -= std::min(count, older_);
    taken_ -= std::min(count, taken_);
    tails_.resize(older_ / stride_);
  }

  template <class Archive>
  void archive(Archive& archive) {
    archive(older_, taken_, stride_, tail_factor_, turning_);
    archive.require(older_ <= taken_ && taken_ <= archive.terms() && stride_ > 0, "the sums of squares");
    newer_.archive(archive);
    for (std::size_t i = 0; i < older_ / stride_; ++i) {
      if constexpr (Archive::kLoading) tails_.resize(i + 1);
      tails_[i].archive(archive);
    }
  }

 private:
  SumOfSquares newer_;               // Of the rows from `older_` up to `taken_`.
  std::vector<SumOfSquares> tails_;  // Of the last `stride_` older rows, of twice as many, and so on.
  std::size_t older_ = 0;
  std::size_t taken_ = 0;
  std::size_t stride_ = 1;
  double tail_factor_ = 1;
  bool turning_ = false;  // The older rows have run out, so all the rest must become older ones.
  RowReader read_;
};

}  // namespace sagald::detail
