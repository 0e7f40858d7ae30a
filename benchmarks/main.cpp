#include <CLI/CLI.hpp>
#include <exception>
#include <iostream>
#include <string>

#include "benchmarks.hpp"

int main(int argc, char** argv) try {
  using namespace sagald::bench;
  Settings settings;
  CLI::App app("sagald's benchmarks", "benchmarks/run.sh");
  app.require_subcommand(1);
  const auto command = [&](const char* name, const char* description, void (*run)(const Settings&)) {
    CLI::App* added = app.add_subcommand(name, description);
    added->add_flag("--quick", settings.quick, "Smaller sizes");
    return added->callback([&settings, run] { run(settings); });
  };

  CLI::App* paper = command("paper", "The paper's table of marginal accuracies", run_paper);
  paper->add_option("--epoch-ms", settings.milliseconds_per_epoch, "Time for an epoch, in ms (default 2)")
      ->check(CLI::Range(0.001, 1000.0));
  paper->add_option("--replications", settings.replications, "Data sets (default 8)")
      ->check(CLI::Range(2, 1000));
  paper
      ->add_option_function<std::string>(
          "--format", [&](const std::string& format) { settings.csv = format == "csv"; },
          "csv prints the one table, and draws no plot")
      ->check(CLI::IsMember({"table", "csv"}));
  command("scaling", "Cost per row as the stream grows, and error on a skewed posterior", run_scaling);
  command("targets", "Speed and memory, as ratios", run_targets)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"long", "rows", "dimension", "paper", "offline", "threads"}));
  command("accuracy", "Errors against exact answers", run_accuracy)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"linear", "tolerance", "hard"}));
  command("rare", "Tail error, regret and cost where events are few", run_rare)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"tails", "regret", "cost"}));
  command("forgetting", "Cost and memory of streams that forget or grow", run_forgetting)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"memory", "cost", "gradients", "growth"}));
  command("losses", "Cost of a loss that gives its value alone", run_losses);
  command("outcomes", "Softmax, ordinal, choice and count regressions, beside HMC and R", run_outcomes)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"fit", "stream"}));
  command("wide", "Sparse regressions: cost, error and regret", run_wide)
      ->add_option("--only", settings.only, "One part")
      ->check(CLI::IsMember({"million", "cost", "forgetting", "error", "regret", "glmer"}));

  CLI11_PARSE(app, argc, argv);
  return std::cout.flush() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << "benchmarks: " << error.what() << '\n';
  return 1;
}
