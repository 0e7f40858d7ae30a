#pragma once

#include <sys/resource.h>

#include <Eigen/Core>
#include <chrono>
#include <cstddef>
#include <ctime>
#include <functional>
#include <vector>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

// A shared machine's speed comes and goes, so whatever is compared takes turns, and every turn counts.
namespace sagald::bench {

/// This thread's processor time, user and system, so page faults too. Other processes do not add to it.
inline double cpu_clock() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// Far cheaper to read than the processor time.
inline double wall_clock() {
  static const auto kStart = std::chrono::steady_clock::now();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - kStart).count();
}

template <class Work>
double seconds_for(const Work& work, double (*clock)() = cpu_clock) {
  const double start = clock();
  work();
  return clock() - start;
}

/// Of one item, such as a row and its draw.
struct Cost {
  double seconds = 0;
  double gradient_calls = 0;
};

/// Does one more slice of some work, and returns the cost of an item in it.
using Turn = std::function<Cost()>;

/// A turn that is all of `work`, which does so many `items`.
template <class Work>
Turn timed(Work work, double items = 1) {
  return [work, items]() mutable { return Cost{seconds_for([&] { work(); }) / items}; };
}

/// The mean cost of each, over so many rounds of one turn apiece.
inline std::vector<Cost> in_turns(Eigen::Index rounds, const std::vector<Turn>& turns) {
  std::vector<Cost> means(turns.size());
  for (Eigen::Index round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < turns.size(); ++i) {
      const Cost cost = turns[i]();
      means[i].seconds += cost.seconds / static_cast<double>(rounds);
      means[i].gradient_calls += cost.gradient_calls / static_cast<double>(rounds);
    }
  }
  return means;
}

/// Without this a run would inherit the pages of the one before it, and be spared their faults.
inline void release_free_memory() {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

/// The most memory that this process has had resident.
inline double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
#if defined(__APPLE__)
  return static_cast<double>(usage.ru_maxrss);
#else
  return 1024 * static_cast<double>(usage.ru_maxrss);
#endif
}

}  // namespace sagald::bench
