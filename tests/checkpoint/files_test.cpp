#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

#include "children.hpp"
#include "helpers.hpp"
#include "scratch.hpp"

namespace sagald::testing {
namespace {

namespace fs = std::filesystem;

/// From now on, a write past `bytes` calls `handler` and fails, much as on a full disk.
void limit_file_size(std::size_t bytes, void (*handler)(int)) {
  const rlimit limit{bytes, bytes};
  if (::setrlimit(RLIMIT_FSIZE, &limit) != 0 || std::signal(SIGXFSZ, handler) == SIG_ERR) std::_Exit(98);
}

}  // namespace

TEST_CASE_METHOD(Scratch, "a file holds what a stream does, and loads") {
  save(older, path.string(), "a note");
  CHECK((contents(path) == saved(older, "a note")));
  CHECK(load(newer, path.c_str()) == "a note");
  CHECK(newer.draw() == older.draw());
  CHECK(files() == 1);
}

TEST_CASE_METHOD(Scratch, "errors about a file name it") {
  check_error(error_of([&] { load(newer, path); }), Reason::io, path.string() + ": cannot open");
  check_error(error_of([&] { load(newer, folder); }), Reason::io, folder.string());
  check_error(error_of([&] { save(newer, folder / "absent" / "file"); }), Reason::io, "No such file");
  check_error(error_of([&] { save(newer, ""); }), Reason::io, "regular file");

  std::ofstream(path, std::ios::binary) << saved(older) << '\n';
  const std::string before = saved(newer);
  check_error(error_of([&] { load(newer, path); }), Reason::altered, "past its end");
  CHECK((saved(newer) == before));
}

TEST_CASE_METHOD(Scratch, "saving replaces regular files only") {
  REQUIRE(::mkfifo(path.c_str(), 0600) == 0);
  check_error(error_of([&] { save(newer, path); }), Reason::io, "regular file");
  check_error(error_of([&] { save(newer, folder); }), Reason::io, "regular file");
  CHECK(fs::is_fifo(path));
}

TEST_CASE_METHOD(Scratch, "saving keeps a file's permissions and follows a link to it") {
  const fs::perms shared = fs::perms::owner_read | fs::perms::owner_write | fs::perms::group_write;
  fs::create_symlink(path.filename(), folder / "link");
  save(older, folder / "link");
  fs::permissions(path, shared);
  save(newer, folder / "link");
  CHECK(fs::is_symlink(folder / "link"));
  CHECK(fs::status(path).permissions() == shared);
  CHECK((contents(path) == saved(newer)));
}

TEST_CASE_METHOD(Scratch,
                 "a user's own file is replaced whole or not at all, though a stream hides the failure") {
  const auto replace = [&](const std::string& text) {
    AtomicFile file(path);
    std::ostream out(&file);
    out << 12 << ' ' << text << std::flush;
    file.commit();
  };
  replace("old");
  CHECK(contents(path) == "12 old");
  CHECK(status_of(start_child([&] {
          limit_file_size(10, SIG_IGN);
          return error_of([&] { replace(std::string(100, 'x')); }).reason() == Reason::io ? 0 : 1;
        })) == 0);
  CHECK(contents(path) == "12 old");
  CHECK(files() == 1);
}

TEST_CASE_METHOD(Scratch, "a full disk or a kill at any byte leaves the old checkpoint whole") {
  save(older, path);
  const std::size_t size = saved(newer).size();
  for (std::size_t part = 0; part <= 12; ++part) {
    const std::size_t limit = (size - 1) * part / 12;
    CAPTURE(limit);
    const int full = status_of(start_child([&] {
      limit_file_size(limit, SIG_IGN);
      return error_of([&] { save(newer, path); }).reason() == Reason::io ? 0 : 1;
    }));
    CHECK(full == 0);
    CHECK(files() == 1);

    const int killed = status_of(start_child([&] {
      limit_file_size(limit, [](int /*signal*/) { static_cast<void>(std::raise(SIGKILL)); });
      save(newer, path);
      return 0;
    }));
    CHECK((WIFSIGNALED(killed) && WTERMSIG(killed) == SIGKILL));
    CHECK((contents(path) == saved(older)));
  }
  // The next save clears away what the kill left, though that is the longer.
  save(older, path, "again");
  CHECK(load(newer, path) == "again");
  CHECK(files() == 1);
}

TEST_CASE_METHOD(Scratch, "a kill at a random moment leaves one checkpoint or the other") {
  save(older, path);
  detail::Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const pid_t child = start_child([&]() -> int {
      for (bool turn = true;; turn = !turn) save(turn ? newer : older, path);
    });
    ::usleep(static_cast<useconds_t>(random.index(10000)));
    ::kill(child, SIGKILL);
    CHECK(WIFSIGNALED(status_of(child)));
    CHECK((contents(path) == saved(older) || contents(path) == saved(newer)));
  }
}

// Tagged so that the sanitizers skip it: they need all of the address space.
TEMPLATE_TEST_CASE("no count in a file causes a huge allocation", "[slow]", OnlineLogistic, OnlineLocation) {
  auto sampler = running_sampler<TestType>(2, 3, 1);
  const std::string file = saved(sampler);
  const Sections sections = split_sections(file);
  const int status = status_of(start_child([&] {
    const rlimit limit{1U << 30U, 1U << 30U};
    if (::setrlimit(RLIMIT_AS, &limit) != 0) return 98;
    int refused = 0;
    for (std::size_t section = 0; section < sections.size(); ++section) {
      for (std::size_t at = 0; at + 8 <= sections[section].size(); ++at) {
        try {
          load_bytes(sampler, forged(file, static_cast<Section>(section), at, little_endian(0x7fffffff)));
        } catch (const CheckpointError&) {
          ++refused;
        }
      }
    }
    return refused > 0 ? 0 : 1;
  }));
  CHECK(status == 0);
}

TEST_CASE_METHOD(Scratch, "threads may save shared samplers to one path while it is read", "[threads]") {
  save(older, path);
  const std::string old_file = saved(older);
  const std::string new_file = saved(newer);
  std::atomic<int> faults{0};
  std::vector<std::thread> threads;
  for (const OnlineLogistic* sampler : {&older, &newer, &newer}) {
    threads.emplace_back([&, sampler] {
      for (int turn = 0; turn < 8; ++turn) {
        save(*sampler, path);
        const std::string found = contents(path);
        if (found != old_file && found != new_file) ++faults;
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(faults == 0);
  CHECK(files() == 1);
}

}  // namespace sagald::testing
