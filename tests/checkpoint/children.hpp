#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "support/catch.hpp"

namespace sagald::testing {

/// Starts `action` in a child process, which exits with its result.
template <class Action>
pid_t start_child(const Action& action) {
  const pid_t child = ::fork();
  if (child == 0) {
    try {
      std::_Exit(action());
    } catch (...) {
      std::_Exit(99);
    }
  }
  REQUIRE(child > 0);
  return child;
}

inline int status_of(pid_t child) {
  int status = 0;
  REQUIRE(::waitpid(child, &status, 0) == child);
  return status;
}

}  // namespace sagald::testing
