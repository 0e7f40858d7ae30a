#include "running/results.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <mutex>
#include <sagald/options.hpp>
#include <sagald/run_chains.hpp>

#include "checking/checks.hpp"
#include "checking/replicas.hpp"
#include "coding/moments.hpp"
#include "reporting/console.hpp"
#include "running/signals.hpp"

namespace logistic {
namespace {

std::size_t draws_for(const Settings& settings, const Design& design, std::size_t rows) {
  // A sparse draw costs a pass over the rows and the coefficients.
  constexpr std::size_t kCheapPass = 2000;
  if (settings.draws > 0) return settings.draws;
  return design.sparse && std::max(rows, design.quantities()) > kCheapPass ? 1000 : 4000;
}

/// How many draws are kept whole, at most.
std::size_t whole_draws_for(const Settings& settings, const Design& design) {
  constexpr std::size_t kMostNumbers = 20'000'000;
  constexpr std::size_t kFewestForQuantiles = 100;  // Fewer would say little of a 5% quantile.
  constexpr std::size_t kLessForChecks = 10;  // A check holds in each draw, so it can use one many times.
  const std::size_t fitting = kMostNumbers / design.quantities();
  if (!(settings.predict + settings.test + settings.levels).empty() ||
      (design.coding.groups() > 0 && !settings.report.empty()))
    return std::max(kFewestForQuantiles, fitting);
  return std::clamp<std::size_t>(fitting / kLessForChecks, 1, Replicas::kCount);
}

/// Said before the wait. The sampler works on the dispersion's log, whose long tail no small batch of rows
/// can stand for.
void note_slow_counts(const State& state) {
  constexpr std::size_t kFewestSlowRows = 2000;
  constexpr double kClearOfZero = 4;  // Sds.
  if (state.design.coding.family != Family::negbin || state.design.remembered(state.rows) < kFewestSlowRows ||
      state.history.scores.spans.empty())
    return;
  Moments dispersion;
  for (std::size_t i = 0; i < kRecentDraws; ++i) dispersion.add(state.recent[i], 1);
  if (dispersion.mean() > kClearOfZero * dispersion.sd()) return;
  console.note(
      "the dispersion may be 0, and then each draw reads most rows; --family poisson would be far quicker");
}

/// What the chains of one run share.
struct Job {
  const Fit& fit;
  Results& results;
  std::size_t total;  ///< Draws in all chains.
  bool offline;
  std::size_t thinning;                                  ///< One draw in this many is kept whole; 0 for none.
  std::map<std::uint64_t, std::vector<double>> whole{};  ///< By the chain's seed.
  std::atomic<std::size_t> done{0};
  std::mutex mutex{};
};

/// Stands in for a sampler in `sagald::run_chains`.
class Runner {
 public:
  explicit Runner(Job& job) : job_(&job) { options_.seed = job.fit.state.design.seed; }

  [[nodiscard]] const sagald::Options& options() const { return options_; }
  [[nodiscard]] const sagald::Statistics& statistics() const { return statistics_; }
  void reseed(std::uint64_t seed) { options_.seed = seed; }

  Eigen::MatrixXd draws(Eigen::Index count) {
    Job& job = *job_;
    const std::vector<std::size_t>& positions = job.results.reported.positions;
    const std::unique_ptr<Chain> chain = job.fit.chain(options_.seed, job.offline);
    Eigen::MatrixXd reported(positions.size(), count);
    std::vector<double> draw(job.fit.state.design.quantities());
    std::vector<double> whole;
    double* next = reported.data();
    for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i) {
      throw_if_signalled();
      chain->draw(draw.data());
      job.fit.complete(draw, options_.seed + i);
      for (const std::size_t position : positions) *next++ = draw[position];
      if (job.thinning > 0 && i % job.thinning == 0) whole.insert(whole.end(), draw.begin(), draw.end());
      console.progress("draws", ++job.done, job.total);
      if (chain->statistics().healthy()) continue;
      const std::lock_guard<std::mutex> lock(job.mutex);
      const Design& design = job.fit.state.design;
      // With no more rows than parameters, it is a funnel, which the sampler does miss.
      if (job.fit.is_shoulder(chain->statistics()) &&
          design.remembered(job.fit.rows()) > design.quantities()) {
        job.results.shoulder = true;
        continue;
      }
      ++job.results.unhealthy;
      job.results.reason = chain->statistics().reason();
      const sagald::Health health = chain->statistics().health;
      job.results.far_off = job.results.far_off ||
                            (health != sagald::Health::noisy_batch && health != sagald::Health::slow_mixing);
    }
    const std::lock_guard<std::mutex> lock(job.mutex);
    job.whole[options_.seed] = std::move(whole);
    return reported;
  }

 private:
  Job* job_;
  sagald::Options options_;
  sagald::Statistics statistics_;
};

Results sample(const Fit& fit, std::size_t chains, std::size_t draws, bool offline, std::size_t thinning) {
  Results results{Reported(fit.state.design, true)};
  Job job{fit, results, chains * draws, offline, thinning};
  const Clock::time_point start = Clock::now();
  results.chains = sagald::run_chains(Runner(job), chains, static_cast<Eigen::Index>(draws));
  results.seconds = seconds_since(start);
  if (thinning == 0) return results;
  const auto quantities = static_cast<Eigen::Index>(fit.state.design.quantities());
  results.whole.resize(static_cast<Eigen::Index>(chains * ((draws - 1) / thinning + 1)), quantities);
  Eigen::Index i = 0;
  for (const auto& [seed, values] : job.whole) {
    for (const double value : values) {
      results.whole(i / quantities, i % quantities) = value;
      ++i;
    }
  }
  return results;
}

template <class Test>
std::vector<std::string> names_where(const Results& results, const Test& test) {
  std::vector<std::string> names;
  for (std::size_t j = 0; j < results.summaries.size(); ++j) {
    if (test(j)) names.push_back(results.reported.names[j]);
  }
  return names;
}

void warn_of_poor_draws(const Results& results) {
  const auto unmixed =
      names_where(results, [&](std::size_t j) { return results.summaries[j].rhat > rhat_limit(results); });
  if (!unmixed.empty()) {
    console.warn("the draws disagree with each other (R-hat is over " + formatted("%g", rhat_limit(results)) +
                 ") for " + listed(unmixed) + ", so these figures may be wrong; ask for more with --draws");
  }
  const auto scarce = names_where(results, [&](std::size_t j) { return poor_ess(results.summaries[j]); });
  if (!scarce.empty()) {
    console.warn("there are too few independent draws (the effective sample size is under 400) for " +
                 listed(scarce) + ", so these figures are rough; ask for more with --draws");
  }
  if (results.shoulder)
    console.note(kShoulderNote + std::string("the draws; go by R-hat and the effective sample sizes"));
  if (results.unhealthy == 0) return;
  const std::string missed =
      "the sampler missed its accuracy in " + std::to_string(results.unhealthy) + " of the summary's draws";
  constexpr std::size_t kHarmlessOneIn = 400;  // So few move a 5% quantile by less than chance does in 4,000.
  const std::size_t draws = results.chains.size() * static_cast<std::size_t>(results.chains[0].cols());
  if (results.far_off || kHarmlessOneIn * results.unhealthy > draws)
    return console.warn(missed + ": " + results.reason);
  console.note(missed + ", too few to show in its figures: " + results.reason);
}

/// The paper's sampler cannot tell when its step size is wrong for the data, so the default checks it.
void check_against_default(const Results& results, const Fit& fit) {
  const auto second = sagald::summarize(sample(fit, 1, 4000, true, 0).chains);
  const auto apart = names_where(results, [&](std::size_t j) {
    const sagald::Summary& ours = results.summaries[j];
    // Chance is allowed for, but only so far: a chain that barely moves has no useful standard error.
    const double error =
        std::sqrt(1 / std::fmax(std::fmin(ours.ess_bulk, ours.ess_tail), 100) + 1 / second[j].ess_bulk);
    const double gap = std::max(std::abs(ours.mean - second[j].mean), std::abs(ours.sd - second[j].sd));
    return gap > (0.05 + 3.5 * error) * second[j].sd;
  });
  if (apart.empty()) return;
  console.warn(
      "--method paper is off on these data: its fixed step size gives another posterior than the default "
      "does for " +
      listed(apart) + "; use --method auto");
}

}  // namespace

double quantile_of(std::vector<double>& values, double probability) {
  const double rank = probability * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::nth_element(values.begin(), below, values.end());
  const double above = below + 1 == values.end() ? *below : *std::min_element(below + 1, values.end());
  return *below + (rank - std::floor(rank)) * (above - *below);
}

sagald::Summary summary_without_median(std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  sagald::Summary summary;
  double squares = 0;
  for (const double value : values) summary.mean += value / count;
  for (const double value : values) squares += (value - summary.mean) * (value - summary.mean);
  summary.sd = std::sqrt(squares / (count - 1));
  summary.q5 = quantile_of(values, 0.05);
  summary.q95 = quantile_of(values, 0.95);
  return summary;
}

sagald::Summary quick_summary(std::vector<double>& values) {
  sagald::Summary summary = summary_without_median(values);
  summary.q50 = quantile_of(values, 0.5);
  return summary;
}

void take_snapshot_if_due(Fit& fit) {
  std::vector<Snapshot>& snapshots = fit.state.snapshots;
  if (fit.rows() < (snapshots.empty() ? 4 : snapshots.back().rows * 3 / 2)) return;
  const Design& design = fit.state.design;
  constexpr std::size_t kMostFollowed = 48;  // More charts than this would go unread.
  const std::size_t size = std::min(design.quantities() - design.position(0), kMostFollowed);
  const std::size_t draws = design.sparse || size == kMostFollowed ? 48 : 300;
  const std::unique_ptr<Chain> chain = fit.chain(design.seed + fit.rows());
  std::vector<double> draw(design.quantities());
  std::vector<std::vector<double>> values(size);
  for (std::size_t i = 0; i < draws; ++i) {
    if (pending_signal != 0) return;  // The row is taken, and must be traced and saved.
    chain->draw(draw.data());
    fit.complete(draw, design.seed + i);
    for (std::size_t j = 0; j < size; ++j) values[j].push_back(draw[design.position(0) + j]);
  }
  Snapshot& snapshot = snapshots.emplace_back();
  snapshot.rows = fit.rows();
  for (std::vector<double>& one : values) {
    snapshot.low.push_back(quantile_of(one, 0.05));
    snapshot.median.push_back(quantile_of(one, 0.5));
    snapshot.high.push_back(quantile_of(one, 0.95));
  }
}

void check_room_for_draws(const Settings& settings, const Design& design) {
  constexpr std::size_t kMostNumbers = 500'000'000;
  if (draws_for(settings, design, 0) * settings.chains * Reported(design, false).names.size() <= kMostNumbers)
    return;
  throw BadUsage(
      "--draws times --chains times the number of coefficients outside --group is over the limit of " +
      std::to_string(kMostNumbers));
}

Results draw_results(const Settings& settings, const Fit& fit) {
  const Design& design = fit.state.design;
  const std::size_t draws = draws_for(settings, design, fit.rows());
  const std::size_t thinning = 1 + (draws * settings.chains - 1) / whole_draws_for(settings, design);
  note_slow_counts(fit.state);
  Results results = sample(fit, settings.chains, draws, false, thinning);
  results.summaries = sagald::summarize(results.chains);
  if (design.method == "paper") check_against_default(results, fit);
  check_posterior(fit.state, results);
  check_predictions(fit.state, results);
  warn_of_poor_draws(results);
  return results;
}

}  // namespace logistic
