// A user's model that fails, or has no posterior.
#include <cmath>
#include <cstddef>
#include <sagald/sagald.hpp>
#include <stdexcept>
#include <vector>

#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/reference.hpp"
#include "support/scripted.hpp"

namespace sagald::testing {
namespace {

enum class Fault : std::uint8_t { exception, nan, length };

/// Logistic regression, until told to fail.
struct FickleModel : GradientsOnly<LogisticLoss> {
  using GradientsOnly::GradientsOnly;

  static inline int calls_until_failure = -1;
  static inline Fault fault = Fault::exception;

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    GradientsOnly::gradient(k, theta, out);
    if (calls_until_failure > 0) --calls_until_failure;
    if (calls_until_failure != 0) return;
    if (fault == Fault::exception) throw std::domain_error("the oracle failed");
    if (fault == Fault::nan) out[0] = std::nan("");
    if (fault == Fault::length) out.setZero(1);
  }
};

template <class Sampler>
void survive_failures(Sampler sampler, double bias) {
  const Stream stream = normal_stream(LogisticLoss(), 3, 120, 1, 1);
  Random random(1);
  int failures = 0;
  for (Eigen::Index k = 0; k < stream.size(); ++k) {
    FickleModel::calls_until_failure = 1 + static_cast<int>(random.index(200));
    const Eigen::VectorXd before = sampler.position();
    try {
      sampler.observe(stream.x.col(k), stream.y[k]);
      CAPTURE(k, bias, FickleModel::fault);
      CHECK(FickleModel::calls_until_failure > 0);
    } catch (const std::exception&) {
      ++failures;
      CHECK((sampler.position() == before));
    }
    FickleModel::calls_until_failure = -1;
    if (k % 3 == 0) sampler.draw();
  }
  CHECK(failures > 30);
  CHECK(sampler.model().size() == 120);
  sampler.draw();
  CHECK(standard_errors_off(sampler.draws(500), long_run(LogisticLoss(), stream, 1.0, 1000), bias) < 4);
}

}  // namespace

TEST_CASE("an oracle that throws, or returns NaN or a wrong length, is reported, and the sampler goes on") {
  FickleModel::fault = GENERATE(Fault::exception, Fault::nan, Fault::length);
  survive_failures(OnlineSagaLD(FickleModel(3, 1.0)), 0.01);
  Paper paper = paper_simulation(80);
  paper.schedule.step_size = 0.3;
  paper.cache.batch_size = 8;
  survive_failures(OnlineSagaLD(FickleModel(3, 1.0), {}, paper), 0.04);
}

TEST_CASE("the term whose gradient is NaN is named") {
  FickleModel::fault = Fault::nan;
  FickleModel::calls_until_failure = 0;
  OnlineSagaLD sampler(FickleModel(2, 1.0));
  CHECK_THROWS_WITH(sampler.observe(Eigen::VectorXd::Ones(2), 1), ContainsSubstring("term 0 is NaN"));
  FickleModel::calls_until_failure = -1;
}

TEST_CASE("gradients alone show that a flat prior is improper, until the rows bound it") {
  OnlineSagaLD sampler(GradientsOnly<LogisticLoss>(1, HUGE_VAL));
  const Eigen::VectorXd x = Eigen::VectorXd::Ones(1);
  CHECK_THROWS_AS(sampler.draw(), ImproperPosterior);
  CHECK_THROWS_AS(sampler.observe(x, 1), ImproperPosterior);
  sampler.observe(x, 0);
  // The standard logistic distribution.
  CHECK(standard_errors_off(sampler.draws(4000), exact_moments(0 * x, std::sqrt(3.2898681337) * x)) < 4);
}

TEST_CASE("with gradients alone, a posterior far from zero is right until doubles cannot resolve it") {
  const auto about = [](double centre) {
    const auto term = [](double y, std::size_t /*k*/, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
      out[0] = (theta[0] - y) / 100;
    };
    const auto flat = [](const Eigen::VectorXd& /*theta*/, Eigen::VectorXd& /*out*/) {};
    return OnlineSagaLD(ScriptedModel{1, flat, term, std::vector<double>(100, centre)});
  };
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(1);
  const Eigen::MatrixXd draws = about(3e13).draws(2000).array() - 3e13;
  CHECK(standard_errors_off(draws, exact_moments(0 * one, one)) < 4);
  auto coarse = about(1e15);
  coarse.draw();
  CHECK(coarse.statistics().health == Health::lost_precision);
}

TEST_CASE("slopes too rough to integrate are flagged not_smooth") {
  double roughness = 0;
  const auto prior = [&](const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    out[0] = theta[0] + roughness * std::sin(1e5 * theta[0]);
  };
  OnlineSagaLD sampler(ScriptedModel{1, prior, {}});
  sampler.draw();
  roughness = 5;
  CHECK(ever_flags(sampler, Health::not_smooth, 200));
}

TEST_CASE("too many coefficients for the dense fit are refused at once") {
  CHECK_THROWS_WITH(OnlineSagaLD(GradientsOnly<LogisticLoss>(1'000'000, 1.0)),
                    ContainsSubstring("at most 4096"));
}

}  // namespace sagald::testing
