#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string>
#include <string_view>

#include "failure.hpp"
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

/// Checked output. A plain file is written under another name until `publish`, so that a failure leaves an
/// old one whole.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path) : name_(path == "-" ? "standard output" : path) {
    if (is_plain_file(path)) {
      open_beside(path);
    } else {
      file_ = is_standard_output(path) ? ::dup(STDOUT_FILENO) : ::open(path.c_str(), O_WRONLY);
    }
    if (file_ >= 0) return;
    if (errno == EINTR) throw_if_signalled();
    fail_system("write", name_);
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  ~OutputFile() {
    ::close(file_);
    if (!partial_.empty()) ::unlink(partial_.c_str());
  }

  void write(std::string_view text) {
    buffer_ += text;
    if (buffer_.size() >= 65536) flush();
  }

  void flush() {
    while (!buffer_.empty()) {
      const ssize_t count = ::write(file_, buffer_.data(), buffer_.size());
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
    if ((::fsync(file_) != 0 && errno != EINVAL) || ::rename(partial_.c_str(), target_.c_str()) != 0) {
      fail_system("write", name_);
    }
    partial_.clear();
  }

 private:
  void open_beside(const std::string& path) {
    struct stat old {};
    const bool replacing = ::stat(path.c_str(), &old) == 0;
    if (replacing && ::access(path.c_str(), W_OK) != 0) return;
    target_ = replacing ? std::filesystem::canonical(path).string() : path;  // Through a link, not over it.
    partial_ = target_ + "." + std::to_string(::getpid()) + ".partial";
    file_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (file_ >= 0 && replacing) static_cast<void>(::fchmod(file_, old.st_mode & 0777U));
  }

  std::string name_;
  std::string target_;
  std::string partial_;
  std::string buffer_;
  int file_ = -1;
};

}  // namespace logistic
