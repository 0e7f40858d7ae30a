#pragma once

#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <ios>
#include <sagald/detail/checkpoint/blocks.hpp>
#include <streambuf>
#include <string>
#include <system_error>

#if __has_include(<sys/file.h>) && !defined(_WIN32)
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <sagald/detail/checkpoint/permissions.hpp>
#define SAGALD_POSIX_FILES
#endif

namespace sagald::detail::checkpoint {

[[noreturn]] inline void fail_system(const char* what) {
  const int cause = errno;
  fail(Reason::io, std::string(what) + ": " + std::generic_category().message(cause));
}

inline std::streambuf& buffer_of(std::ios& stream) {
  if (!stream) fail(Reason::io, "the checkpoint's stream has already failed");
  return *stream.rdbuf();
}

/// Runs `action`, and puts the file's name before the message of a `CheckpointError`.
template <class Action>
auto naming_file(const std::filesystem::path& path, const Action& action) {
  try {
    return action();
  } catch (const CheckpointError& error) {
    fail(error.reason(), path.string() + ": " + error.what());
  }
}

class InputFile : public std::filebuf {
 public:
  explicit InputFile(const std::filesystem::path& path) {
    if (open(path, std::ios::in | std::ios::binary) == nullptr) fail_system("cannot open the checkpoint");
  }

  void require_end() {
    if (char next = 0; read_some(*this, &next, 1) > 0) {
      fail(Reason::altered, "the checkpoint was altered: the file goes on past its end");
    }
  }
};

#ifdef SAGALD_POSIX_FILES

class Descriptor {
 public:
  Descriptor() = default;
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(); }

  [[nodiscard]] int get() const { return number_; }

  bool open(const std::string& path, int flags, mode_t mode = 0) {
    close();
    number_ = ::open(path.c_str(), flags | O_CLOEXEC, mode);
    return number_ >= 0;
  }

 private:
  void close() {
    if (number_ >= 0) ::close(number_);
    number_ = -1;
  }

  int number_ = -1;
};

/// Repeats a system call that a signal interrupts.
template <class Call>
auto uninterrupted(const Call& call) {
  for (;;) {
    const auto result = call();
    if (result >= 0 || errno != EINTR) return result;
  }
}

/// Writes to "PATH.partial", which `commit` syncs and renames to PATH. The name is fixed, so that killed
/// saves leave one stray file between them; a lock on it makes saves to one path take turns.
class AtomicFile final : public std::streambuf {
 public:
  explicit AtomicFile(const std::filesystem::path& path) : target_(follow_links(path)) {
    struct stat old {};
    const bool replacing = ::stat(target_.c_str(), &old) == 0;
    if (!target_.has_filename() || (replacing && !S_ISREG(old.st_mode))) {
      fail(Reason::io, "cannot save here: this is not the name of a regular file");
    }
    // Each name that is passed over is a file in the folder, so this ends.
    partial_ = target_.native() + ".partial";
    for (int spare = 1; !create_locked(replacing ? 0600 : 0666); ++spare) {
      partial_ = target_.native() + ".partial." + std::to_string(spare);
    }
    if (replacing) copy_permissions(target_.c_str(), old, file_.get());
  }

  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  ~AtomicFile() override {
    if (!renamed_) ::unlink(partial_.c_str());
  }

  /// For a program that must remove the file itself, when a signal ends it.
  [[nodiscard]] const std::string& partial_path() const { return partial_; }

  void commit() {
    // A `std::ostream` swallows the exception of a failed write.
    if (failed_) fail(Reason::io, "cannot replace the file: a write to it failed");
    if (!flush_to_disk(file_)) fail_system("cannot sync the checkpoint");
    if (::rename(partial_.c_str(), target_.c_str()) != 0) fail_system("cannot replace the checkpoint");
    renamed_ = true;
    Descriptor folder;
    const bool synced =
        folder.open(target_.has_parent_path() ? target_.parent_path().native() : ".", O_RDONLY) &&
        flush_to_disk(folder);
    // EINVAL: this file system has no way to sync a folder.
    if (!synced && errno != EINVAL)
      fail_system("the checkpoint is in place, but its folder cannot be synced");
  }

 private:
  /// Renaming over a symbolic link would replace the link and leave its file stale.
  static std::filesystem::path follow_links(std::filesystem::path path) {
    constexpr int kMostLinks = 40;
    for (int links = 0; links < kMostLinks; ++links) {
      std::error_code not_a_link;
      const std::filesystem::path next = std::filesystem::read_symlink(path, not_a_link);
      if (not_a_link) return path;
      path = path.parent_path() / next;
    }
    fail(Reason::io, "cannot save here: too many levels of symbolic links");
  }

  static bool flush_to_disk(const Descriptor& file) {
#ifdef F_FULLFSYNC  // On macOS, fsync stops at the drive's cache.
    if (::fcntl(file.get(), F_FULLFSYNC) == 0) return true;
#endif
    return uninterrupted([&] { return ::fsync(file.get()); }) == 0;
  }

  /// Always makes a file of its own, since another's would keep its owner. False if the name is held by
  /// something that this user may not clear away.
  bool create_locked(mode_t mode) {
    constexpr int kAsItIs = O_NOFOLLOW | O_NONBLOCK;
    for (;;) {
      if (file_.open(partial_, O_WRONLY | O_CREAT | O_EXCL, mode)) {
        if (lock_and_find()) return true;
      } else if (errno != EEXIST) {
        fail_system("cannot create the checkpoint's .partial file");
      } else if (file_.open(partial_, O_WRONLY | kAsItIs) || file_.open(partial_, O_RDONLY | kAsItIs)) {
        // A save that held the lock has renamed or removed its file, unless it was killed.
        if (lock_and_find() && ::unlink(partial_.c_str()) != 0) return false;
      } else if (errno != ENOENT) {
        return false;
      }
    }
  }

  /// Waits for the open file's lock, and tells whether the file still has its name.
  bool lock_and_find() {
    // A file system without locks still serves one writer at a time.
    uninterrupted([&] { return ::flock(file_.get(), LOCK_EX); });
    struct stat held {};
    struct stat named {};
    if (::fstat(file_.get(), &held) != 0) fail_system("cannot examine the checkpoint's .partial file");
    return ::lstat(partial_.c_str(), &named) == 0 && named.st_ino == held.st_ino;
  }

  int_type overflow(int_type next) override {
    const char byte = traits_type::to_char_type(next);
    if (!traits_type::eq_int_type(next, traits_type::eof())) xsputn(&byte, 1);
    return traits_type::not_eof(next);
  }

  std::streamsize xsputn(const char* bytes, std::streamsize count) override {
    for (std::streamsize done = 0; done < count;) {
      const auto written = uninterrupted(
          [&] { return ::write(file_.get(), bytes + done, static_cast<std::size_t>(count - done)); });
      failed_ = failed_ || written <= 0;
      if (written <= 0) fail_system("cannot write the checkpoint");
      done += written;
    }
    return count;
  }

  std::filesystem::path target_;
  std::string partial_;
  Descriptor file_;
  bool renamed_ = false;
  bool failed_ = false;
};

#else

/// Standard C++ cannot sync a file, and a save that only seemed safe would be worse than none.
class AtomicFile final : public std::streambuf {
 public:
  explicit AtomicFile(const std::filesystem::path& /*path*/) {
    fail(Reason::io, "saving to a path needs a POSIX system; save to a binary stream instead");
  }

  [[nodiscard]] std::string partial_path() const { return {}; }
  void commit() {}
};

#endif
#undef SAGALD_POSIX_FILES

/// Replaces the file by what `write(buffer)` writes.
template <class Write>
void write_file(const std::filesystem::path& path, const Write& write) {
  naming_file(path, [&] {
    AtomicFile file(path);
    write(file);
    file.commit();
  });
}

/// What `read(buffer)` makes of the whole file.
template <class Read>
auto read_file(const std::filesystem::path& path, const Read& read) {
  return naming_file(path, [&] {
    InputFile file(path);
    auto result = read(file);
    file.require_end();
    return result;
  });
}

}  // namespace sagald::detail::checkpoint
