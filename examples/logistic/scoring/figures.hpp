#pragma once

#include <string>

#include "running/state.hpp"

namespace logistic {

/// The score that a run reports.
struct Figures {
  Score score;
  std::string rows;  ///< Which ones it is of, in words.
};

/// The stream's own score; or if the order of its rows has decided that, the score of a random order. It
/// warns of flagged draws that are behind the score, or were `traced`.
Figures figures_of(const State& state, bool traced);

}  // namespace logistic
