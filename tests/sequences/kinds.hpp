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
