#pragma once

#include <string>

#include "running/state.hpp"

// A run's `State` as the note of its checkpoint.
namespace logistic {

std::string to_note(State& state);

/// Reads the note of this release or of an earlier one.
State from_note(const std::string& path, const std::string& note);

}  // namespace logistic
