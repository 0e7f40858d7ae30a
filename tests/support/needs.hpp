#pragma once

#include "catch.hpp"

namespace sagald::testing {

/// For a test that needs a tool or a right: `if (!have(found, "what")) return;`. The test must have a tag
/// that begins with needs_, by which tests/CMakeLists.txt runs it apart and can report it as skipped.
[[nodiscard]] inline bool have(bool found, const char* what) {
  if (!found) {
    WARN("not run: needs " << what);
    SUCCEED();  // Catch2 says that all tests passed only after an assertion.
  }
  return found;
}

}  // namespace sagald::testing
