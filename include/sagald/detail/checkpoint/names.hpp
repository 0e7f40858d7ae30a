#pragma once

#include <sagald/detail/base/detect.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <string>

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

template <class Parts>
std::string policy_name([[maybe_unused]] const Parts& parts) {
  if constexpr (kPolicyName<Parts> != nullptr) {
    return kPolicyName<Parts>;
  } else {
    return "Policy<" + type_name<decltype(parts.reset)>() + ", " + type_name<decltype(parts.cache)>() + ", " +
           type_name<decltype(parts.schedule)>() + ", " + type_name<decltype(parts.step)>() + ">";
  }
}

}  // namespace sagald::detail::checkpoint
