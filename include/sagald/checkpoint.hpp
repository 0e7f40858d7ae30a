#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <filesystem>
#include <istream>
#include <ostream>
#include <sagald/checkpoint_error.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/checkpoint/files.hpp>
#include <sagald/detail/checkpoint/layout.hpp>
#include <string>
#include <string_view>
#include <utility>

// docs/checkpoints.md has the guarantees and the format.
namespace sagald {

/// How `save` replaces a file, for files of your own: an unbuffered `std::streambuf`, made from a
/// path. It writes to `partial_path()`, which `commit()` syncs and renames.
using AtomicFile = detail::checkpoint::AtomicFile;

/// Writes all that the sampler owns, and `note`, which may hold any bytes. The stream must be binary.
template <class Sampler>
void save(const Sampler& sampler, std::ostream& out, std::string_view note = {}) {
  detail::checkpoint::write(detail::checkpoint::buffer_of(out), sampler, note);
}

/// Replaces the file in one step, once its successor is whole and on the disk.
template <class Sampler>
void save(const Sampler& sampler, const std::filesystem::path& path, std::string_view note = {}) {
  detail::checkpoint::write_file(
      path, [&](std::streambuf& file) { detail::checkpoint::write(file, sampler, note); });
}

/// Makes the sampler the one that was saved, and returns the note. If it throws, the sampler is untouched.
/// Reads no further than the checkpoint's last byte.
template <class Sampler>
std::string load(Sampler& sampler, std::istream& in) {
  auto loaded = detail::checkpoint::read(detail::checkpoint::buffer_of(in), sampler);
  detail::Access::data(sampler) = std::move(loaded.data);
  return std::move(loaded.note);
}

template <class Sampler>
std::string load(Sampler& sampler, const std::filesystem::path& path) {
  auto loaded = detail::checkpoint::read_file(
      path, [&](std::streambuf& file) { return detail::checkpoint::read(file, sampler); });
  detail::Access::data(sampler) = std::move(loaded.data);
  return std::move(loaded.note);
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
