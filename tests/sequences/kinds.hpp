#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <sagald/sagald.hpp>

#include "faulty.hpp"
#include "support/streams.hpp"

// Each kind of model: how to make one, its labels, their energy, and the calls that it takes.
namespace sagald::testing::kind {

template <class Own>
struct Dense {
  using Model = Own;
  static constexpr bool kSparse = false;
  static constexpr bool kGrows = true;
  static constexpr bool kFails = false;
  static constexpr bool kFlat = false;
  static constexpr bool kLearnsNoise = false;
  static constexpr bool kLearnsScale = false;
  static constexpr bool kBinomial = false;
  static constexpr bool kSeveral = false;  // Predictors.
  static constexpr double kOffset = 0.7;
  static constexpr double kMostFlagged = 0.01;
};

template <class Own>
struct Binary : Dense<Own> {
  static constexpr bool kBinomial = true;
  static double label(double level, Random& random) { return draw_label(LogisticLoss(), level, random); }
  static double energy(double z, double y) {
    return std::log1p(std::exp(-std::abs(z))) + (z > 0 ? 1 - y : -y) * z;
  }
};

struct Logistic : Binary<LogisticRegression> {};

struct FlatLogistic : Logistic {
  static constexpr bool kFlat = true;
};

struct Oracle : Binary<FaultyOracle> {
  static constexpr bool kGrows = false;
  static constexpr bool kFails = true;
};

struct Poisson : Dense<PoissonRegression> {
  static double label(double level, Random& random) {
    return std::floor(std::min(std::exp(level / 2) * random.exponential(), 5.0));
  }
  static double energy(double z, double y) { return std::exp(std::min(z, 600.0)) - y * z; }
};

struct Linear : Dense<LinearRegression> {
  static double label(double level, Random& random) { return std::round(level + random.normal()); }
  static double energy(double z, double y) { return 0.5 * (z - y) * (z - y); }
};

struct OwnLoss : Dense<Regression<FaultyLoss>> {
  static constexpr bool kFails = true;
  static double label(double level, Random& random) { return std::round(level + random.normal()); }
  static double energy(double z, double y) { return std::sqrt(1 + (z - y) * (z - y)); }
};

struct LearnedNoise : Dense<Regression<UnknownNoiseLoss>> {
  static constexpr bool kLearnsNoise = true;
  static double label(double level, Random& random) { return level + 0.5 * random.normal(); }
};

/// A loss of several predictors. Its `energy` of an arm's predictor also takes the shared parameters.
template <class Own>
struct Several : Dense<Own> {
  static constexpr bool kSeveral = true;
  static constexpr bool kGrows = false;
  static Own make(Eigen::Index arms, double sd) { return Own(arms, sd); }
  static double label(double level, Random& random) { return Logistic::label(level, random); }
  static double energy(double z, double y, const Eigen::VectorXd& /*shared*/) {
    return Logistic::energy(z, y);
  }
};

/// An arm's predictor is the difference of its two classes.
struct Softmax : Several<SoftmaxRegression> {
  static constexpr double kOffset = 0;
  static Model make(Eigen::Index arms, double sd) { return {arms, 2, sd / std::sqrt(2.0)}; }
};

/// Alternative 1 is the arm, and the others are zero. A third one is as good as this offset.
struct Choice : Several<ChoiceRegression> {
  static constexpr double kOffset = -0.6931471805599453;
};

struct Ordinal : Several<OrdinalRegression> {
  static Model make(Eigen::Index arms, double sd) { return {arms, 3, sd}; }
  static double label(double level, Random& random) {
    return Logistic::label(level, random) + Logistic::label(level, random);
  }
  static double energy(double z, double y, const Eigen::VectorXd& cuts) {
    if (y != 1) return y == 0 ? Logistic::energy(cuts[0] - z, 1) : Logistic::energy(cuts[1] - z, 0);
    return Logistic::energy(cuts[0] - z, 0) + Logistic::energy(cuts[1] - z, 1) -
           std::log(-std::expm1(cuts[0] - cuts[1]));
  }
};

struct NegativeBinomial : Several<NegativeBinomialRegression> {
  static constexpr double kMostFlagged = 0.3;  // On a few rows it is not log-concave, and says so.
  static double label(double level, Random& random) { return Poisson::label(level, random); }
  static double energy(double z, double y, const Eigen::VectorXd& dispersion) {
    const double shape = 1 / (dispersion[0] * dispersion[0]);
    double rising = 1;
    for (int i = 0; i < y; ++i) rising *= 1 + i / shape;
    return (y + shape) * Logistic::energy(z - std::log(shape), 0) - y * z - std::log(rising);
  }
};

/// The same rows and labels as a dense kind.
template <class Kind, class Loss>
struct Sparse : Kind {
  using Model = SparseRegression<Loss>;
  static constexpr bool kSparse = true;
};

struct SparseLogistic : Sparse<Logistic, LogisticLoss> {};
struct SparsePoisson : Sparse<Poisson, PoissonLoss> {};
struct SparseOwnLoss : Sparse<OwnLoss, FaultyLoss> {};
struct SparseLearnedNoise : Sparse<LearnedNoise, UnknownNoiseLoss> {};

struct SparseLearnedScale : Sparse<Linear, GaussianLoss> {
  static constexpr bool kLearnsScale = true;
};

}  // namespace sagald::testing::kind
