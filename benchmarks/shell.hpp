#pragma once

#include <array>
#include <cstddef>
#include <cstdio>
#include <string>

namespace sagald::bench {

/// Empty if the command fails.
inline std::string output_of(const std::string& command) {
  std::string text;
  FILE* pipe = popen(command.c_str(), "r");
  if (pipe == nullptr) return text;
  std::array<char, 4096> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), pipe))
    text.append(buffer.data(), count);
  return pclose(pipe) == 0 ? text : "";
}

}  // namespace sagald::bench
