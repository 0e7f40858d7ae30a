#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <cstdint>
#include <sagald/errors.hpp>
#include <string>

namespace sagald {

/// A checkpoint could not be saved or loaded. The sampler is as it was.
class CheckpointError : public Error {
 public:
  enum class Reason : std::uint8_t {
    io,         ///< The file or stream could not be opened, read, written or synced.
    foreign,    ///< Not a checkpoint.
    newer,      ///< In a format of a later release.
    truncated,  ///< Ends early.
    altered,    ///< Fails a checksum, or a file goes on past its end.
    mismatch,   ///< Whole, but of another kind of sampler, model or policy.
    invalid     ///< Passes its checksums, but holds something that cannot be loaded.
  };

  CheckpointError(Reason reason, const std::string& message) : Error(message), reason_(reason) {}

  [[nodiscard]] Reason reason() const noexcept { return reason_; }

 private:
  Reason reason_;
};

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
