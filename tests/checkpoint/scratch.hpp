#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>

#include "samplers.hpp"

namespace sagald::testing {

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

/// An empty folder, and two samplers to save in it. The newer one takes several blocks.
struct Scratch {
  Scratch() { std::filesystem::create_directory(folder); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { std::filesystem::remove_all(folder); }

  [[nodiscard]] auto files() const { return std::distance(std::filesystem::directory_iterator(folder), {}); }

  std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("sagald-checkpoint-" + std::to_string(::getpid()));
  std::filesystem::path path = folder / "sampler.ckpt";
  OnlineLogistic older = make_sampler<OnlineLogistic>(2, 10, 1);
  OnlineLogistic newer = make_sampler<OnlineLogistic>(9, 2000, 2);
};

}  // namespace sagald::testing
