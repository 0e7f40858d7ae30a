// Each flag is declared once: its help, its values, the families that take it, and what a checkpoint says of
// it.
#include <cstdio>
#include <limits>

#include "coding/design.hpp"
#include "flags.hpp"

namespace logistic {
namespace {

constexpr const char* kAbout =
    "Bayesian regression of classes, ratings, counts or numbers, on a CSV or svmlight file or a pipe.\n"
    "With no FILE it streams the paper's synthetic data.\n";

constexpr const char* kExamples = R"(A COLUMN is a name in any letter case, or a position from 1. Examples:
  examples/run.sh loans.csv --label status --positive bad --ignore id --report loans.html
  examples/run.sh loans.csv --label default --predict new.csv --predictions scores.csv
  examples/run.sh ads.csv --label clicks --trials impressions --group ad,site --levels levels.csv
  examples/run.sh claims.csv --family negbin --label claims --exposure years
  examples/run.sh survey.csv --family ordinal --label answer --order poor,fair,good
  tail -n +1 -f clicks.csv | examples/run.sh - --label clicked --checkpoint clicks.ckpt
  examples/run.sh --example minimal
Exit codes: 0 success, 1 failure, 2 bad usage. A signal ends the run itself. The manual is docs/program.md.)";

constexpr auto kAny = std::numeric_limits<std::size_t>::max();

std::string unless(bool agrees, const std::string& saved) { return agrees ? "" : saved; }

std::string amount(double value) { return value > 0 ? formatted("%.15g", value) : "none"; }

void add_label_flags(Flags& flags, Settings& settings) {
  flags.heading("Label");
  std::vector<std::string> families;
  for (const FamilyTraits& family : kFamilies) families.emplace_back(family.name);
  flags
      .choice("--family", settings.family, families,
              "Two values (default), counts, numbers, classes, ratings, or overdispersed counts")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(family_named(given.family) == saved.coding.family, saved.coding.traits().name);
      });
  flags.text("--label", settings.label, "COLUMN", "The outcome").needs_file();
  flags.text("--positive", settings.positive, "VALUE", "The outcome to predict, unless it is 1, yes or true")
      .only_for({Family::logistic})
      .needs_file()
      .fixed([](const Settings& given, const Design& saved) {
        return unless(value_key(cleaned(given.positive)) == value_key(saved.coding.positive),
                      shown(saved.coding.positive));
      });
  flags.text("--trials", settings.trials, "COLUMN", "The label counts the successes in this many trials")
      .only_for({Family::logistic})
      .needs_file();
  const Conflict classes = [](const Settings& given, const Design& saved) {
    const Coding& coding = saved.coding;
    const std::vector<std::string> names = names_in(given.classes, coding.classes);
    return unless(
        std::equal(names.begin(), names.end(), coding.classes.begin(), coding.classes.end(),
                   [&](const auto& a, const auto& b) { return coding.class_key(a) == coding.class_key(b); }),
        coding.classes.empty() ? "none" : listed(coding.classes));
  };
  flags.list("--classes", settings.classes, "All of a softmax's classes, the baseline first", "A,B,C")
      .only_for({Family::softmax})
      .fixed(classes);
  flags.list("--order", settings.classes, "All of an ordinal label's levels, the lowest first", "A,B,C")
      .only_for({Family::ordinal})
      .fixed(classes);
}

void add_model_flags(Flags& flags, Settings& settings) {
  flags.heading("Model");
  flags.list("--columns", settings.columns, "The only predictors").needs_file();
  flags.list("--ignore", settings.ignore, "Columns to leave out").needs_file();
  flags.list("--categorical", settings.categorical, "Columns whose numbers are codes for categories")
      .needs_file();
  flags
      .list("--group", settings.group,
            "Ids, or pairs A:B: a coefficient for each level, with a learned scale")
      .needs_file();
  flags.list("--interact", settings.interact, "Add the product of two columns", "A:B").needs_file();
  flags.text("--weights", settings.weights, "COLUMN", "How many times each row counts").needs_file();
  flags.toggle("--relative-weights", settings.relative_weights, "Scale the weights to a mean of 1")
      .needs_file()
      .fixed([](const Settings&, const Design& saved) {
        return unless(saved.coding.relative_weights, "weights as they stand");
      });
  flags.text("--offset", settings.offset, "COLUMN", "Added to each row's predictor")
      .only_for({Family::logistic, Family::poisson, Family::linear, Family::ordinal, Family::negbin})
      .needs_file();
  flags
      .text("--exposure", settings.exposure, "COLUMN",
            "What a count is in proportion to: its log is an offset")
      .only_for({Family::poisson, Family::negbin})
      .needs_file();
  flags.toggle("--no-intercept", settings.no_intercept, "Add no intercept")
      .only_for({Family::logistic, Family::poisson, Family::linear, Family::softmax, Family::negbin})
      .fixed([](const Settings&, const Design& saved) {
        return unless(!saved.coding.intercept, "an intercept");
      });
  flags
      .number("--half-life", settings.half_life, 1.0, 1e15, "A row's weight halves with each ROWS more",
              "ROWS")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(given.half_life == saved.half_life, amount(saved.half_life));
      });
  flags.number<std::size_t>("--window", settings.window, 1, kAny, "Only the latest ROWS count", "ROWS")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(given.window == saved.window, amount(static_cast<double>(saved.window)));
      });
}

void add_prior_flags(Flags& flags, Settings& settings) {
  flags.heading("Prior");
  const Conflict prior = [](const Settings& given, const Design& saved) {
    return saved.prior_sd
               ? unless(given.prior_sd == saved.prior_sd, "a prior sd of " + amount(*saved.prior_sd))
               : unless(given.prior_scale == saved.prior_scale,
                        "a prior of " + amount(saved.prior_scale) + " on scaled columns");
  };
  flags
      .number("--prior-scale", settings.prior_scale, 1e-100, 1e100,
              "N(0, S^2) on the coefficients of the scaled columns (default 2.5)", "S")
      .fixed(prior);
  flags
      .number("--prior-sd", settings.prior_sd, 1e-100, 1e100,
              "N(0, S^2) on every raw coefficient and cut instead", "S")
      .fixed(prior);
  flags
      .number("--hyperprior-scale", settings.hyperprior_scale, 1e-100, 1e100,
              "Half-normal(S) on the groups' scales, sigma and the dispersion (default 1)", "S")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(given.hyperprior_scale == saved.hyperprior_scale, amount(saved.hyperprior_scale));
      });
}

void add_reading_flags(Flags& flags, Settings& settings) {
  flags.heading("Reading (detected unless given)");
  flags.mark("--delimiter", settings.delimiter,
             {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}}, "What separates the cells");
  flags.mark("--decimal", settings.decimal, {{"point", '.'}, {"comma", ','}}, "The decimal mark");
  flags.choice("--dates", settings.dates, {"dmy", "mdy", "ymd"}, "The order in a date such as 01/02/24");
  flags
      .number("--century-start", settings.century_start, 1000, 9900,
              "A year of two digits is one of the hundred from YEAR", "YEAR")
      .fixed([](const Settings& given, const Design& saved) {
        for (const Variable& variable : saved.coding.variables) {
          if (variable.kind == Kind::date && variable.century_start != given.century_start)
            return std::to_string(variable.century_start);
        }
        return std::string();
      });
  const Flag& header = flags.answer("--header", settings.header, true, "The table's first row holds names");
  flags.answer("--no-header", settings.header, false, "It holds data; the columns are V1, V2, ...")
      .option->excludes(header.option);
  flags.number<std::size_t>("--skip", settings.skip, 0, kAny, "Pass over the first N lines");
  flags.toggle("--strict", settings.strict, "Refuse a row with a missing value, rather than drop it");
  flags.list("--missing", settings.missing,
             "What marks a missing value, besides an empty cell (default NA, ...)");
  flags.toggle("--exact-levels", settings.exact_levels, "Levels that differ in letter case are different")
      .fixed([](const Settings&, const Design& saved) {
        return unless(saved.coding.matching == Matching::exact, "levels in any letter case");
      });
  flags.toggle("--svmlight", settings.svmlight, "Each line is LABEL NAME:VALUE NAME:VALUE ...");
  flags.toggle("--named-features", settings.named_features,
               "There, cost, sid and #tags are features like any other");
}

void add_sampling_flags(Flags& flags, Settings& settings) {
  flags.heading("Sampling");
  flags.number<std::size_t>("--rows", settings.rows, 0, kAny, "Stop once N rows are in the model");
  flags.number<std::size_t>(
      "--draws", settings.draws, 1, 100'000'000,
      "Draws for the summary, in each chain (default 4000; 1000 for a large sparse model)");
  flags.number<std::size_t>("--chains", settings.chains, 1, 1000, "Chains for those draws (default 1)");
  flags
      .number<std::uint64_t>("--seed", settings.seed, 0, std::numeric_limits<std::uint64_t>::max(),
                             "The same seed gives the same draws (default 1)")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(given.seed == saved.seed, std::to_string(saved.seed));
      });
  flags
      .choice("--method", settings.method, {"auto", "paper", "offline"},
              "auto (default), the paper's sampler, or all rows at once")
      .fixed([](const Settings& given, const Design& saved) {
        return unless(given.method == saved.method, saved.method);
      });
}

void add_output_flags(Flags& flags, Settings& settings) {
  flags.heading("Output (- is standard output)");
  flags.choice("--format", settings.format, {"table", "csv"}, "The summary's form (default table)");
  flags.text("--output", settings.output, "FILE", "Write the summary's draws as Stan CSV, one file a chain");
  flags.text("--trace", settings.trace, "FILE",
             "Write the draw after each row (on a pipe, - unless --format is given)");
  flags.text("--report", settings.report, "FILE.html", "Write a self-contained page of charts");
  flags.text("--levels", settings.levels, "FILE", "Write the posterior of each level of --group")
      .fixed(
          [](const Settings&, const Design& saved) { return unless(saved.coding.groups() > 0, "no group"); });
  flags.text("--test", settings.test, "FILE", "Give the log loss and AUC on the held-out rows of FILE");
  const Flag& predict =
      flags.text("--predict", settings.predict, "FILE", "Score the rows of FILE, with 90% intervals");
  flags.text("--predictions", settings.predictions, "FILE", "Write those scores here, not below the summary")
      .needs(predict);
  flags.list("--keep", settings.keep, "Copy a column, such as an id, into those scores", "COLUMN")
      .needs(predict);

  flags.heading("Stopping and resuming");
  flags.text("--checkpoint", settings.checkpoint, "FILE",
             "Save the run periodically, after the last row, and on a signal");
  const Flag& resume = flags.text("--resume", settings.resume, "FILE",
                                  "Go on from a checkpoint, skipping the rows that it has");
  flags.toggle("--append", settings.append, "Skip none: every row is new").needs(resume);
}

void check_together(const Settings& settings) {
  const auto refuse_if = [](bool holds, const std::string& problem) {
    if (holds) throw BadUsage(problem);
  };
  const Family family = family_named(settings.family);
  const bool other_family = family != Family::logistic;
  refuse_if(settings.input.empty() && settings.resume.empty() && other_family,
            "--family describes a model, but no FILE is named; give one, or - to read standard input");
  refuse_if((settings.input == "-") + (settings.predict == "-") + (settings.test == "-") > 1,
            "only one of FILE, --predict and --test can be standard input");
  refuse_if(settings.prior_sd && settings.prior_scale,
            "--prior-sd and --prior-scale are two priors; give one");
  refuse_if(!settings.positive.empty() && !settings.trials.empty(),
            "with --trials the label counts successes, so it takes no --positive");
  refuse_if(!settings.group.empty() && !traits_of(family).has_sparse_form,
            "--family " + settings.family + " cannot take --group yet; " +
                (family == Family::negbin
                     ? "--family poisson, with a column of row ids added to --group, does the same job"
                     : "--categorical gives each level a coefficient under the fixed prior"));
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
  Flags flags(app);
  flags.text("FILE", settings.input, "", "A CSV or svmlight file, a named pipe, or - for standard input");
  for (const auto add : {add_label_flags, add_model_flags, add_prior_flags, add_reading_flags,
                         add_sampling_flags, add_output_flags})
    add(flags, settings);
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
  flags.apply_rules(settings);
  check_together(settings);
  for (const std::string& list : std::exchange(settings.missing, {})) {
    for (const std::string& marker : pieces_of(list, ',')) settings.missing.push_back(marker);
  }
  return settings;
}

}  // namespace logistic
