#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>

#include "rival.hpp"
#include "tests/support/streams.hpp"

// Yardsticks as a user would write them, in plain Eigen and <random>. The prior is N(0, 1).
namespace sagald::bench {

class PlainNormals {
 public:
  void fill(VectorXd& out) {
    for (Index j = 0; j < out.size(); ++j) out[j] = distribution_(engine_);
  }

  std::mt19937_64& engine() { return engine_; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> distribution_;
};

inline void plain_gradient(const testing::Stream& stream, const VectorXd& theta, VectorXd& out) {
  VectorXd misses = stream.x.transpose() * theta;
  misses = (1 + (-misses.array()).exp()).inverse() - stream.y.array();
  out = theta;
  out.noalias() += stream.x * misses;
}

/// The arithmetic of `OnlineLaplace`.
class PlainLaplace : public Rival<PlainLaplace> {
 public:
  explicit PlainLaplace(Index dimension)
      : Rival(dimension), root_(MatrixXd::Identity(dimension, dimension)), mean_(theta_), white_(theta_) {}

  void add(const Row& x, double y) {
    const double chance = LogisticLoss::mean(x.dot(mean_));
    const double curvature = chance * (1 - chance);
    white_.noalias() = root_.transpose() * x;
    gain_.noalias() = root_ * white_;
    const double narrowing = 1 + curvature * white_.squaredNorm();
    mean_ += (y - chance) / narrowing * gain_;
    white_ *= curvature / (narrowing + std::sqrt(narrowing));
    root_.noalias() -= gain_ * white_.transpose();
    ++calls_;
  }

  [[nodiscard]] Statistics statistics() const { return with_calls(calls_); }

  const VectorXd& draw() {
    normals_.fill(white_);
    theta_.noalias() = root_ * white_;
    return theta_ += mean_;
  }

 private:
  MatrixXd root_;
  VectorXd mean_;
  VectorXd white_;
  VectorXd gain_;
  PlainNormals normals_;
  std::uint64_t calls_ = 0;
};

/// The paper's Algorithm 1 with its simulation's constants, a row at a time, caching whole gradients.
class PlainSagaLD : public Rival<PlainSagaLD> {
 public:
  static constexpr std::size_t kBatch = 64;

  PlainSagaLD(const testing::Stream& stream, std::size_t steps)
      : Rival(stream.dimension()),
        stream_(stream),
        steps_(steps),
        cache_(stream.x * (0.5 - stream.y.array()).matrix().asDiagonal()),
        sum_(cache_.rowwise().sum()),
        fresh_(stream.dimension(), kBatch),
        kick_(theta_) {}

  const VectorXd& draw() {
    const double step = decayed_step(0.05, stream_.size());
    const double scale = static_cast<double>(stream_.size()) / kBatch;
    std::uniform_int_distribution<Index> pick(0, stream_.size() - 1);
    for (std::size_t i = 0; i < steps_; ++i) {
      estimate_ = theta_ + sum_;
      for (Index b = 0; b < batch_.size(); ++b) {
        const Index k = batch_[b] = pick(normals_.engine());
        const double chance = 1 / (1 + std::exp(-stream_.x.col(k).dot(theta_)));
        fresh_.col(b) = (chance - stream_.y[k]) * stream_.x.col(k);
        estimate_ += scale * (fresh_.col(b) - cache_.col(k));
      }
      for (Index b = 0; b < batch_.size(); ++b) {
        sum_ += fresh_.col(b) - cache_.col(batch_[b]);
        cache_.col(batch_[b]) = fresh_.col(b);
      }
      normals_.fill(kick_);
      theta_ += std::sqrt(2 * step) * kick_ - step * estimate_;
    }
    return theta_;
  }

 private:
  testing::Stream stream_;
  std::size_t steps_;
  MatrixXd cache_;
  VectorXd sum_;
  MatrixXd fresh_;
  Eigen::Array<Index, kBatch, 1> batch_;
  VectorXd estimate_;
  VectorXd kick_;
  PlainNormals normals_;
};

}  // namespace sagald::bench
