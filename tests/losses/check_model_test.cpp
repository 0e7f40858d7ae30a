#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "derived.hpp"
#include "support/catch.hpp"
#include "support/hard_cases.hpp"

namespace sagald::testing {

using Sentences = std::vector<std::string>;

static void check_none(const Sentences& faults) {
  CAPTURE(faults);
  REQUIRE(faults.empty());
}

static std::string only_fault(const Sentences& faults) {
  CAPTURE(faults);
  REQUIRE(faults.size() == 1);
  return faults.front();
}

static void check_says(const std::string& fault, const Sentences& parts) {
  CAPTURE(fault);
  for (const std::string& part : parts) CHECK(fault.find(part) != std::string::npos);
}

/// The Poisson loss by hand, with one mistake.
struct MistakenLoss {
  enum Mistake { none, slope_off, curvature_off, one_label, undefined, lanes_off, squared_label };
  using Self = MistakenLoss;
  static constexpr bool kLinearInLabel = true;

  [[nodiscard]] double count(double y) const { return mistake == squared_label ? y * y : y; }
  [[nodiscard]] double value(double z, double y) const {
    return mistake == undefined && y == 7 ? NAN : std::exp(z) - count(y) * z;
  }
  [[nodiscard]] double slope(double z, double y) const {
    return std::exp(z) - count(y) * (mistake == slope_off || (mistake == one_label && y == 7) ? 1.02 : 1);
  }
  [[nodiscard]] double curvature(double z, double /*y*/) const {
    return std::exp(z) * (mistake == curvature_off ? 1.02 : 1);
  }
  [[nodiscard]] Lanes slopes(const Lanes& z, const Lanes& y) const {
    return detail::lane_by_lane(
        z, y, [&](double at, double label) { return slope(at, label) + (mistake == lanes_off ? 1e-3 : 0); });
  }

  Mistake mistake = none;
};

TEST_CASE("check_model names each mistake of a loss, and its term") {
  Stream stream = normal_stream(PoissonLoss(), 3, 200, 0.5, 1);
  stream.y = stream.y.cwiseMin(6);
  stream.y[0] = 1;
  stream.y[137] = 7;
  const auto faults = [&](MistakenLoss::Mistake mistake) {
    return check_model(filled(Regression<MistakenLoss>(3, 2.5, {mistake}), stream));
  };
  check_none(faults(MistakenLoss::none));
  check_says(only_fault(faults(MistakenLoss::slope_off)),
             {"term 0: slope is", "value changes", "y = 1", "more terms"});
  check_says(only_fault(faults(MistakenLoss::curvature_off)),
             {"term 0: curvature is", "(and 199 more terms)"});
  check_says(faults(MistakenLoss::one_label).at(0), {"term 137: slope is", "y = 7"});
  check_says(only_fault(faults(MistakenLoss::undefined)), {"term 137: value is NaN"});
  check_says(only_fault(faults(MistakenLoss::lanes_off)), {"term 0: slopes gives"});
  check_says(only_fault(faults(MistakenLoss::squared_label)), {"kLinearInLabel"});
}

/// A loss at one predictor, without a sampler.
template <class Loss>
static Sentences faults_at(const Loss& loss, double z, double y) {
  detail::checking::Faults faults;
  detail::checking::LossCheck(loss, faults, 3, y, 0.5).run({z}, y);
  return faults.texts();
}

struct CauchyLoss {
  template <class T>
  static T value(const T& z, const T& y) {
    return log1p((z - y) * (z - y));
  }
};

struct ClaimsQuadratic {
  using Self = ClaimsQuadratic;
  static constexpr bool kQuadratic = true;
  template <class T>
  static T value(const T& z, const T& y) {
    return sqrt(1 + (z - y) * (z - y));
  }
};

struct OverflowingLoss {
  static double value(double z, double y) { return std::log1p(std::exp(z)) - y * z; }
  static double slope(double z, double y) { return LogisticLoss::slope(z, y); }
  static double curvature(double z, double y) { return LogisticLoss::curvature(z, y); }
};

TEST_CASE("an overflow is a fault where the loss is low, and a wall where it has risen") {
  check_says(only_fault(faults_at(OverflowingLoss(), 708, 1)),
             {"value jumps from 0 to infinity", "z = 709.78"});
  check_says(only_fault(faults_at(OverflowingLoss(), 800, 1)), {"value is infinite wherever"});
  check_none(faults_at(DerivedLoss{DerivedLoss::censored}, -705, 1));
}

struct MedianLoss {
  template <class T>
  static T value(const T& z, const T& y) {
    return abs(z - y);
  }
};

TEST_CASE("a loss that is concave or not quadratic is told so, and a kink is no fault") {
  check_none(faults_at(CauchyLoss(), 0.5, 0));
  check_says(only_fault(faults_at(CauchyLoss(), 3, 0)), {"term 3: the loss is not convex", "-0.16", "z = 3"});
  check_says(only_fault(faults_at(ClaimsQuadratic(), 1, 0)), {"kQuadratic"});
  for (int i = -600; i <= 600; ++i) check_none(faults_at(MedianLoss(), 1e-5 * i, 0));
}

/// A logistic regression by gradients, which `spoil(k, theta, out)` may change. It has no copy.
struct SpoiledModel {
  using Spoil = std::function<void(std::size_t, const Eigen::VectorXd&, Eigen::VectorXd&)>;
  static constexpr std::size_t kPrior = 1'000'000;

  explicit SpoiledModel(
      const Stream& stream, Spoil change = [](auto, auto&, auto&) {})
      : hidden(filled(LogisticRegression(stream.dimension(), kHardPriorSd), stream)),
        spoil(std::move(change)) {}
  SpoiledModel(const SpoiledModel&) = delete;

  [[nodiscard]] Eigen::Index dimension() const { return hidden.dimension(); }
  [[nodiscard]] std::size_t size() const { return hidden.size(); }
  void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden.prior_gradient(theta, out);
    spoil(kPrior, theta, out);
  }
  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    hidden.gradient(k, theta, out);
    spoil(k, theta, out);
  }

  LogisticRegression hidden;
  Spoil spoil;
};

TEST_CASE("check_model names the term and the entry of a wrong gradient") {
  const Stream stream = unscaled(normal_stream(LogisticLoss(), 4, 100, 1, 2), 1000);
  const auto fault = [&](std::size_t term,
                         const std::function<void(const Eigen::VectorXd&, Eigen::VectorXd&)>& change) {
    return only_fault(check_model(
        SpoiledModel(stream, [&](std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
          if (k == term) change(theta, out);
        })));
  };
  check_says(fault(41, [](auto&, auto& out) { out[2] *= 1.05; }),
             {"term 41: its Jacobian is not symmetric", "gradient[2]"});
  check_says(fault(42, [](auto&, auto& out) { out = -out; }), {"term 42: it is not convex: gradient[0]"});
  check_says(fault(43, [](auto&, auto& out) { out[3] = NAN; }), {"term 43: gradient[3] is NaN"});
  check_says(fault(44, [](auto&, auto& out) { out.resize(3); }), {"term 44: its gradient has length 3"});
  check_says(
      fault(SpoiledModel::kPrior, [](auto& theta, auto& out) { out[0] += theta[1], out[1] += theta[0]; }),
      {"the prior: it is not convex", "a mix of theta[1]"});
  double calls = 0;
  check_says(fault(46, [&](auto&, auto& out) { out[1] += 1e-12 * ++calls; }),
             {"term 46: gradient[1] differs"});
  // So concave that the sampler finds no posterior.
  check_says(fault(45, [](auto& theta, auto& out) { out[0] -= 1000 * theta[0]; }),
             {"term 45: it is not convex"});
}

TEST_CASE("check_model finds a flipped sign, though the draws run off to where every term is flat") {
  const Stream stream = normal_stream(PoissonLoss(), 4, 200, 1, 5);
  const auto flipped = [&](std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    const auto row = static_cast<Eigen::Index>(k);
    if (k != SpoiledModel::kPrior)
      out = (stream.y[row] - std::exp(stream.x.col(row).dot(theta))) * stream.x.col(row);
  };
  check_says(check_model(SpoiledModel({stream.x, 0 * stream.y}, flipped)).at(0), {"it is not convex"});
}

TEST_CASE("check_model stays inside a support, and needs a start there") {
  const SpoiledModel ordered(normal_stream(LogisticLoss(), 3, 60, 1, 3),
                             [](std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
                               if (!(theta[1] < theta[2]))
                                 out[0] = k == SpoiledModel::kPrior ? HUGE_VAL : NAN;
                             });
  check_none(check_model(ordered, Eigen::Vector3d(0, -1, 1)));
  check_says(only_fault(check_model(ordered)), {"the sampler stopped", "a start inside it"});
  CHECK_THROWS_AS(check_model(ordered, Eigen::Vector2d(0, 1)), InvalidArgument);
}

TEST_CASE("check_model finds no fault in right models of hard data", "[slow]") {
  for (const HardCase& hard : hard_cases()) {
    CAPTURE(hard.name);
    const Eigen::Index dimension = hard.stream.dimension();
    check_none(check_model(filled(LogisticRegression(dimension, kHardPriorSd), hard.stream)));
    check_none(check_model(filled(PoissonRegression(dimension, kHardPriorSd), hard.stream)));
    check_none(check_model(filled(Regression<DerivedLoss>(dimension, kHardPriorSd), hard.stream)));
    check_none(check_model(SpoiledModel(hard.stream)));
  }
  Stream large = normal_stream(PoissonLoss(), 3, 100, 1, 4);
  large.y = 1e7 * (large.y.array() + 1);
  check_none(check_model(filled(PoissonRegression(3, 10.0), large)));
  check_none(check_model(filled(LinearRegression(3, 1e9, GaussianLoss(1e-3)), large)));
  check_none(check_model(filled(Regression<UnknownNoiseLoss>(3, 1e9), large)));
  check_none(check_model(LogisticRegression(3, 1.0)));
}

TEST_CASE("check_model reads a sparse regression's rows") {
  const auto faults = [](double odd_offset) {
    SparseRegression<DerivedLoss> model(DerivedLoss{DerivedLoss::naive_logistic});
    const Group user = model.add_group("user", LearnedScale{1});
    for (std::uint64_t k = 0; k < 60; ++k) {
      SparseRow row;
      row.add(user, k % 7);
      model.add(row, k % 3 == 0 ? 1 : 0, RowOptions{1, k == 17 ? odd_offset : 0});
    }
    return check_model(model);
  };
  check_none(faults(0));
  check_says(only_fault(faults(900)), {"term 17: value is NaN"});
}

}  // namespace sagald::testing
