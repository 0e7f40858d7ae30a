// Bayesian logistic regression on a CSV file or a pipe. The manual is docs/program.md.
#include <csignal>
#include <exception>
#include <new>
#include <optional>
#include <string>

#include "reporting/destinations.hpp"
#include "reporting/predictions.hpp"
#include "reporting/report.hpp"
#include "reporting/stan_csv.hpp"
#include "reporting/summary.hpp"
#include "running/results.hpp"
#include "running/stream.hpp"
#include "settings.hpp"

namespace logistic {
namespace {

void write_whole(const std::string& path, const std::string& text) {
  console.erase_bar();
  OutputFile file(path);
  file.write(text);
  file.publish();
}

/// A pipe's draws go to standard output, unless the command asks for something else there.
std::string trace_path(const Settings& settings, const Feed& feed) {
  const bool claimed = !settings.format.empty() ||
                       (!settings.predict.empty() && settings.predictions.empty()) ||
                       settings.output == "-" || settings.report == "-" || settings.predictions == "-";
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
  // With nothing to save yet, a signal may as well end the reading of a long file at once.
  if (!settings.checkpoint.empty()) defer_signals();
  std::optional<Fit> resumed;
  if (!settings.resume.empty()) resumed.emplace(settings.resume);
  Feed feed(settings, resumed ? std::optional(resumed->state.design) : std::nullopt);

  const bool online = resumed ? resumed->online() : settings.method != "offline";
  if (!online && !settings.trace.empty())
    throw BadUsage("--method offline draws after the last row only, so it has no --trace");
  const std::string traced = online ? trace_path(settings, feed) : "";
  Trace trace(traced, feed.is_pipe(), resumed ? resumed->rows() : 0);
  Stream stream(settings, feed, std::move(resumed), trace);
  const Fit& fit = stream.fit();
  const Design& design = fit.state.design;
  check_room_for_draws(settings, design);
  std::optional<NewRows> new_rows;
  if (!settings.predict.empty()) new_rows.emplace(settings, design.coding);
  if (new_rows && feed.ended()) new_rows->check(design.coding);

  defer_signals();
  stream.run();
  const Results results = draw_results(settings, fit);
  const Facts facts = facts_of(settings, fit);
  const bool scores_apart = !settings.predictions.empty();
  const bool csv = settings.format == "csv";
  const std::string scores =
      new_rows ? grid_text(new_rows->scored(design.coding, results, csv || scores_apart), csv || scores_apart)
               : "";

  if (!settings.output.empty()) write_stan_csv(settings, results, design.seed);
  if (!settings.report.empty()) write_whole(settings.report, report_page(facts, results, fit));
  if (scores_apart) write_whole(settings.predictions, scores);
  files_written = true;
  bool shared = false;
  for (const std::string& path : {traced, settings.output, settings.report, settings.predictions}) {
    shared = shared || is_standard_output(path);
  }
  print_summary(settings, facts, summary_text(results, feed.truth(), csv), shared);
  if (new_rows && !scores_apart) write_whole("-", "\n" + scores);
}

int run_command(int count, const char* const* arguments) {
  bool files_written = false;
  try {
    const std::optional<Settings> settings = parse_command_line(count, arguments);
    if (!settings) return 0;
    files_written = (settings->output + settings->report + settings->predictions).empty();
    // As errors from `write`, these leave time to save the run and to remove partial files.
    static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    run(*settings, files_written);
    return 0;
  } catch (const ClosedPipe&) {
    console.erase_bar();
    return files_written ? 0 : 128 + SIGPIPE;
  } catch (const Interrupted& interruption) {
    console.erase_bar();
    return 128 + interruption.signal;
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

int main(int count, char** arguments) { return logistic::run_command(count, arguments); }
