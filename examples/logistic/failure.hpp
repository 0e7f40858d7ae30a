#pragma once

#include <algorithm>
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

/// A signal is pending.
struct Interrupted {};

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

inline std::string listed(const std::vector<std::string>& items, std::size_t most = 20) {
  std::string text;
  for (std::size_t i = 0; i < items.size() && i < most; ++i) text += (i > 0 ? ", " : "") + shown(items[i]);
  return items.size() > most ? text + " and " + std::to_string(items.size() - most) + " more" : text;
}

/// The text as a shell must be given it.
inline std::string as_argument(const std::string& text) {
  return text.find_first_of(" $&;|<>()*?\"#\\") == std::string::npos ? text : shown(text);
}

inline std::string counted(std::size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

inline std::string at_line(const std::string& file, std::size_t line) {
  return file + ", line " + std::to_string(line);
}

/// Gathers what is wrong with a file, so that one run can list it all.
class Faults {
 public:
  void add(const std::string& text) {
    if (std::find(texts_.begin(), texts_.end(), text) == texts_.end()) texts_.push_back(text);
  }

  /// False if the step failed.
  template <class Step>
  bool attempt(const Step& step) {
    try {
      step();
      return true;
    } catch (const Failure& failure) {
      add(failure.what());
      return false;
    }
  }

  [[nodiscard]] bool empty() const { return texts_.empty(); }

  void throw_if_any() const {
    if (texts_.empty()) return;
    if (texts_.size() == 1) throw Failure(texts_[0]);
    std::string all = "there are " + counted(texts_.size(), "fault") + ":";
    for (const std::string& text : texts_) all += "\n  - " + text;
    throw Failure(all);
  }

 private:
  std::vector<std::string> texts_;
};

}  // namespace logistic
