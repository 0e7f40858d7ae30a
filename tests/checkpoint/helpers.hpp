#pragma once

#include <string>
#include <tuple>

#include "samplers.hpp"
#include "sections.hpp"
#include "support/catch.hpp"

namespace sagald::testing {

using Reason = CheckpointError::Reason;

using EverySampler =
    std::tuple<OnlineLogistic, SagaLD<LogisticRegression>, OfflineTempered<LogisticRegression>,
               OnlineLocation, SagaLD<Location>, OfflineTempered<Location>, PaperLogistic,
               SagaLD<LogisticRegression, Paper>, OfflineTempered<LogisticRegression, Paper>, PaperLocation,
               SagaLD<Location, Paper>, OfflineTempered<Location, Paper>>;

/// The error that `action` must throw.
template <class Action>
CheckpointError error_of(const Action& action) {
  try {
    action();
  } catch (const CheckpointError& error) {
    return error;
  }
  throw std::logic_error("no CheckpointError was thrown");
}

/// The error with which the sampler must refuse the file, and stay as it was.
template <class Sampler>
CheckpointError refusal(Sampler& sampler, const std::string& file) {
  const std::string before = saved(sampler);
  CheckpointError error = error_of([&] { load_bytes(sampler, file); });
  if (saved(sampler) != before) FAIL("a refused load changed the sampler: " << error.what());
  return error;
}

inline void check_error(const CheckpointError& error, Reason reason, const std::string& text) {
  CHECK_THAT(error.what(), ContainsSubstring(text));
  CHECK(error.reason() == reason);
}

}  // namespace sagald::testing
