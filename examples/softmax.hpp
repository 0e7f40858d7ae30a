#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <stdexcept>
#include <vector>

/// Softmax regression, as a model of a user's own: gradients are all that the sampler asks of it. `theta`
/// holds each class's coefficients in turn, under the prior N(0, prior_sd²).
class PlainSoftmax {
 public:
  PlainSoftmax(Eigen::Index features, Eigen::Index classes, double prior_sd)
      : features_(features), classes_(classes), precision_(1 / (prior_sd * prior_sd)) {}

  [[nodiscard]] Eigen::Index dimension() const { return features_ * classes_; }
  [[nodiscard]] std::size_t size() const { return rows_.size(); }

  void add(const Eigen::VectorXd& x, Eigen::Index label) {
    if (x.size() != features_ || !x.allFinite()) throw std::invalid_argument("x is not a row of features");
    if (label < 0 || label >= classes_) throw std::invalid_argument("label is not a class");
    rows_.push_back({x, label});
  }

  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const { out = precision_ * theta; }

  /// Of minus the log likelihood of row k.
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    const Row& row = rows_[k];
    out.resize(dimension());
    // The head of `out` holds the class probabilities, so that this hot call allocates nothing.
    auto chance = out.head(classes_).array();
    for (Eigen::Index c = 0; c < classes_; ++c)
      chance[c] = theta.segment(c * features_, features_).dot(row.x);
    chance = (chance - chance.maxCoeff()).exp();
    chance /= chance.sum();
    chance[row.label] -= 1;
    for (Eigen::Index c = classes_ - 1; c >= 0; --c) {
      const double error = chance[c];
      out.segment(c * features_, features_) = error * row.x;
    }
  }

 private:
  struct Row {
    Eigen::VectorXd x;
    Eigen::Index label;
  };

  Eigen::Index features_;
  Eigen::Index classes_;
  double precision_;
  std::vector<Row> rows_;
};
