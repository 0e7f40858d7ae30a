#pragma once

#include <cstdint>
#include <sagald/errors.hpp>

namespace sagald::detail {

/// Why a call was cut short. A part of `Auto` that can be left half updated has a `recover` that takes one.
enum class Interruption : std::uint8_t {
  foreign,  ///< The model threw, or memory ran out. The work that was finished still holds.
  tainted   ///< A value was bad, and others like it may have passed for walls. No fit can be trusted.
};

/// Runs `action`. If that throws, calls `recover` and throws again.
template <class Action, class Recover>
void recovering(const Action& action, const Recover& recover) {
  try {
    action();
  } catch (const Error&) {
    recover(Interruption::tainted);
    throw;
  } catch (...) {
    recover(Interruption::foreign);
    throw;
  }
}

}  // namespace sagald::detail
