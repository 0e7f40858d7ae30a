#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <sagald/detail/energy/newton/taylor_pass.hpp>
#include <sagald/detail/energy/regression/site.hpp>
#include <sagald/detail/rows/loss_traits.hpp>
#include <sagald/detail/shards/scored_sums.hpp>
#include <vector>

namespace sagald::detail::shards {

/// How much one row matters over the anchor's region.
struct Rating {
  float score;     ///< The size of its residual in nats, as in a `Site`.
  float leverage;  ///< Its share of the precision of its own predictor.
};

inline constexpr std::size_t kScanVectors = 8;

/// A pass that also scores the rows.
template <class Model>
class RowScan : public TaylorPass<Model, kScanVectors> {
  using Base = TaylorPass<Model, kScanVectors>;
  using Base::at;

 public:
  RowScan(const Model& model, const Anchor& anchor)
      : Base(model, anchor.frame), shift_(anchor.centre - anchor.frame.point) {}

  /// Adds the rows to `sums`, and appends their ratings.
  void rate(const RowSpan& span, TaylorSums& sums, std::vector<Rating>& ratings) {
    this->run(span, sums, [&](std::size_t count) { rate_block(count, ratings); });
  }

  /// For first rows that were chosen with these chances, and weighted to match: an estimate of the
  /// covariance, in whitened coordinates, of the error that this leaves in the energy's gradient.
  Eigen::MatrixXd sampling_noise(const std::vector<double>& chances) {
    TaylorSums unused(shift_.size());
    TaylorSums noise(shift_.size());
    std::vector<Rating> ratings;
    this->run({0, chances.size()}, unused, [&](std::size_t count) {
      const std::size_t first = ratings.size();
      rate_block(count, ratings);
      typename Base::Block weights{};
      for (std::size_t i = 0; i < count; ++i) {
        const double score = ratings[first + i].score;
        if (score > 0) at(weights, i) = (1 - chances[first + i]) * score * score / at(this->variance_, i);
      }
      this->add_squares(weights, noise);
    });
    return noise.hessian();
  }

 private:
  void rate_block(std::size_t count, std::vector<Rating>& ratings) {
    typename Base::Block shift;
    this->combine(shift_.data(), static_cast<std::size_t>(shift_.size()), shift);
    for (std::size_t i = 0; i < count; ++i) {
      const Quadratic taylor{at(this->z_, i), at(this->slope_, i), at(this->curvature_, i)};
      const double variance = at(this->variance_, i);
      double score = 0;
      if constexpr (!kIsQuadratic<LossOf<Model>>) {
        const StoredRow row{{nullptr, 0}, at(this->y_, i), at(this->weight_, i), 0};
        score =
            Probe(this->model_.loss(), row, taylor.centre + at(shift, i), std::sqrt(variance)).score(taylor);
      }
      const auto capped = [](double value) { return static_cast<float>(value < 1 ? value : 1); };
      ratings.push_back({capped(score), capped(taylor.curvature * variance)});
    }
  }

  Eigen::VectorXd shift_;
};

}  // namespace sagald::detail::shards
