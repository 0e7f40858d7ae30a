// Acting as other users takes root; without it, those tests are skipped.
#ifdef __linux__

#include <grp.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <string>

#include "children.hpp"
#include "helpers.hpp"
#include "scratch.hpp"
#include "support/needs.hpp"

namespace sagald::testing {
namespace {

constexpr unsigned kFirstUser = 61001;  // Each has a group with its own number.
constexpr unsigned kSecondUser = 61002;
constexpr unsigned kTeam = 61003;
constexpr const char* kAccessAcl = "system.posix_acl_access";

/// user::rw-, user:kSecondUser:rw-, group::`group_rights`, mask::rw-, other::---
std::string acl_bytes(unsigned group_rights) {
  const auto entry = [](unsigned tag, unsigned rights, unsigned id = ~0U) {
    return little_endian(tag, 2) + little_endian(rights, 2) + little_endian(id, 4);
  };
  return little_endian(2, 4) + entry(1, 6) + entry(2, 6, kSecondUser) + entry(4, group_rights) +
         entry(16, 6) + entry(32, 0);
}

struct SharedFolder : Scratch {
  SharedFolder() {
    std::filesystem::permissions(folder, std::filesystem::perms::all);
    save(older, path);
  }

  static bool is_root() { return have(::geteuid() == 0, "root"); }

  static bool set_acl(const std::filesystem::path& file, const char* name, const std::string& acl) {
    const bool taken = ::setxattr(file.c_str(), name, acl.data(), acl.size(), 0) == 0;
    const bool supported = taken || errno != ENOTSUP;
    REQUIRE(taken == supported);
    return have(supported, "a file system with ACLs");
  }

  static void give(const std::filesystem::path& file, uid_t owner, gid_t group, mode_t mode) {
    REQUIRE(::chown(file.c_str(), owner, group) == 0);
    REQUIRE(::chmod(file.c_str(), mode) == 0);
  }

  /// As the second user, who is also in the team.
  void save_as_second_user() const {
    const pid_t child = start_child([&] {
      const gid_t team = kTeam;
      if (::setgroups(1, &team) != 0 || ::setgid(kSecondUser) != 0 || ::setuid(kSecondUser) != 0) return 98;
      save(newer, path);
      return 0;
    });
    REQUIRE(status_of(child) == 0);
    CHECK((contents(path) == saved(newer)));
  }

  void check_file(uid_t owner, gid_t group, mode_t mode) const {
    struct stat status {};
    REQUIRE(::stat(path.c_str(), &status) == 0);
    CHECK(status.st_uid == owner);
    CHECK(status.st_gid == group);
    CHECK((status.st_mode & 07777U) == mode);
  }

  [[nodiscard]] std::string acl() const { return detail::checkpoint::attribute_of(path.c_str(), kAccessAcl); }
};

}  // namespace

TEST_CASE_METHOD(SharedFolder, "a save keeps the owner and the group, as far as the saver may",
                 "[needs_root]") {
  if (!is_root()) return;
  give(path, kFirstUser, kTeam, 0440);
  save(newer, path);
  check_file(kFirstUser, kTeam, 0440);

  give(path, kFirstUser, kTeam, 0660);
  save_as_second_user();
  check_file(kSecondUser, kTeam, 0660);

  give(path, kFirstUser, kFirstUser, 0664);
  save_as_second_user();
  check_file(kSecondUser, kSecondUser, 0644);  // The new group gains nothing.
}

TEST_CASE_METHOD(SharedFolder, "a save keeps the file's ACL, and takes none from the folder",
                 "[needs_acls]") {
  if (!set_acl(folder, "system.posix_acl_default", acl_bytes(6))) return;
  save(newer, path);
  CHECK(acl().empty());

  REQUIRE(set_acl(path, kAccessAcl, acl_bytes(4)));
  save(older, path);
  CHECK(acl() == acl_bytes(4));
}

TEST_CASE_METHOD(SharedFolder, "a save that changes the group takes its rights out of the ACL",
                 "[needs_root_and_acls]") {
  if (!is_root() || !set_acl(folder, "system.posix_acl_default", acl_bytes(6))) return;
  REQUIRE(set_acl(path, kAccessAcl, acl_bytes(4)));
  REQUIRE(::chown(path.c_str(), kFirstUser, kFirstUser) == 0);
  save_as_second_user();
  CHECK(acl() == acl_bytes(0));
}

TEST_CASE_METHOD(SharedFolder, "another user's stale .partial file neither blocks a save nor becomes it",
                 "[needs_root]") {
  if (!is_root()) return;
  const bool sticky = GENERATE(false, true);
  const mode_t mode = GENERATE(0600U, 0644U, 0666U);
  CAPTURE(sticky, mode);
  const std::string partial = path.string() + ".partial";
  std::ofstream(partial) << "left by a kill";
  give(partial, kFirstUser, kFirstUser, mode);
  give(path, kSecondUser, kTeam, 0640);
  give(folder, 0, 0, sticky ? 01777 : 0777);
  save_as_second_user();
  check_file(kSecondUser, kTeam, 0640);
  const bool stays = sticky || mode == 0600;
  CHECK(files() == (stays ? 2 : 1));
  if (stays) CHECK(contents(partial) == "left by a kill");
}

TEST_CASE_METHOD(SharedFolder, "a link or a folder with the name of the .partial file is passed over") {
  std::ofstream(folder / "other") << "not ours";
  std::filesystem::create_symlink("other", path.string() + ".partial");
  std::filesystem::create_directory(path.string() + ".partial.1");
  save(newer, path);
  CHECK((contents(path) == saved(newer)));
  CHECK(contents(folder / "other") == "not ours");
  CHECK(files() == 4);
}

}  // namespace sagald::testing

#endif
