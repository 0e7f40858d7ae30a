#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace logistic {

struct Design;
struct Settings;

/// What a checkpoint has in place of a flag's value; empty if the two agree.
using Conflict = std::string (*)(const Settings& settings, const Design& saved);

/// A flag that was given, and that a resumed run cannot change.
struct FixedFlag {
  std::string name;
  Conflict conflict;
};

/// The command line. An empty string or list, a zero or an empty optional was not given.
struct Settings {
  std::string input;
  char delimiter = 0;
  char decimal = 0;
  std::string dates;
  int century_start = 0;
  std::optional<bool> header;
  std::size_t skip = 0;
  std::vector<std::string> missing;
  bool exact_levels = false;
  bool svmlight = false;
  bool named_features = false;
  bool strict = false;

  std::string family;
  std::string label;
  std::string positive;
  std::vector<std::string> classes;  ///< Of --classes or --order.
  std::string trials;
  std::string weights;
  bool relative_weights = false;
  std::string offset;
  std::string exposure;
  std::vector<std::string> columns;
  std::vector<std::string> ignore;
  std::vector<std::string> categorical;
  std::vector<std::string> group;
  std::vector<std::string> interact;
  bool no_intercept = false;
  std::optional<double> prior_sd;
  std::optional<double> prior_scale;
  std::optional<double> hyperprior_scale;
  double half_life = 0;
  std::size_t window = 0;

  std::string method;
  std::optional<std::uint64_t> seed;
  std::optional<std::size_t> rows;
  std::size_t draws = 0;
  std::size_t chains = 1;

  std::string format;
  std::string output;
  std::string trace;
  std::string levels;
  std::string test;
  std::string predict;
  std::string predictions;
  std::vector<std::string> keep;
  std::string report;

  std::string checkpoint;
  std::string resume;
  bool append = false;
  std::vector<FixedFlag> fixed_flags;
};

/// Empty once `--help` has been printed. Throws `BadUsage`.
std::optional<Settings> parse_command_line(int count, const char* const* arguments);

}  // namespace logistic
