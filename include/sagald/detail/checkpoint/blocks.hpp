#pragma once

#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <ios>
#include <sagald/checkpoint_error.hpp>
#include <sagald/detail/checkpoint/bytes.hpp>
#include <streambuf>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

// A checkpoint's framing: a header, then sections, each a run of checksummed blocks that ends with an empty
// one. Blocks let a writer work without seeking or a second copy, and a reader parse only verified bytes.
namespace sagald::detail::checkpoint {

using Reason = CheckpointError::Reason;

inline constexpr std::string_view kMagic = "\x89SAGALD\n";
inline constexpr std::uint32_t kFormatVersion = 2;
inline constexpr std::size_t kHeaderBytes = 16;
inline constexpr std::size_t kBlockBytes = std::size_t{1} << 16;  ///< The most that a block holds.
inline constexpr std::size_t kLeadBytes = 8;                      ///< A block's length and its complement.
inline constexpr std::size_t kChecksumBytes = 4;

[[noreturn]] inline void fail(Reason reason, const std::string& message) {
  throw CheckpointError(reason, message);
}

/// Reads `count` bytes, or fewer if the source ends.
inline std::size_t read_some(std::streambuf& source, char* bytes, std::size_t count) {
  std::string cause;
  try {
    const auto got = static_cast<std::size_t>(source.sgetn(bytes, static_cast<std::streamsize>(count)));
    if (got == count) return got;
    // libc++ reports a failed read as the end of the file. A true end is found again, and sets no errno.
    errno = 0;
    const bool ended = source.sgetc() == std::streambuf::traits_type::eof();
    if (ended && errno == 0) return got;
    cause = ended ? std::generic_category().message(errno) : "its stream stopped, and then went on";
  } catch (const std::ios_base::failure& error) {
    cause = error.what();
  }
  fail(Reason::io, "the checkpoint could not be read: " + cause);
}

/// The magic number, the version and their checksum.
inline std::string make_header(std::uint32_t version) {
  std::string header(kMagic);
  header.resize(kHeaderBytes);
  encode_word(version, &header[8]);
  encode_word(crc32({header.data(), 12}), &header[12]);
  return header;
}

/// Frames what is put into it, and hands that to `sink`.
class BlockWriter final : public std::streambuf {
 public:
  explicit BlockWriter(std::streambuf& sink)
      : sink_(sink), block_(kLeadBytes + kBlockBytes + kChecksumBytes) {
    const std::string header = make_header(kFormatVersion);
    send(header.data(), header.size());
    setp(&block_[kLeadBytes], &block_[kLeadBytes + kBlockBytes]);
  }

  void end_section() {
    if (pptr() > pbase()) send_block();
    send_block();
  }

  void finish() {
    if (sink_.pubsync() != 0) fail(Reason::io, "the stream failed to flush the checkpoint");
  }

 private:
  int_type overflow(int_type next) override {
    if (traits_type::eq_int_type(next, traits_type::eof())) return traits_type::not_eof(next);
    send_block();
    return sputc(traits_type::to_char_type(next));
  }

  void send_block() {
    const auto length = static_cast<std::uint32_t>(pptr() - pbase());
    encode_word(length, &block_[0]);
    encode_word(~length, &block_[4]);
    crc_ = crc32({block_.data(), kLeadBytes + length}, crc_);
    encode_word(crc_, pptr());
    send(block_.data(), kLeadBytes + length + kChecksumBytes);
    setp(pbase(), epptr());
  }

  void send(const char* bytes, std::size_t count) {
    const auto wanted = static_cast<std::streamsize>(count);
    if (sink_.sputn(bytes, wanted) != wanted) fail(Reason::io, "the stream failed to take the checkpoint");
  }

  std::streambuf& sink_;
  std::vector<char> block_;
  std::uint32_t crc_ = 0;  // Runs on from block to block, so that a lost or moved block shows.
};

/// Yields the verified bytes of one section of `source` at a time.
class BlockReader final : public std::streambuf {
 public:
  explicit BlockReader(std::streambuf& source) : source_(source), block_(kBlockBytes + kChecksumBytes) {
    read_header();
  }

  [[nodiscard]] std::uint32_t version() const { return version_; }
  [[nodiscard]] bool at_section_end() { return traits_type::eq_int_type(sgetc(), traits_type::eof()); }

  /// Verifies what is left of this section, and moves to the next.
  void skip_section() {
    while (!section_ended_) read_block();
    section_ended_ = false;
  }

 private:
  int_type underflow() override {
    if (!section_ended_) read_block();
    return section_ended_ ? traits_type::eof() : traits_type::to_int_type(*gptr());
  }

  void read_header() {
    std::array<char, kHeaderBytes> bytes{};
    const std::string_view header(bytes.data(), receive_some(bytes.data(), bytes.size()));
    const std::uint32_t version = decode_word(&bytes[8]);
    version_ = version;
    const std::string expected = make_header(version);
    // The checksum tells a damaged magic number from another program's file.
    const bool vouched = header.size() == kHeaderBytes && header.substr(12) == expected.substr(12);
    if (!vouched && header.substr(0, kMagic.size()) != kMagic.substr(0, header.size())) {
      fail(Reason::foreign, "this is not a sagald checkpoint");
    }
    if (header.size() < kHeaderBytes) fail_truncated();
    if (header != expected || version == 0) fail(Reason::altered, "the checkpoint's header is damaged");
    if (version > kFormatVersion) {
      fail(Reason::newer, "the checkpoint has format version " + std::to_string(version) +
                              ", from a newer sagald; this one reads up to " +
                              std::to_string(kFormatVersion));
    }
  }

  void read_block() {
    const std::uint64_t start = offset_;
    std::array<char, kLeadBytes> lead{};
    receive(lead.data(), lead.size());
    const std::uint32_t length = decode_word(&lead[0]);
    if (length > kBlockBytes || decode_word(&lead[4]) != ~length) fail_altered(start);
    receive(block_.data(), length + kChecksumBytes);
    crc_ = crc32({block_.data(), length}, crc32({lead.data(), lead.size()}, crc_));
    if (decode_word(&block_[length]) != crc_) fail_altered(start);
    setg(block_.data(), block_.data(), &block_[length]);
    section_ended_ = length == 0;
  }

  std::size_t receive_some(char* bytes, std::size_t count) {
    const std::size_t got = read_some(source_, bytes, count);
    offset_ += got;
    return got;
  }

  void receive(char* bytes, std::size_t count) {
    if (receive_some(bytes, count) < count) fail_truncated();
  }

  [[noreturn]] void fail_truncated() const {
    fail(Reason::truncated,
         "the checkpoint is truncated: it ends after " + std::to_string(offset_) + " bytes");
  }

  [[noreturn]] static void fail_altered(std::uint64_t start) {
    fail(Reason::altered,
         "the checkpoint was altered: the block at byte " + std::to_string(start) + " fails its checksum");
  }

  std::streambuf& source_;
  std::vector<char> block_;
  std::uint64_t offset_ = 0;
  std::uint32_t crc_ = 0;
  std::uint32_t version_ = 0;
  bool section_ended_ = false;
};

}  // namespace sagald::detail::checkpoint
