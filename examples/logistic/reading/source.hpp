#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <optional>
#include <string>
#include <string_view>

#include "failure.hpp"
#include "running/signals.hpp"

namespace logistic {

/// The bytes of a file or a pipe, as they come.
class Source {
 public:
  explicit Source(const std::string& path)
      : name_(path == "-" ? "standard input" : path),
        file_(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY)) {
    if (file_ < 0) {
      if (errno == EINTR) throw_if_signalled();
      fail_system("open", name_);
    }
    struct stat status {};
    is_pipe_ = ::fstat(file_, &status) != 0 || !S_ISREG(status.st_mode);
  }

  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source() { ::close(file_); }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_pipe() const { return is_pipe_; }

  /// No value if the pipe stays silent for a moment; an empty one at the end.
  std::optional<std::string_view> read() {
    throw_if_signalled();
    if (is_pipe_) {
      constexpr int kMomentInMilliseconds = 50;
      pollfd request{file_, POLLIN, 0};
      const int ready = ::poll(&request, 1, kMomentInMilliseconds);
      throw_if_signalled();
      if (ready <= 0) return std::nullopt;
    }
    const ssize_t count = ::read(file_, buffer_.data(), buffer_.size());
    if (count >= 0) return std::string_view(buffer_.data(), static_cast<std::size_t>(count));
    if (errno == EINTR || errno == EAGAIN) return std::nullopt;
    fail_system("read", name_);
  }

 private:
  std::string name_;
  int file_;
  bool is_pipe_ = false;
  std::string buffer_ = std::string(65536, '\0');
};

}  // namespace logistic
