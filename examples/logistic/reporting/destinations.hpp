#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

#include "reporting/output_file.hpp"
#include "settings.hpp"

namespace logistic {

/// With one chain the name as given; with more, NAME_1.csv and so on, as CmdStan has it.
inline std::string chain_path(const Settings& settings, std::size_t chain) {
  if (settings.chains == 1) return settings.output;
  std::filesystem::path path = settings.output;
  return path.replace_filename(path.stem().string() + "_" + std::to_string(chain + 1) +
                               path.extension().string());
}

/// The file that a path leads to, though its link dangles.
inline std::filesystem::path real_path(const std::string& name) {
  namespace fs = std::filesystem;
  constexpr int kMostLinks = 40;
  fs::path path = fs::absolute(name);
  std::error_code absent;
  for (int links = 0; links < kMostLinks && fs::is_symlink(path, absent); ++links) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  return fs::weakly_canonical(path, absent);
}

inline bool same_file(const std::string& a, const std::string& b) {
  namespace fs = std::filesystem;
  std::error_code absent;
  if (fs::exists(a, absent) || fs::exists(b, absent)) return fs::equivalent(a, b, absent);
  return real_path(a) == real_path(b);
}

/// Before any work: refuses an output that cannot be written, or that would replace another file of the run.
inline void check_destinations(const Settings& settings) {
  std::vector<std::pair<std::string, std::string>> taken;
  const auto reads = [&taken](const std::string& role, const std::string& path) {
    if (!path.empty()) taken.emplace_back(role, path == "-" ? "/dev/stdin" : path);
  };
  const auto writes = [&taken](const std::string& flag, const std::string& path) {
    if (path.empty() || path == "-") return;
    std::error_code absent;
    if (std::filesystem::is_directory(path, absent)) throw Failure(flag + " " + path + " is a folder");
    if (!is_plain_file(path) && flag == "--checkpoint")
      throw BadUsage("a checkpoint must be a plain file, and " + path + " is not");
    if (!is_plain_file(path)) return;
    for (const auto& [role, other] : taken) {
      if (same_file(path, other)) throw BadUsage(flag + " " + path + " would replace " + role);
    }
    const OutputFile trial(path);
    taken.emplace_back("the file of " + flag, path);
  };
  reads("the input file", settings.input);
  reads("the rows of --predict", settings.predict);
  reads("the rows of --test", settings.test);
  writes("--checkpoint", settings.checkpoint);
  reads("the checkpoint of --resume", settings.resume);
  writes("--trace", settings.trace);
  writes("--report", settings.report);
  writes("--levels", settings.levels);
  writes("--predictions", settings.predictions);
  if (settings.output.empty()) return;
  if (settings.chains > 1 && !is_plain_file(settings.output)) {
    throw BadUsage("--output writes a file for each chain, so with --chains it needs a plain file name");
  }
  for (std::size_t chain = 0; chain < settings.chains; ++chain)
    writes("--output", chain_path(settings, chain));
}

}  // namespace logistic
