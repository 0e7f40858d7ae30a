#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>
#include <optional>
#include <ostream>
#include <sagald/checkpoint.hpp>
#include <string>
#include <string_view>

#include "failure.hpp"
#include "reporting/console.hpp"
#include "running/signals.hpp"

namespace logistic {

/// True for -, and for any other name of what standard output goes to.
inline bool is_standard_output(const std::string& path) {
  struct stat named {};
  struct stat ours {};
  return path == "-" ||
         (path != "/dev/null" && ::stat(path.c_str(), &named) == 0 && ::fstat(STDOUT_FILENO, &ours) == 0 &&
          named.st_dev == ours.st_dev && named.st_ino == ours.st_ino);
}

/// True unless the path is standard output, a pipe or a device.
inline bool is_plain_file(const std::string& path) {
  struct stat status {};
  return !is_standard_output(path) && (::stat(path.c_str(), &status) != 0 || S_ISREG(status.st_mode));
}

/// Checked output. A plain file is the library's atomic one: it has another name until `publish`, so that a
/// failure leaves an old one whole.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path) : name_(path == "-" ? "standard output" : path) {
    if (is_plain_file(path)) {
      if (::access(path.c_str(), W_OK) != 0 && errno != ENOENT) fail_system("write", name_);
      naming_faults([&] { atomic_.emplace(path); });
      partial_ = atomic_->partial_path();
      const std::lock_guard<std::mutex> lock(Watchdog::partial_files_lock);
      Watchdog::partial_files.insert(partial_);
      return;
    }
    device_ = is_standard_output(path) ? ::dup(STDOUT_FILENO) : ::open(path.c_str(), O_WRONLY);
    if (device_ >= 0) return;
    if (errno == EINTR) throw_if_signalled();
    fail_system("write", name_);
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  ~OutputFile() {
    if (device_ >= 0) ::close(device_);
    atomic_.reset();
    forget_partial();
  }

  void write(std::string_view text) {
    buffer_ += text;
    if (buffer_.size() >= 65536) flush();
  }

  /// Lets `action` write a plain file through a stream.
  template <class Action>
  void write_with(const Action& action) {
    std::ostream out(&*atomic_);
    naming_faults([&] { action(out); });
  }

  void flush() {
    if (atomic_) {
      naming_faults([this] { atomic_->sputn(buffer_.data(), static_cast<std::streamsize>(buffer_.size())); });
      buffer_.clear();
    }
    while (!buffer_.empty()) {
      const ssize_t count = ::write(device_, buffer_.data(), buffer_.size());
      if (count < 0 && errno == EPIPE) throw ClosedPipe{};
      if (count < 0 && errno != EINTR && errno != EAGAIN) fail_system("write", name_);
      if (count > 0) buffer_.erase(0, static_cast<std::size_t>(count));
      // A reader that has stalled must not keep a signal waiting.
      if (!buffer_.empty()) throw_if_signalled();
    }
  }

  /// Puts all that has been written under the file's own name. Writing may go on.
  void publish() {
    flush();
    if (partial_.empty()) return;
    naming_faults([this] { atomic_->commit(); });
    forget_partial();
  }

 private:
  /// The library's messages speak of a checkpoint, and end with the system's cause.
  template <class Action>
  void naming_faults(const Action& action) const {
    try {
      action();
    } catch (const sagald::CheckpointError& error) {
      const std::string text = error.what();
      const std::size_t colon = text.rfind(": ");
      throw Failure("cannot write " + name_ + ": " + text.substr(colon == std::string::npos ? 0 : colon + 2));
    }
  }

  void forget_partial() {
    const std::lock_guard<std::mutex> lock(Watchdog::partial_files_lock);
    Watchdog::partial_files.erase(std::exchange(partial_, ""));
  }

  std::string name_;
  std::optional<sagald::AtomicFile> atomic_;
  std::string partial_;
  int device_ = -1;
  std::string buffer_;
};

inline void write_whole(const std::string& path, const std::string& text) {
  console.erase_bar();
  OutputFile file(path);
  file.write(text);
  file.publish();
}

}  // namespace logistic
