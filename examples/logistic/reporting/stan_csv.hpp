#pragma once

#include <cstddef>
#include <deque>
#include <string>
#include <vector>

#include "reporting/csv.hpp"
#include "reporting/destinations.hpp"
#include "running/results.hpp"

namespace logistic {

/// An identifier that R leaves as it is: Stan's readers take a dot for an index, and a final __ for their
/// own.
inline std::string stan_name(const std::string& name) {
  const auto is_letter = [](char byte) {
    return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z');
  };
  std::string plain;
  for (const char byte : unaccented(name)) {
    if (is_letter(byte) || is_digit(byte)) {
      plain += byte;
    } else if (!plain.empty() && plain.back() != '_') {
      plain += '_';
    }
  }
  if (!plain.empty() && plain.back() == '_') plain.pop_back();
  const bool reserved = is_one_of(plain, {"if", "else", "repeat", "while", "function", "for", "in", "next",
                                          "break", "TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"});
  return plain.empty() ? "x" : reserved || is_digit(plain[0]) ? "x_" + plain : plain;
}

inline void write_stan_csv(const Settings& settings, const Results& results, std::uint64_t seed) {
  std::vector<std::string> names;
  names.reserve(results.names.size());
  for (const std::string& name : results.names) names.push_back(stan_name(name));
  std::string header = "lp__";
  for (const std::string& name : made_unique(names)) header += "," + name;
  const std::string seconds = formatted("%.3f", results.seconds);

  // No file is replaced until all are written.
  std::deque<OutputFile> files;
  for (std::size_t chain = 0; chain < settings.chains; ++chain) {
    OutputFile& file = files.emplace_back(chain_path(settings, chain));
    file.write(
        "# stan_version_major = 2\n# stan_version_minor = 21\n# stan_version_patch = 0\n"
        "# model = sagald_logistic\n# method = sample\n# num_samples = " +
        std::to_string(settings.draws) +
        "\n# num_warmup = 0\n# save_warmup = 0\n# thin = 1\n# algorithm = fixed_param\n# id = " +
        std::to_string(chain + 1) + "\n# seed = " + std::to_string(seed) + "\n" + header + "\n");
    // Stan too writes an lp__ of 0 under fixed_param.
    for (const auto draw : results.sample.chains[chain].colwise()) file.write("0" + csv_numbers(draw) + "\n");
    file.write("# \n#  Elapsed Time: 0 seconds (Warm-up)\n#                " + seconds +
               " seconds (Sampling)\n#                " + seconds + " seconds (Total)\n# \n");
    file.flush();
  }
  for (OutputFile& file : files) file.publish();
}

}  // namespace logistic
