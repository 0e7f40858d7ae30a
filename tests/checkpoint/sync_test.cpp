// No test can cut the power, so these watch the calls to fsync, through a stand-in for it.
#ifdef __linux__

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <functional>
#include <string>
#include <vector>

#include "helpers.hpp"
#include "scratch.hpp"

namespace {

/// Returns the error for fsync to report, or 0.
std::function<int(const struct stat&)> on_sync;

}  // namespace

extern "C" int fsync(int descriptor) {
  struct stat file {};
  const int error = on_sync && ::fstat(descriptor, &file) == 0 ? on_sync(file) : 0;
  if (error == 0) return static_cast<int>(::syscall(SYS_fsync, descriptor));
  errno = error;
  return -1;
}

namespace sagald::testing {

TEST_CASE_METHOD(Scratch, "the whole file is synced before it replaces the old one, and the folder after",
                 "[needs_linux]") {
  save(older, path);
  std::vector<std::string> events;
  on_sync = [&](const struct stat& file) {
    const std::string what = S_ISDIR(file.st_mode) ? "folder" : std::to_string(file.st_size);
    events.push_back(what + (contents(path) == saved(older) ? " before" : " after"));
    return 0;
  };
  CHECK_NOTHROW(save(newer, path));
  on_sync = nullptr;
  CHECK(events == std::vector<std::string>{std::to_string(saved(newer).size()) + " before", "folder after"});
}

TEST_CASE_METHOD(Scratch, "a disk found full only at the sync leaves the old checkpoint whole",
                 "[needs_linux]") {
  save(older, path);
  on_sync = [](const struct stat& /*file*/) { return ENOSPC; };
  CHECK_THROWS_WITH(save(newer, path), ContainsSubstring("No space left"));
  on_sync = nullptr;
  CHECK((contents(path) == saved(older)));
  CHECK(files() == 1);
}

}  // namespace sagald::testing

#endif
