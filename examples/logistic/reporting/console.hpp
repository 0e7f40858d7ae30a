#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "failure.hpp"

// What the program says on standard error.
namespace logistic {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// One number by a printf format; NA if it is undefined.
inline std::string formatted(const char* format, double value) {
  std::array<char, 64> text{};
  static_cast<void>(std::snprintf(text.data(), text.size(), format, value));
  std::string number = text.data();
  if (number.back() == '.') number.pop_back();
  return std::isnan(value) ? "NA" : number;
}

/// A figure with at least `digits` digits, and enough to reach the first two of its `sd`. A `padded` one
/// keeps its final zeros.
inline std::string figure(double value, double sd, int digits, bool padded = true) {
  constexpr double kMostDigits = 17;
  const double needed = std::floor(std::log10(std::abs(value))) - std::floor(std::log10(sd)) + 2;
  if (needed > digits && sd > 0) digits = static_cast<int>(std::min(needed, kMostDigits));
  return formatted(((padded ? "%#." : "%.") + std::to_string(digits) + "g").c_str(), value);
}

class Console {
 public:
  void say(const std::string& text) {
    erase_bar();
    put(text + "\n");
  }

  /// Says each warning once, and keeps it for the report.
  void warn(const std::string& text) {
    if (std::find(warnings_.begin(), warnings_.end(), text) != warnings_.end()) return;
    warnings_.push_back(text);
    say("warning: " + text);
  }

  /// Says once how the input was understood.
  void note(const std::string& text) {
    if (std::find(notes_.begin(), notes_.end(), text) != notes_.end()) return;
    notes_.push_back(text);
    say("note: " + text);
  }

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// Shows a bar on a terminal, once the run has lasted a while. A `total` of 0 is unknown. Thread-safe.
  void progress(const char* task, std::size_t done, std::size_t total) {
    if (!terminal_) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    const double now = seconds_since(start_);
    if (now < next_bar_) return;
    next_bar_ = now + 0.1;
    std::string bar = "\r" + std::string(task) + " ";
    if (total > 0) {
      constexpr std::size_t kWidth = 30;
      const std::size_t filled = std::min(kWidth, kWidth * done / total);
      bar += "[" + std::string(filled, '#') + std::string(kWidth - filled, '.') + "] " +
             std::to_string(100 * done / total) + "% ";
    }
    put(bar + std::to_string(done) + (total > 0 ? "/" + std::to_string(total) : "") + "\033[K");
    bar_shown_ = true;
  }

  void erase_bar() {
    if (std::exchange(bar_shown_, false)) put("\r\033[K");
  }

  /// For a run that writes its draws to the terminal.
  void forgo_bar() { terminal_ = false; }

 private:
  static void put(const std::string& text) { static_cast<void>(std::fputs(text.c_str(), stderr)); }

  std::vector<std::string> warnings_;
  std::vector<std::string> notes_;
  std::mutex mutex_;
  Clock::time_point start_ = Clock::now();
  double next_bar_ = 0.5;
  bool terminal_ = isatty(STDERR_FILENO) != 0;
  bool bar_shown_ = false;
};

inline Console console;

inline void warn_of_column(const std::string& name, const std::string& text) {
  console.warn("column " + shown(name) + " " + text);
}

}  // namespace logistic
