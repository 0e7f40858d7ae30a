#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <system_error>

#include "reporting/console.hpp"
#include "reporting/destinations.hpp"
#include "running/fit.hpp"

namespace logistic {

/// Decides when a run is saved.
class Checkpointer {
 public:
  explicit Checkpointer(const Settings& settings)
      : path_(settings.checkpoint),
        replaces_another_(wanted() && (settings.resume.empty() || !same_file(path_, settings.resume))) {}

  [[nodiscard]] bool wanted() const { return !path_.empty(); }

  [[nodiscard]] bool due(const Fit& fit) const {
    return wanted() && saved_rows_ != fit.rows() && seconds_since(last_) >= interval_;
  }

  void save(Fit& fit) {
    if (!wanted()) return;
    const Clock::time_point start = Clock::now();
    const Saving saving;
    OutputFile file(path_);
    file.write_with([&fit](std::ostream& out) { fit.save(out); });
    if (std::exchange(replaces_another_, false)) keep_the_old_one();
    file.publish();
    saved_rows_ = fit.rows();
    // However large the model grows, saving takes a fiftieth of the time at most.
    interval_ = std::max(kShortestInterval, 50 * seconds_since(start));
    last_ = Clock::now();
  }

 private:
  static constexpr double kShortestInterval = 2;

  struct Saving {
    Saving() { Watchdog::saving = true; }
    Saving(const Saving&) = delete;
    Saving& operator=(const Saving&) = delete;
    ~Saving() { Watchdog::saving = false; }
  };

  /// A forgotten --resume must not cost the run that the file holds.
  void keep_the_old_one() const {
    namespace fs = std::filesystem;
    std::error_code error;
    if (fs::file_size(path_, error) == 0 || error) return;
    std::string spare = path_ + ".old";
    for (int number = 2; fs::exists(fs::symlink_status(spare)); ++number)
      spare = path_ + ".old" + std::to_string(number);
    fs::create_hard_link(real_path(path_), spare, error);
    if (error) fs::copy_file(path_, spare);
    console.note(path_ + " was there already, and is kept as " + spare +
                 "; to go on from a checkpoint, give --resume");
  }

  std::string path_;
  bool replaces_another_;
  std::optional<std::size_t> saved_rows_;
  Clock::time_point last_ = Clock::now();
  double interval_ = kShortestInterval;
};

}  // namespace logistic
