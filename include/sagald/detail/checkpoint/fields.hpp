#pragma once

#include <cstddef>
#include <sagald/detail/checkpoint/names.hpp>
#include <sagald/detail/checkpoint/reader.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <sagald/options.hpp>
#include <sagald/statistics.hpp>
#include <string>
#include <string_view>
#include <type_traits>

// Records of tagged fields, to which a release can add without a new format. A tag is part of the format, and
// never changes its meaning. The bindings below name every member, so that a new one cannot be forgotten.
namespace sagald::detail::checkpoint {

template <class Visit>
void for_each_field(Options& options, const Visit& visit) {
  auto& [seed, tolerance] = options;
  visit("seed", seed);
  visit("tolerance", tolerance);
}

template <class Visit>
void for_each_field(Statistics& statistics, const Visit& visit) {
  auto& [draws, unhealthy_draws, gradient_calls, resets, refreshes, batch_size, steps, step_size, acceptance,
         inverse_temperature, health] = statistics;
  visit("draws", draws);
  visit("unhealthy_draws", unhealthy_draws);
  visit("gradient_calls", gradient_calls);
  visit("resets", resets);
  visit("refreshes", refreshes);
  visit("batch_size", batch_size);
  visit("steps", steps);
  visit("step_size", step_size);
  visit("acceptance", acceptance);
  visit("inverse_temperature", inverse_temperature);
  visit("health", health);
}

/// Format 1 held the first so many fields of a record, in order and without tags.
template <class Record>
inline constexpr std::size_t kUntaggedFields = std::is_same_v<Record, Options> ? 2 : 11;

/// All of today's fields are lone numbers. Each states its length, so that a later one need not be.
inline constexpr std::size_t kFieldBytes = 8;

template <class Record>
void transfer_fields(Writer& writer, Record& record) {
  std::size_t count = 0;
  for_each_field(record, [&](std::string_view /*tag*/, const auto& /*value*/) { ++count; });
  writer(count);
  for_each_field(record, [&](std::string_view tag, const auto& value) { writer(tag, kFieldBytes, value); });
}

/// A field that the file lacks keeps its value. One that this release lacks is skipped, unless it is an
/// option: to ignore that might change the draws' distribution in silence.
template <class Record>
void transfer_fields(Reader& reader, Record& record) {
  std::size_t count = 0;
  if (reader.version() == 1) {
    return for_each_field(record, [&](std::string_view /*tag*/, auto& value) {
      if (count++ < kUntaggedFields<Record>) reader(value);
    });
  }
  for (reader(count); count > 0; --count) {
    std::string found;
    reader(found);
    bool known = false;
    for_each_field(record, [&](std::string_view tag, auto& value) {
      if (tag != found) return;
      known = true;
      std::size_t bytes = 0;
      reader(bytes);
      reader.require(bytes == kFieldBytes, "length of the field " + found);
      reader(value);
    });
    if (known) continue;
    if constexpr (std::is_same_v<Record, Options>) {
      fail(Reason::newer, "the checkpoint sets the option " + printable(found) + ", from a newer sagald");
    }
    reader(found);
  }
}

}  // namespace sagald::detail::checkpoint
