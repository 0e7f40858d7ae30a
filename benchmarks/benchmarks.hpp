#pragma once

#include <string>

namespace sagald::bench {

struct Settings {
  bool quick = false;
  bool csv = false;
  std::string only;  ///< The one part to run; empty for all.

  double milliseconds_per_epoch = 0;  ///< 0 for the default.
  int replications = 0;               ///< 0 for the default.

  [[nodiscard]] bool wants(const char* part) const { return only.empty() || only == part; }
};

// Each prints its tables on standard output. Those with a plot write its data to the current folder.
void run_paper(const Settings& settings);
void run_scaling(const Settings& settings);
void run_targets(const Settings& settings);
void run_accuracy(const Settings& settings);
void run_rare(const Settings& settings);
void run_forgetting(const Settings& settings);
void run_losses(const Settings& settings);
void run_outcomes(const Settings& settings);
void run_wide(const Settings& settings);

}  // namespace sagald::bench
