// Sparse regressions: cost against ids and rows, forgetting, error and regret beside a diagonal Gaussian, and
// an offline fit beside lme4.

#include <algorithm>
#include <array>
#include <cstdio>

#include <functional>
#include <sagald/checkpoint.hpp>
#include <sagald/diagnostics/summary.hpp>
#include <sagald/offline_tempered.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "benchmarks.hpp"
#include "examples/ads/ranker.hpp"
#include "report.hpp"
#include "shell.hpp"
#include "tests/support/moments.hpp"
#include "timing.hpp"
#include "wide/clicks.hpp"
#include "wide/plain_gradient.hpp"
#include "wide/small_counts.hpp"

namespace sagald::bench::wide {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using testing::Moments;

constexpr double kManyUsers = 1e8;

double plain_row_seconds(double users, std::size_t rows) {
  Clicks clicks(users);
  PlainGradient<LogisticLoss> gradient;
  Entries row;
  for (std::size_t k = 0; k < rows; ++k) {
    const double y = clicks.next(row);
    gradient.add(row, y);
  }
  return gradient.seconds() / static_cast<double>(rows);
}

struct Timing {
  double mean = 0;
  std::array<double, 3> slowest{};  ///< In falling order.
};

/// Of the next `rows` steps, each after `before()`.
template <class Loss, class Before>
Timing time_steps(Feed<Loss>& feed, std::size_t rows, const Before& before) {
  Timing timing;
  for (std::size_t k = 0; k < rows; ++k) {
    feed.make_row();
    const double seconds = seconds_for([&] { before(), feed.step(); }, wall_clock);
    timing.mean += seconds / static_cast<double>(rows);
    timing.slowest.back() = std::max(timing.slowest.back(), seconds);
    std::sort(timing.slowest.begin(), timing.slowest.end(), std::greater<>());
  }
  return timing;
}

void print_cost(bool quick) {
  start_table("A draw and a row, over the later half of t rows",
              {"Possible users", "t", "Coefficients", "µs", "Rows of a plain gradient"});
  for (const double users : {1e2, 1e4, kManyUsers}) {
    Sampler sampler(Clicks::model());
    Feed feed(sampler, users);
    for (std::size_t t = 20'000; t <= (quick ? 20'000U : 200'000U); t *= 10) {
      time_steps(feed, t / 2 - sampler.model().size(), [] {});
      const double seconds = time_steps(feed, t / 2, [] {}).mean;
      print_row({whole(users), whole(t), whole(sampler.model().dimension()), figure(1e6 * seconds),
                 whole(seconds / plain_row_seconds(users, t))});
    }
  }
}

/// Its memory is the rise of the process's peak, so it runs first.
void print_million(bool quick) {
  const std::size_t rows = quick ? 100'000 : 2'000'000;
  const double before = peak_bytes();
  Sampler sampler(Clicks::model());
  Feed feed(sampler, kManyUsers);
  time_steps(feed, rows / 2, [] {});
  const Timing late = time_steps(feed, rows / 2, [] {});
  const double bytes = (peak_bytes() - before) / static_cast<double>(rows * Clicks::kEntries);
  const double seconds = seconds_for([&] { sampler.draw(); });
  const double sweep = seconds / static_cast<double>(sampler.statistics().steps);
  start_table("The later half of " + whole(rows) + " rows",
              {"Coefficients", "µs a row", "Rows of a plain gradient", "Slowest row, ms",
               "Third slowest, in mean rows", "A sweep, ms", "Bytes a non-zero"});
  print_row({whole(sampler.model().dimension()), figure(1e6 * late.mean),
             whole(late.mean / plain_row_seconds(kManyUsers, rows)), figure(1e3 * late.slowest[0]),
             whole(late.slowest[2] / late.mean), whole(1e3 * sweep), whole(bytes)});
}

void print_forgetting(bool quick) {
  constexpr std::size_t kLength = 2000;
  const std::size_t rows = quick ? 40'000 : 400'000;
  double plain = HUGE_VAL;
  for (int run = 0; run < 5; ++run) {
    Sampler sampler(Clicks::model());
    Feed feed(sampler, kManyUsers);
    time_steps(feed, 3 * kLength / 4, [] {});
    plain = std::min(plain, time_steps(feed, kLength / 2, [] {}).mean);
  }
  start_table(
      "Forgetting before every row, with an effective length of " + whole(kLength),
      {"Way", "t", "Rows held", "Coefficients", "Checkpoint, kB", "µs a row", "Times the cost without"});
  for (const bool window : {true, false}) {
    Sampler sampler(Clicks::model());
    Feed feed(sampler, kManyUsers);
    const auto forget = [&] { window ? sampler.keep_last(kLength) : sampler.forget(1 - 1.0 / kLength); };
    for (std::size_t t = 40'000, done = 0; t <= rows; done = t, t *= 10) {
      time_steps(feed, t / 2 - done, forget);
      const double seconds = time_steps(feed, t / 2, forget).mean;
      std::ostringstream file;
      save(sampler, file);
      print_row({window ? "keep_last" : "forget", whole(t), whole(sampler.model().size()),
                 whole(sampler.model().dimension()), whole(file.str().size() / 1000), figure(1e6 * seconds),
                 figure(seconds / plain)});
    }
  }
}

void print_large_loss(bool quick) {
  const std::size_t rows = quick ? 50'000 : 200'000;
  Sampler warm(Clicks::model());
  Feed warming(warm, kManyUsers);
  time_steps(warming, rows / 2, [] {});
  const double usual = time_steps(warming, rows / 2, [] {}).mean;
  start_table("After half of " + whole(rows) + " rows is lost at once, in usual steps",
              {"Way", "The call", "The next step", "Slowest of the next 5,000", "Draws flagged"});
  for (const bool window : {true, false}) {
    Sampler sampler = warm;
    Feed feed(sampler, warming);
    const double call =
        seconds_for([&] { window ? sampler.keep_last(rows / 2) : sampler.forget(0.5); }, wall_clock);
    const double next = time_steps(feed, 1, [] {}).mean;
    const double slowest = time_steps(feed, 5000, [] {}).slowest[0];
    print_row({window ? "keep_last" : "forget", whole(call / usual), whole(next / usual),
               whole(slowest / usual),
               whole(sampler.statistics().unhealthy_draws - warm.statistics().unhealthy_draws)});
  }
}

/// Both are given the true scales, so that they aim at one posterior, which whole draws give.
void print_error(bool quick) {
  constexpr Index kProbes = 200;
  const std::size_t rows = quick ? 5000 : 20'000;
  const Index streams = quick ? 8 : 32;
  const SparseLogisticRegression empty = Clicks::model(false);
  const std::vector<Group> groups = empty.groups();
  Eigen::ArrayXXd online(kProbes, 8 * streams);
  std::vector<Entries> probes(kProbes);
  std::vector<SparseRow> asked(kProbes);
  DiagonalLaplace rival(Clicks::scales(), 0);
  Clicks clicks(kManyUsers);
  SparseLogisticRegression filled = empty;
  for (std::size_t k = 0; k < rows; ++k) {
    const std::size_t last = k % probes.size();  // The probes are the latest rows.
    const double y = clicks.next(probes[last]);
    fill(asked[last], groups, probes[last]);
    filled.add(asked[last], y);
    rival.add(probes[last], y);
  }
  for (Index stream = 0; stream < streams; ++stream) {
    Sampler sampler(empty, Options{static_cast<std::uint64_t>(stream)});
    Feed feed(sampler, kManyUsers);
    time_steps(feed, rows, [] {});
    for (Index i = 0; i < 8; ++i) online.col(8 * stream + i) = sampler.draw_predictors(asked);
  }
  OfflineTempered offline(filled);
  Eigen::ArrayXXd exact = Eigen::ArrayXXd::Zero(kProbes, 2000);
  for (Index i = 0; i < exact.cols(); ++i) {
    const VectorXd& theta = offline.draw();
    for (Index p = 0; p < kProbes; ++p) {
      for (const Entry& entry : probes[static_cast<std::size_t>(p)])
        exact(p, i) += theta[*filled.index(groups[entry.group], entry.key)];
    }
  }
  const Moments truth = testing::moments_of(exact);
  const auto report = [&](const char* name, const Moments& found, double draws) {
    // The Monte Carlo noise of both means is taken out.
    const double square = ((found.mean - truth.mean) / truth.sd).square().mean() - 1 / draws -
                          1 / static_cast<double>(exact.cols());
    print_row({name, fixed(std::sqrt(std::max(square, 0.0)), 2), fixed((found.sd / truth.sd).mean(), 2)});
  };
  start_table("Predictors after " + whole(rows) + " rows",
              {"Sampler", "Rms bias, in sds", "Sd over the true one"});
  report("sagald", testing::moments_of(online), static_cast<double>(online.cols()));
  Moments gaussian = truth;
  for (Index p = 0; p < kProbes; ++p) {
    const auto [mean, variance] = rival.mean_and_variance(probes[static_cast<std::size_t>(p)]);
    gaussian.mean[p] = mean;
    gaussian.sd[p] = std::sqrt(variance);
  }
  report("Diagonal Laplace", gaussian, HUGE_VAL);
}

class LaplaceRanker {
 public:
  LaplaceRanker(const std::vector<double>& scales, std::uint64_t seed) : laplace_(scales, seed) {}

  ads::Ad choose(const ads::Visit& visit) {
    std::vector<Entries> rows;
    for (const ads::Ad& ad : visit.candidates) rows.push_back(describe(visit, ad));
    return visit.candidates[laplace_.choose(rows)];
  }

  void learn(const ads::Visit& visit, const ads::Ad& ad, bool clicked) {
    laplace_.add(describe(visit, ad), clicked ? 1 : 0);
  }

 private:
  static Entries describe(const ads::Visit& visit, const ads::Ad& ad) {
    return {{0, 0}, {1, ad.campaign}, {2, ad.campaign, visit.hour}, {3, ad.id}, {4, visit.user}};
  }

  DiagonalLaplace laplace_;
};

void print_regret(bool quick) {
  const int visits = quick ? 10'000 : 50'000;
  Eigen::ArrayXd regrets(quick ? 4 : 20);
  const auto report = [&](const char* name, const auto& make) {
    const double seconds = seconds_for([&] {
      for (Index seed = 0; seed < regrets.size(); ++seed) {
        ads::Market market(static_cast<std::uint64_t>(seed));
        auto agent = make(static_cast<std::uint64_t>(seed));
        regrets[seed] = 0;
        for (int i = 0; i < visits; ++i) {
          const ads::Visit visit = market.next_visit();
          const ads::Ad ad = agent.choose(visit);
          agent.learn(visit, ad, market.clicks(visit, ad));
          regrets[seed] += market.regret(visit, ad);
        }
      }
    });
    const auto seeds = static_cast<double>(regrets.size());
    const double error = std::sqrt((regrets - regrets.mean()).square().mean() / (seeds - 1));
    print_row({name, whole(regrets.mean()), whole(error), figure(1e6 * seconds / seeds / visits)});
  };
  using ads::Market;
  start_table("Clicks lost in " + whole(visits) + " visits, over " + whole(regrets.size()) + " markets",
              {"Thompson sampling with", "Regret", "Standard error", "µs a visit"});
  report("sagald, learned scales", [](std::uint64_t seed) { return ads::Ranker(seed); });
  report("Diagonal Laplace, scales of 1", [](std::uint64_t seed) {
    return LaplaceRanker({5, 1, 1, 1, 1}, seed);
  });
  report("Diagonal Laplace, told the true scales", [](std::uint64_t seed) {
    return LaplaceRanker({5, Market::kCampaignSd, Market::kHourSd, Market::kAdSd, Market::kUserSd}, seed);
  });
}

void print_glmer() {
  std::istringstream in(output_of("Rscript \"" SAGALD_BENCHMARKS_DIR "/wide/verbagg.R\" 2>/dev/null"));
  double glmer_seconds = 0;
  std::array<double, 2> estimates{};
  std::uint64_t columns = 0;
  if (!(in >> glmer_seconds >> estimates[0] >> estimates[1] >> columns)) {
    std::cout << "\nThe fit beside glmer is skipped: it needs R with lme4 (r-cran-lme4).\n";
    return;
  }
  SparseLogisticRegression model;
  const Group fixed_effects = model.add_group("fixed", FixedScale{2.5});
  const std::array<Group, 2> groups{model.add_group("person", LearnedScale{1}),
                                    model.add_group("item", LearnedScale{1})};
  std::array<std::uint64_t, 2> ids{};
  for (double y = 0; in >> y >> ids[0] >> ids[1];) {
    SparseRow row = SparseRow().add(groups[0], ids[0]).add(groups[1], ids[1]);
    double x = 0;
    for (std::uint64_t j = 0; j < columns && in >> x; ++j) {
      if (x != 0) row.add(fixed_effects, j, x);
    }
    model.add(row, y);
  }
  MatrixXd draws;
  const double seconds = seconds_for([&] { draws = OfflineTempered(model).draws(1000); });
  // A lane's draws are every eighth.
  std::vector<MatrixXd> chains;
  for (Index lane = 0; lane < 8; ++lane)
    chains.emplace_back(draws(Eigen::all, Eigen::seqN(lane, draws.cols() / 8, 8)));
  const std::vector<Summary> summaries = summarize(chains);
  double least = HUGE_VAL;
  for (const Summary& summary : summaries) least = std::min(least, summary.ess_bulk);
  const auto scale = [&](std::size_t g) {
    const Summary& summary = summaries[static_cast<std::size_t>(model.scale_index(groups[g]))];
    return fixed(summary.mean, 2) + " ± " + fixed(summary.sd, 2);
  };
  start_table("lme4's VerbAgg, " + whole(model.size()) + " rows",
              {"Fit", "Seconds", "Persons' scale", "Items' scale", "Least ESS"});
  print_row(
      {"glmer, a point estimate", figure(glmer_seconds), fixed(estimates[0], 2), fixed(estimates[1], 2), ""});
  print_row({"sagald, 1,000 draws", figure(seconds), scale(0), scale(1), whole(least)});
}

}  // namespace
}  // namespace sagald::bench::wide

void sagald::bench::run_wide(const Settings& settings) {
  if (settings.wants("million")) wide::print_million(settings.quick);
  if (settings.wants("cost")) wide::print_cost(settings.quick);
  if (settings.wants("forgetting")) wide::print_forgetting(settings.quick);
  if (settings.wants("loss")) wide::print_large_loss(settings.quick);
  if (settings.wants("counts")) wide::print_small_counts();
  if (settings.wants("error")) wide::print_error(settings.quick);
  if (settings.wants("regret")) wide::print_regret(settings.quick);
  if (settings.wants("glmer")) wide::print_glmer();
}
