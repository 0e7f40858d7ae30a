#pragma once

#include <array>
#include <cstddef>
#include <sagald/detail/base/detect.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <string>
#include <string_view>
#include <type_traits>

namespace sagald::detail::checkpoint {

template <class Sampler>
std::string sampler_name(const Sampler& /*sampler*/) {
  return Sampler::kSamplerName;
}

template <class Model>
using ModelNameCall = decltype(Model::checkpoint_name());

/// A class derived from one of our models is a user's own, as its members may be.
template <class Model>
using OwnModel = std::enable_if_t<std::is_same_v<typename Model::Self, Model>, ModelNameCall<Model>>;

template <class Model>
inline constexpr bool kIsOurModel = kDetected<OwnModel, Model>;

template <class Model>
std::string model_name(const Model& /*model*/) {
  if constexpr (kIsOurModel<Model>) {
    return Model::checkpoint_name();
  } else {
    return type_name<Model>();
  }
}

/// What a file calls the reset, the cache, the schedule and the step, where they are private parts of `Auto`.
using PrivateNames = std::array<const char*, 4>;
inline constexpr PrivateNames kAutoNames{"Auto", "Auto", "Auto", "Auto"};

/// Format 1 used the classes' names in release 0.1.0: one set for a regression, and one for other models.
inline constexpr std::array<PrivateNames, 2> kFormat1Names{
    {{"CentreReset", "QuadraticCache", "AdaptiveSchedule", "SplitStep"},
     {"OracleReset", "OracleCache", "OracleSchedule", "WhitenedStep"}}};

template <class Part>
std::string part_name(const char* private_name) {
  const std::string_view text = signature<Part>();
  const std::size_t start = std::string_view(signature<double>()).find("double");
  const bool is_private = text.find("sagald::detail::", start) < text.find('<', start);
  return is_private ? private_name : type_name<Part>();
}

template <class Parts>
std::string policy_name([[maybe_unused]] const Parts& parts,
                        [[maybe_unused]] const PrivateNames& names = kAutoNames) {
  if constexpr (kPolicyName<Parts> != nullptr) {
    return kPolicyName<Parts>;
  } else {
    return "Policy<" + part_name<decltype(parts.reset)>(names[0]) + ", " +
           part_name<decltype(parts.cache)>(names[1]) + ", " + part_name<decltype(parts.schedule)>(names[2]) +
           ", " + part_name<decltype(parts.step)>(names[3]) + ">";
  }
}

/// A name out of a file, made fit for a message.
inline std::string printable(std::string name) {
  constexpr std::size_t kLongest = 200;
  if (name.size() > kLongest) name.resize(kLongest);
  for (char& letter : name) {
    if (letter < ' ' || letter > '~') letter = '?';
  }
  return name;
}

}  // namespace sagald::detail::checkpoint
