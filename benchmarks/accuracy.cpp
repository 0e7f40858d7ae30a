// The default policy's errors against exact answers: on a very long stream, by tolerance, and on hard data.
#include <Eigen/Cholesky>
#include <cmath>
#include <sagald/offline_tempered.hpp>
#include <string>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "rivals/exact.hpp"

namespace sagald::bench {
namespace {

/// `before`, then the three figures that judge the draws.
Cells with_errors(Cells before, const MatrixXd& draws, const Moments& truth, int decimals = 3) {
  before.insert(before.end(), {fixed(worst_error(draws, truth), decimals),
                               fixed(testing::standard_errors_off(draws, truth), 1),
                               fixed(testing::worst_lag_one(draws), 2)});
  return before;
}

Cells with_error_names(Cells before) {
  before.insert(before.end(), {"Worst error, in sds", "In standard errors", "Worst lag-1"});
  return before;
}

/// An intercept and 13 columns with scales from 1e-6 to 1e6, each 3 sds off zero. The exact posterior is
/// summed before the scales are applied, where it is well conditioned.
void long_linear_stream(Index rows, Index draws) {
  constexpr Index kSize = 14;
  constexpr Index kBlock = 1000;
  constexpr double kPriorSd = 1e6;
  VectorXd scales = Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(kSize, -7, 6));
  scales[0] = 1;
  Random random(1);
  const VectorXd theta = testing::normal_matrix(kSize, 1, random);
  MatrixXd precision = (kPriorSd * scales).cwiseAbs2().cwiseInverse().asDiagonal();
  VectorXd shift = VectorXd::Zero(kSize);
  OnlineSagaLD sampler(LinearRegression(kSize, kPriorSd));

  start_table("Linear regression with column scales from 10⁻⁶ to 10⁶, from " + whole(draws) + " draws",
              with_error_names({"Rows", "µs a row"}));
  double seconds = 0;
  for (Index t = kBlock, next_report = rows / 100; t <= rows; t += kBlock) {
    Stream block = testing::labelled(
        GaussianLoss(), testing::unscaled({testing::normal_design(kSize, kBlock, random), {}}, 1).x, theta,
        random);
    precision += block.x * block.x.transpose();
    shift += block.x * block.y;
    block.x = scales.asDiagonal() * block.x;
    seconds += seconds_for([&] { testing::observe_all(sampler, block); });
    if (t != next_report) continue;
    const MatrixXd covariance = precision.llt().solve(MatrixXd::Identity(kSize, kSize));
    const Moments truth = testing::exact_moments(precision.llt().solve(shift).cwiseQuotient(scales),
                                                 covariance.diagonal().cwiseSqrt().cwiseQuotient(scales));
    print_row(with_errors({whole(t), figure(1e6 * seconds / static_cast<double>(t))}, sampler.draws(draws),
                          truth, 4));
    next_report *= 10;
  }
}

struct Posterior {
  std::string name;
  Stream stream;
  double prior_sd;

  [[nodiscard]] LogisticRegression empty_model() const { return {stream.dimension(), prior_sd}; }
  [[nodiscard]] Moments exact(Index draws) const {
    return testing::moments_of(exact_draws(stream, prior_sd, draws, 1, 1));
  }
};

void error_by_tolerance(Index draws) {
  const std::vector<Posterior> posteriors{
      {"The paper's stream", testing::paper_stream(kPaperDimension, 500, 1), 1},
      {"The skewed stream", skewed_stream(500), kSkewedPriorSd}};
  PlotData plot("accuracy.dat");
  for (const Posterior& posterior : posteriors) {
    const Moments truth = posterior.exact(2 * draws);
    start_table(posterior.name + " at t = 500, from " + whole(draws) + " draws",
                with_error_names({"`tolerance`", "µs a draw", "Gradient calls a draw", "Flagged"}));
    constexpr Index kRounds = 20;
    const Index slice = draws / kRounds;
    const std::vector<double> tolerances{1.0, 0.3, 0.1, 0.03, 0.01, 0.0};
    std::vector<DefaultSampler> samplers;
    std::vector<MatrixXd> found(tolerances.size(), MatrixXd::Zero(kPaperDimension, draws));
    std::vector<Turn> turns;
    for (std::size_t i = 0; i < tolerances.size(); ++i) {
      Options options;
      options.tolerance = tolerances[i];
      testing::observe_all(samplers.emplace_back(posterior.empty_model(), options), posterior.stream);
      turns.emplace_back([&, i, next = Index{0}]() mutable {
        return cost_per_item(samplers[i], slice, [&] {
          return seconds_for([&] { found[i].middleCols(slice * next++, slice) = samplers[i].draws(slice); });
        });
      });
    }
    const std::vector<Cost> costs = in_turns(kRounds, turns);
    for (std::size_t i = 0; i < tolerances.size(); ++i) {
      const double microseconds = 1e6 * costs[i].seconds;
      print_row(
          with_errors({detail::to_text(tolerances[i]), figure(microseconds), figure(costs[i].gradient_calls),
                       whole(samplers[i].statistics().unhealthy_draws)},
                      found[i], truth));
      // Looser values cost no less, and would crowd the plot.
      if (tolerances[i] <= 0.1)
        plot.add(posterior.name, {tolerances[i], microseconds, worst_error(found[i], truth)});
    }
    plot.next_series();
  }
}

std::vector<Posterior> hard_posteriors(bool quick) {
  const LogisticLoss loss;
  const Stream ordinary = testing::normal_stream(loss, 10, 3000, 2, 1);
  std::vector<Posterior> posteriors{
      {"Walls: separable raw columns", testing::unscaled(testing::normal_stream(loss, 8, 100, 100, 2), 1000),
       2.5},
      {"Outliers, 1,000 times too large", testing::with_outliers(ordinary, 200, 1000), 2.5},
      {"Sorted by label", testing::sorted_by(ordinary, ordinary.y), 2.5},
      {"Shifting half way", testing::shifting_stream(10, 3000, 3), 2.5},
      {"More coefficients than rows", testing::normal_stream(loss, 100, 40, 3, 4), 2.5}};
  if (quick) return posteriors;
  Random random(7);
  const VectorXd theta = testing::normal_matrix(181, 1, random);
  posteriors.insert(
      posteriors.end(),
      {{"Nearly separable", testing::normal_stream(loss, 200, 600, 10, 5), 2.5},
       {"Rare dummies", testing::rare_levels_stream(81, 3000, 6), 2.5},
       {"Binary columns",
        testing::labelled(loss, testing::binary_design(181, 3000, 0.25, random), theta, random), 2.5}});
  return posteriors;
}

void hard_kinds(bool quick) {
  const Index draws = quick ? 1000 : 4000;
  start_table("Hard data, from " + whole(draws) + " draws",
              with_error_names(
                  {"Data (rows × coefficients)", "Sampler", "Seconds to last row", "ms a draw", "Flagged"}));
  for (const Posterior& posterior : hard_posteriors(quick)) {
    const Stream& stream = posterior.stream;
    const Moments truth = posterior.exact(2 * draws);
    const auto report = [&](const std::string& data, const char* name, auto& sampler, double start_seconds) {
      MatrixXd found;
      const double seconds = seconds_for([&] { found = sampler.draws(draws); });
      print_row(
          with_errors({data, name, figure(start_seconds), figure(1e3 * seconds / static_cast<double>(draws)),
                       whole(sampler.statistics().unhealthy_draws)},
                      found, truth));
    };
    DefaultSampler online(posterior.empty_model());
    report(posterior.name + " (" + whole(stream.size()) + " × " + whole(stream.dimension()) + ")", "online",
           online, seconds_for([&] { testing::observe_all(online, stream); }));
    OfflineTempered offline(testing::filled(posterior.empty_model(), stream));
    report("", "offline", offline, seconds_for([&] { offline.draw(); }));
  }
}

}  // namespace

void run_accuracy(const Settings& settings) {
  if (settings.wants("linear")) long_linear_stream(settings.quick ? 1'000'000 : 10'000'000, 100'000);
  if (settings.wants("tolerance")) error_by_tolerance(settings.quick ? 20'000 : 200'000);
  if (settings.wants("hard")) hard_kinds(settings.quick);
}

}  // namespace sagald::bench
