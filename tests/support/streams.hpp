#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <sagald/detail/base/random.hpp>
#include <sagald/models/losses.hpp>
#include <vector>

// Generated regression data, easy and hard. Coefficient 0 is always an intercept.
namespace sagald::testing {

struct Stream {
  Eigen::MatrixXd x;  ///< One observation a column.
  Eigen::VectorXd y;

  [[nodiscard]] Eigen::Index dimension() const { return x.rows(); }
  [[nodiscard]] Eigen::Index size() const { return x.cols(); }
  [[nodiscard]] Stream head(Eigen::Index rows) const { return {x.leftCols(rows), y.head(rows)}; }
};

using detail::Random;

inline Eigen::MatrixXd normal_matrix(Eigen::Index rows, Eigen::Index columns, Random& random) {
  Eigen::MatrixXd values(rows, columns);
  random.fill_normal(values.data(), values.size());
  return values;
}

inline Eigen::MatrixXd normal_design(Eigen::Index dimension, Eigen::Index rows, Random& random) {
  Eigen::MatrixXd x = normal_matrix(dimension, rows, random);
  x.row(0).setOnes();
  return x;
}

inline Eigen::MatrixXd binary_design(Eigen::Index dimension, Eigen::Index rows, double density,
                                     Random& random) {
  Eigen::MatrixXd x(dimension, rows);
  for (double& value : x.reshaped()) value = random.uniform() < density ? 1 : 0;
  x.row(0).setOnes();
  return x;
}

inline double draw_label(const LogisticLoss& /*loss*/, double z, Random& random) {
  return random.uniform() < LogisticLoss::mean(z) ? 1 : 0;
}

inline double draw_label(const PoissonLoss& /*loss*/, double z, Random& random) {
  double count = 0;
  for (double left = std::exp(z) - random.exponential(); left > 0; left -= random.exponential()) ++count;
  return count;
}

inline double draw_label(const GaussianLoss& loss, double z, Random& random) {
  return z + loss.noise_sd() * random.normal();
}

template <class Loss>
Stream labelled(const Loss& loss, const Eigen::MatrixXd& x, const Eigen::VectorXd& theta, Random& random) {
  Stream stream{x, x.transpose() * theta};
  for (double& y : stream.y) y = draw_label(loss, y, random);
  return stream;
}

/// Standard normal columns, with coefficients scaled so that the predictor's sd is about `signal`.
template <class Loss>
Stream normal_stream(const Loss& loss, Eigen::Index dimension, Eigen::Index rows, double signal,
                     std::uint64_t seed) {
  Random random(seed);
  const Eigen::VectorXd theta = signal * normal_matrix(dimension, 1, random).normalized();
  return labelled(loss, normal_design(dimension, rows, random), theta, random);
}

/// The paper's simulation: indicators that are on a quarter of the time, standard normal coefficients.
inline Stream paper_stream(Eigen::Index dimension, Eigen::Index rows, std::uint64_t seed) {
  Random random(seed);
  const Eigen::VectorXd theta = normal_matrix(dimension, 1, random);
  return labelled(LogisticLoss(), binary_design(dimension, rows, 0.25, random), theta, random);
}

/// Columns shifted off zero and scaled from 1 up to `largest`, as raw measurements are.
inline Stream unscaled(Stream stream, double largest) {
  for (Eigen::Index j = 1; j < stream.dimension(); ++j) {
    const double scale =
        std::pow(largest, static_cast<double>(j) / static_cast<double>(stream.dimension() - 1));
    stream.x.row(j) = scale * (stream.x.row(j).array() + 3);
  }
  return stream;
}

inline Stream sorted_by(const Stream& stream, const Eigen::VectorXd& key) {
  std::vector<Eigen::Index> order(static_cast<std::size_t>(stream.size()));
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Eigen::Index a, Eigen::Index b) { return key[a] < key[b]; });
  return {stream.x(Eigen::seqN(0, stream.dimension()), order), stream.y(order)};
}

/// The true coefficients change sign half way.
inline Stream shifting_stream(Eigen::Index dimension, Eigen::Index rows, std::uint64_t seed) {
  Stream stream = normal_stream(LogisticLoss(), dimension, rows, 3, seed);
  stream.y.tail(rows / 2) = 1 - stream.y.tail(rows / 2).array();
  return stream;
}

/// Every `period`-th row has one value that is `factor` times too large.
inline Stream with_outliers(Stream stream, Eigen::Index period, double factor) {
  for (Eigen::Index k = period - 1; k < stream.size(); k += period) {
    stream.x(1 + k / period % (stream.dimension() - 1), k) *= factor;
  }
  return stream;
}

/// One factor in dummy columns, level j as frequent as 1 / j², so that the last ones are hardly seen.
inline Stream rare_levels_stream(Eigen::Index dimension, Eigen::Index rows, std::uint64_t seed) {
  Random random(seed);
  Eigen::MatrixXd x = Eigen::MatrixXd::Zero(dimension, rows);
  for (Eigen::Index k = 0; k < rows; ++k) {
    const auto level = static_cast<Eigen::Index>(2 / (1 - random.uniform())) - 2;
    x(level % dimension, k) = 1;
    x(0, k) = 1;
  }
  return labelled(LogisticLoss(), x, normal_matrix(dimension, 1, random), random);
}

/// Hands every row to a model's or a sampler's `add`.
template <class Target>
Target filled(Target target, const Stream& stream) {
  for (Eigen::Index k = 0; k < stream.size(); ++k) target.add(stream.x.col(k), stream.y[k]);
  return target;
}

/// Draws after every row, and returns the last draw.
template <class Sampler>
Eigen::VectorXd observe_all(Sampler& sampler, const Stream& stream) {
  for (Eigen::Index k = 0; k < stream.size(); ++k) sampler.observe(stream.x.col(k), stream.y[k]);
  return sampler.position();
}

}  // namespace sagald::testing
