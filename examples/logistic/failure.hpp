#pragma once

#include <cerrno>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

// The ways in which a run ends early, and pieces of their messages.
namespace logistic {

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct BadUsage : Failure {
  using Failure::Failure;
};

/// Whoever read our output has gone.
struct ClosedPipe {};

struct Interrupted {
  int signal;
};

[[noreturn]] inline void fail_system(std::string_view action, const std::string& path) {
  const int cause = errno;
  throw Failure("cannot " + std::string(action) + " " + path + ": " + std::generic_category().message(cause));
}

/// The text in quotes, cut short if it is long.
inline std::string shown(std::string_view text) {
  std::size_t length = 60;
  if (text.size() <= length) return "'" + std::string(text) + "'";
  while (length > 0 && (text[length] & 0xc0) == 0x80) --length;
  return "'" + std::string(text.substr(0, length)) + "...'";
}

inline std::string listed(const std::vector<std::string>& items) {
  constexpr std::size_t kMostShown = 20;
  std::string text;
  for (std::size_t i = 0; i < items.size() && i < kMostShown; ++i)
    text += (i > 0 ? ", " : "") + shown(items[i]);
  return items.size() > kMostShown ? text + ", ..." : text;
}

inline std::string counted(std::size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

inline std::string at_line(const std::string& file, std::size_t line) {
  return file + ", line " + std::to_string(line);
}

}  // namespace logistic
