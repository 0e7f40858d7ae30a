#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdio>
#include <limits>

#include "failure.hpp"
#include "settings.hpp"

namespace logistic {
namespace {

constexpr const char* kAbout =
    "Bayesian logistic regression on a CSV file or a pipe, with a posterior draw after every row.\n"
    "With no FILE it streams the paper's synthetic data.\n";

constexpr const char* kExamples = R"(A COLUMN is a name in any letter case, or a position from 1. Examples:
  examples/run.sh loans.csv --label status --positive bad --ignore id --report loans.html
  examples/run.sh loans.csv --label default --predict new.csv --predictions scores.csv
  tail -n +1 -f clicks.csv | examples/run.sh - --label clicked --checkpoint clicks.ckpt
  examples/run.sh --example minimal
Exit codes: 0 success, 1 failure, 2 bad usage, 128 + N signal N. The manual is docs/program.md.)";

/// CLI11's own conversions would read 010 as 8, and -1 as a huge count.
template <class Number, class Target>
void add_number(CLI::App& app, const std::string& flag, Target& target, Number least, Number most,
                const std::string& help, const std::string& type = "N") {
  const auto take = [=, &target](const std::string& text) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || !(value >= least && value <= most)) {
      std::ostringstream rule;
      rule << (std::is_integral_v<Number> ? "whole number" : "number") << " from " << least << " to " << most;
      throw BadUsage(flag + " is " + shown(text) + ", but must be a " + rule.str());
    }
    target = value;
  };
  app.add_option_function<std::string>(flag, take, help)->type_name(type);
}

CLI::Option* add_text(CLI::App& app, const std::string& flag, std::string& target, const std::string& type,
                      const std::string& help) {
  const auto take = [flag, &target](const std::string& text) {
    if (text.empty()) throw BadUsage(flag + " is empty");
    target = text;
  };
  return app.add_option_function<std::string>(flag, take, help)->type_name(type);
}

void add_mark(CLI::App& app, const std::string& flag, char& target,
              const std::vector<std::pair<std::string, char>>& choices, const std::string& help) {
  std::string names;
  for (const auto& choice : choices) names += (names.empty() ? "" : "|") + choice.first;
  const auto take = [=, &target](const std::string& text) {
    for (const auto& [name, mark] : choices) {
      if (text == name || text == std::string(1, mark)) target = mark;
    }
    if (target == 0) throw BadUsage(flag + " is " + shown(text) + ", but must be one of " + names);
  };
  app.add_option_function<std::string>(flag, take, help)->type_name(names);
}

void add_choice(CLI::App& app, const std::string& flag, std::string& target,
                const std::vector<std::string>& choices, const std::string& help) {
  add_text(app, flag, target, CLI::detail::join(choices, "|"), help)
      ->check(CLI::IsMember(choices).description(""));
}

void add_columns(CLI::App& app, const std::string& flag, std::vector<std::string>& target,
                 const std::string& help) {
  app.add_option(flag, target, help)->type_name("A,B")->allow_extra_args(false);
}

void add_options(CLI::App& app, Settings& settings) {
  constexpr auto kAny = std::numeric_limits<std::size_t>::max();
  add_text(app, "FILE", settings.input, "", "A CSV file, a named pipe, or - for standard input");

  app.option_defaults()->group("Model");
  add_text(app, "--label", settings.label, "COLUMN", "The outcome: a column with two values");
  add_text(app, "--positive", settings.positive, "VALUE",
           "The outcome to predict, unless it is 1, yes or true");
  add_columns(app, "--categorical", settings.categorical, "Columns whose numbers are codes for categories");
  add_columns(app, "--ignore", settings.ignore, "Columns to leave out");
  add_text(app, "--weights", settings.weights, "COLUMN", "How many times each row counts");
  add_text(app, "--offset", settings.offset, "COLUMN", "Added to each row's log odds");
  app.add_flag("--no-intercept", settings.no_intercept, "Add no intercept");
  add_number(app, "--prior-sd", settings.prior_sd, 1e-100, 1e100,
             "N(0, S^2) on every raw coefficient (default: N(0, 2.5^2) on scaled columns)", "S");

  app.option_defaults()->group("Reading (detected unless given)");
  add_mark(app, "--delimiter", settings.delimiter,
           {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}}, "What separates the cells");
  add_mark(app, "--decimal", settings.decimal, {{"point", '.'}, {"comma", ','}}, "The decimal mark");
  CLI::Option* header = app.add_flag_callback(
      "--header", [&settings] { settings.header = true; }, "The table's first row holds names");
  app.add_flag_callback(
         "--no-header", [&settings] { settings.header = false; },
         "It holds data; the columns are V1, V2, ...")
      ->excludes(header);
  add_number<std::size_t>(app, "--skip", settings.skip, 0, kAny, "Pass over the first N lines");
  app.add_flag("--strict", settings.strict, "Refuse a row with a missing value, rather than drop it");

  app.option_defaults()->group("Sampling");
  add_number<std::size_t>(app, "--rows", settings.rows, 0, kAny, "Stop once N rows are in the model");
  add_number<std::size_t>(app, "--draws", settings.draws, 1, 100'000'000,
                          "Draws for the summary, in each chain (default 4000)");
  add_number<std::size_t>(app, "--chains", settings.chains, 1, 1000, "Chains for those draws (default 1)");
  add_number<std::uint64_t>(app, "--seed", settings.seed, 0, std::numeric_limits<std::uint64_t>::max(),
                            "The same seed gives the same draws (default 1)");
  add_choice(app, "--method", settings.method, {"auto", "paper", "offline"},
             "auto (default), the paper's sampler, or all rows at once");

  app.option_defaults()->group("Output (- is standard output)");
  add_choice(app, "--format", settings.format, {"table", "csv"}, "The summary's form (default table)");
  add_text(app, "--output", settings.output, "FILE",
           "Write the summary's draws as Stan CSV, one file a chain");
  add_text(app, "--trace", settings.trace, "FILE",
           "Write the draw after each row (on a pipe, - unless --format is given)");
  add_text(app, "--report", settings.report, "FILE.html", "Write a self-contained page of charts");
  CLI::Option* predict =
      add_text(app, "--predict", settings.predict, "FILE", "Score the rows of FILE, with 90% intervals");
  add_text(app, "--predictions", settings.predictions, "FILE",
           "Write those scores here, not below the summary")
      ->needs(predict);

  app.option_defaults()->group("Stopping and resuming");
  add_text(app, "--checkpoint", settings.checkpoint, "FILE",
           "Save the run periodically, after the last row, and on SIGINT or SIGTERM");
  CLI::Option* resume = add_text(app, "--resume", settings.resume, "FILE",
                                 "Go on from a checkpoint, skipping the rows that it has");
  app.add_flag("--append", settings.append, "Skip none: every row is new")->needs(resume);
}

void check_together(const Settings& settings) {
  const bool about_columns =
      !(settings.label + settings.positive + settings.weights + settings.offset).empty() ||
      !settings.categorical.empty() || !settings.ignore.empty();
  if (settings.input.empty() && settings.resume.empty() && about_columns) {
    throw BadUsage("columns are named, but no FILE is; give one, or - to read standard input");
  }
  if (settings.input == "-" && settings.predict == "-") {
    throw BadUsage("FILE and --predict cannot both be standard input");
  }
  if (settings.checkpoint == "-" || settings.resume == "-")
    throw BadUsage("a checkpoint must be a file, not -");
}

}  // namespace

std::optional<Settings> parse_command_line(int count, const char* const* arguments) {
  Settings settings;
  CLI::App app(kAbout, "examples/run.sh");
  app.footer(kExamples);
  app.get_formatter()->column_width(32);
  add_options(app, settings);
  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForHelp&) {
    if (std::fputs(app.help().c_str(), stdout) < 0 || std::fflush(stdout) != 0)
      fail_system("write", "the help");
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw BadUsage(error.what());
  }
  check_together(settings);
  return settings;
}

}  // namespace logistic
