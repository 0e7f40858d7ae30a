#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include <cstddef>
#include <string>

#ifdef __linux__
#include <sys/xattr.h>
#endif

// Who may use a file, on POSIX systems. A file system without owners, modes or ACLs refuses these calls and
// loses nothing by it, so their failures are not errors.
namespace sagald::detail::checkpoint {

#ifdef __linux__

inline constexpr const char* kPosixAcl = "system.posix_acl_access";

/// An extended attribute of the file; empty if it has none.
inline std::string attribute_of(const char* path, const char* name) {
  constexpr std::size_t kLongest = 65536;  // The kernel's limit.
  std::string value(kLongest, '\0');
  const ssize_t length = ::getxattr(path, name, value.data(), value.size());
  value.resize(length > 0 ? static_cast<std::size_t>(length) : 0);
  return value;
}

/// Leaves the file's own group those of its rights that are in `rights`. The layout is that of
/// linux/posix_acl_xattr.h: a version of 4 bytes, then entries of a tag, rights and an id.
inline void limit_group_entry(std::string& acl, mode_t rights) {
  constexpr char kOwningGroup = 4;
  for (std::size_t at = 4; at + 8 <= acl.size(); at += 8) {
    if (acl[at] == kOwningGroup) acl[at + 2] = static_cast<char>(acl[at + 2] & static_cast<char>(rights));
  }
}

inline void copy_acls(const char* from, int to, mode_t group_rights) {
  std::string acl = attribute_of(from, kPosixAcl);
  limit_group_entry(acl, group_rights);
  if (!acl.empty()) ::fsetxattr(to, kPosixAcl, acl.data(), acl.size(), 0);
  for (const char* name : {"system.nfs4_acl", "security.selinux"}) {
    acl = attribute_of(from, name);
    if (!acl.empty()) ::fsetxattr(to, name, acl.data(), acl.size(), 0);
  }
}

#endif

/// Gives the open file `to` the owner, group, mode and ACL of the file `from`, whose status is `old`, as far
/// as this process may. If the group cannot be kept, the new one gets no right that others lack.
inline void copy_permissions([[maybe_unused]] const char* from, const struct stat& old, int to) {
  const bool same_group =
      ::fchown(to, old.st_uid, old.st_gid) == 0 || ::fchown(to, static_cast<uid_t>(-1), old.st_gid) == 0;
  const mode_t group_rights = same_group ? S_IRWXO : old.st_mode & S_IRWXO;
#ifdef __linux__
  ::fremovexattr(to, kPosixAcl);  // What the new file inherited from its folder.
#endif
  ::fchmod(to, static_cast<mode_t>(old.st_mode & (S_IRWXU | group_rights << 3U | S_IRWXO)));
#ifdef __linux__
  copy_acls(from, to, group_rights);
#endif
}

}  // namespace sagald::detail::checkpoint
