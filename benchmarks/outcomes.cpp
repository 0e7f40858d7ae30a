// The regressions of several predictors, beside whitened Hamiltonian Monte Carlo and R's point estimates.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <sagald/sagald.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "benchmarks.hpp"
#include "measure.hpp"
#include "report.hpp"
#include "shell.hpp"
#include "tests/support/outcomes.hpp"
#include "tests/support/reference.hpp"

namespace sagald::bench::outcomes {
namespace {

using testing::Outcome;
using testing::OutcomeRows;

constexpr Index kColumns = 10;
constexpr Index kOutcomes = 4;
constexpr Index kFitDraws = 1000;

struct Family {
  Outcome outcome;
  const char* name;
  const char* in_r;
};

constexpr std::array<Family, 4> kFamilies{{{Outcome::softmax, "Softmax", "multinom"},
                                           {Outcome::ordinal, "Ordinal", "polr"},
                                           {Outcome::choice, "Choice", nullptr},
                                           {Outcome::count, "Negative binomial", "glm.nb"}}};

double least_ess(const MatrixXd& draws) {
  double least = HUGE_VAL;
  for (const Summary& summary : summarize(draws))
    least = std::min({least, summary.ess_bulk, summary.ess_tail});
  return least;
}

/// The seconds, and how far the second coefficient is from these draws' mean, in sds.
Cells fit_in_r(const Family& family, const OutcomeRows& rows, const MatrixXd& draws) {
  if (family.in_r == nullptr) return {"", ""};
  {
    std::ofstream table("outcomes.txt");
    for (std::size_t k = 0; k < rows.size(); ++k)
      table << rows.y[k] << ' ' << rows.columns(k).transpose() << '\n';
  }
  std::istringstream in(output_of("Rscript \"" SAGALD_BENCHMARKS_DIR "/outcomes/fit.R\" " +
                                  std::string(family.in_r) + " <outcomes.txt 2>/dev/null"));
  std::remove("outcomes.txt");
  double seconds = 0;
  double estimate = 0;
  if (!(in >> seconds >> estimate)) return {"needs R, MASS and nnet", ""};
  MatrixXd second = draws.row(1);
  if (family.outcome == Outcome::softmax) second = draws.row(kColumns + 1) - second;
  const Summary ours = summarize(second)[0];
  return {figure(seconds), fixed(std::abs(estimate - ours.mean) / ours.sd, 2)};
}

void print_fit(const Family& family, std::size_t count) {
  const OutcomeRows rows = testing::outcome_rows(family.outcome, kColumns, kOutcomes, count, 1);
  MatrixXd draws;
  double ours = 0;
  testing::with_outcome_model(rows, [&](auto model) {
    ours = seconds_for([&] {
      testing::add_outcomes<decltype(model)>(model, rows, 0, count);
      draws = OfflineTempered(std::move(model)).draws(kFitDraws);
    });
  });
  if (family.outcome == Outcome::count) draws.bottomRows(1) = draws.bottomRows(1).array().log();

  // The rival is given a start, and its warm-up is not timed.
  const Eigen::VectorXd centre = draws.rowwise().mean();
  const MatrixXd root = testing::moments_of(draws).sd.matrix().asDiagonal();
  testing::ExactChain chain(
      [&](const auto& offset, auto& gradient) { return rows(centre + offset, gradient); }, root, 1);
  MatrixXd exact;
  const double theirs = seconds_for([&] { exact = chain.draws(kFitDraws).colwise() + centre; });
  const Cells in_r = fit_in_r(family, rows, draws);
  print_row({family.name, whole(count), figure(ours), whole(least_ess(draws)), figure(theirs),
             whole(least_ess(exact)), fixed(worst_error(draws, testing::moments_of(exact)), 2), in_r[0],
             in_r[1]});
}

void print_stream(const Family& family, const std::vector<std::size_t>& ends) {
  const OutcomeRows rows = testing::outcome_rows(family.outcome, kColumns, kOutcomes, ends.back(), 1);
  Cells cells{family.name};
  testing::with_outcome_model(rows, [&](auto model) {
    OnlineSagaLD sampler(model);
    const auto observe_to = [&](std::size_t end) {
      for (std::size_t k = sampler.model().size(); k < end; ++k) {
        testing::add_outcomes<decltype(model)>(sampler, rows, k, k + 1);
        sampler.draw();
      }
    };
    for (const std::size_t end : ends) {
      observe_to(end / 2);
      cells.push_back(figure(2e6 * seconds_for([&] { observe_to(end); }) / static_cast<double>(end)));
    }
  });
  print_row(cells);
}

}  // namespace
}  // namespace sagald::bench::outcomes

void sagald::bench::run_outcomes(const Settings& settings) {
  if (settings.wants("fit")) {
    start_table("Seconds for 1,000 draws", {"Model", "Rows", "sagald", "Least ESS", "Whitened HMC",
                                            "Least ESS", "Error", "R's point estimate", "Its gap, in sds"});
    for (const outcomes::Family& family : outcomes::kFamilies) {
      outcomes::print_fit(family, 500);
      if (!settings.quick) outcomes::print_fit(family, 20'000);
    }
  }
  if (!settings.wants("stream")) return;
  std::vector<std::size_t> ends{100, 1000, 10'000};
  if (!settings.quick) ends.push_back(100'000);
  Cells header{"Model"};
  for (const std::size_t end : ends) header.push_back("t = " + whole(end));
  start_table("µs for a row and its draw, over the rows from t/2 to t", header);
  for (const outcomes::Family& family : outcomes::kFamilies) outcomes::print_stream(family, ends);
}
