// Bayesian regression on a file or a pipe. The manual is docs/program.md.
#include <algorithm>
#include <csignal>
#include <exception>
#include <new>
#include <optional>
#include <string>
#include <vector>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "reporting/destinations.hpp"
#include "reporting/levels.hpp"
#include "reporting/predictions.hpp"
#include "reporting/report.hpp"
#include "reporting/stan_csv.hpp"
#include "reporting/summary.hpp"
#include "running/results.hpp"
#include "running/stream.hpp"
#include "settings.hpp"

namespace logistic {
namespace {

/// The files that are written after the last row.
std::vector<std::string> result_paths(const Settings& settings) {
  return {settings.output, settings.report, settings.levels, settings.predictions};
}

/// A pipe's draws go to standard output, unless the command asks for something else there.
std::string trace_path(const Settings& settings, const Feed& feed) {
  const std::vector<std::string> paths = result_paths(settings);
  const bool claimed = !settings.format.empty() ||
                       (!settings.predict.empty() && settings.predictions.empty()) ||
                       std::find(paths.begin(), paths.end(), "-") != paths.end();
  return settings.trace.empty() && feed.is_pipe() && !claimed ? "-" : settings.trace;
}

/// `shared` says that standard output carries another table or page.
void print_summary(const Settings& settings, const Facts& facts, const std::string& summary, bool shared) {
  const std::string preface = facts_text(facts);
  if (shared && settings.format.empty())
    return console.say(preface + "\n" + summary.substr(0, summary.size() - 1));
  const bool csv = settings.format == "csv";
  write_whole("-", (shared ? "\n" : "") + (csv ? summary : preface + "\n" + summary));
  if (csv) console.say(preface.substr(0, preface.size() - 1));
}

/// Sets `files_written` once nothing is left but to print.
void run(const Settings& settings, bool& files_written) {
  check_destinations(settings);
  std::optional<Fit> resumed;
  if (!settings.resume.empty()) resumed.emplace(settings.resume);
  Feed feed(settings, resumed ? &resumed->state.design : nullptr);

  const bool online = resumed ? resumed->online() : settings.method != "offline";
  if (!online && !settings.trace.empty())
    throw BadUsage("--method offline draws after the last row only, so it has no --trace");
  const std::string traced = online ? trace_path(settings, feed) : "";
  Trace trace(traced, resumed ? resumed->rows() : 0);
  Stream stream(settings, feed, std::move(resumed), trace);
  const Fit& fit = stream.fit();
  const Design& design = fit.state.design;
  check_room_for_draws(settings, design);
  std::optional<NewRows> new_rows;
  std::optional<NewRows> test_rows;
  const auto read_new_rows = [&] {
    if (!settings.predict.empty())
      new_rows.emplace(settings.predict, settings, design.coding, Purpose::predict).check(design);
    if (!settings.test.empty())
      test_rows.emplace(settings.test, settings, design.coding, Purpose::test).check(design);
  };
  const bool settled = stream.settled();
  if (settled) read_new_rows();
  stream.run();
  if (!settled) read_new_rows();

  const Results results = draw_results(settings, fit);
  const Figures figures = figures_of(fit.state, trace.wanted());
  Facts facts = facts_of(fit, results, figures);
  if (test_rows) facts.emplace_back("Test", test_rows->tested(design, results));
  const bool scores_apart = !settings.predictions.empty();
  const bool csv = settings.format == "csv";
  const std::string scores =
      new_rows ? grid_text(new_rows->scored(design, results, csv || scores_apart), csv || scores_apart) : "";

  if (!settings.output.empty()) write_stan_csv(settings, results, design);
  if (!settings.report.empty()) write_whole(settings.report, report_page(facts, results, figures, fit));
  if (!settings.levels.empty()) write_levels(settings.levels, results, design);
  if (scores_apart) write_whole(settings.predictions, scores);
  files_written = true;
  bool shared = is_standard_output(traced);
  for (const std::string& path : result_paths(settings)) shared = shared || is_standard_output(path);
  print_summary(settings, facts, summary_text(results, design.coding.family, feed.truth, csv), shared);
  if (new_rows && !scores_apart) write_whole("-", "\n" + scores);
}

int run_command(int count, const char* const* arguments) {
  bool files_written = false;
  try {
    const std::optional<Settings> settings = parse_command_line(count, arguments);
    if (!settings) return 0;
    const std::vector<std::string> paths = result_paths(*settings);
    files_written =
        std::all_of(paths.begin(), paths.end(), [](const std::string& path) { return path.empty(); });
    Watchdog::start();
    // As errors from `write`, these leave time to save the run and to remove partial files.
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    run(*settings, files_written);
    return 0;
  } catch (const ClosedPipe&) {
    console.erase_bar();
    return files_written ? 0 : 128 + SIGPIPE;
  } catch (const Interrupted&) {
    console.erase_bar();
  } catch (const BadUsage& error) {
    console.say(std::string("error: ") + error.what() + "\nRun with --help for the options.");
    return 2;
  } catch (const std::bad_alloc&) {
    console.say("error: out of memory");
  } catch (const std::exception& error) {
    console.say(std::string("error: ") + error.what());
  }
  return 1;
}

}  // namespace
}  // namespace logistic

int main(int count, char** arguments) {
#ifdef __GLIBC__
  // The sampler then gets the pages that the table lets go of. Fresh ones cost a tenth of a large run.
  constexpr int kLargestOnHeap = 4 << 20;
  mallopt(M_MMAP_THRESHOLD, kLargestOnHeap);
  mallopt(M_TRIM_THRESHOLD, 16 * kLargestOnHeap);
#endif
  const int status = logistic::run_command(count, arguments);
  if (logistic::pending_signal != 0) logistic::end_by(logistic::pending_signal);
  return status;
}
