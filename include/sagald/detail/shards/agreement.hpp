#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <sagald/checkpoint_error.hpp>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/shards/communicator.hpp>
#include <sagald/errors.hpp>
#include <string>
#include <type_traits>
#include <vector>

// Ranks that part ways deadlock. So whatever can throw runs inside `together`, and every branch between
// collectives turns on a whole number that all ranks share, never on rounding that one of them did alone.
namespace sagald::detail::shards {

/// Folds a word into a digest.
inline std::uint64_t mix(std::uint64_t digest, std::uint64_t word) {
  std::uint64_t counter = next_seed(digest) ^ word;
  return next_seed(counter);
}

/// The exception in flight as text: a letter for its type, then its message.
inline std::string describe_exception() {
  try {
    throw;
  } catch (const CheckpointError& error) {
    return static_cast<char>('0' + static_cast<int>(error.reason())) + std::string(error.what());
  } catch (const InvalidArgument& error) {
    return std::string("A") + error.what();
  } catch (const NumericalError& error) {
    return std::string("N") + error.what();
  } catch (const ImproperPosterior& error) {
    return std::string("I") + error.what();
  } catch (const std::exception& error) {
    return std::string("E") + error.what();
  } catch (...) {
    return "Ean exception of unknown type";
  }
}

[[noreturn]] inline void throw_described(const std::string& description, int rank) {
  const std::string message = "on rank " + std::to_string(rank) + ": " + description.substr(1);
  switch (description[0]) {
    case 'A':
      throw InvalidArgument(message);
    case 'N':
      throw NumericalError(message);
    case 'I':
      throw ImproperPosterior(message);
    case 'E':
      throw Error(message);
    default:
      throw CheckpointError(static_cast<CheckpointError::Reason>(description[0] - '0'), message);
  }
}

/// Runs `action`, which must not communicate. If it throws on any rank, all throw the first such rank's
/// error. If it returns a bool, the result is whether that is true on every rank.
template <class Action>
bool together(Communicator& ranks, const Action& action) {
  std::string failure;
  std::array<double, 2> votes{};  // Against; and how early a rank has failed.
  try {
    if constexpr (std::is_void_v<decltype(action())>) {
      action();
    } else {
      votes[0] = action() ? 0 : 1;
    }
  } catch (...) {
    failure = describe_exception();
    votes[1] = ranks.size() - ranks.rank();
  }
  ranks.greatest(votes.data(), votes.size());
  if (votes[1] == 0) return votes[0] == 0;
  const int first = ranks.size() - static_cast<int>(votes[1]);
  ranks.broadcast(failure, first);
  throw_described(failure, first);
}

/// Every rank's records of `width` numbers. `pack(records)` appends this rank's `count`.
template <class Pack>
std::vector<double> gather(Communicator& ranks, std::size_t count, std::size_t width, const Pack& pack) {
  const Communicator::Layout layout = ranks.lay_out(count);
  std::vector<double> own;
  std::vector<double> all;
  together(ranks, [&] {
    own.reserve(count * width);
    pack(own);
    all.resize(layout.total * width);
  });
  ranks.gather(layout, width, own.data(), all.data());
  return all;
}

}  // namespace sagald::detail::shards
