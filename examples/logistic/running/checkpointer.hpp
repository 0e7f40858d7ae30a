#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>

#include "reporting/console.hpp"
#include "running/fit.hpp"

namespace logistic {

/// Decides when a run is saved.
class Checkpointer {
 public:
  /// With an empty `path` it never is.
  explicit Checkpointer(std::string path) : path_(std::move(path)) {}

  [[nodiscard]] bool wanted() const { return !path_.empty(); }

  [[nodiscard]] bool due(const Fit& fit) const {
    return wanted() && saved_rows_ != fit.rows() && seconds_since(last_) >= interval_;
  }

  void save(Fit& fit) {
    if (!wanted()) return;
    const Clock::time_point start = Clock::now();
    fit.save(path_);
    saved_rows_ = fit.rows();
    // However large the model grows, saving takes a fiftieth of the time at most.
    interval_ = std::max(kShortestInterval, 50 * seconds_since(start));
    last_ = Clock::now();
  }

 private:
  static constexpr double kShortestInterval = 2;

  std::string path_;
  std::optional<std::size_t> saved_rows_;
  Clock::time_point last_ = Clock::now();
  double interval_ = kShortestInterval;
};

}  // namespace logistic
