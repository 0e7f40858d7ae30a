#pragma once

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/grid_density.hpp"
#include "support/models.hpp"
#include "support/moments.hpp"
#include "support/streams.hpp"
#include "support/whitened.hpp"

// Exact answers for sparse models, and tallies of draws against them.
namespace sagald::testing::wide {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using NoisyRegression = SparseRegression<UnknownNoiseLoss>;

/// What draws between sweeps may be off by at the default tolerance, in sds.
inline constexpr double kOnlineBias = 0.1;

inline SparseRow row_of(const Group& group, std::uint64_t key, double value = 1) {
  return SparseRow().add(group, key, value);
}

/// One draw of the rows' predictors a column.
template <class Sampler>
MatrixXd predictor_draws(Sampler& sampler, const std::vector<SparseRow>& rows, Index count) {
  MatrixXd draws(static_cast<Index>(rows.size()), count);
  for (Index i = 0; i < count; ++i) draws.col(i) = sampler.draw_predictors(rows);
  return draws;
}

template <class Loss>
ArrayXd energy_of(const Loss& loss, const ArrayXd& z, double y) {
  return z.unaryExpr([&](double at) -> double { return loss.value(at, y); });
}

/// Independent draws, each with its own exact density.
class Tally {
 public:
  void add(const Density& exact, double draw) {
    const double whitened = (draw - exact.mean) / exact.sd;
    const double rank = exact.cdf(draw);
    values_.push_back(whitened);
    low_ += rank < kTail ? 1 : 0;
    high_ += rank > 1 - kTail ? 1 : 0;
    wild_ += rank > 1e-9 && rank < 1 - 1e-9 ? 0 : 1;
  }

  /// Within four standard errors, after allowing `bias` sds.
  void check(double bias) const {
    const Eigen::Map<const ArrayXd> values(values_.data(), static_cast<Index>(values_.size()));
    const auto count = static_cast<double>(values.size());
    CHECK(values.mean() == Approx(0).margin(bias + 4 / std::sqrt(count)));
    CHECK(values.square().mean() ==
          Approx(1).margin(bias + 4 * std::sqrt((values.square() - 1).square().mean() / count)));
    // A shift of b sds changes a normal 1% tail by 2.7 b of itself.
    const double margin = 2.7 * bias * kTail + 4 * std::sqrt(kTail / count);
    CHECK(low_ / count == Approx(kTail).margin(margin));
    CHECK(high_ / count == Approx(kTail).margin(margin));
    CHECK(wild_ == 0);
  }

 private:
  static constexpr double kTail = 0.01;

  std::vector<double> values_;
  double low_ = 0;
  double high_ = 0;
  int wild_ = 0;
};

/// Rows that are kept both sparse and dense, so that a linear model's posterior can be solved for.
class Table {
 public:
  struct Entry {
    std::size_t group;
    std::uint64_t key;
    double value = 1;
  };

  struct Line {
    std::vector<Entry> entries;
    double y = 0;
    RowOptions options;
  };

  explicit Table(std::vector<Group> groups) : groups_(std::move(groups)) {}

  [[nodiscard]] SparseRow row(const std::vector<Entry>& entries) const {
    SparseRow made;
    for (const Entry& entry : entries) made.add(groups_[entry.group], entry.key, entry.value);
    return made;
  }

  /// Gives the line to a model or a sampler as well.
  template <class Target>
  void add(Target& target, const Line& line) {
    target.add(row(line.entries), line.y, line.options);
    lines.push_back(line);
    declare(line.entries);
  }

  void declare(const std::vector<Entry>& entries) {
    for (const Entry& entry : entries)
      columns_.try_emplace({entry.group, entry.key}, static_cast<Index>(columns_.size()));
  }

  [[nodiscard]] VectorXd dense(const std::vector<Entry>& entries) const {
    VectorXd x = VectorXd::Zero(static_cast<Index>(columns_.size()));
    for (const Entry& entry : entries) x[columns_.at({entry.group, entry.key})] += entry.value;
    return x;
  }

  struct Solution {
    VectorXd mean;
    MatrixXd covariance;
    double energy;  ///< Minus the log of the marginal likelihood.
  };

  /// Sums the lines as they are now, for `solve`.
  void close() {
    const auto count = static_cast<Index>(columns_.size());
    gram_.setZero(count, count);
    pull_.setZero(count);
    squares_ = weight_ = 0;
    for (const Line& line : lines) {
      const double y = line.y - line.options.offset;
      for (const Entry& a : line.entries) {
        const Index j = columns_.at({a.group, a.key});
        pull_[j] += line.options.weight * a.value * y;
        for (const Entry& b : line.entries)
          gram_(j, columns_.at({b.group, b.key})) += line.options.weight * a.value * b.value;
      }
      squares_ += line.options.weight * y * y;
      weight_ += line.options.weight;
    }
  }

  [[nodiscard]] Solution solve(const std::vector<double>& scales, double noise) const {
    MatrixXd precision = gram_ / (noise * noise);
    double energy = weight_ * std::log(noise) + 0.5 * squares_ / (noise * noise);
    for (const auto& [key, j] : columns_) {
      precision(j, j) += 1 / (scales[key.first] * scales[key.first]);
      energy += std::log(scales[key.first]);
    }
    const Eigen::LLT<MatrixXd> factor(precision);
    const MatrixXd covariance = factor.solve(MatrixXd::Identity(pull_.size(), pull_.size()));
    const VectorXd mean = covariance * pull_ / (noise * noise);
    return {
        mean, covariance,
        energy + factor.matrixLLT().diagonal().array().log().sum() - 0.5 * mean.dot(pull_) / (noise * noise)};
  }

  /// Of these rows' predictors.
  [[nodiscard]] Moments moments(const Solution& solution,
                                const std::vector<std::vector<Entry>>& probes) const {
    VectorXd mean(static_cast<Index>(probes.size()));
    VectorXd sd = mean;
    for (Index i = 0; i < mean.size(); ++i) {
      const VectorXd x = dense(probes[static_cast<std::size_t>(i)]);
      mean[i] = x.dot(solution.mean);
      sd[i] = std::sqrt(x.dot(solution.covariance * x));
    }
    return exact_moments(mean, sd);
  }

  [[nodiscard]] std::vector<SparseRow> rows(const std::vector<std::vector<Entry>>& probes) const {
    std::vector<SparseRow> made;
    for (const std::vector<Entry>& probe : probes) made.push_back(row(probe));
    return made;
  }

  /// The predictors of rows whose keys the model has, from whole draws.
  template <class Model>
  [[nodiscard]] MatrixXd project(const Model& model, const MatrixXd& draws,
                                 const std::vector<std::vector<Entry>>& probes) const {
    MatrixXd values = MatrixXd::Zero(static_cast<Index>(probes.size()), draws.cols());
    for (Index i = 0; i < values.rows(); ++i) {
      for (const Entry& entry : probes[static_cast<std::size_t>(i)]) {
        values.row(i) += entry.value * draws.row(model.index(groups_[entry.group], entry.key).value());
      }
    }
    return values;
  }

  std::vector<Line> lines;

 private:
  std::vector<Group> groups_;
  std::map<std::pair<std::size_t, std::uint64_t>, Index> columns_;
  MatrixXd gram_;
  VectorXd pull_;
  double squares_ = 0;
  double weight_ = 0;
};

using Probes = std::vector<std::vector<Table::Entry>>;

/// Several probes' draws, at the same stops of many streams.
class ProbeTally {
 public:
  ProbeTally(const Probes& probes, Index stops, Index streams) : tallies_(probes.size(), {stops, streams}) {}

  void add(Index stop, Index stream, const VectorXd& draw, const Moments& truth) {
    for (Index i = 0; i < draw.size(); ++i)
      tallies_[static_cast<std::size_t>(i)].add(stop, stream, (draw[i] - truth.mean[i]) / truth.sd[i]);
  }

  /// Within four standard errors, after allowing `bias` sds: at each stop, and over all of them.
  void check(double bias) const {
    for (std::size_t probe = 0; probe < tallies_.size(); ++probe) {
      CAPTURE(probe);
      CHECK(tallies_[probe].worst_off(bias) < 4);
      CHECK(tallies_[probe].pooled_off(bias) < 4);
      CHECK(tallies_[probe].rms_off(bias) < 4);
    }
  }

 private:
  std::vector<Whitened> tallies_;
};

/// So many consecutive rows are each followed by a draw. That gives several nearly independent draws for the
/// price of one stream, none of which has had the extra work that asking twice would earn it.
inline constexpr Index kBurst = 8;

/// A coefficient for each key, the same in every run.
inline double effect(std::uint64_t group, std::uint64_t key) {
  return Random(1000003 * group + key).normal();
}

}  // namespace sagald::testing::wide
