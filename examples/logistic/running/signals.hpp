#pragma once

#include <unistd.h>

#include <array>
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
  if (pending_signal.load(std::memory_order_relaxed) != 0) throw Interrupted{};
}

/// A shell stops its loop only for a child that died of the signal.
[[noreturn]] inline void end_by(int signal) {
  sigset_t one;
  sigemptyset(&one);
  sigaddset(&one, signal);
  static_cast<void>(std::signal(signal, SIG_DFL));
  pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
  static_cast<void>(std::raise(signal));
  ::_exit(128 + signal);  // The first process of a container is immune to it.
}

/// SIGINT, SIGTERM and SIGHUP end the run at its next `throw_if_signalled`, where its state is whole and can
/// be saved. If a sampler is deep in one draw and does not come to one, this thread ends the run instead.
class Watchdog {
 public:
  /// The unfinished files, which must go when the run does.
  static inline std::set<std::string> partial_files;
  static inline std::mutex partial_files_lock;

  /// A save that has begun may finish, unless a second signal comes.
  static inline std::atomic<bool> saving{false};

  static void start() {
    // The thread starts with the signals blocked, so that they break into the run's own waits.
    constexpr std::array kSignals = {SIGINT, SIGTERM, SIGHUP};
    sigset_t all;
    sigemptyset(&all);
    for (const int signal : kSignals) sigaddset(&all, signal);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    std::thread(watch).detach();
    struct sigaction action {};
    action.sa_handler = [](int signal) {
      pending_signal = signal;
      ++signal_count;
    };
    for (const int signal : kSignals) {
      // A shell has its background jobs ignore SIGINT, as nohup does SIGHUP.
      struct sigaction before {};
      sigaction(signal, nullptr, &before);
      if (before.sa_handler != SIG_IGN) sigaction(signal, &action, nullptr);
    }
    pthread_sigmask(SIG_UNBLOCK, &all, nullptr);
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
    end_by(pending_signal);
  }
};

}  // namespace logistic
