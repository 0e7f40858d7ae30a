#pragma once

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <mutex>
#include <set>
#include <string>
#include <thread>

#include "failure.hpp"

namespace logistic {

inline std::atomic<int> pending_signal{0};
inline std::atomic<int> signal_count{0};

inline void throw_if_signalled() {
  if (const int signal = pending_signal.load(std::memory_order_relaxed); signal != 0)
    throw Interrupted{signal};
}

/// SIGINT and SIGTERM end the run at its next `throw_if_signalled`, where its state is whole and can be
/// saved. If a sampler is deep in one draw and does not come to one, this thread ends the run instead.
class Watchdog {
 public:
  /// The unfinished files, which must go when the run does.
  static inline std::set<std::string> partial_files;
  static inline std::mutex partial_files_lock;

  /// A save that has begun may finish, unless a second signal comes.
  static inline std::atomic<bool> saving{false};

  static void start() {
    // The thread starts with the signals blocked, so that they break into the run's own waits.
    sigset_t both;
    sigemptyset(&both);
    sigaddset(&both, SIGINT);
    sigaddset(&both, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &both, nullptr);
    std::thread(watch).detach();
    struct sigaction action {};
    action.sa_handler = [](int signal) {
      pending_signal = signal;
      ++signal_count;
    };
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
    pthread_sigmask(SIG_UNBLOCK, &both, nullptr);
  }

 private:
  static void watch() {
    constexpr std::chrono::milliseconds kTick(50);
    constexpr int kTicksOfGrace = 10;
    for (int ticks = 0; ticks < kTicksOfGrace; std::this_thread::sleep_for(kTick)) {
      // After a save, the run gets its full grace to say so.
      ticks = pending_signal == 0 || (saving && signal_count < 2) ? 0 : ticks + 1;
    }
    partial_files_lock.lock();
    for (const std::string& path : partial_files) ::unlink(path.c_str());
    ::_exit(128 + pending_signal);
  }
};

}  // namespace logistic
