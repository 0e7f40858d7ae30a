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

inline void write_stan_csv(const Settings& settings, const Results& results, const Design& design) {
  std::vector<std::string> names;
  for (const std::string& name : results.reported.names) names.push_back(stan_name(name));
  std::string header = "lp__";
  for (const std::string& name : made_unique(names)) header += "," + name;
  const std::string seconds = formatted("%.3f", results.seconds);

  // No file is replaced until all are written.
  std::deque<OutputFile> files;
  for (std::size_t chain = 0; chain < settings.chains; ++chain) {
    OutputFile& file = files.emplace_back(chain_path(settings, chain));
    const Eigen::MatrixXd& draws = results.chains[chain];
    // This much of Stan's static HMC is what rstan, cmdstanpy and cmdstanr all accept without its
    // diagnostics. cmdstanpy refuses a warm-up of 0, and cmdstanr's checks stop on Stan's name for a sampler
    // that has none.
    file.write(
        "# stan_version_major = 2\n# stan_version_minor = 21\n# stan_version_patch = 0\n"
        "# model = sagald_" +
        std::string(design.coding.traits().name) +
        "\n# method = sample\n# num_samples = " + std::to_string(draws.cols()) +
        "\n# num_warmup = 1\n# save_warmup = 0\n# thin = 1\n# algorithm = hmc\n# engine = static\n# metric = "
        "unit_e\n# id = " +
        std::to_string(chain + 1) + "\n# seed = " + std::to_string(design.seed) + "\n" + header + "\n");
    for (Eigen::Index i = 0; i < draws.cols(); ++i) {
      throw_if_signalled();
      file.write("0" + csv_numbers({&draws(0, i), &draws(0, i) + draws.rows()}) + "\n");
    }
    file.write("# \n#  Elapsed Time: 0 seconds (Warm-up)\n#                " + seconds +
               " seconds (Sampling)\n#                " + seconds + " seconds (Total)\n# \n");
    file.flush();
  }
  for (OutputFile& file : files) file.publish();
}

}  // namespace logistic
