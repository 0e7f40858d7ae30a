#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

namespace sagald::detail {

/// A Gaussian fit N(m, WWᵀ), and the coordinates u = W⁻¹(θ - m) in which it is standard.
struct WhitenedFrame {
  Eigen::VectorXd centre;  ///< m
  Eigen::MatrixXd root;    ///< W: upper triangular, with a positive diagonal.

  [[nodiscard]] Eigen::Index dimension() const { return centre.size(); }

  void set_standard(Eigen::Index size) {
    centre.setZero(size);
    root.setIdentity(size, size);
  }

  /// out = W u
  void stretch(const Eigen::VectorXd& u, Eigen::VectorXd& out) const {
    out.setZero(dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) out.head(reach(j)) += u[j] * root.col(j).head(reach(j));
  }

  /// out = Wᵀ gradient: the gradient with respect to u.
  void pull(const Eigen::VectorXd& gradient, Eigen::VectorXd& out) const {
    out.resize(dimension());
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      out[j] = root.col(j).head(reach(j)).dot(gradient.head(reach(j)));
    }
  }

  void whiten(const Eigen::VectorXd& theta, Eigen::VectorXd& u) const {
    u = theta - centre;
    for (Eigen::Index j = dimension() - 1; j >= 0; --j) {
      const double value = u[j] / root(j, j);
      u.head(j) -= value * root.col(j).head(j);
      u[j] = value;
    }
  }

  /// The spacing of doubles at the centre, in units of the fit's narrowest width.
  [[nodiscard]] double rounding() const {
    double worst = 0;
    for (Eigen::Index j = 0; j < dimension(); ++j) worst = std::max(worst, std::abs(centre[j]) / root(j, j));
    return worst * std::numeric_limits<double>::epsilon();
  }

  /// The largest ratio of a coefficient's overall width to its width given the later ones.
  [[nodiscard]] double elongation() const {
    double worst = 0;
    for (Eigen::Index j = 0; j < dimension(); ++j) {
      for (Eigen::Index i = 0; i <= j; ++i) worst = std::max(worst, std::abs(root(i, j)) / root(i, i));
    }
    return worst;
  }

  /// Either empty or of the model's dimension.
  template <class Archive>
  void archive_fields(Archive& archive) {
    archive(centre, root);
    const Eigen::Index size = dimension();
    bool valid = (size == 0 || size == archive.dimension()) && root.rows() == size && root.cols() == size;
    for (Eigen::Index j = 0; valid && j < size; ++j) {
      valid = std::isfinite(centre[j] + root.col(j).sum()) && root(j, j) > 0;
    }
    archive.require(valid, "the fit");
  }

 private:
  /// The rows of column j worth reading. Whole vectors of zeros cost less than a scalar tail.
  [[nodiscard]] Eigen::Index reach(Eigen::Index j) const { return std::min(dimension(), (j | 7) + 1); }
};

}  // namespace sagald::detail
