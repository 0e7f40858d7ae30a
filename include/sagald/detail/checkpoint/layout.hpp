#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/release.hpp>
#include <sagald/detail/chain.hpp>
#include <sagald/detail/checkpoint/fields.hpp>
#include <sagald/detail/checkpoint/fingerprint.hpp>
#include <sagald/detail/checkpoint/names.hpp>
#include <sagald/detail/checkpoint/objects.hpp>
#include <sagald/detail/checkpoint/reader.hpp>
#include <sagald/detail/checkpoint/writer.hpp>
#include <streambuf>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

// The sections of a checkpoint, in the order that docs/checkpoints.md gives. A change to any but the last,
// and so to any `archive_settings`, needs a new `kFormatVersion` and code that still reads the old one. Only
// a new tagged field does not, nor a tail that `has_more` leaves out of all that earlier releases could save.
namespace sagald::detail::checkpoint {

template <class Data>
struct Loaded {
  Data data;
  std::string note;
};

template <class Parts, class Action>
void for_each_part(Parts& parts, const Action& action) {
  action(parts.reset);
  action(parts.cache);
  action(parts.schedule);
  action(parts.step);
}

template <class Parts>
Parts blank_policy(const Parts& current) {
  using Bundle = Policy<decltype(current.reset), decltype(current.cache), decltype(current.schedule),
                        decltype(current.step)>;
  Bundle bundle{blank(current.reset), blank(current.cache), blank(current.schedule), blank(current.step)};
  if constexpr (std::is_default_constructible_v<Parts>) {
    Parts parts{};  // It may be a class derived from its bundle.
    static_cast<Bundle&>(parts) = std::move(bundle);
    return parts;
  } else {
    return Parts{std::move(bundle)};
  }
}

/// Five sections: the chain's own fields, then each part's settings.
template <class Archive, class Data>
void transfer_chain(Archive& archive, Data& data) {
  archive.describe(data.model);
  transfer_fields(archive, data.options);
  archive(data.position, data.inverse_temperature);
  Access::settings(data.random, archive);
  transfer_fields(archive, data.statistics);
  archive.end_section();
  archive.require(
      (kHasOpenDimension<decltype(data.model)> || data.position.size() == draw_size(data.model)) &&
          all_finite(data.position),
      "position");
  archive.require(data.inverse_temperature >= 0 && data.inverse_temperature <= 1, "inverse temperature");
  archive.require(data.statistics.healthy() || *data.statistics.reason() != '\0', "health");
  for_each_part(data.policy, [&](auto& part) { transfer_settings(archive, part); });
}

template <class Parts>
std::uint64_t layout_of(Parts& parts, const ModelShape& shape) {
  Fingerprint fingerprint(shape);
  for_each_part(parts, [&](auto& part) {
    if constexpr (kDetected<StateCall, decltype(part)>) fingerprint.begin(part);
    transfer_state(fingerprint, part);
  });
  return fingerprint.value();
}

template <class Sampler>
void write(std::streambuf& sink, const Sampler& sampler, std::string_view note) {
  auto& data = for_saving(Access::data(sampler));
  Writer writer(sink);
  writer(sampler_name(sampler), model_name(data.model), policy_name(data.policy), note);
  writer.end_section();
  write_model(writer, data.model);
  transfer_chain(writer, data);
  writer(kRelease, layout_of(data.policy, writer));
  for_each_part(data.policy, [&](auto& part) { transfer_state(writer, part); });
  writer.end_section();
  writer.finish();
}

inline void require_name(const std::string& role, const std::string& found, const std::string& expected) {
  if (found == expected) return;
  fail(Reason::mismatch,
       "the checkpoint's " + role + " is " + printable(found) + ", but this sampler's is " + expected);
}

/// The first section. Returns the note.
template <class Model, class Parts>
std::string read_names(Reader& reader, const std::string& sampler, const Model& model, const Parts& policy) {
  std::string found;
  reader(found);
  require_name("class", found, sampler);
  reader(found);
  require_name("model", found, model_name(model));
  reader(found);
  for (const PrivateNames& names : kFormat1Names) {
    if (reader.version() == 1 && found == policy_name(policy, names)) found = policy_name(policy);
  }
  require_name("policy", found, policy_name(policy));
  reader(found);
  reader.end_section();
  return found;
}

/// Runs `action`, for which a bad value is the file's fault.
template <class Action>
auto blaming_file(const Action& action) {
  try {
    return action();
  } catch (const InvalidArgument& error) {
    fail(Reason::invalid, std::string("the checkpoint is invalid: ") + error.what());
  }
}

/// Working state that this build cannot use is left out: the parts rebuild it, and no row is lost over it.
template <class Parts>
void read_working_state(Reader& reader, Parts& parts) {
  try {
    std::string release;
    std::uint64_t layout = 0;
    reader(release, layout);
    // A field may change its meaning and keep its place, so no release trusts another's state.
    reader.require(release == kRelease, "release");
    Parts resumed = parts;
    for_each_part(resumed, [&](auto& part) { transfer_state(reader, part); });
    // Only now: which fields there are may depend on their values.
    reader.require(layout == layout_of(resumed, reader), "layout");
    reader.end_section();
    parts = std::move(resumed);
  } catch (const CheckpointError& error) {
    if (error.reason() != Reason::invalid) throw;
    reader.skip_section();
  } catch (const Error&) {
    reader.skip_section();
  }
}

/// What `sampler` would own after loading; it is itself only looked at.
template <class Sampler>
auto read(std::streambuf& source, const Sampler& sampler) {
  const auto& current = Access::data(sampler);
  using Data = std::decay_t<decltype(current)>;
  Reader reader(source);
  std::string note = read_names(reader, sampler_name(sampler), current.model, current.policy);
  return blaming_file([&] {
    Data data{read_model(reader, current.model), blank_policy(current.policy), {}, Random(), {}, {}, 0, {}};
    transfer_chain(reader, data);
    data.show();
    check_settings(data);
    read_working_state(reader, data.policy);
    return Loaded<Data>{std::move(data), std::move(note)};
  });
}

}  // namespace sagald::detail::checkpoint
