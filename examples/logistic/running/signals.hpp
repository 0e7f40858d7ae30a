#pragma once

#include <atomic>
#include <csignal>

#include "failure.hpp"

namespace logistic {

inline std::atomic<int> pending_signal{0};

/// From now on SIGINT and SIGTERM end the run at its next `throw_if_signalled`, where its state is whole.
inline void defer_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { pending_signal = signal; };
  // Without SA_RESTART, so that a wait on a pipe ends too.
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

inline void throw_if_signalled() {
  if (const int signal = pending_signal; signal != 0) throw Interrupted{signal};
}

}  // namespace logistic
