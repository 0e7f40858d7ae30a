#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <sagald/detail/rows/sparse/design.hpp>

namespace sagald::detail::sparse {

/// Work, in visits: one is what it takes to read a row of a column of ones.
struct Budget {
  double to_start = std::numeric_limits<double>::infinity();  ///< Once this is spent, no move starts.
  double to_go_on = to_start;                                 ///< Once this is, a long move stops.
  double spent = 0;
};

/// What a move costs besides its rows and coefficients.
inline constexpr std::size_t kVisitsAMove = 40;

/// A loop over more rows or ids than this may be spread over calls. Other moves then change a few rows in a
/// hundred under it, and it moves each predictor by very little.
inline constexpr std::size_t kLongLoop = 32768;

/// Where a move has stopped.
struct PassProgress {
  std::size_t steps = 0;  ///< Those that are done.
  std::uint64_t next = 0;
  std::uint64_t end = 0;
  bool in_loop = false;

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(steps, next, end, in_loop);
  }
};

/// Lets a move stop when its budget runs out, and go on in a later call. The move is a chain of steps,
///
///     return pass.once(propose) && pass.over_rows(...) && pass.once(decide) && pass.over(...);
///
/// which is called until it is true; each call skips the steps that are done. So all that the steps hand on
/// or branch on must be in the move's members.
class Pass {
 public:
  Pass(PassProgress& progress, Budget& budget) : progress_(progress), budget_(budget) {}

  /// Whether the move began in an earlier call. Ask before the first step.
  [[nodiscard]] bool resumed() const { return progress_.in_loop; }

  void spend(std::size_t visits) { budget_.spent += static_cast<double>(visits); }

  template <class Action>
  bool once(const Action& action) {
    if (step_++ < progress_.steps) return true;
    action();
    return done();
  }

  /// Forgets the steps that are done, so that the chain can be run again.
  void restart() {
    progress_ = {};
    step_ = 0;
  }

  /// Calls `visit(from, to)`, which returns its work, on slices of [0, count).
  template <class Visit>
  bool over(std::size_t count, const Visit& visit) {
    return loop(0, count, count, [&](std::uint64_t from, std::uint64_t to) {
      return visit(static_cast<std::size_t>(from), static_cast<std::size_t>(to));
    });
  }

  /// The same on the rows, of which `visit` reads about `count`. Rows that come or go meanwhile are left out.
  template <class Visit>
  bool over_rows(const Design& design, std::size_t count, const Visit& visit) {
    return loop(design.first(), design.end(), count, visit);
  }

 private:
  static constexpr std::uint64_t kSlice = 4096;  // Repays the search for a slice's ends.

  bool done() {
    ++progress_.steps;
    progress_.in_loop = false;
    return true;
  }

  template <class Visit>
  bool loop(std::uint64_t first, std::uint64_t end, std::size_t count, const Visit& visit) {
    if (step_++ < progress_.steps) return true;
    if (count == 0) return done();
    if (progress_.in_loop) {
      first = std::max(first, progress_.next);
      end = std::min(end, progress_.end);
    }
    const bool splits = count > kLongLoop;
    while (first < end) {
      if (splits && budget_.spent >= budget_.to_go_on) {
        progress_ = {progress_.steps, first, end, true};
        return false;
      }
      const std::uint64_t to = splits ? std::min(end, first + kSlice * (1 + (end - first) / count)) : end;
      spend(visit(first, to));
      first = to;
    }
    return done();
  }

  PassProgress& progress_;
  Budget& budget_;
  std::size_t step_ = 0;
};

/// Runs `move(pass)` to its end.
template <class Move>
void at_once(const Move& move) {
  PassProgress progress;
  Budget budget;
  Pass pass(progress, budget);
  move(pass);
}

}  // namespace sagald::detail::sparse
