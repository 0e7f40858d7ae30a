#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/statistics.hpp>

namespace sagald::bench {

using detail::kLanes;
using detail::Lanes;
using detail::Random;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Row = Eigen::Ref<const VectorXd>;

/// Gives a sampler of logistic regression that has `add` and `draw` the rest of `OnlineSagaLD`'s calls.
template <class Derived>
class Rival {
 public:
  explicit Rival(Index dimension) : theta_(VectorXd::Zero(dimension)), noise_(theta_) {}

  const VectorXd& observe(const Row& x, double y) {
    self().add(x, y);
    return self().draw();
  }

  MatrixXd draws(Index count) {
    MatrixXd kept(theta_.size(), count);
    for (Index i = 0; i < count; ++i) kept.col(i) = self().draw();
    return kept;
  }

  void reseed(std::uint64_t seed) { random_ = Random(seed); }
  [[nodiscard]] const VectorXd& position() const { return theta_; }

 protected:
  VectorXd& fresh_noise() {
    random_.fill_normal(noise_);
    return noise_;
  }

  Random random_;
  VectorXd theta_;

 private:
  Derived& self() { return static_cast<Derived&>(*this); }

  VectorXd noise_;
};

inline Statistics with_calls(std::uint64_t gradient_calls) {
  Statistics statistics;
  statistics.gradient_calls = gradient_calls;
  return statistics;
}

/// The paper's step size at epoch t.
inline double decayed_step(double first_step, Index rows) {
  return first_step / (1 + 0.5 * static_cast<double>(rows));
}

}  // namespace sagald::bench
