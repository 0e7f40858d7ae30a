#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/rows/parameters.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/vector_loss.hpp>

namespace sagald::detail {

/// Room for a row of x, and for a term's predictors and their slopes. Unless it is large, it is on the stack.
class TermSpace {
 public:
  TermSpace(Eigen::Index features, Eigen::Index linear, Eigen::Index shared) {  // NOLINT(*-member-init)
    const Eigen::Index each = (linear + shared) * kLanes;
    if (features + 2 * each > kSmall) large_.resize(features + 2 * each);
    double* start = large_.size() > 0 ? large_.data() : small_.data();
    z = {start, linear, kLanes, start + linear * kLanes, shared};
    slopes = {z.linear + each, linear, kLanes, z.shared + each, shared};
    x = start + 2 * each;
  }

  TermSpace(const TermSpace&) = delete;
  TermSpace& operator=(const TermSpace&) = delete;
  ~TermSpace() = default;

  double* x;
  PredictorLanes z, slopes;

 private:
  static constexpr Eigen::Index kSmall = 1024;

  std::array<double, kSmall> small_;
  Eigen::VectorXd large_;
};

/// One term of a `VectorRegression`, at eight points of a line: `theta` plus `distances` times `direction`.
template <class Model>
class LoneTerm : public TermSpace {
 public:
  LoneTerm(const Model& model, std::size_t k, const Eigen::VectorXd& theta, const Eigen::VectorXd& direction,
           const Lanes& distances)
      : TermSpace(model.features(), Access::rows(model).count(k) * Access::parameters(model).layout().linear,
                  Access::parameters(model).layout().shared),
        model_(model),
        first_(Access::rows(model).first(k)),
        count_(Access::rows(model).count(k)) {
    const Parameters& parameters = Access::parameters(model);
    const Eigen::Index features = model.features();
    const bool moving = &direction != &theta;
    for (Eigen::Index row = count_ - 1; row >= 0; --row) {
      read(row);
      for (Eigen::Index i = 0; i < parameters.layout().linear; ++i) {
        Lanes& predictor = z.linear_at(row + i) = dot(x_, theta.data() + i * features, features);
        if (moving) predictor += distances * dot(x_, direction.data() + i * features, features);
      }
    }
    z.linear_at(0) += response_.offset;
    for (Eigen::Index j = 0, at = parameters.first_shared(); j < z.shared_size; ++j, ++at)
      z.shared_at(j) = theta[at] + distances * direction[at];
    find_slopes(model.loss(), z, response_.y, slopes);
  }

  /// At `theta` in every lane.
  LoneTerm(const Model& model, std::size_t k, const Eigen::VectorXd& theta)
      : LoneTerm(model, k, theta, theta, 0.0) {}

  [[nodiscard]] const Response& response() const { return response_; }

  /// The slope along the line at each point, less that at the first. The first two must be at 0 and 1.
  [[nodiscard]] Lanes rises() const {
    Lanes sum = Lanes::Zero();
    for (Eigen::Index i = 0; i < z.all(); ++i)
      sum += (slopes.at(i) - slopes.at(i)[0]) * (z.at(i)[1] - z.at(i)[0]);
    return response_.weight * sum;
  }

  /// At one of the points. `out` may be `theta`.
  void gradient(Eigen::Index lane, Eigen::VectorXd& out) {
    const Parameters& parameters = Access::parameters(model_);
    const Eigen::Index features = model_.features();
    const auto slope = [&](Eigen::Index i) { return response_.weight * slopes.at(i)[lane]; };
    set_zero(out, model_.dimension());
    for (Eigen::Index row = 0; row < count_; ++row) {
      if (count_ > 1) read(row);
      for (Eigen::Index i = 0; i < parameters.layout().linear; ++i)
        combine(out.data() + i * features, 1, slope(row + i), x_, features);
    }
    for (Eigen::Index j = 0; j < z.shared_size; ++j) out[parameters.first_shared() + j] = slope(z.size + j);
  }

 private:
  void read(Eigen::Index row) {
    const StoredRow stored = Access::rows(model_).store.read(first_ + static_cast<std::size_t>(row), x);
    x_ = stored.x.data();
    response_ = {stored.y, stored.weight, stored.offset};
  }

  const Model& model_;
  std::size_t first_;
  Eigen::Index count_;
  const double* x_ = nullptr;  // The row last read.
  Response response_;
};

}  // namespace sagald::detail
