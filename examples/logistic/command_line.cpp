#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdio>
#include <limits>

#include "failure.hpp"
#include "reading/cells.hpp"
#include "settings.hpp"

namespace logistic {
namespace {

constexpr const char* kAbout =
    "Bayesian logistic, Poisson or linear regression, with groups, on a CSV or svmlight file or a pipe.\n"
    "With no FILE it streams the paper's synthetic data.\n";

constexpr const char* kExamples = R"(A COLUMN is a name in any letter case, or a position from 1. Examples:
  examples/run.sh loans.csv --label status --positive bad --ignore id --report loans.html
  examples/run.sh loans.csv --label default --predict new.csv --predictions scores.csv
  examples/run.sh ads.csv --label clicks --trials impressions --group ad,site --levels levels.csv
  tail -n +1 -f clicks.csv | examples/run.sh - --label clicked --checkpoint clicks.ckpt
  examples/run.sh --example minimal
Exit codes: 0 success, 1 failure, 2 bad usage, 128 + N signal N. The manual is docs/program.md.)";

/// CLI11's own conversions would read 010 as 8, and -1 as a huge count.
template <class Number>
std::optional<Number> number_in(const std::string& text) {
  if constexpr (std::is_integral_v<Number>) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
    return value;
  } else {
    return plain_number(text);
  }
}

/// CLI11 gives a flag whatever follows it, even another flag.
const std::string& checked(const std::string& flag, const std::string& text) {
  if ((text.size() > 2 && text.rfind("--", 0) == 0 && text[2] >= 'a' && text[2] <= 'z') || text == "-h") {
    throw BadUsage(flag + " needs a value, but is followed by " + text + "; write ./" + text +
                   " for a file of that name");
  }
  return text;
}

template <class Number, class Target>
void add_number(CLI::App& app, const std::string& flag, Target& target, Number least, Number most,
                const std::string& help, const std::string& type = "N") {
  const auto take = [=, &target](const std::string& text) {
    const auto value = number_in<Number>(text);
    if (!value || *value < least || *value > most) {
      std::ostringstream rule;
      rule << (std::is_integral_v<Number> ? "whole number" : "number") << " from " << least << " to " << most;
      throw BadUsage(flag + " is " + shown(text) + ", but must be a " + rule.str());
    }
    target = *value;
  };
  app.add_option_function<std::string>(flag, take, help)->type_name(type);
}

CLI::Option* add_text(CLI::App& app, const std::string& flag, std::string& target, const std::string& type,
                      const std::string& help) {
  const auto take = [flag, &target](const std::string& text) {
    if (text.empty()) throw BadUsage(flag + " is empty");
    target = checked(flag, text);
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

/// The flag may be repeated.
CLI::Option* add_list(CLI::App& app, const std::string& flag, std::vector<std::string>& target,
                      const std::string& help, const std::string& type = "A,B") {
  const auto take = [flag, &target](const std::string& text) { target.push_back(checked(flag, text)); };
  return app.add_option_function<std::string>(flag, take, help)->type_name(type)->trigger_on_parse();
}

constexpr auto kAny = std::numeric_limits<std::size_t>::max();

void add_model_options(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Model");
  add_choice(app, "--family", settings.family, {"logistic", "poisson", "linear"},
             "The label has two values (default), is a count, or is any number");
  add_text(app, "--label", settings.label, "COLUMN", "The outcome");
  add_text(app, "--positive", settings.positive, "VALUE",
           "The outcome to predict, unless it is 1, yes or true");
  add_text(app, "--trials", settings.trials, "COLUMN", "The label counts the successes in this many trials");
  add_list(app, "--columns", settings.columns, "The only predictors");
  add_list(app, "--ignore", settings.ignore, "Columns to leave out");
  add_list(app, "--categorical", settings.categorical, "Columns whose numbers are codes for categories");
  add_list(app, "--group", settings.group, "Ids: a coefficient for each level, with a learned scale");
  add_list(app, "--interact", settings.interact, "Add the product of two columns", "A:B");
  add_text(app, "--weights", settings.weights, "COLUMN", "How many times each row counts");
  add_text(app, "--offset", settings.offset, "COLUMN", "Added to each row's predictor, as a log exposure is");
  app.add_flag("--no-intercept", settings.no_intercept, "Add no intercept");
  add_number(app, "--prior-scale", settings.prior_scale, 1e-100, 1e100,
             "N(0, S^2) on the coefficients of the scaled columns (default 2.5)", "S");
  add_number(app, "--prior-sd", settings.prior_sd, 1e-100, 1e100,
             "N(0, S^2) on every raw coefficient instead", "S");
  add_number(app, "--half-life", settings.half_life, 1.0, 1e15, "A row's weight halves with each ROWS more",
             "ROWS");
  add_number<std::size_t>(app, "--window", settings.window, 1, kAny, "Only the latest ROWS count", "ROWS");
}

void add_reading_options(CLI::App& app, Settings& settings) {
  app.option_defaults()->group("Reading (detected unless given)");
  add_mark(app, "--delimiter", settings.delimiter,
           {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}}, "What separates the cells");
  add_mark(app, "--decimal", settings.decimal, {{"point", '.'}, {"comma", ','}}, "The decimal mark");
  add_choice(app, "--dates", settings.dates, {"dmy", "mdy", "ymd"}, "The order in a date such as 01/02/24");
  CLI::Option* header = app.add_flag_callback(
      "--header", [&settings] { settings.header = true; }, "The table's first row holds names");
  app.add_flag_callback(
         "--no-header", [&settings] { settings.header = false; },
         "It holds data; the columns are V1, V2, ...")
      ->excludes(header);
  add_number<std::size_t>(app, "--skip", settings.skip, 0, kAny, "Pass over the first N lines");
  app.add_flag("--strict", settings.strict, "Refuse a row with a missing value, rather than drop it");
  add_list(app, "--missing", settings.missing,
           "What marks a missing value, besides an empty cell (default NA, ...)");
  app.add_flag("--exact-levels", settings.exact_levels, "Levels that differ in letter case are different");
  app.add_flag("--svmlight", settings.svmlight, "Each line is LABEL NAME:VALUE NAME:VALUE ...");
}

void add_options(CLI::App& app, Settings& settings) {
  add_text(app, "FILE", settings.input, "", "A CSV or svmlight file, a named pipe, or - for standard input");
  add_model_options(app, settings);
  add_reading_options(app, settings);

  app.option_defaults()->group("Sampling");
  add_number<std::size_t>(app, "--rows", settings.rows, 0, kAny, "Stop once N rows are in the model");
  add_number<std::size_t>(
      app, "--draws", settings.draws, 1, 100'000'000,
      "Draws for the summary, in each chain (default 4000; 1000 for a large sparse model)");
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
  add_text(app, "--levels", settings.levels, "FILE", "Write the posterior of each level of --group");
  add_text(app, "--test", settings.test, "FILE", "Give the log loss and AUC on the held-out rows of FILE");
  CLI::Option* predict =
      add_text(app, "--predict", settings.predict, "FILE", "Score the rows of FILE, with 90% intervals");
  add_text(app, "--predictions", settings.predictions, "FILE",
           "Write those scores here, not below the summary")
      ->needs(predict);
  add_list(app, "--keep", settings.keep, "Copy a column, such as an id, into those scores", "COLUMN")
      ->needs(predict);

  app.option_defaults()->group("Stopping and resuming");
  add_text(app, "--checkpoint", settings.checkpoint, "FILE",
           "Save the run periodically, after the last row, and on SIGINT or SIGTERM");
  CLI::Option* resume = add_text(app, "--resume", settings.resume, "FILE",
                                 "Go on from a checkpoint, skipping the rows that it has");
  app.add_flag("--append", settings.append, "Skip none: every row is new")->needs(resume);
}

void check_together(const Settings& settings) {
  const auto refuse_if = [](bool holds, const std::string& problem) {
    if (holds) throw BadUsage(problem);
  };
  const bool other_family = !settings.family.empty() && settings.family != "logistic";
  const bool about_columns =
      !(settings.label + settings.positive + settings.trials + settings.weights + settings.offset).empty() ||
      settings.columns.size() + settings.ignore.size() + settings.categorical.size() + settings.group.size() +
              settings.interact.size() >
          0;
  refuse_if(settings.input.empty() && settings.resume.empty() && (about_columns || other_family),
            "a model is described, but no FILE is named; give one, or - to read standard input");
  refuse_if((settings.input == "-") + (settings.predict == "-") + (settings.test == "-") > 1,
            "only one of FILE, --predict and --test can be standard input");
  refuse_if(settings.prior_sd && settings.prior_scale,
            "--prior-sd and --prior-scale are two priors; give one");
  refuse_if(other_family && !(settings.positive + settings.trials).empty(),
            "--positive and --trials are for --family logistic");
  refuse_if(!settings.positive.empty() && !settings.trials.empty(),
            "with --trials the label counts successes, so it takes no --positive");
  refuse_if(settings.method == "paper" &&
                (other_family || !settings.group.empty() || settings.half_life > 0 || settings.window > 0),
            "--method paper is for a logistic regression without --group, --half-life or --window");
  refuse_if(!settings.levels.empty() && settings.group.empty() && settings.resume.empty(),
            "--levels needs --group");
  if (settings.checkpoint == "-" || settings.resume == "-")
    throw BadUsage("a checkpoint must be a file, not -");
}

}  // namespace

std::optional<Settings> parse_command_line(int count, const char* const* arguments) {
  Settings settings;
  CLI::App app("", "examples/run.sh");
  app.get_formatter()->column_width(32);
  add_options(app, settings);
  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForHelp&) {
    // From its release 2.5, CLI11 would wrap a footer's commands.
    const std::string help = kAbout + ("\n" + app.help()) + "\n" + kExamples + "\n";
    if (std::fputs(help.c_str(), stdout) < 0 || std::fflush(stdout) != 0) fail_system("write", "the help");
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw BadUsage(error.what());
  }
  check_together(settings);
  for (const std::string& list : std::exchange(settings.missing, {})) {
    for (const std::string& marker : pieces_of(list, ',')) settings.missing.push_back(marker);
  }
  return settings;
}

}  // namespace logistic
