#include <array>
#include <cmath>
#include <string>

#include "program/workspace.hpp"

namespace program {
namespace {

/// Columns y, x, w and o, with x far from centred and of the given `unit`.
Sheet weighed_doses(double unit) {
  const Sheet source = patients(50);
  Sheet sheet = {{"y", "x", "w", "o"}};
  for (std::size_t i = 1; i < source.size(); ++i) {
    sheet.push_back({source[i][0], std::to_string(unit * (3 + std::stod(source[i][1]))),
                     i % 3 == 0 ? "2.5" : "1", i % 2 == 0 ? "0.7" : "-1"});
  }
  return sheet;
}

/// The mean and sd of the intercept and the slope, by quadrature. A `prior_sd` of 0 is the default prior.
std::array<std::array<double, 2>, 2> exact_moments(const Sheet& sheet, double prior_sd) {
  std::vector<std::array<double, 4>> rows;
  std::array<double, 3> powers{};
  for (std::size_t i = 1; i < sheet.size(); ++i) {
    rows.push_back(
        {std::stod(sheet[i][0]), std::stod(sheet[i][1]), std::stod(sheet[i][2]), std::stod(sheet[i][3])});
    for (std::size_t k = 0; k < 3; ++k) powers[k] += rows.back()[2] * std::pow(rows.back()[1], k);
  }
  const double centre = powers[1] / powers[0];
  const double scale = std::sqrt(powers[2] / powers[0] - centre * centre);

  double mass = 0;
  std::array<std::array<double, 2>, 2> moments{};
  for (int i = -50; i <= 50; ++i) {
    for (int j = -50; j <= 50; ++j) {
      const double a = 0.08 * i;
      const double b = 0.08 * j;
      const std::array<double, 2> raw = {a - b * centre / scale, b / scale};
      double energy =
          0.5 * std::pow(prior_sd > 0 ? std::hypot(raw[0], raw[1]) / prior_sd : std::hypot(a, b) / 2.5, 2);
      for (const auto& [y, x, weight, offset] : rows) {
        energy += weight * std::log1p(std::exp((1 - 2 * y) * (raw[0] + raw[1] * x + offset)));
      }
      mass += std::exp(-energy);
      for (std::size_t k = 0; k < 2; ++k) {
        moments[k][0] += std::exp(-energy) * raw[k];
        moments[k][1] += std::exp(-energy) * raw[k] * raw[k];
      }
    }
  }
  for (auto& [mean, sd] : moments) {
    mean /= mass;
    sd = std::sqrt(sd / mass - mean * mean);
  }
  return moments;
}

void check_posterior(const Workspace& workspace, const std::string& method, double unit, double prior_sd,
                     int draws) {
  const Sheet sheet = weighed_doses(unit);
  workspace.write("in.csv", sheet);
  const Outcome outcome = workspace.succeed(
      "logistic in.csv --weights w --offset o --format csv --chains 2 --draws " + std::to_string(draws / 2) +
      " --method " + method + (prior_sd > 0 ? " --prior-sd " + std::to_string(prior_sd) : ""));
  INFO(method << ", unit " << unit << ", prior " << prior_sd << "\n" << outcome.out << outcome.err);
  CHECK_THAT(outcome.err, ContainsSubstring(prior_sd > 0 ? "every raw coefficient" : "centred, scaled"));
  const Sheet found = sheet_of(outcome.out);
  CHECK(joined(found.at(0)) ==
        "name,mean,sd,q5,q50,q95,ess_bulk,ess_tail,rhat,odds_ratio,odds_ratio_q5,odds_ratio_q95");
  const auto exact = exact_moments(sheet, prior_sd);
  for (std::size_t k = 0; k < 2; ++k) {
    // Five standard errors of the mean, at half the draws' worth.
    const double margin = 5 * exact[k][1] / std::sqrt(draws / 2);
    CHECK(std::stod(found.at(k + 1).at(1)) == Approx(exact[k][0]).margin(margin));
    CHECK(std::stod(found.at(k + 1).at(2)) == Approx(exact[k][1]).margin(margin));
  }
}

TEST_CASE_METHOD(Workspace, "the summary is the exact posterior, under either prior and in any units") {
  for (const char* method : {"auto", "offline"}) {
    check_posterior(*this, method, 1, 0.8, 8000);
    check_posterior(*this, method, 1e6, 0, 8000);
  }
}

TEST_CASE_METHOD(Workspace, "the paper's sampler is right on unscaled columns", "[slow]") {
  check_posterior(*this, "paper", 1e4, 0.8, 2000);
  check_posterior(*this, "paper", 1e-3, 0, 2000);
}

TEST_CASE_METHOD(Workspace, "the paper's sampler is called out where it is wrong", "[slow]") {
  // With one class, the posterior is too wide for the paper's small steps.
  write("in.csv", Sheet(400, {"0"}));
  CHECK_THAT(succeed("logistic in.csv --label 1 --prior-sd 1000 --method paper --draws 200").err,
             ContainsSubstring("--method paper is off"));
}

TEST_CASE_METHOD(Workspace, "with no file the synthetic posterior stands beside the truth") {
  CHECK_THAT(succeed("logistic --rows 50 --draws 10").out,
             ContainsSubstring("per row") && ContainsSubstring("truth"));
  const Sheet sheet = sheet_of(succeed("logistic --format csv --draws 500").out);
  REQUIRE(sheet.size() == 22);
  for (std::size_t j = 1; j < sheet.size(); ++j) {
    const double sd = std::stod(sheet[j].at(2));
    CHECK(sd < 0.5);
    CHECK(std::stod(sheet[j].at(1)) == Approx(std::stod(sheet[j].at(9))).margin(4.5 * sd));
  }
}

TEST_CASE_METHOD(Workspace, "the seed decides the draws, and --rows the rows") {
  const std::string text = text_of(patients(60));
  CHECK(fit(text, "--seed 5 --chains 3").out == fit(text, "--seed 5 --chains 3").out);
  CHECK(fit(text, "--seed 5").out != fit(text, "--seed 6").out);
  CHECK(fit(text, "--rows 40 --prior-sd 1").out == fit(text_of(patients(40)), "--prior-sd 1").out);
}

TEST_CASE_METHOD(Workspace, "the log loss is of rows that were not yet seen") {
  const auto log_loss = [this](const Sheet& sheet, const std::string& flags) {
    const std::string err = fit(text_of(sheet), flags).err;
    return std::stod(err.substr(err.find("Log loss:") + 9));
  };
  // The rows' entropy is 0.50, with a standard error of 0.011; learning five coefficients adds about 0.01.
  CHECK(log_loss(patients(2000), "") == Approx(0.51).margin(0.055));
  // Each row has a coefficient of its own: nothing predicts it, though a fit that had seen it would.
  Sheet unique = {{"y", "who"}};
  for (int i = 0; i < 40; ++i) unique.push_back({std::to_string(i % 2), std::to_string(i)});
  CHECK(log_loss(unique, "--categorical who --no-intercept --prior-sd 5") > 0.58);
}

TEST_CASE_METHOD(Workspace, "poor diagnostics get a warning, and good ones none") {
  CHECK_THAT(fit(text_of(patients(100))).err, ContainsSubstring("too few independent draws"));
  CHECK_THAT(succeed("logistic --rows 20 --draws 8 --chains 2").err, ContainsSubstring("R-hat is over 1.01"));
  CHECK(succeed("logistic in.csv").err.empty());
}

}  // namespace
}  // namespace program
